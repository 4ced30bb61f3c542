"""The docs stay true. Run this file to rewrite the settings in docs/reference.md."""

import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from covey.catalog.lookup import Catalog
from covey.cli import COMMANDS
from covey.config.settings import SPECS, Settings, flag

ROOT = Path(__file__).parent.parent
PAGES = sorted(page for folder in (".", "docs", "examples") for page in ROOT.glob(f"{folder}/*.md"))
REFERENCE = ROOT / "docs" / "reference.md"


def reference():
    lines = [
        REFERENCE.read_text().partition("\n## Settings\n")[0],
        "## Settings",
        "",
        "Each is an option of `covey solve` and `covey batch`, a keyword in Python, and a key in a",
        "config file. `--time-limit` is `time_limit` in Python and `time-limit` in TOML, and the",
        "repeated options are the lists `engines` and `arms`. If two do not go together, the error",
        "says what to do instead.",
    ]
    for group, names in itertools.groupby(SPECS, lambda name: SPECS[name].group):
        lines += ["", f"### {group}", "", "| Option | Default | Meaning |", "|---|---|---|"]
        for name in names:
            spec, default = SPECS[name], SPECS[name].default
            shown = ("off", "on")[default] if spec.kind == "flag" else default
            shown = "" if shown in (None, ()) else shown
            choices = f" One of: {spec.allowed()}." if spec.choices else ""
            lines.append(f"| `{flag(name)}` | {shown} | {spec.help}{choices} |")
    return "\n".join(lines) + "\n"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def test_the_settings_in_the_reference_are_current():
    assert REFERENCE.read_text() == reference()


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            text = "" if linked.is_dir() else linked.read_text()
            titles = re.findall(r"^#+ (.*)", text, re.M)
            anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in ("", *anchors), (page.name, target, anchor)


def codes_for(arguments):
    """The exit codes that are right for a command of the manual."""
    if arguments[0] == "explain" or (arguments[0] == "report" and arguments[1].endswith(".json")):
        return (20,)
    if arguments[0] in COMMANDS and arguments[0] not in ("solve", "backbone"):
        return (0,)
    if "--shard" in arguments:
        return 0, 20
    if "examples/knapsack.opb" in arguments:
        return (30,)
    if {"examples/semiprime.cnf", "key.cnf"} & {*arguments}:
        return (10,)
    return (20, 0) if "--time-limit" in arguments else (20,)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda p: p.name)
def test_the_commands_run(covey, page):
    shutil.copytree(ROOT / "examples", covey.folder / "examples")
    with (covey.folder / "examples" / "waerden.cnf").open("w") as smaller:  # It takes less time.
        subprocess.run(
            [sys.executable, ROOT / "examples/waerden.py", "3", "8", "58"], stdout=smaller
        )
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program in ("covey", "bin/covey"):
            run = covey(*arguments)
            assert run.returncode in codes_for(arguments), (line, run.stderr)
        elif program != "bin/test":
            programs = Path(sys.executable).parent
            variables = {"PATH": f"{programs}:{os.environ['PATH']}", "COVEY_PROGRAM": "covey"}
            subprocess.run(
                line, shell=True, cwd=covey.folder, env=os.environ | variables, check=True
            )


def test_the_python_and_the_configs_work(tmp_path):
    for page in PAGES:
        for code in blocks(page, "python"):
            exec(code, {})
        for text in blocks(page, "toml"):
            (config := tmp_path / "c.toml").write_text(text)
            assert Catalog(Settings.gather({"config": config}).described, True).described


if __name__ == "__main__":
    REFERENCE.write_text(reference())
