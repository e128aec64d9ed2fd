"""Results that are written inside a container are lost with it."""

import logging
import os
from pathlib import Path

from ..errors import InputError

#: Set by the Boutiques descriptor, since `bosh` discards its container.
DISCARDED = "BIDS_SULCAL_DISCARDED_CONTAINER"
_MARKS = (Path("/.dockerenv"), Path("/run/.containerenv"))


def check_mounted(output: Path) -> None:
    """Warn if `output` lies in this program's own container; refuse if that will be discarded."""
    if not (os.environ.get("BIDS_SULCAL_PREBUILT") and any(mark.exists() for mark in _MARKS)):
        return
    existing = next(p for p in (output.resolve(), *output.resolve().parents) if p.exists())
    if existing.stat().st_dev == Path("/").stat().st_dev:
        problem = "is not on a mounted folder, so the results would be lost with the container."
        if os.environ.get(DISCARDED):
            cure = "Give a path below the working folder, or mount it with `bosh exec launch -v`."
            raise InputError(output, f"{problem} {cure}")
        logging.getLogger(__name__).warning("%s %s Mount it with -v.", output, problem)
