"""What Covey itself costs. Run on an idle machine.

python benchmarks/overheads.py start | large FOLDER | loop FORMULA
"""

import contextlib
import statistics
import subprocess
import sys
import time
from pathlib import Path

import anyio
import numpy as np
import psutil

from covey.config.settings import Settings
from covey.events import Observer
from covey.hosts.bootstrap import Launcher
from covey.hosts.host import Cpu, HostTraits
from covey.hosts.local import LocalHost, LocalLink
from covey.io.inputs import read_file
from covey.tasks.run import solve_on
from covey_adapters.dimacs.writer import write_cnf
from covey_adapters.engines.wrapped import bundled_kissat
from covey_adapters.formula.clauses import Clauses
from covey_adapters.protocol import wire
from covey_adapters.protocol.messages import CubeRequest, CubeResult, SliceResult, Statistics

COVEY = [sys.executable, "-m", "covey", "-q"]


def timed(command, text=b""):
    started = time.perf_counter()
    subprocess.run(command, input=text, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def start():
    """A tiny formula against the imports alone, in turns."""
    imports = [sys.executable, "-c", "import anyio, numpy, psutil, typer"]
    pairs = [(timed(COVEY, b"p cnf 2 1\n1 2 0\n"), timed(imports)) for _ in range(21)]
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    print(f"tiny formula {ours:.3f} s, imports {theirs:.3f} s, ratio {ours / theirs:.2f}")


def watch(command, every):
    """Yields the time, the orchestrator's bytes, and the workers' processes, until the end."""
    process, started = psutil.Popen(command, stdout=subprocess.DEVNULL), time.perf_counter()
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            yield time.perf_counter() - started, process.memory_info().rss, process.children(True)
        time.sleep(every)


def large(folder):
    """Random 3-SAT with two clauses a variable, which any solver satisfies at once."""
    for megabytes in (50, 500):
        count, rng = megabytes * 40_000, np.random.default_rng(0)
        rows = np.zeros((count, 4), np.int32)
        rows[:, :3] = rng.integers(1, count // 2, (count, 3)) * rng.choice((1, -1), (count, 3))
        with (file := Path(folder, "easy.cnf")).open("wb") as out:
            write_cnf(out, count // 2, [Clauses(rows.ravel())])
        size, started = file.stat().st_size / 1e6, time.perf_counter()
        read_file(str(file))
        speed = size / (time.perf_counter() - started)
        kissat, ours = timed([bundled_kissat(), "-q", file]), timed([*COVEY, file])
        peak = max(rss for _, rss, _ in watch([*COVEY, file], 0.02))
        print(
            f"{size:.0f} MB: read at {speed:.0f} MB/s; Covey {ours:.1f} s, Kissat {kissat:.1f} s; "
            f"orchestrator {peak / 1e6:.0f} MB for an array of {rows.nbytes / 1e6:.0f} MB",
            flush=True,
        )
        file.unlink()


class Simulated:
    """A host whose workers sleep through their slices, then send a slice's worth of lemmas."""

    bridge_problem = ""
    traits = HostTraits()

    def __init__(self):
        self.rng, self.own_seconds, self.bytes = np.random.default_rng(0), 0.0, 0

    async def ready(self):
        pass

    stop = ready

    def cpus(self):
        return [Cpu("", 0)]

    def staged(self, formula):
        return contextlib.nullcontext("")

    async def start(self, node, load):
        return self

    def memory(self, descendants):
        return 0

    async def ask(self, request):
        self.bytes += len(wire.frame(request))
        await anyio.sleep(
            seconds := request.seconds
            if isinstance(request, CubeRequest)
            else request.budget.seconds
        )
        started = time.process_time()
        reply = CubeResult()
        if not isinstance(request, CubeRequest):
            count = int(request.export.export_rate * seconds / 8)
            rows = self.rng.integers(1, 1000, (count, 9), np.int32)
            rows[:, -1] = 0
            lemmas = Clauses(rows.ravel())
            reply = SliceResult(
                statistics=Statistics(seconds=seconds), lemmas=lemmas, ranking=(1, 2, 3)
            )
        frame = wire.frame(reply)
        self.bytes += len(frame)
        self.own_seconds += time.process_time() - started
        return wire.unframe(frame[wire.HEADER.size :])


def loop(formula):
    """The event loop's share of a core, with real workers and with many simulated ones."""

    async def measure(host, jobs):
        settings = Settings.gather({"jobs": jobs, "time_limit": 10, "memory_limit": "1T"})
        started = time.process_time()
        result = await solve_on(host, formula, settings, Observer())
        used = time.process_time() - started - getattr(host, "own_seconds", 0)
        return used / result.seconds, result

    async def real():
        with contextlib.closing(Launcher()) as launcher:
            return await measure(LocalHost(launcher), 2)

    moved, exchange = [], LocalLink.exchange

    async def counted(link, frame):
        moved.append(len(frame) + len(body := await exchange(link, frame)))
        return body

    LocalLink.exchange = counted
    share, result = anyio.run(real)
    busy = statistics.fmean(w["busy_seconds"] for w in result.report["workers"]) / result.seconds
    print(f"2 real: loop {share:.1%}, busy {busy:.1%}, {sum(moved) / 2e4:.0f} kB/s a worker")
    for jobs in (64, 256, 1024):
        share, _ = anyio.run(measure, host := Simulated(), jobs)
        print(f"{jobs} simulated: loop {share:.1%}, {host.bytes / jobs / 1e4:.0f} kB/s a worker")


if __name__ == "__main__":
    {"start": start, "large": large, "loop": loop}[sys.argv[1]](*sys.argv[2:])
