"""The named sulci, as sulci.toml defines them."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources

#: The sulci that every brain has.
PRIMARY = ("central", "calcarine", "cingulate", "parieto_occipital", "superior_temporal")


@dataclass(frozen=True)
class Definition:
    """Where a sulcus lies on the template and in the atlases; see sulci.toml."""

    name: str
    centre: Sequence[float]
    runs: str
    bank: str
    offset: str
    buried: bool = False
    destrieux: Sequence[str] = ()
    between: Sequence[Sequence[Sequence[str]]] = ()
    within: Sequence[str] = ()
    beside: str = ""
    course: Sequence[Sequence[float]] = ()


@cache
def nomenclature() -> dict[int, Definition]:
    """Each sulcus by its number, from 1."""
    text = resources.files(__package__).joinpath("sulci.toml").read_text("utf-8")
    sulci = tomllib.loads(text).items()
    return {number: Definition(name, **rules) for number, (name, rules) in enumerate(sulci, 1)}


def sulcus_names() -> dict[int, str]:
    return {number: sulcus.name for number, sulcus in nomenclature().items()}


def sulcus_numbers() -> dict[str, int]:
    return {name: number for number, name in sulcus_names().items()}
