"""What a Slurm job was granted. Many sites enforce it with no cgroup, and rely on the job."""

import os
import re


def cpus() -> int | None:
    """The CPUs of this task, or None outside a job."""
    on_node = _number("SLURM_CPUS_ON_NODE") or _number("SLURM_JOB_CPUS_PER_NODE")
    grants = [_number("SLURM_CPUS_PER_TASK"), on_node and max(1, on_node // _tasks_on_node())]
    return min(filter(None, grants), default=None)


def memory() -> int | None:
    """The bytes of this task, or None outside a job. Slurm counts megabytes, with 0 for all."""
    grants = [
        _number("SLURM_MEM_PER_NODE") // _tasks_on_node(),
        _number("SLURM_MEM_PER_CPU") * (cpus() or 1),
    ]
    return min((megabytes << 20 for megabytes in grants if megabytes), default=None)


def _tasks_on_node() -> int:
    """`srun` starts several copies side by side. A batch script is alone with the whole grant."""
    return _number("SLURM_STEP_TASKS_PER_NODE") or 1


def _number(name: str) -> int:
    """The entry for this node in a list such as `4(x2),8`, or else the plain number, or else 0."""
    entries = re.findall(r"(?:^|,)(\d+)(?:\(x(\d{1,6})\))?(?=,|$)", os.environ.get(name, ""))
    values = [int(value) for value, times in entries for _ in range(int(times or 1))] or [0]
    node = os.environ.get("SLURM_NODEID", "")
    return values[int(node) if node.isdecimal() and int(node) < len(values) else 0]
