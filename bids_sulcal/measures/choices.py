"""The options, other than parameters, that change what is measured."""

from dataclasses import dataclass

LINE_METHODS = ("able", "watershed")


@dataclass(frozen=True)
class Choices:
    """One of `LINE_METHODS`, and the sulci whose stations keep their `absolute` distance in mm."""

    line_method: str = LINE_METHODS[0]
    absolute: tuple[str, ...] = ()


@dataclass(frozen=True)
class Correction:
    """The fold that holds this `vertex` has this `name`, or "none".

    Attributes
    ----------
    mesh : the `mesh_identity` of the surface that it was made on; empty if that is not known.
    source : the file and line that give it, for messages.
    """

    vertex: int
    name: str
    mesh: str = ""
    source: str = ""
