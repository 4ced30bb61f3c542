"""The CPUs and the memory that this process may really use."""

from __future__ import annotations

import contextlib
import math
import os
import resource
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import psutil

from . import slurm

# These are rough needs in bytes, measured with Kissat on large formulas.
_PROCESS = 32 << 20
_ORCHESTRATOR_PER_ENTRY = 8
_WORKER_PER_ENTRY = 16
_WORKER_PER_VARIABLE = 200
# This many descriptors are kept for the files that a run opens after its plan is made.
_OWN_DESCRIPTORS = 32


def cpus(root: Path = Path("/")) -> list[int]:
    """The CPUs to pin to: one of each physical core first, and no more than the quota pays for."""
    here = psutil.Process()
    if not hasattr(here, "cpu_affinity"):
        return list(range(os.cpu_count() or 1))[: cpu_quota(root)]
    allowed = sorted(here.cpu_affinity())
    # The kernel put this process on a quiet CPU. Starting there keeps two small runs apart.
    start = allowed.index(cpu) if (cpu := here.cpu_num()) in allowed else 0
    return physical_first(allowed[start:] + allowed[:start], root)[: cpu_quota(root)]


def physical_first(cpus: list[int], root: Path) -> list[int]:
    used: Counter[object] = Counter()
    thread = {}
    for cpu in cpus:
        siblings = (
            _read(root / f"sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list") or cpu
        )
        thread[cpu] = used[siblings]
        used[siblings] += 1
    return sorted(cpus, key=thread.__getitem__)


def cpu_quota(root: Path) -> int | None:
    quotas = [granted] if (granted := slurm.cpus()) else []
    for group in _cgroups("cpu", root):
        words = _read(group / "cpu.max").split() or [
            _read(group / f"cpu.cfs_{name}_us") for name in ("quota", "period")
        ]
        if all(map(str.isdigit, words)):
            quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return min(quotas, default=None)


def memory(root: Path = Path("/")) -> int:
    names = ("memory.max", "memory.limit_in_bytes")
    limits = [_read(group / name) for group in _cgroups("memory", root) for name in names]
    total = psutil.virtual_memory().total
    return min([total, slurm.memory() or total, *(int(text) for text in limits if text.isdigit())])


def process_memory() -> int:
    """The bytes that this one process may use."""
    return min(memory(), address_space_left())


def address_space_left() -> int:
    """How many more bytes `ulimit -v` and `ulimit -d` let this process take."""
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    if not (finite := [limit for limit in limits if limit != resource.RLIM_INFINITY]):
        return sys.maxsize
    return max(0, min(finite) - psutil.Process().memory_info().vms)


def spare_descriptors(wanted: int) -> int:
    """How many of so many more files can be opened. The soft limit is raised as far as needed."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    used: int = psutil.Process().num_fds() + _OWN_DESCRIPTORS
    if soft == resource.RLIM_INFINITY or soft >= used + wanted:
        return wanted
    raised = used + wanted if hard == resource.RLIM_INFINITY else min(hard, used + wanted)
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (raised, hard))
    except (OSError, ValueError):
        return soft - used
    return raised - used


def own_need(entries: int) -> int:
    """The orchestrator's memory is estimated, since measuring it would count the program that has
    called Covey."""
    return _PROCESS + entries * _ORCHESTRATOR_PER_ENTRY


def workers_that_fit(limit: int, entries: int, variables: int) -> int:
    """How many workers a formula of `entries` literals and clause ends leaves room for."""
    return max(0, limit - own_need(entries)) // (_PROCESS + worker_need(entries, variables))


def worker_need(entries: int, variables: int) -> int:
    return entries * _WORKER_PER_ENTRY + variables * _WORKER_PER_VARIABLE


def footprint(pid: int, descendants: bool) -> int:
    """Resident bytes, without mapped files such as the formula, which all workers share."""
    total = 0
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        for each in [process, *(process.children(recursive=True) if descendants else ())]:
            info = each.memory_info()
            total += info.rss - getattr(info, "shared", 0)
    return total


def _cgroups(controller: str, root: Path) -> Iterator[Path]:
    """This process's control group and all above it, in either version of the hierarchy."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / controllers / g for g in (group, *group.parents))


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
