"""Surfaces and curves on a grid of voxels, whose centres have whole coordinates."""

import numpy as np

from .arrays import Floats, Ints, Mask
from .polylines import resample
from .surface import Surface

# Rays pass this far beside the centres, since a mesh that was made on the grid has edges there.
_ASIDE = np.array([1.37e-4, 0.61e-4, 0])


def inside(surface: Surface, shape: tuple[int, ...]) -> Mask:
    """Tell which voxels of a grid of `shape` lie within a closed `surface`, which it holds whole.

    Each row counts its ways in and out. That is the winding number, so banks may cross.
    """
    origins = np.argwhere(np.ones((*shape[:2], 1))) + _ASIDE
    row, face, distance = surface.rays.all_hits(origins, np.tile([0.0, 0, 1], (len(origins), 1)))
    ways = -np.sign(surface.face_normals[face, 2] * surface.volume)
    steps = np.zeros((len(origins), shape[2]), np.int8)
    np.add.at(steps, (row, np.ceil(distance).astype(np.int64)), ways.astype(np.int8))
    return np.asarray(steps.cumsum(axis=1, dtype=np.int8).reshape(shape) > 0)


def enclosed(solid: Mask) -> Mask:
    """Tell which voxels have some of a `solid` on both sides of them, along any axis."""
    found = np.zeros_like(solid)
    for axis in range(solid.ndim):
        after = np.flip(np.logical_or.accumulate(np.flip(solid, axis), axis), axis)
        found |= np.logical_or.accumulate(solid, axis) & after
    return found


def along_curves(curves: list[Floats]) -> Ints:
    """Give the voxels (v, 3) that `curves` (p, 3) pass through, some of them several times."""
    points = [
        np.empty((0, 3)),
        *curves,
        *(resample(curve, 0.1) for curve in curves if len(curve) > 1),
    ]
    return np.rint(np.concatenate(points)).astype(np.int64)
