"""The decorators that compile loops, and where their results are kept."""

import hashlib
import logging
import os
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from ..version import source_digest

_Function = TypeVar("_Function", bound=Callable[..., Any])
#: Set in the container, whose kernels are compiled for any CPU when it is built.
PREBUILT = "BIDS_SULCAL_PREBUILT"
_holding = threading.Lock()
_NOWHERE = (
    "No writable folder for compiled code, so every run compiles it again. "
    "Set NUMBA_CACHE_DIR to a writable folder."
)
_CHANGED = (
    f"numba {numba.__version__} keeps compiled code in a way that this version does not know, "
    "so every run compiles it again. Results are not affected. Upgrade bids-sulcal."
)


def kernel(function: _Function) -> _Function:
    """Compile with numba on first use, caching the result where a folder is writable.

    numba notices a change in a kernel's own file only, not in the steps and constants that it
    takes from others. So the cached files are named after the whole package's source.
    """
    if numba.config.DISABLE_JIT:
        return function
    function.__qualname__ += f"_{source_digest()}"
    compile_lazily = numba.njit(error_model="numpy", nogil=True)
    try:
        return cast(_Function, _cached(compile_lazily(function), function))
    except Exception as error:  # whatever a change in numba's private parts may raise
        _warn_once(_NOWHERE if "no locator" in str(error) else _CHANGED)
        return cast(_Function, compile_lazily(function))


def _cached(compiled: Any, function: Callable[..., Any]) -> Any:
    if os.environ.get(PREBUILT):
        compiled._cache = _prebuilt_cache()(function)
    else:
        compiled.enable_caching()
        files = compiled._cache._cache_file
        files.save = partial(_save_by_key, files)
        compiled.compile = partial(_in_turn, compiled.compile, Path(compiled._cache.cache_path))
    if source_digest() not in compiled._cache._cache_file._index_name:
        raise LookupError("old code could be taken for new")
    return compiled


def _in_turn(compile_: Callable[..., Any], folder: Path, *arguments: Any, **options: Any) -> Any:
    """Workers take turns at each kernel, so the first compiles it and the others load it."""
    if _holding.locked():  # one kernel is calling for another
        return compile_(*arguments, **options)
    with _holding, ExitStack() as stack:
        with suppress(OSError, ImportError):
            import fcntl

            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        return compile_(*arguments, **options)


def _save_by_key(files: Any, *entry: Any, **options: Any) -> None:
    """Name a file of machine code by its CPU and signature.

    numba numbers them without a lock, so two jobs on different CPUs can take one number.
    """
    try:
        key, code = entry
        name = files._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:15], 16))
        files._save_data(name, code)
        files._save_index(files._load_index() | {key: name})
        _remove_outdated(Path(files._cache_path))
    except Exception as error:  # the code is compiled, and only the next run would be slower
        _warn_once(_NOWHERE if isinstance(error, OSError) else _CHANGED)


@cache
def _remove_outdated(folder: Path) -> None:
    """pip leaves an earlier version's files behind. No other package's are in this `folder`."""
    for path in folder.glob("*.nb[ic]"):
        if source_digest() not in path.name:
            with suppress(OSError):
                path.unlink()


def step(function: _Function) -> _Function:
    """Compile a small function that only kernels call, and that allocates nothing.

    It is inlined, and does not count references: that would cost more than its work.
    """
    return cast(_Function, numba.njit(error_model="numpy", **_step_options())(function))


@cache
def _step_options() -> dict[str, bool]:
    """Those that this numba knows; it would refuse another only when a kernel is first used."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    wanted = {"forceinline": True, "_nrt": False}
    return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}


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
