"""A hemisphere on the template, and whether that can be trusted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...mesh.arrays import Floats, Mask
from ...mesh.surface import Surface
from ...mesh.untangling import untangle
from ..cortex import CortexParameters
from ..cortex.pairing import estimate_cortex
from ..known import Known, Result
from ..parcellation import lobes_at
from ..region import Region, Row
from . import RegistrationParameters
from .warping import Registration, Template, register, relative_size

ON_TEMPLATE = "where the template has it, or white meets pial"


@dataclass(frozen=True)
class Registered(Result):
    """A `white` surface of hemisphere `hemi`, laid on the left of the `templates`.

    Sulci and lobes are defined on that side alone, so that left and right are measured alike.
    """

    white: Surface
    hemi: str
    templates: Callable[[str], Template]
    parameters: RegistrationParameters

    @classmethod
    def of(cls, known: Known) -> Self:
        parameters = known.parameters[RegistrationParameters]
        own = cls(known.white, known.anatomy.hemi, known.template, parameters)
        known.details["TemplateFit"] = None if np.isnan(own.fit) else round(own.fit, 4)
        return own

    @property
    def on_left(self) -> Registration:
        return register(self.white, self.templates("L"))

    @property
    def fit(self) -> float:
        """The correlation of its folds with the template's; NaN if it is too small to be tried."""
        return self.on_left.fit if relative_size(self.white) >= self.parameters.min_size else np.nan

    @property
    def unlike(self) -> str:
        """How it differs from a whole human hemisphere; empty if it does not."""
        if np.isnan(self.fit):
            return f"is too small for a human hemisphere ({self.white.areas.sum() / 100:.3g} cm²)"
        if self.fit < self.parameters.min_fit:
            return f"has folds unlike the template's (r = {self.fit:.2f})"
        return "lacks a large part of a hemisphere" * (
            self.on_left.cover < self.parameters.min_cover
        )

    @property
    def swapped(self) -> str:
        """That it has the other side's shape; empty if it has its own."""
        if self.unlike or (np.linalg.det(self.on_left.axes) > 0) == (self.hemi == "L"):
            return ""
        given, seen = ("left", "right")[:: 1 if self.hemi == "L" else -1]
        return (
            f"is given as a {given} hemisphere but shaped as a {seen} one (swapped, or mirrored?)"
        )

    @property
    def doubt(self) -> str:
        return self.unlike or self.swapped

    @cached_property
    def sphere(self) -> Floats:
        """Each vertex (n, 3) on the unit sphere of fsaverage's own side."""
        return untangle(register(self.white, self.templates(self.hemi)).sphere, self.white.topology)

    @property
    def wall(self) -> Mask:
        """Where (n,) the template has its medial wall."""
        return ~lobes_at(self.on_left.sphere, self.templates("L").lobes).labelled

    def regions(self, known: Known) -> Iterator[Region]:
        """Lobes, unless the scan has its own gyri."""
        atlases = known.anatomy.atlases
        if not {"desikan", "dkt"} & atlases.keys() and not self.doubt:
            known.details["Lobes"] = "the template"
            known.note("lobes are placed by the template")
            found = lobes_at(self.on_left.sphere, self.templates("L").lobes, known.cortex)
            for key, name in found.names.items():
                yield Region.whole("lobes", key, name, known.pial, found.labels == key)

    def row(self, known: Known, region: Region) -> Row:
        return {"template_fit": self.fit} if region.seg == "hemisphere" else {}


def find_cortex(
    registered: Registered, pial: Surface, parameters: CortexParameters
) -> tuple[Mask, str]:
    """Cortex (n,) with no label to go by, and how the medial wall was found."""
    white = registered.white
    cortex = estimate_cortex(white, pial, parameters)
    if registered.unlike:
        return cortex, "where white meets pial"
    cortex = white.without_small_pieces(cortex & ~registered.wall, parameters.min_wall_area)
    return cortex, ON_TEMPLATE
