"""How many cores this process may use, which on a shared machine is fewer than it has."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# The first that is set counts: a task's own share, or else the job's share of this node.
_SLURM_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE")


def usable_cores() -> int:
    """The number of cores to use: the least that the affinity mask, control groups and Slurm allow."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    given = [os.environ.get(name, "") for name in _SLURM_VARIABLES]
    from_slurm = [int(count) for count in given if count.isdecimal() and int(count)][:1]
    return max(1, int(min([allowed, *from_slurm, *cgroup_quotas()])))


def cgroup_quotas(root: Path = Path("/")) -> Iterator[float]:
    """Yield the quota, in cores, of this process's control group and of each group above it."""
    try:
        memberships = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in memberships:
        _, controllers, name = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 1 has a tree for each controller, and version 2 one tree for all.
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = PurePosixPath(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / level
            with contextlib.suppress(OSError, ValueError):  # No such file, or the quota "max".
                quota, period = map(int, " ".join((folder / file).read_text() for file in files).split())
                if quota > 0:
                    yield quota / period
