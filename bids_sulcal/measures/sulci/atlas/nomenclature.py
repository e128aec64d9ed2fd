"""The named sulci, as sulci.toml defines them."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources

#: The segmentation of our own sulci. That of an atlas has the atlas's name.
OURS = "sulci"
#: The sulci that every brain has.
PRIMARY = ("central", "calcarine", "cingulate", "parieto_occipital", "superior_temporal")

#: The area in mm² that each point of an extent stands for.
EXTENT_AREA = 60.0


@dataclass(frozen=True)
class Definition:
    """Where a sulcus lies on the template and in the atlases; see sulci.toml."""

    name: str
    centre: Sequence[float]
    runs: str
    bank: str
    offset: str
    buried: bool = False
    pieces: bool = False
    depth: float = 8.0
    destrieux: Sequence[str] = ()
    between: Sequence[Sequence[Sequence[str]]] = ()
    within: Sequence[str] = ()
    beside: str = ""
    course: Sequence[Sequence[float]] = ()


#: The whole Sylvian fissure, the sulci along its main fundus, and all that lie within it.
SYLVIAN = Definition("sylvian", (), "posterior", "superior", "superior")
SYLVIAN_FLOOR = ("inferior_circular", "lateral")
SYLVIAN_PARTS = (*SYLVIAN_FLOOR, "superior_circular", "anterior_circular", "transverse_temporal")
#: The parts of a sulcus in the order of its stations, and the share of its usual course at which
#: Destrieux's labels change from one to the other.
DIVISIONS = {
    "precentral": ("precentral_superior", "precentral_inferior", 0.48),
    "cingulate": ("cingulate_marginal", "cingulate_anterior", 0.29),
}


#: The rows of the divisions table.
DIVISION_NAMES = (
    "sylvian",
    "precentral_superior",
    "precentral_inferior",
    "cingulate_anterior",
    "cingulate_marginal",
)
#: The sulci that each of those is measured from.
MADE_OF = {SYLVIAN.name: SYLVIAN_FLOOR} | {
    part: (whole,) for whole, (*parts, _) in DIVISIONS.items() for part in parts
}


@cache
def nomenclature() -> dict[int, Definition]:
    """Each sulcus by its number, from 1."""
    text = resources.files(__package__).joinpath("sulci.toml").read_text("utf-8")
    sulci = tomllib.loads(text).items()
    return {number: Definition(name, **rules) for number, (name, rules) in enumerate(sulci, 1)}


def extents() -> dict[str, list[list[int]]]:
    """Points on the template's sphere, scattered over each sulcus's labels on both its sides."""
    return tomllib.loads(resources.files(__package__).joinpath("extents.toml").read_text("utf-8"))


def sulcus_names() -> dict[int, str]:
    return {number: sulcus.name for number, sulcus in nomenclature().items()}


def sulcus_numbers() -> dict[str, int]:
    return {name: number for number, name in sulcus_names().items()}


def qualified(seg: str, name: str) -> str:
    """Give a sulcus's name in tables that hold both ours and those of the atlas `seg`."""
    return name if seg == OURS else f"{seg}.{name}"


def unqualified(name: str) -> tuple[str, str]:
    """Give the segmentation and the plain name that `qualified` has joined."""
    seg, _, plain = name.rpartition(".")
    return seg or OURS, plain
