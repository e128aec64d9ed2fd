"""Sulcal and gyral span, along the normal of each fold's medial sheet (Kochunov et al. 2012)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, row_dot, row_norm, unit
from ...mesh.curvature import steady_curvature
from ...mesh.laplacian import fill
from ...mesh.pointtree import build_tree, nearest
from ...mesh.surface import Surface
from ..gaps import LIFT
from ..known import Known, Map, Result, Unmeasured
from ..lines import LineParameters
from ..lines.curves import Descent, Lines
from ..parameters import Parameters
from ..region import Region, Row
from ..width import WidthParameters
from ..width.width import Width, WidthSource, sulcal_part
from . import GYRAL_SPAN, SPAN_SOURCE, SULCAL_SPAN, SpanParameters


@dataclass(frozen=True)
class Span:
    """A span (n,) in mm, interpolated over the cortex from where (n,) it was measured."""

    values: Floats
    measured: Mask


@dataclass(frozen=True)
class Spans(Result):
    """The `sulcal` and the `gyral` span."""

    sulcal: Span
    gyral: Span

    @classmethod
    def of(cls, known: Known) -> Self | Unmeasured:
        if known.anatomy.are_offsets:
            return Unmeasured("offsets of a central surface have no spans", expected=True)
        found = known[Width], known[Lines], known[Descent].foot
        sulcal = sulcal_span(known.pial, known.cortex, *found, known.parameters)
        return cls(sulcal, gyral_span(known.white, known.cortex, known.parameters))

    def maps(self, known: Known) -> dict[str, Map]:
        source = self.sulcal.measured + 2 * self.gyral.measured
        return {SULCAL_SPAN: self.sulcal.values, GYRAL_SPAN: self.gyral.values, SPAN_SOURCE: source}

    def row(self, known: Known, region: Region) -> Row:
        row: Row = {}
        for name, span, among in (
            ("sulcal_span", self.sulcal, sulcal_part(known, region)),
            ("gyral_span", self.gyral, region),
        ):
            measured = region.where(span.measured)
            row |= measured.mean_and_sd(name, span.values) | {f"{name}_count": len(measured)}
            row |= among.mean(f"{name}_coverage", span.measured)
        return row


def sulcal_span(
    pial: Surface, cortex: Mask, width: Width, lines: Lines, feet: Ints, parameters: Parameters
) -> Span:
    """From bank to bank through the middle of each width chord; 0 where the banks touch.

    `feet` (n,) is each vertex's nearest fundus vertex, or -1.
    """
    clear = ~_near_junction(pial, lines, parameters[SpanParameters].junction_clearance)[feet] & (
        feet >= 0
    )
    vertices = np.flatnonzero(clear & (width.source == WidthSource.MEASURED))
    reach = 1.5 * width.values[vertices] + parameters[WidthParameters].max_jump
    middles, across = width.sheet.middles[vertices], width.sheet.normals[vertices]
    spans = np.where(clear & (width.source == WidthSource.CONTACT), 0.0, np.nan)
    spans[vertices] = _between_walls(pial, cortex, middles, across, reach, -1, parameters)
    return _completed(pial, cortex, spans)


def gyral_span(white: Surface, cortex: Mask, parameters: Parameters) -> Span:
    """The same through the white matter of a gyrus."""
    # Below a floor lies deep white matter, not a gyrus.
    curvature = steady_curvature(white, parameters[LineParameters].white_curvature_sigma)
    walls = cortex & (curvature < parameters[SpanParameters].max_wall_curvature)
    vertices, limit = np.flatnonzero(walls), parameters[SpanParameters].max_gyral_span
    inwards = -white.normals[vertices]
    origins = white.vertices[vertices] + LIFT * inwards
    face, lengths = white.rays.first_hit_within(origins, inwards, limit / 3, limit)
    hit = face >= 0
    lengths = lengths[hit]
    middles = origins[hit] + lengths[:, None] / 2 * inwards[hit]
    across = unit(inwards[hit] + white.face_normals[face[hit]])
    spans = np.full(len(white), np.nan)
    spans[vertices[hit]] = _between_walls(white, walls, middles, across, lengths, 1, parameters)
    return _completed(white, cortex, spans)


def _between_walls(
    surface: Surface,
    walls: Mask,
    middles: Floats,
    across: Floats,
    reach: Floats,
    side: int,
    parameters: Parameters,
) -> Floats:
    """Distance between the hits of two opposite rays; NaN unless both meet `walls` squarely.

    `side` is 1 for rays inside the surface and -1 for rays outside it.
    """
    total = np.zeros(len(middles))
    on_wall = surface.topology.faces_within(walls)
    least = np.cos(np.radians(parameters[SpanParameters].max_slant))
    for direction in (across, -across):
        rays = np.flatnonzero(np.isfinite(total))
        face, fraction = surface.rays.first_hit(middles[rays], reach[rays, None] * direction[rays])
        square = side * row_dot(surface.face_normals[face], direction[rays]) > least
        total[rays] += np.where(
            (face >= 0) & on_wall[face] & square, reach[rays] * fraction, np.nan
        )
    return total


def _near_junction(pial: Surface, lines: Lines, clearance: float) -> Mask:
    """Fundus vertices (n,) within `clearance` of where three fundi meet."""
    ends = [curve.vertices[[0, -1]] for curve in lines.curves if curve.kind == "fundus"]
    junctions = pial.vertices[np.bincount(np.ravel(ends).astype(np.int64), minlength=len(pial)) > 2]
    near = np.zeros(len(pial), np.bool_)
    if len(junctions):
        points = pial.vertices[lines.fundus]
        near[lines.fundus] = (
            row_norm(junctions[nearest(build_tree(junctions), points)] - points) < clearance
        )
    return near


def _completed(surface: Surface, cortex: Mask, spans: Floats) -> Span:
    measured = np.isfinite(spans)
    return Span(fill(surface.topology, np.nan_to_num(spans), measured, cortex).clip(0), measured)
