"""The program's name and versions."""

import hashlib
from functools import cache
from pathlib import Path

NAME = "bids-sulcal"
__version__ = "0.5.0"
#: The layout of an output folder. Raise it only with a tested migration from the last one.
FORMAT_VERSION = 1


@cache
def source_digest() -> str:
    """Give a short checksum of all the package's code, which names its compiled loops."""
    digest = hashlib.sha256(__version__.encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
