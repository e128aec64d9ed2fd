"""The decorators that compile loops, and the lock that lets processes share the result."""

import os
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from ..scratch import kernel_folder

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with numba on first use, and keep the result in the `kernel_folder`."""
    theirs, folder = numba.config.CACHE_DIR, kernel_folder()
    # The setting is read only here, so the user's own code keeps theirs.
    numba.config.CACHE_DIR = str(folder or "")
    try:
        compile_ = numba.njit(
            error_model="numpy", nogil=True, cache=bool(folder), no_cfunc_wrapper=True
        )
        return cast(_Function, compile_(function))
    finally:
        numba.config.CACHE_DIR = theirs


def step(function: _Function) -> _Function:
    """Compile a small function that only kernels call, and that allocates nothing.

    It is inlined, and does not count references: that would cost more than its work.
    """
    return cast(
        _Function, register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function)
    )


class _Turns(event.Listener):  # type: ignore[misc]
    """Processes take turns at the compiler, so the first compiles a kernel and the others load it.

    numba itself numbers its files without a lock.
    """

    def __init__(self) -> None:
        self._guard, self._depth, self._held = threading.Lock(), 0, ExitStack()

    def on_start(self, _: event.Event) -> None:
        with self._guard:
            self._depth += 1
            if self._depth == 1 and (folder := kernel_folder()):
                with suppress(OSError, ImportError):  # some systems have no locks
                    import fcntl

                    self._held.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
                    fcntl.flock(descriptor, fcntl.LOCK_EX)

    def on_end(self, _: event.Event) -> None:
        with self._guard:
            self._depth -= 1
            if not self._depth:
                self._held.close()


event.register("numba:compiler_lock", _Turns())
