"""The sulci of each of the user's atlases, in one hemisphere."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Self

import numpy as np

from ...faults import Fault
from ...mesh.arrays import Mask
from ..carrying import Carrier
from ..known import Block, Known, Map, Provenance, Result
from ..region import Region, Row
from ..registration import RegistrationParameters
from ..registration.damage import find_damage
from ..registration.registered import Registered
from ..registration.warping import Registration, register
from ..sulci import LANDMARKS, RIDGES
from ..sulci.atlas.atlas import Reference, SulcalAtlas
from ..sulci.atlas.nomenclature import qualified, unqualified
from ..sulci.folding.climbing import Floors
from ..sulci.folding.features import rms_radius
from ..sulci.named import Sulci, name_sulci
from ..sulci.naming.placing import Placement, place
from . import FOLD_NAMES_FILE

#: A brain that is so many times longer or shorter is of another species, or another age.
_MOST_GROWTH = 1.7


@dataclass(frozen=True)
class AtlasSulci(Result):
    """The sulci that were `found` by each atlas, and its `fits`. One that does not fit has none."""

    found: dict[str, Sulci]
    fits: dict[str, float]

    @classmethod
    def of(cls, known: Known) -> Self:
        """Identify, trace and measure, by each atlas as by ours."""
        anatomy, found, fits = known.anatomy, {}, {}
        for atlas in anatomy.sulci_atlases:
            placed, fits[atlas.name] = place_by_atlas(known, atlas)
            if isinstance(placed, str):
                known.warn(f"{anatomy.name} {placed}, so it gets no names from {atlas.name}.")
            else:
                corrections = [
                    c for c in anatomy.corrections if unqualified(c.name)[0] == atlas.name
                ]
                found[atlas.name] = name_sulci(known, atlas, placed, corrections, {})
        return cls(found, fits)

    def provenance(self, known: Known) -> Provenance:
        atlases = {
            atlas.name: {
                "Checksum": atlas.checksum,
                "Reference": "an example" if atlas.reference else "fsaverage",
                "Fit": None if np.isnan(fit := self.fits[atlas.name]) else round(fit, 4),
                "LeaveOneOutDice": {
                    name: round(float(np.median([*by_example.values()])), 3)
                    for name, by_example in atlas.agreement.items()
                },
            }
            for atlas in known.anatomy.sulci_atlases
        }
        costs = {"SulcusCosts": asdict(known[Floors].features.costs)} if self.found else {}
        return costs | {"SulciAtlases": atlases} if atlases else {}

    def maps(self, known: Known) -> dict[str, Map]:
        return {k: v for sulci in self.found.values() for k, v in sulci.maps(known).items()}

    def on_template(self, known: Known, carry: Carrier) -> dict[str, Map]:
        sets = self.found.values()
        return {k: v for sulci in sets for k, v in sulci.on_template(known, carry).items()}

    def tables(self, known: Known) -> dict[str, Iterable[Block]]:
        if not (tables := [sulci.tables(known) for sulci in self.found.values()]):
            return {}
        joined = {k: chain(*(table[k] for table in tables)) for k in (RIDGES, LANDMARKS)}
        return {**joined, FOLD_NAMES_FILE: self._fold_names(known)}

    def _fold_names(self, known: Known) -> Iterator[Block]:
        for seg, sulci in self.found.items():
            for row, vertex in enumerate(sulci.folds.deepest):
                fold = {"hemi": known.anatomy.hemi, "fold": row + 1 + known.anatomy.offset}
                for name, probability in sulci.likeliest_names(row):
                    named = {"name": qualified(seg, name), "probability": probability}
                    yield fold | {"vertex": np.array([vertex])} | named

    def regions(self, known: Known) -> Iterator[Region]:
        return (
            region
            for sulci in self.found.values()
            for region in sulci.sulcus_regions(known.pial, sulci.seg)
        )

    def row(self, known: Known, region: Region) -> Row:
        return self.found[region.seg].sulcus_row(known, region) if region.seg in self.found else {}


def all_sulci(known: Known) -> list[Sulci]:
    """Give our own sulci, if they are named, and those of each atlas that fits."""
    return [*filter(None, [known.find(Sulci)]), *known[AtlasSulci].found.values()]


@dataclass(frozen=True)
class Match:
    """A hemisphere's `registration` to the reference of an atlas.

    Attributes
    ----------
    fit : the correlation of their folds; NaN if it was not tried.
    missing : (n,) the vertices that stand where cortex is missing.
    doubt : why it is not to be trusted; empty if it is.
    """

    registration: Registration
    fit: float
    missing: Mask
    doubt: str


def register_to(known: Known, reference: Reference | None) -> Match:
    """Register a hemisphere to an example, or with None to fsaverage, which it already is."""
    if reference is None:
        registered = known[Registered]
        return Match(registered.on_left, registered.fit, registered.missing, registered.doubt)
    registration = register(known.white, reference.template, known.pial)
    limits, doubt = known.parameters[RegistrationParameters], ""
    damage = find_damage(registration, limits.min_cover)
    size = rms_radius(known.white) / reference.radius
    if not 1 / _MOST_GROWTH < size < _MOST_GROWTH:
        doubt = f"is {size:.2g} times as long as the examples"
    elif not damage.fit >= limits.min_fit or damage.share > limits.max_missing:
        doubt = f"has folds unlike the examples' (r = {registration.fit:.2f})"
    elif (np.linalg.det(registration.axes) > 0) != (known.anatomy.hemi == "L"):
        doubt = "is shaped as a hemisphere of the other side (swapped, or mirrored?)"
        known.faults.add(Fault.SWAPPED)
    return Match(registration, damage.fit, damage.vertices, doubt)


def place_by_atlas(known: Known, atlas: SulcalAtlas) -> tuple[Placement | str, float]:
    """Lay a hemisphere in an atlas, or say why it does not fit; and give that fit."""
    if (match := register_to(known, atlas.reference)).doubt:
        return match.doubt, match.fit
    template = atlas.reference.template if atlas.reference else known.template("L")
    given = match.registration, template, match.missing
    return place(known[Floors].features, *given, atlas.alignment), match.fit
