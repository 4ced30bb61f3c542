"""Runs the real command line, and finds every process that it has started."""

import contextlib
import json
import os
import subprocess
import sys
import time

import psutil
import pytest

import preloaded
from covey_adapters.engines import kissat
from formulas import dimacs


def _bridge_was_built():
    try:
        return bool(kissat.library())
    except kissat.Unavailable:
        return False


needs_bridge = pytest.mark.skipif(not _bridge_was_built(), reason="the Kissat bridge is not built")


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return value


def descendants(names=None):
    found = set()
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found.update([process] * (not names or process.name() in names))
    return found


def model_in(output):
    words = [word for line in output.splitlines() if line[:2] == "v " for word in line.split()[1:]]
    assert words[-1] == "0"
    return list(map(int, words[:-1]))


def _calm(run):
    assert "Traceback" not in (run.stderr or ""), run.stderr
    return run


class Covey:
    def __init__(self, folder):
        self.folder, self.temp = folder, folder / "temp"
        self.temp.mkdir()
        self.env = {**os.environ, "TMPDIR": str(self.temp), "XDG_DATA_HOME": str(folder / "data")}

    def formula(self, clauses, name="f.cnf"):
        (path := self.folder / name).parent.mkdir(exist_ok=True)
        path.write_text(dimacs(clauses))
        return name

    def script(self, body, name="solver"):
        (path := self.folder / name).write_text(f"#!/bin/sh\n{body}\n")
        path.chmod(0o755)
        return str(path)

    def start(self, *arguments, **options):
        if not options:
            return preloaded.Forked(list(map(str, arguments)), self.folder, self.env)
        command = [sys.executable, "-m", "covey", *map(str, arguments)]
        return subprocess.Popen(
            command, cwd=self.folder, env=self.env, text=True, **preloaded.PIPES | options
        )

    def finish(self, process, text=None):
        out, err = process.communicate(text, timeout=100)
        return _calm(subprocess.CompletedProcess(process.args, process.returncode, out, err))

    def __call__(self, *arguments, text=None, **options):
        return self.finish(self.start(*arguments, **options), text)

    def report(self, name="r.json"):
        return json.loads((self.folder / name).read_text())

    def rows(self, name="out.jsonl"):
        path = self.folder / name
        return list(map(json.loads, path.read_text().split("\n")[:-1])) if path.exists() else []

    def processes(self, name=None):
        """Descendants inherit the working folder, even those that escape the tree."""
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                ours = process.cwd() == str(self.folder) and process.pid != os.getpid()
                if ours and name in (None, process.name()):
                    found.append(process)
        return found

    def workers(self, count):
        return wait_for(lambda: len(found := self.processes("covey-worker")) == count and found)

    def assert_clean(self):
        left = self.processes()
        for process in left:
            process.kill()
        assert not left
        assert not list(self.temp.glob("covey-*"))
