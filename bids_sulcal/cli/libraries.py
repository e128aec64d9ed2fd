"""Keeping the numerical libraries within their means, where the main process uses them."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ..scratch import scratch_folder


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
