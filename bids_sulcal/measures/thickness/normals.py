"""Cortical thickness as the average along the two surfaces' normals (Kochunov et al. 2012)."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Floats, Mask, row_dot
from ...mesh.curvature import mean_curvature
from ...mesh.surface import Surface
from ..gaps import LIFT
from ..known import Known, Map, Result
from ..maps.means import means
from ..region import Region, Row
from . import NORMALS, THICKNESS, THICKNESS_SOURCE, ThicknessParameters


@dataclass(frozen=True)
class Thickness(Result):
    """Thickness (n,) in mm, 0 on the medial wall, and where (n,) it was found along normals."""

    values: Floats
    along_normals: Mask

    @classmethod
    def of(cls, known: Known) -> "Thickness":
        parameters = known.parameters[ThicknessParameters]
        return measure_thickness(known.white, known.pial, known.cortex, parameters)

    def maps(self, known: Known) -> dict[str, Map]:
        return {THICKNESS: self.values, THICKNESS_SOURCE: 2 * known.cortex - self.along_normals}

    def row(self, known: Known, region: Region) -> Row:
        maps = {"thickness": self.values}
        if known.anatomy.thickness is not None:
            maps = {"thickness": known.anatomy.thickness, f"{NORMALS}thickness": self.values}
        row = _means(known, region, maps)
        return row | region.mean("thickness_coverage", self.along_normals)

    @classmethod
    def row_from_inputs(cls, known: Known, region: Region) -> Row:
        given = known.anatomy.thickness
        return {} if given is None else _means(known, region, {"thickness": given})


def _means(known: Known, region: Region, maps: dict[str, Floats]) -> Row:
    row = means(known, region, maps)
    return row | {"thickness_source": thickness_source(known)} if row else {}


def thickness_source(known: Known) -> str:
    return NORMALS if known.anatomy.thickness is None else "input"


def best_thickness(known: Known) -> Floats | None:
    """The reconstruction's own thickness (n,), or else ours."""
    if known.anatomy.thickness is None and (thickness := known.find(Thickness)):
        return thickness.values
    return known.anatomy.thickness


def measure_thickness(
    white: Surface, pial: Surface, cortex: Mask, parameters: ThicknessParameters
) -> Thickness:
    """The mean of the distances out from white and in from pial.

    Where either normal is unreliable, both distances are to the closest point instead.
    """
    reliable, ways = cortex.copy(), ((white, pial, 1), (pial, white, -1))
    for surface in (white, pial):
        reliable &= (
            np.abs(mean_curvature(surface, parameters.curvature_sigma)) < parameters.max_curvature
        )
    # Rays are dear, so each test is of the vertices that have passed all before it.
    lengths = np.zeros((2, len(cortex)))
    for (start, goal, sign), length in zip(ways, lengths, strict=True):
        vertices = np.flatnonzero(reliable)
        directions = sign * start.normals[vertices]
        face, fraction = goal.rays.first_hit(
            start.vertices[vertices], parameters.max_thickness * directions
        )
        reliable[vertices] = (face >= 0) & (sign * row_dot(goal.face_normals[face], directions) > 0)
        length[vertices] = parameters.max_thickness * fraction
    for (start, _, sign), length in zip(ways, lengths, strict=True):
        vertices = np.flatnonzero(reliable)
        origins, directions = start.vertices[vertices], sign * start.normals[vertices]
        ends = origins + length[vertices, None] * directions
        reliable[vertices] = start.rays.is_clear(origins + LIFT * directions, ends)

    total = lengths.sum(axis=0)
    rest = cortex & ~reliable
    total[rest] = pial.rays.distance(white.vertices[rest]) + white.rays.distance(
        pial.vertices[rest]
    )
    return Thickness(total / 2, reliable)
