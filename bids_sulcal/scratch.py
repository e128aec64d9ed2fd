"""Where the program keeps what is no result: compiled loops, and files for one run."""

import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from .version import NAME, source_digest

#: Names the folder of one run, for its workers.
_RUN = "BIDS_SULCAL_SCRATCH"
_BESIDE_SOURCE = Path(__file__).with_name("__pycache__")


@contextmanager
def run_folder(fallback: Path) -> Iterator[None]:
    """Give this process and its workers one `scratch_folder`, within `fallback` if /tmp is shut."""
    with ExitStack() as stack:
        for place in (None, fallback.absolute()):
            with suppress(OSError):
                folder = tempfile.TemporaryDirectory(
                    "", f".{NAME}-", place, ignore_cleanup_errors=True
                )
                os.environ[_RUN] = stack.enter_context(folder)
                stack.callback(os.environ.pop, _RUN)
                break
        yield


def scratch_folder() -> Path:
    """Give a folder that lasts as long as the run, or else as this process."""
    return Path(os.environ.get(_RUN) or _of_process().name)


@cache
def _of_process() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix=f"{NAME}-")


def _kernel_folders() -> list[Path]:
    """numba notices a change in a kernel's own file only, so their name is of all the source."""
    home = os.environ.get("XDG_CACHE_HOME") or f"{os.environ.get('HOME')}/.cache"
    given = os.environ.get("NUMBA_CACHE_DIR")
    roots = (
        [Path(given)] if given else [_BESIDE_SOURCE, *filter(Path.is_absolute, [Path(home, NAME)])]
    )
    return [root / f"kernels-{source_digest()}" for root in roots]


def is_compiled() -> bool:
    """Tell whether any of this version's loops have been kept."""
    return any(any(folder.glob("*/*.nbi")) for folder in _kernel_folders())


@cache
def kernel_folder() -> Path | None:
    """Give a writable folder for compiled loops; None if there is none.

    numba reads no folder that it cannot write to, so a container's loops are copied out.
    """
    first, *others = _kernel_folders()
    if _is_writable(first):
        _remove_outdated(first)
        return first
    with suppress(OSError):
        if any(first.glob("*/*.nbi")):
            return _copied(first)
    if folder := next(filter(_is_writable, others), None):
        return folder
    logging.getLogger(__name__).warning(
        "No writable folder for compiled code, so every run compiles it again. "
        "Set NUMBA_CACHE_DIR to a writable folder."
    )
    return None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _copied(folder: Path) -> Path:
    """Each process has its own copy, which takes a few hundredths of a second."""
    copy = Path(tempfile.mkdtemp(dir=scratch_folder()))
    return shutil.copytree(folder, copy / folder.name, copy_function=shutil.copyfile)


def _remove_outdated(folder: Path) -> None:
    """pip leaves an earlier version's loops behind. Elsewhere, another may still use them."""
    for other in _BESIDE_SOURCE.glob("kernels-*") if folder.parent == _BESIDE_SOURCE else ():
        if other != folder:
            shutil.rmtree(other, ignore_errors=True)
