"""The ``bids-sulcal`` command."""

import sys
from collections.abc import Sequence
from importlib.util import find_spec

from .arguments import build_parser

_NO_WINDOWS = "The command needs Linux or macOS. On Windows, run it in WSL 2 or in Docker."


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = build_parser().parse_args(argv)
    if not find_spec("fcntl"):
        print(f"error: {_NO_WINDOWS}", file=sys.stderr)
        return 2
    from .commands import execute

    return execute(arguments)
