"""The options, other than parameters, that change what is measured."""

from dataclasses import dataclass

LINE_METHODS = ("able", "watershed")


@dataclass(frozen=True)
class Choices:
    """One of `LINE_METHODS`, and the sulci whose stations keep their `absolute` distance in mm."""

    line_method: str = LINE_METHODS[0]
    absolute: tuple[str, ...] = ()
