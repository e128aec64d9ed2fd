"""Keeping the numerical libraries within their means, where the main process uses them."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..version import source_digest


@contextmanager
def numerical_libraries(threads: int, scratch: Path) -> Iterator[None]:
    """Limit them to `threads`, and give them a place in `scratch` if there is no home."""
    os.environ["IGL_NUM_THREADS"] = str(threads)
    os.environ.setdefault("JOBLIB_MULTIPROCESSING", "0")  # unused, and warns where it cannot start
    import scipy.linalg  # noqa: F401 (only libraries that are loaded can be limited)
    from threadpoolctl import threadpool_limits

    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(threads))
        if "MPLCONFIGDIR" not in os.environ and not os.access(os.environ.get("HOME", ""), os.W_OK):
            folder = tempfile.TemporaryDirectory(prefix=".matplotlib", dir=scratch)
            os.environ["MPLCONFIGDIR"] = stack.enter_context(folder)
            stack.callback(os.environ.pop, "MPLCONFIGDIR")
        yield


def is_compiled() -> bool:
    """Whether numba has kept any of this version's loops, in any place that it would."""
    files = f"*{source_digest()}*.nbi"
    if given := os.environ.get("NUMBA_CACHE_DIR"):
        return any(Path(given).glob(f"mesh_*/{files}"))
    home = os.environ.get("XDG_CACHE_HOME") or f"{os.environ.get('HOME')}/.cache"
    own = Path(__file__).parents[1].glob(f"mesh/__pycache__/{files}")
    return any(own) or any(Path(home).glob(f"numba/mesh_*/{files}"))
