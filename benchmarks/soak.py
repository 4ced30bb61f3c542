"""Memory, files and conflict rate over a long run with a proof and checkpoints, beside one Kissat.

    python benchmarks/soak.py --minutes 60 --jobs 2

The formula stays unsolved. The two runs are made at once, so their rates are counted in CPU time.
"""

import argparse
import multiprocessing
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
from generated import FACTORING

import covey

PRIME, BITS = 2**61 - 1, 40
ROWS = 12


class Log:
    """Prints a row for each of `ROWS` equal parts of a run. This process is its orchestrator."""

    def __init__(self, name, folder, seconds):
        self._name, self._folder, self._interval = name, folder, seconds / ROWS
        self._rows = self._conflicts = self._cpu = 0

    def __call__(self, progress):
        if progress.seconds < (self._rows + 1) * self._interval:
            return False
        own = psutil.Process()
        workers = [p for p in own.children(recursive=True) if p.name() == "covey-worker"]
        cpu = sum(p.cpu_times().user + p.cpu_times().system for p in workers)
        rate = (progress.conflicts - self._conflicts) / (cpu - self._cpu)
        self._rows, self._conflicts, self._cpu = self._rows + 1, progress.conflicts, cpu
        megabytes, *others = (p.memory_info().rss >> 20 for p in (own, *workers))
        files = sum(path.stat().st_size for path in self._folder.rglob("*") if path.is_file())
        print(
            f"{self._name} {progress.seconds / 60:5.1f} min: {rate:6.0f} conflicts a CPU second, "
            f"orchestrator {megabytes} MB, workers {others} MB, files {files >> 20} MB",
            flush=True,
        )
        return self._rows == ROWS


def soak(name, formula, seconds, settings):
    folder = formula.parent / name
    folder.mkdir()
    tempfile.tempdir = str(folder)
    if name == "covey":
        settings |= {"proof": folder / "proof.drat", "checkpoint": folder / "checkpoint"}
    covey.solve(formula, progress=Log(name, folder, seconds), **settings)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    systems = {"covey": {"jobs": given.jobs}, "kissat": {"jobs": 1, "engines": "kissat"}}
    with tempfile.TemporaryDirectory() as folder:
        (formula := Path(folder, "prime.cnf")).write_bytes(
            subprocess.check_output([sys.executable, FACTORING, str(PRIME), str(BITS)])
        )
        runs = [
            multiprocessing.Process(target=soak, args=(name, formula, 60 * given.minutes, settings))
            for name, settings in systems.items()
        ]
        for run in runs:
            run.start()
        for run in runs:
            run.join()
    sys.exit(any(run.exitcode for run in runs))


if __name__ == "__main__":
    main()
