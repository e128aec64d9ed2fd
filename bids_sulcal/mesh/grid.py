"""Points on a grid of voxels."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from .arrays import Floats, Ints
from .compiling import kernel
from .subgraph import within_box


@dataclass(frozen=True)
class Grid:
    """Voxels of some `shape` (3,) and `step`, whose first is `corner` (3,) steps from 0."""

    corner: Ints
    shape: Ints
    step: float

    @classmethod
    def around(cls, points: Floats, step: float, margin: float = 0) -> "Grid":
        """Give the grid that holds all `points` (p, 3), and a `margin` in their units."""
        low = np.floor((np.array([x.min() for x in points.T]) - margin) / step).astype(np.int64)
        high = np.floor((np.array([x.max() for x in points.T]) + margin) / step).astype(np.int64)
        return cls(low - 1, high - low + 4, step)

    def centres(self, voxels: Ints) -> Floats:
        """Give the middles (v, 3) of some `voxels` (v,), which are numbered in C order."""
        index = np.column_stack(np.unravel_index(voxels, tuple(self.shape)))
        return np.asarray(self.step * (self.corner + index), np.float64)

    def shares(self, points: Floats) -> sparse.csr_array:
        """Give the trilinear weights (p, v) of `points` (p, 3), which must lie within the grid.

        The matrix interpolates values of the voxels, and its transpose spreads values over them.
        """
        voxels, weights = _trilinear(
            np.ascontiguousarray(points / self.step - self.corner), self.shape
        )
        start = 8 * np.arange(len(points) + 1, dtype=np.int32)
        return sparse.csr_array((weights, voxels, start), (len(points), int(self.shape.prod())))


@kernel
def _trilinear(points: Floats, shape: Ints) -> tuple[np.ndarray, Floats]:
    voxels, weights = np.empty(8 * len(points), np.int32), np.empty(8 * len(points))
    for p in range(len(points)):
        for corner in range(8):
            voxel, weight = 0, 1.0
            for axis in range(3):
                below, beyond = int(points[p, axis]), (corner >> (2 - axis)) & 1
                voxel = voxel * shape[axis] + below + beyond
                weight *= 1 - abs(points[p, axis] - below - beyond)
            voxels[8 * p + corner], weights[8 * p + corner] = voxel, weight
    return voxels, weights


def interpolate(values: np.ndarray, origin: Floats, step: float, points: Floats) -> np.ndarray:
    """Give a box of `values` (i, j, k) at `points` (p, 3), trilinearly; 0 outside it.

    Its first voxel is at `origin` (3,).
    """
    found = np.zeros(len(points), values.dtype)
    near = within_box(points, origin, origin + step * (np.array(values.shape) - 1))
    found[near] = ndimage.map_coordinates(values, ((points[near] - origin) / step).T, order=1)
    return found
