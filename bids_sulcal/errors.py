"""Errors whose text is written for the user."""

from collections.abc import Sequence


class InputError(ValueError):
    """An input cannot be used. The text names it, the cause and the cure.

    Parameters
    ----------
    source : object
        The file or argument that is at fault.
    problem : str
        What is wrong with it, and what to do.

    Examples
    --------
    >>> try:
    ...     bids_sulcal.load_hemisphere("nowhere", "L")
    ... except bids_sulcal.InputError as error:
    ...     print(error)
    nowhere: ...
    """

    def __init__(self, source: object, problem: str) -> None:
        super().__init__(source, problem)

    def __str__(self) -> str:
        return f"{self.args[0]}: {self.args[1]}"


class TooLargeError(InputError):
    """An input is over one of the limits that docs/inputs.md states."""


def some(names: Sequence[object], most: int = 20) -> str:
    """List the first few, for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more
