"""Sulcal width at every vertex, from isolines of depth (Fernández-Pena 2023, ch. 4)."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask
from ...mesh.compiling import kernel
from ...mesh.hull import closing
from ...mesh.laplacian import Diffusion, fill
from ...mesh.surface import Surface
from ..carrying import Carrier
from ..depth import DepthParameters
from ..depth.travel import Depth
from ..gaps import find_gaps
from ..known import Known, Map, Result
from ..region import Region, Row
from . import WIDTH, WIDTH_SOURCE, WidthParameters
from .chords import Sheet, median_widths
from .fluid import fluid_volumes

OFFSETS = (
    "is only a central surface moved out by half the thickness, so its gaps are not the fluid's: "
    "they read about 30% low, and in places twice too high. It gets no width, span or opening."
)


class WidthSource(IntEnum):
    """Where a vertex's width comes from."""

    MEDIAL_WALL = 0
    MEASURED = 1
    INTERPOLATED = 2
    CONTACT = 3


@dataclass(frozen=True)
class Width(Result):
    """Sulcal width.

    Attributes
    ----------
    values : (n,) in mm. Finite everywhere; 0 on the medial wall and where banks touch.
    source : (n,) 0 medial wall, 1 measured, 2 interpolated, 3 banks in contact.
    sheet : the midpoints of the chords; not part of the public API.
    is_true : false for offsets of a central surface. They only tell where the sheet lies.
    """

    values: Floats
    source: Ints
    sheet: Sheet
    is_true: bool = True

    @cached_property
    def valid(self) -> Mask:
        """The vertices (n,) to use in statistics: measured, or in contact."""
        return np.isin(self.source, [WidthSource.MEASURED, WidthSource.CONTACT])

    @cached_property
    def reported(self) -> Floats:
        """The values (n,) that other measures may pass on; NaN where there is none."""
        return np.where(self.valid & self.is_true, self.values, np.nan)

    @classmethod
    def of(cls, known: Known) -> "Width":
        parameters = known.parameters[WidthParameters]
        width = measure_width(known.pial, known.cortex, known[Depth].travel, parameters)
        if known.anatomy.are_offsets:
            known.warn(f"{known.anatomy.name} {OFFSETS}")
            return replace(width, is_true=False)
        if not width.valid.any():
            known.warn(f"{known.anatomy.name} has no measurable width; its map is 0 throughout.")
        return width

    def maps(self, known: Known) -> dict[str, Map]:
        return {WIDTH: self.values, WIDTH_SOURCE: self.source} if self.is_true else {}

    def row(self, known: Known, region: Region) -> Row:
        if not self.is_true:
            return {}
        row = sulcal_part(known, region).mean("width_coverage", self.valid)
        row["fluid_volume"] = max(float(known[_Fluid].volumes[region.vertices] @ region.shares), 0)
        if valid := region.where(self.valid):
            row |= valid.mean("width_contact", self.source == WidthSource.CONTACT)
            row |= valid.mean_and_sd("width", self.values)
            row["width_median"] = float(np.median(self.values[valid.core]))
        return row

    def on_template(self, known: Known, carry: Carrier) -> dict[str, Map]:
        """No interpolated width enters a template vertex that counts as measured."""
        valid, touching = carry.mask(self.valid), carry.mask(self.source == WidthSource.CONTACT)
        measured, any_kind = (
            carry.values(self.values, among) for among in (self.valid, known.cortex)
        )
        source = np.select(
            [touching, valid, carry.mask(known.cortex)],
            [WidthSource.CONTACT, WidthSource.MEASURED, WidthSource.INTERPOLATED],
        )
        return {WIDTH: np.where(valid, measured, any_kind), WIDTH_SOURCE: source}


@dataclass(frozen=True)
class _Fluid(Result):
    """The `volumes` (n,) of fluid before each vertex, in mm³."""

    volumes: Floats

    @classmethod
    def of(cls, known: Known) -> "_Fluid":
        pial, width, gaps = known.pial, known[Width], find_gaps(known.pial)
        # A vertex without a chord looks along its normal.
        halves = np.where(gaps.crossed, 0, np.minimum(gaps.length, width.values) / 2)
        has_chord = width.source[:, None] == WidthSource.MEASURED
        middles = np.where(
            has_chord, width.sheet.middles, pial.vertices + halves[:, None] * pial.normals
        )
        hull = closing(pial, known.parameters[DepthParameters].hull_radius)
        min_depth = known.parameters[WidthParameters].min_depth
        return cls(fluid_volumes(pial, hull, known[Depth].travel, middles, min_depth))


def sulcal_part(known: Known, region: Region) -> Region:
    """What lies at or below the first isoline."""
    return region.where(known[Depth].travel >= known.parameters[WidthParameters].min_depth)


def measure_width(pial: Surface, cortex: Mask, depth: Floats, parameters: WidthParameters) -> Width:
    """Measure within the `cortex` mask (n,), along isolines of travel `depth` (n,) in mm."""
    sulcal = cortex & (depth >= parameters.min_depth)
    gaps = find_gaps(pial)
    touching = gaps.crossed | (gaps.length < parameters.contact_gap)
    raw, sheet = median_widths(pial, depth, sulcal & ~touching, touching, parameters)

    contact = sulcal & touching
    raw[contact] = 0
    # In a crumpled fold a vertex may see nothing but a distant bank.
    start, node, _ = pial.topology.adjacency
    raw[_stands_out(raw, start, node, parameters.max_jump)] = np.nan
    measured = np.isfinite(raw) & ~contact
    # Smoothing comes before filling, so that no interpolated value enters a measured one.
    smooth = Diffusion(pial, measured | contact)
    values = smooth(np.nan_to_num(raw), parameters.smoothing_sigma)
    values = fill(pial.topology, np.where(measured, values, 0), measured | contact, cortex)
    source = np.select(
        [measured, contact, cortex],
        [WidthSource.MEASURED, WidthSource.CONTACT, WidthSource.INTERPOLATED],
        WidthSource.MEDIAL_WALL,
    )
    return Width(values.clip(0), source, sheet)


@kernel
def _stands_out(widths: Floats, start: Ints, node: Ints, max_jump: float) -> Mask:
    """Widths that exceed twice those of most measured neighbours by over `max_jump`."""
    found = np.zeros(len(widths), np.bool_)
    for v in range(len(widths)):
        votes = 0
        for k in range(start[v], start[v + 1]):
            if not np.isnan(widths[node[k]]):
                votes += 1 if widths[v] > 2 * widths[node[k]] + max_jump else -1
        found[v] = votes > 0
    return found
