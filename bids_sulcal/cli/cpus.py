"""How many CPUs this process has been granted."""

import os
from contextlib import suppress
from pathlib import Path


def granted_cpus(cgroups: Path = Path("/sys/fs/cgroup")) -> int:
    """The least of the affinity mask, the cgroup's quota and Slurm's allocation."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # "max" is no number, and no limit
            quota, period = map(int, " ".join((cgroups / f).read_text() for f in files).split())
            if quota > 0:
                limits.append(quota // period)
    return max(min(limits), 1)
