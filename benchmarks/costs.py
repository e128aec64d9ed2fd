"""What a whole command costs, by this code or by the last release."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from .datasets import COMMAND

RELEASE, HERE = "0cdc040", Path(__file__).parents[1]
# A small process starts the command, because a child's peak memory begins at its parent's.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    gigabytes: float


def cost(*arguments, code=HERE, **environment):
    """Of one whole command, by the package in `code`: start-up, workers and files included."""
    command = [sys.executable, "-c", _LAUNCHER, *COMMAND, *map(str, arguments)]
    start = time.perf_counter()
    cpu, peak = subprocess.run(
        command, check=True, capture_output=True, cwd=code, env=os.environ | environment
    ).stdout.split()
    return Cost(time.perf_counter() - start, float(cpu), int(peak) / 1e9)


def released(folder):
    """Put the package of `RELEASE` in a new `folder`."""
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE, "bids_sulcal"], cwd=HERE)
    subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    return folder


def in_scratch(part):
    """Give the figures of a `part`, which needs a folder."""
    with tempfile.TemporaryDirectory() as folder:
        yield from part(Path(folder))
