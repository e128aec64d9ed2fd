"""The ``bids-sulcal`` command."""

from collections.abc import Sequence

from .arguments import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = build_parser().parse_args(argv)
    from .commands import execute  # late, so that --help is quick

    return execute(arguments)
