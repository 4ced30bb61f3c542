"""Runs systems in turn on the same formulas, and keeps the times in a file, so that it resumes."""

import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path
from statistics import geometric_mean

COVEY = [sys.executable, "-m", "covey"]
_ANSWERS = {10: "SAT", 20: "UNSAT", 30: "SAT"}  # clasp ends in 30 if its model is the last.


def kissat():
    import sage_wheels

    return [Path(next(iter(sage_wheels.__path__)), "bin", "kissat"), "-q", "-n"]


def slowdown(workers):
    """So many times more slowly do these workers run here than on a core each."""
    return max(1, workers / len(os.sched_getaffinity(0)))


def timed(command, limit):
    """The answer and the seconds."""
    started, quiet = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen(map(str, command), stdout=quiet, stderr=quiet, process_group=0)
    # A wait with a time-out would poll, and be late by up to 50 ms.
    select.select([ended := os.pidfd_open(process.pid)], [], [], limit)
    os.close(ended), process.poll()
    seconds, answer = time.perf_counter() - started, _ANSWERS.get(process.returncode, "?")
    if process.returncode is None:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    return answer, seconds


class Race:
    def __init__(self, results, limit):
        self._results, self._limit = Path(results), limit
        self._results.touch()
        rows = (line.split("\t") for line in self._results.read_text().splitlines())
        self._rows = {(name, system): (answer, float(t)) for name, system, answer, t in rows}

    def run(self, name, system, command, workers=1):
        """The seconds on a core for each worker. A time-out counts as twice the limit."""
        if (name, system) not in self._rows:
            answer, seconds = timed(command, self._limit * slowdown(workers))
            self._rows[name, system] = answer, (seconds := seconds / slowdown(workers))
            with self._results.open("a") as file:
                print(name, system, answer, f"{seconds:.2f}", sep="\t", file=file)
        if self.answer(name) == "SAT/UNSAT":
            sys.exit(f"the answers for {name} contradict each other")
        answer, seconds = self._rows[name, system]
        return 2 * self._limit if answer == "?" else seconds

    def answer(self, name):
        said = {answer for (each, _), (answer, _) in self._rows.items() if each == name}
        return "/".join(sorted(said - {"?"})) or "?"

    def table(self, seconds):
        """`seconds` is by formula and then by system. Speed-ups are over the first system."""
        systems = list(next(iter(seconds.values())))
        lines = [["Formula", "Answer", *systems], ["---"] * (len(systems) + 2)]
        for name, row in seconds.items():
            lines.append([name, self.answer(name), *(f"{row[each]:.1f}" for each in systems)])
        for answer in ("SAT", "UNSAT"):
            if rows := [row for name, row in seconds.items() if self.answer(name) == answer]:
                means = (geometric_mean(r[systems[0]] / r[each] for r in rows) for each in systems)
                lines.append(["Speed-up", answer, *(f"{mean:.2f}" for mean in means)])
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)
