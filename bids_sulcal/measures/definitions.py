"""What defines a named sulcus. Light to import, so that the command line can check names."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Definition:
    """Where a sulcus lies on the template and in the atlases; see dataset/sulci.toml."""

    name: str
    centre: Sequence[float]
    runs: str
    bank: str
    offset: str
    buried: bool = False
    destrieux: Sequence[str] = ()
    between: Sequence[Sequence[Sequence[str]]] = ()
    within: Sequence[str] = ()
    course: Sequence[Sequence[float]] = ()
