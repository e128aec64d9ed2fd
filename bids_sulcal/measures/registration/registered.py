"""A hemisphere on the template, and whether that can be trusted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Self

import numpy as np

from ...faults import Fault
from ...mesh.arrays import Floats, Mask
from ...mesh.surface import Surface
from ...mesh.untangling import untangle
from ..cortex import CortexParameters
from ..cortex.pairing import estimate_cortex
from ..known import Known, Provenance, Result
from ..parcellation import lobes_at
from ..region import Region, Row
from . import RegistrationParameters
from .damage import Damage, find_damage
from .template import Template, relative_size
from .warping import Registration, register

ON_TEMPLATE = "where the template has it, or white meets pial"


class Misfit(Enum):
    """Why the template's names do not hold for a hemisphere."""

    TOO_SMALL = auto()
    OTHER_FOLDS = auto()
    INCOMPLETE = auto()
    SWAPPED = auto()


_FAULTS = {Misfit.SWAPPED: Fault.SWAPPED, Misfit.INCOMPLETE: Fault.INCOMPLETE}


@dataclass(frozen=True)
class Registered(Result):
    """A `white` surface of hemisphere `hemi`, laid on the left of the `templates`.

    Sulci and lobes are defined on that side alone, so that left and right are measured alike.
    """

    white: Surface
    pial: Surface
    hemi: str
    templates: Callable[[str], Template]
    parameters: RegistrationParameters

    @classmethod
    def of(cls, known: Known) -> Self:
        parameters = known.parameters[RegistrationParameters]
        registered = cls(known.white, known.pial, known.anatomy.hemi, known.template, parameters)
        if registered.misfit in _FAULTS:
            cure = "Check the reconstruction and its side."
            known.warn(f"{known.anatomy.name} {registered.doubt}. {cure}")
            known.faults.add(_FAULTS[registered.misfit])
        if registered.missing.any():
            known.warn(
                f"{known.anatomy.name} lacks about {registered.missing_share:.0%} of its cortex, "
                "as after a resection or a stroke. What is left is named; look at the sulci near "
                "the lesion."
            )
        return registered

    def provenance(self, known: Known) -> Provenance:
        told: Provenance = {"TemplateFit": None if np.isnan(self.fit) else round(self.fit, 4)}
        return told | {"Lobes": "the template"} if self._places_lobes(known) else told

    def _places_lobes(self, known: Known) -> bool:
        return bool(known.find(Registered) and not known.anatomy.gyri and not self.misfit)

    @cached_property
    def on_left(self) -> Registration:
        """The registration to the template's left side, for which a right one is mirrored."""
        return register(self.white, self.templates("L"), self.pial)

    @cached_property
    def _damage(self) -> Damage | None:
        """None if the hemisphere is too small to be tried."""
        if relative_size(self.white) < self.parameters.min_size:
            return None
        return find_damage(self.on_left, self.parameters.min_cover)

    @property
    def fit(self) -> float:
        """The correlation of its folds with the template's; NaN if it is too small to be tried."""
        return self._damage.fit if self._damage else np.nan

    @property
    def misfit(self) -> Misfit | None:
        if not self._damage:
            return Misfit.TOO_SMALL
        if self.fit < self.parameters.min_fit:
            return Misfit.OTHER_FOLDS
        if self._damage.share > self.parameters.max_missing:
            return Misfit.INCOMPLETE
        is_left = np.linalg.det(self.on_left.axes) > 0
        return None if is_left == (self.hemi == "L") else Misfit.SWAPPED

    @property
    def is_human(self) -> bool:
        """Whether it is a human hemisphere of either side, whole or with a lesion."""
        return self.misfit in (None, Misfit.SWAPPED)

    @property
    def missing_share(self) -> float:
        """The share of the template's cortex that it lacks; NaN if the rest does not fit."""
        fits = self.fit >= self.parameters.min_fit
        return self._damage.share if self._damage and fits else np.nan

    @property
    def missing(self) -> Mask:
        """The vertices (n,) that stand where cortex is missing. None, if the rest does not fit."""
        if self._damage and self.is_human:
            return self._damage.vertices
        return np.zeros(len(self.white), np.bool_)

    @property
    def doubt(self) -> str:
        """Its `misfit` as a message has it; empty if it has none."""
        given, seen = ("left", "right") if self.hemi == "L" else ("right", "left")
        area = self.white.areas.sum() / 100
        return {
            None: "",
            Misfit.TOO_SMALL: f"is too small for a human hemisphere ({area:.3g} cm²)",
            Misfit.OTHER_FOLDS: f"has folds unlike the template's (r = {self.fit:.2f})",
            Misfit.INCOMPLETE: "lacks a large part of a hemisphere",
            Misfit.SWAPPED: f"is given as a {given} hemisphere but shaped as a {seen} one "
            "(swapped, or mirrored?)",
        }[self.misfit]

    @cached_property
    def sphere(self) -> Floats:
        """Each vertex (n, 3) on the unit sphere of fsaverage's own side."""
        found = (
            self.on_left
            if self.hemi == "L"
            else register(self.white, self.templates("R"), self.pial)
        )
        return untangle(found.sphere, self.white.topology)

    @property
    def wall(self) -> Mask:
        """Where (n,) the template has its medial wall."""
        return ~lobes_at(self.on_left.sphere, self.templates("L").lobes).labelled

    def regions(self, known: Known) -> Iterator[Region]:
        """Lobes, unless the scan has its own gyri."""
        if self._places_lobes(known):
            known.note("lobes are placed by the template")
            found = lobes_at(self.on_left.sphere, self.templates("L").lobes, known.cortex)
            for key, name in found.names.items():
                yield Region.whole("lobes", key, name, known.pial, found.labels == key)

    def row(self, known: Known, region: Region) -> Row:
        if region.seg != "hemisphere":
            return {}
        return {"template_fit": self.fit, "missing_share": self.missing_share}


def sphere_on_fsaverage(known: Known) -> Floats | None:
    """Give the scan's own sphere (n, 3), or else ours; None if the template does not fit."""
    if known.anatomy.sphere:
        return known.anatomy.sphere[0]
    return None if known[Registered].misfit else known[Registered].sphere


def find_cortex(
    registered: Registered, pial: Surface, parameters: CortexParameters
) -> tuple[Mask, str]:
    """Cortex (n,) with no label to go by, and how the medial wall was found."""
    white = registered.white
    cortex = estimate_cortex(white, pial, parameters)
    if not registered.is_human:
        return cortex, "where white meets pial"
    cortex = white.without_small_pieces(cortex & ~registered.wall, parameters.min_wall_area)
    return cortex, ON_TEMPLATE
