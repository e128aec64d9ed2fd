"""The definitions of sulci and their divisions. Ours are in sulci.toml, which explains the keys."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

#: The segmentation of our own sulci. That of an atlas has the atlas's name.
OURS = "sulci"
#: The segmentations of our sulci's divisions, and of our atlas's labels.
DIVISIONS, BRAINVISA = "divisions", "brainvisa"
#: The words for directions: those of the three axes, and then their opposites.
DIRECTIONS = ("lateral", "anterior", "superior", "medial", "posterior", "inferior")
#: The sulci that every brain has.
PRIMARY = ("central", "calcarine", "cingulate", "parieto_occipital", "superior_temporal")


@dataclass(frozen=True)
class Definition:
    """What an atlas knows of a sulcus, but for its place.

    The defaults are those of a sulcus of which nobody has said how it runs, or what its banks
    are called.
    """

    name: str
    depth: float = 0.0
    runs: str = "anterior inferior lateral"
    bank: str = ""
    offset: str = ""
    buried: bool = False
    present: float = 1.0
    weight: float = 1.0
    min_length: float = 0.0
    single: bool = False
    lengthwise: bool = False
    forked: bool = False


@dataclass(frozen=True)
class Division:
    """A part of one sulcus, or a whole of several.

    Attributes
    ----------
    of : the sulci along its main fundus.
    stretch : of a part, the shares of the sulcus's usual course between which it lies.
    holds : of a whole, the further sulci that lie within it.
    """

    name: str
    of: Sequence[str]
    stretch: Sequence[float] = (0, 1)
    holds: Sequence[str] = ()


@dataclass(frozen=True)
class Sources:
    """Where one of our sulci lies in other atlases, from which its priors are made."""

    centre: Sequence[float]
    brainvisa: Sequence[str] = ()
    reach: float = 0.0
    beyond: Sequence[float] = ()
    destrieux: Sequence[str] = ()
    between: Sequence[Sequence[Sequence[str]]] = ()
    within: Sequence[str] = ()


@cache
def _tables() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("sulci.toml").read_text("utf-8"))


@cache
def nomenclature() -> dict[int, Definition]:
    """Give each of our sulci by its number, from 1."""
    return {
        number: Definition(name, **{key: table[key] for key in table.keys() - {"sources"}})
        for number, (name, table) in enumerate(_tables()["sulci"].items(), 1)
    }


@cache
def sources() -> dict[int, Sources]:
    """Give where each lies in other atlases, by the same numbers."""
    tables = _tables()["sulci"].values()
    return {number: Sources(**table["sources"]) for number, table in enumerate(tables, 1)}


@cache
def divisions() -> tuple[Division, ...]:
    """Give the rows of the divisions table."""
    return tuple(Division(name, **table) for name, table in _tables()["divisions"].items())


@cache
def label_names() -> dict[int, str]:
    """Give BrainVISA's labels by their numbers, from 1."""
    return dict(enumerate(_tables()["brainvisa"], 1))


def sulcus_names() -> dict[int, str]:
    return {number: sulcus.name for number, sulcus in nomenclature().items()}


def sulcus_numbers() -> dict[str, int]:
    return {name: number for number, name in sulcus_names().items()}


def qualified(seg: str, name: str) -> str:
    """Give a sulcus's name in tables that hold both ours and those of the atlas `seg`."""
    return name if seg == OURS else f"{seg}.{name}"


def unqualified(name: str) -> tuple[str, str]:
    """Give the segmentation and the plain name that `qualified` has joined."""
    seg, dot, plain = name.partition(".")
    return (seg, plain) if dot else (OURS, name)


def made_of() -> dict[str, Sequence[str]]:
    """Give the sulci that each division and each label stands or falls with, by qualified name.

    A label that holds several sulci goes with the first, which is the main one.
    """
    whole = {
        nomenclature()[k].name: source.brainvisa
        for k, source in sources().items()
        if not (source.reach or source.beyond)
    }
    labels = {
        qualified(BRAINVISA, label): [name for name, held in whole.items() if label in held][:1]
        for label in label_names().values()
    }
    return {**labels, **{division.name: division.of for division in divisions()}}


def label_called(text: str) -> str:
    """Give the qualified name of the BrainVISA label that `text` spells; empty if it spells none.

    Case, the last dot, a side as BrainVISA writes it and the table's name make no difference.
    """
    plain = re.sub(rf"^{BRAINVISA}\.|\.?(_left|_right)?$", "", text.strip().lower())
    found = (name for name in label_names().values() if name.lower().removesuffix(".") == plain)
    return next((qualified(BRAINVISA, name) for name in found), "")
