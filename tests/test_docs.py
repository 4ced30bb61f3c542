"""The docs stay true. Run this file to rewrite docs/settings.md from the table of settings."""

import itertools
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from covey.catalog.lookup import Catalog
from covey.cli import COMMANDS
from covey.cli.app import with_commands
from covey.config.exclusions import EXCLUSIONS
from covey.config.settings import SPECS, Settings, flag

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def settings_page():
    lines = [
        "# Settings",
        "",
        "Each is an option of `covey solve` and `covey batch`, a keyword of `covey.solve`, and a",
        "key under `[settings]` in a [config file](formats.md#the-config-file-version-1).",
        "`--time-limit` is `time_limit` in Python and `time-limit` in TOML. The repeated options",
        "are the lists `engines` and `arms`.",
    ]
    for group, names in itertools.groupby(SPECS, lambda name: SPECS[name].group):
        lines += [
            "",
            f"## {group}",
            "",
            "| Option | Default | Range | Meaning |",
            "|---|---|---|---|",
        ]
        for name in names:
            spec, default = SPECS[name], SPECS[name].default
            shown = ("off", "on")[default] if spec.kind == "flag" else default
            shown = "" if shown in (None, ()) else shown
            lines.append(f"| `{flag(name)}` | {shown} | {spec.allowed()} | {spec.help} |")
    lines += ["", "## Only for `covey solve`", "", "| Option | Meaning |", "|---|---|"]
    for option in typer.main.get_command(with_commands(COMMANDS)).commands["solve"].params:
        if option.name not in SPECS and option.opts[0].startswith("--"):
            value = "" if option.is_flag else f" {option.metavar}"
            lines.append(f"| `{option.opts[0]}{value}` | {option.help} |")
    lines += ["", "## Options that exclude each other", ""]
    lines += ["| This | Does not go with | Why, or what to do |", "|---|---|---|"]
    for exclusion in EXCLUSIONS:
        lines.append(re.sub(r"--[\w-]+", r"`\g<0>`", f"| {' | '.join(exclusion)} |"))
    return "\n".join(lines) + "\n"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def test_the_settings_page_is_current():
    assert (ROOT / "docs" / "settings.md").read_text() == settings_page()


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            text = (page.parent / target if target else page).read_text()
            titles = re.findall(r"^#+ (.*)", text, re.M)
            anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in ("", *anchors), (page.name, target, anchor)


def codes_for(arguments):
    """The exit codes that are right for a command of the manual."""
    if arguments[0] == "report" and arguments[1].endswith(".json"):
        return 0, 20
    if arguments[0] in COMMANDS and arguments[0] != "solve":
        return (0,)
    if "--shard" in arguments:
        return 0, 20
    satisfiable = "examples/semiprime.cnf" in arguments and "--assume" not in arguments
    return (10 if satisfiable else 20, *((0,) if "--time-limit" in arguments else ()))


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


def test_the_python_and_the_configs_work(tmp_path):
    for page in PAGES:
        for code in blocks(page, "python"):
            exec(code, {})
        for text in blocks(page, "toml"):
            (config := tmp_path / "c.toml").write_text(text)
            assert Catalog(Settings.gather({"config": config}).described, True).described


if __name__ == "__main__":
    (ROOT / "docs" / "settings.md").write_text(settings_page())
