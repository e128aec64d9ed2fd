"""Geodesic and travel depth below the closed hull."""

from dataclasses import dataclass

import numpy as np

from ..mesh.arrays import Floats, row_dot, row_norm
from ..mesh.geodesics import distance_from, march
from ..mesh.hull import offsets_to_hull
from ..mesh.surface import Surface
from .gaps import LIFT, find_gaps
from .parameters import Parameters


@dataclass(frozen=True)
class Depth:
    """Depth of each pial vertex (n,), in mm; 0 on the hull.

    Attributes
    ----------
    geodesic : distance over the pial surface to the nearest vertex on the hull.
    travel : length of the shortest way to the hull that never enters the brain.
    """

    geodesic: Floats
    travel: Floats


def measure_depth(pial: Surface, parameters: Parameters) -> Depth:
    """Both depths of a closed pial surface."""
    offsets = offsets_to_hull(pial, parameters.depth.hull_radius)
    straight = row_norm(offsets)
    on_hull = straight <= parameters.depth.hull_tolerance
    geodesic = distance_from(pial, on_hull)

    gaps = find_gaps(pial, parameters.depth.max_chord)
    facing = np.flatnonzero(~on_hull & ~gaps.crossed & (row_dot(offsets, pial.normals) > 0))
    origins = pial.vertices[facing] + LIFT * pial.normals[facing]
    in_view = facing[pial.rays.is_clear(origins, origins + offsets[facing])]
    sources = np.where(on_hull, 0.0, np.inf)
    sources[in_view] = straight[in_view]
    bridged = np.flatnonzero(gaps.face >= 0)
    travel = march(pial, sources, np.column_stack([bridged, gaps.face[bridged]]))
    return Depth(geodesic, travel)
