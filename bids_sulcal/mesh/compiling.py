"""The decorators that compile loops, and where their results are kept."""

import hashlib
import logging
import os
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
#: Set in the container, whose kernels are compiled for any CPU when it is built.
PREBUILT = "BIDS_SULCAL_PREBUILT"
_holding = threading.Lock()


def kernel(function: _Function) -> _Function:
    """Compile with numba on first use, caching the result where a folder is writable."""
    compiled = numba.njit(error_model="numpy", nogil=True)(function)
    if numba.config.DISABLE_JIT:
        return function
    if os.environ.get(PREBUILT):
        compiled._cache = _prebuilt_cache()(function)
    else:
        try:
            compiled.enable_caching()
            files = compiled._cache._cache_file
            files.save = partial(_save_by_key, files)
            compiled.compile = partial(_in_turn, compiled.compile, compiled._cache.cache_path)
        except RuntimeError:
            _warn_once(
                "No writable folder for compiled code, so every run compiles it again. "
                "Set NUMBA_CACHE_DIR to a writable folder."
            )
    return cast(_Function, compiled)


def _in_turn(compile_: Callable[[Any], Any], folder: str, signature: Any) -> Any:
    """Workers take turns at each kernel, so the first compiles it and the others load it."""
    if _holding.locked():  # one kernel is calling for another
        return compile_(signature)
    with _holding, ExitStack() as stack:
        with suppress(OSError, ImportError):
            import fcntl

            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        return compile_(signature)


def _save_by_key(files: Any, key: Any, code: Any) -> None:
    """Name a file of machine code by its CPU and signature.

    numba numbers them without a lock, so two jobs on different CPUs can take one number.
    """
    name = files._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:15], 16))
    files._save_data(name, code)
    files._save_index(files._load_index() | {key: name})


def step(function: _Function) -> _Function:
    """Compile a small function that only kernels call, and that allocates nothing.

    It is inlined, and does not count references: that would cost more than its work.
    """
    return cast(_Function, numba.njit(error_model="numpy", forceinline=True, _nrt=False)(function))


@cache
def _warn_once(text: str) -> None:
    logging.getLogger(__name__).warning(text)


@cache
def _prebuilt_cache() -> Any:
    """A cache beside the source that is read even where it cannot be written, as numba's is not.

    These classes are numba's private ones, so only the container, which pins it, uses them.
    """
    from numba.core import caching

    class Locator(caching.InTreeCacheLocator):  # type: ignore[misc]
        def ensure_cache_path(self) -> None:
            """The folder is there, with Python's own compiled files."""

    class Implementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (Locator,)

    class Cache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Implementation

        def save_overload(self, signature: Any, result: Any) -> None:
            try:
                super().save_overload(signature, result)
            except OSError:
                _warn_once(f"{self._py_func.__name__} was not prebuilt, and has been compiled.")

    return Cache
