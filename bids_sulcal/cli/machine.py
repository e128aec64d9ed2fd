"""What the machine grants a run: its CPUs, its mounts, and the threads of libraries."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from ..scratch import scratch_folder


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


@contextmanager
def numerical_libraries(threads: int) -> Iterator[None]:
    """Limit them to `threads`, and give them a folder if there is no home."""
    os.environ["IGL_NUM_THREADS"] = str(threads)
    os.environ.setdefault("JOBLIB_MULTIPROCESSING", "0")  # unused, and warns where it cannot start
    import scipy.linalg  # noqa: F401 (only libraries that are loaded can be limited)
    from threadpoolctl import threadpool_limits

    is_homeless = "MPLCONFIGDIR" not in os.environ and not os.access(
        os.environ.get("HOME", ""), os.W_OK
    )
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(threads))
        if is_homeless:
            os.environ["MPLCONFIGDIR"] = str(scratch_folder() / "matplotlib")
            stack.callback(os.environ.pop, "MPLCONFIGDIR")
        yield


#: Set by the Boutiques descriptor, since `bosh` discards its container.
DISCARDED = "BIDS_SULCAL_DISCARDED_CONTAINER"
_MARKS = (Path("/.dockerenv"), Path("/run/.containerenv"))


def check_mounted(output: Path) -> None:
    """Warn if `output` lies in this program's own container; refuse if that will be discarded."""
    if not (os.environ.get("BIDS_SULCAL_PREBUILT") and any(mark.exists() for mark in _MARKS)):
        return
    existing = next(p for p in (output.resolve(), *output.resolve().parents) if p.exists())
    if existing.stat().st_dev == Path("/").stat().st_dev:
        problem = "is not on a mounted folder, so the results would be lost with the container."
        if os.environ.get(DISCARDED):
            cure = "Give a path below the working folder, or mount it with `bosh exec launch -v`."
            raise InputError(output, f"{problem} {cure}")
        logging.getLogger(__name__).warning("%s %s Mount it with -v.", output, problem)
