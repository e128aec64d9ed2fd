"""Messages: a progress bar on a terminal, plain lines elsewhere, and a log file."""

import logging
import os
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_LOG = logging.getLogger("bids_sulcal")


class _Terminal(logging.Handler):
    def __init__(self, level: int) -> None:
        super().__init__(level)
        #: What was said before there was an output folder to hold the log; None once there is.
        self.early: list[logging.LogRecord] | None = []

    def emit(self, record: logging.LogRecord) -> None:
        if self.early is not None:
            self.early.append(record)
        level = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        with suppress(OSError):
            # Looked up each time, because the progress bar swaps it to stay below the text.
            print(level + record.getMessage(), file=sys.stderr, flush=True)


class _File(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is reported once, when a result cannot be written."""


@contextmanager
def _handling(handler: logging.Handler) -> Iterator[None]:
    level = _LOG.level
    _LOG.setLevel(logging.DEBUG)
    _LOG.addHandler(handler)
    try:
        yield
    finally:
        _LOG.removeHandler(handler)
        _LOG.setLevel(level)
        with suppress(OSError):
            handler.close()


@contextmanager
def messages(verbose: bool) -> Iterator[None]:
    """Show the package's log on standard error."""
    with _handling(_Terminal(logging.DEBUG if verbose else logging.INFO)):
        yield


@contextmanager
def log_file(folder: Path, level: str) -> Iterator[None]:
    """Keep the package's log in a new file in `folder`."""
    name = f"{time.strftime('%Y%m%d-%H%M%S')}_{level}_{secrets.token_hex(3)}.log"
    handler = _File(folder / name, encoding="utf-8", errors="backslashreplace")
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    for terminal in (handler for handler in _LOG.handlers if isinstance(handler, _Terminal)):
        for record in terminal.early or ():
            handler.handle(record)
        terminal.early = None
    with _handling(handler):
        yield


@contextmanager
def progress(total: int) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances a bar of `total` scans, if there is a terminal."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield lambda _: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (*bars.Progress.get_default_columns(), bars.TimeElapsedColumn())
    with bars.Progress(*columns, console=Console(stderr=True, soft_wrap=True)) as bar:
        task = bar.add_task("Measuring", total=total)
        yield lambda scans: bar.advance(task, scans)
