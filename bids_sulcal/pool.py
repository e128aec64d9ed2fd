"""Worker processes, of which any may die alone. Their libraries get one thread each.

The standard pools hang or fail every pending task when one worker is killed.
"""

import gc
import multiprocessing
import os
import signal
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from .errors import InputError

_Key = TypeVar("_Key")
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "IGL")
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _LIBRARIES} | {"VECLIB_MAXIMUM_THREADS": "1"}
#: A fork would inherit the libraries' threads, and a fork server needs a writable /tmp.
START_METHOD = "spawn"


@dataclass(frozen=True)
class Failure:
    """Why a task has no result; `trace` is set where the program itself is at fault."""

    reason: str
    trace: str = ""


class _Worker:
    def __init__(self, function: Callable[[Any], Any]) -> None:
        context: Any = multiprocessing.get_context(START_METHOD)
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(function, far_end), daemon=True)
        # A worker inherits this mask, and so never sees the terminal's Ctrl-C. The tracker
        # goes first, because starting it lifts the mask.
        resource_tracker.ensure_running()
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self.process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        far_end.close()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()

    def death(self) -> Failure:
        self.process.join()
        code = self.process.exitcode or 0
        how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"status {code}"
        return Failure(f"its process died ({how}). If memory ran out, lower --nprocs.")


@contextmanager
def in_background(function: Callable[[_Task], None], task: _Task) -> Iterator[None]:
    """Meanwhile apply `function` in a worker, whose outcome does not matter."""
    worker = _Worker(function)
    try:
        with suppress(OSError):
            worker.pipe.send(task)
        yield
    finally:
        worker.stop()


def run_all(
    function: Callable[[_Task], _Result], tasks: Iterable[tuple[_Key, _Task]], nprocs: int
) -> Generator[tuple[_Key, _Result | Failure], None, None]:
    """Apply `function` to each task, and yield its key and outcome as it ends."""
    pending = iter(tasks)
    workers: list[_Worker] = []
    busy: dict[_Worker, _Key] = {}
    try:
        while True:
            while len(busy) < nprocs and (item := next(pending, None)):
                worker = next((w for w in workers if w not in busy and w.process.is_alive()), None)
                if worker is None:
                    workers.append(worker := _Worker(function))
                busy[worker] = item[0]
                with suppress(OSError):  # a dead worker is noticed below
                    worker.pipe.send(item[1])
            if not busy:
                return
            ready = wait([worker.pipe for worker in busy])
            for worker in [worker for worker in busy if worker.pipe in ready]:
                try:
                    outcome = worker.pipe.recv()
                except (EOFError, OSError):
                    outcome = worker.death()
                    workers.remove(worker)
                    worker.stop()
                yield busy.pop(worker), outcome
    finally:
        for worker in workers:
            worker.stop()


def _serve(function: Callable[[Any], Any], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(ONE_THREAD)
    with suppress(EOFError, OSError):  # the main process has gone
        while True:
            task = pipe.recv()
            try:
                outcome = function(task)
            except InputError as error:
                outcome = Failure(str(error))
            except MemoryError:
                outcome = Failure("memory ran out. Lower --nprocs, or ask for more memory.")
            except Exception as error:
                reason = f"internal error ({error!r}). Please report it, with the log."
                outcome = Failure(reason, traceback.format_exc())
            pipe.send(outcome)
            gc.collect()  # a hemisphere refers to itself, and must go before the next comes
