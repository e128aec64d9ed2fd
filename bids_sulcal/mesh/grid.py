"""Points on a grid of voxels."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .arrays import Floats, Ints
from .compiling import kernel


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


@kernel
def interpolate(values: np.ndarray, origin: Floats, step: float, points: Floats) -> np.ndarray:
    """Give a box of `values` (i, j, k) at `points` (p, 3), trilinearly; 0 outside it.

    Its first voxel is at `origin` (3,). This is faster than SciPy's
    `map_coordinates`, since most points lie outside a small box.
    """
    found, shape = np.zeros(len(points), values.dtype), values.shape
    for p in range(len(points)):
        x, y, z = points[p, 0] - origin[0], points[p, 1] - origin[1], points[p, 2] - origin[2]
        x, y, z = x * (1 / step), y * (1 / step), z * (1 / step)
        if 0 <= x < shape[0] - 1 and 0 <= y < shape[1] - 1 and 0 <= z < shape[2] - 1:
            total = 0.0
            for i in (int(x), int(x) + 1):
                for j in (int(y), int(y) + 1):
                    for k in (int(z), int(z) + 1):
                        total += (
                            (1 - abs(x - i)) * (1 - abs(y - j)) * (1 - abs(z - k)) * values[i, j, k]
                        )
            found[p] = total
    return found
