"""Processes that start warm. See `warm`."""

import multiprocessing
import os
import signal
from contextlib import suppress
from multiprocessing import forkserver

from bids_sulcal import pool
from bids_sulcal.cli import main


def use_warm_workers():
    forkserver.set_forkserver_preload(["tests.warm"])
    forkserver.ensure_running()
    pool.START_METHOD = "forkserver"


def start_warm(*arguments):
    """The command line, in a process group of its own. It spends no time on imports."""
    words = [*map(str, arguments), "--no-report"]
    process = multiprocessing.get_context("forkserver").Process(target=_run, args=(words,))
    process.start()
    return process


def kill(process):
    """With its workers."""
    process.kill()
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.join()


def _run(words):
    os.setsid()
    pool.START_METHOD = "fork"
    raise SystemExit(main(words))
