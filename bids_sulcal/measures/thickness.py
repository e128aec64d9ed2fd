"""Cortical thickness as the average along the two surfaces' normals (Kochunov et al. 2012)."""

from dataclasses import dataclass

import numpy as np

from ..mesh.arrays import Floats, Mask, row_dot
from ..mesh.curvature import mean_curvature
from ..mesh.surface import Surface
from .gaps import LIFT
from .parameters import ThicknessParameters


@dataclass(frozen=True)
class Thickness:
    """Thickness (n,) in mm, 0 on the medial wall, and where (n,) it was found along normals."""

    values: Floats
    along_normals: Mask


def measure_thickness(
    white: Surface, pial: Surface, cortex: Mask, parameters: ThicknessParameters
) -> Thickness:
    """The mean of the distances out from white and in from pial.

    Where either normal is unreliable, both distances are to the closest point instead.
    """
    reliable, total = cortex.copy(), np.zeros(len(cortex))
    for start, goal, sign in ((white, pial, 1), (pial, white, -1)):
        bent = np.abs(mean_curvature(start, parameters.curvature_sigma))
        reliable &= bent < parameters.max_curvature
        vertices = np.flatnonzero(reliable)
        origins, directions = start.vertices[vertices], sign * start.normals[vertices]
        face, fraction = goal.rays.first_hit(origins, parameters.max_thickness * directions)
        landed = (face >= 0) & (sign * row_dot(goal.face_normals[face], directions) > 0)
        lengths = np.where(landed, parameters.max_thickness * fraction, 0)
        origins, directions = origins[landed], directions[landed]
        landed[landed] = start.rays.is_clear(
            origins + LIFT * directions, origins + lengths[landed, None] * directions
        )
        reliable[vertices], total[vertices] = landed, total[vertices] + lengths

    rest = cortex & ~reliable
    total[rest] = pial.rays.distance(white.vertices[rest]) + white.rays.distance(
        pial.vertices[rest]
    )
    return Thickness(total / 2, reliable)
