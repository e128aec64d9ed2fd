"""Which point of a mesh each pixel shows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .arrays import Floats, Ints, Mask
from .compiling import kernel, step


@dataclass(frozen=True)
class Raster:
    """A mesh seen along its third axis.

    Attributes
    ----------
    distance : (rows, columns) to the mesh; infinite where there is none.
    corners, shares : (h, 3) the vertices that each of the h pixels on the mesh shows, and how much.
    """

    distance: Floats
    corners: Ints
    shares: Floats
    n_vertices: int

    @cached_property
    def hit(self) -> Mask:
        return np.isfinite(self.distance)

    @cached_property
    def weights(self) -> sparse.csr_array:
        """(h, n) interpolates a map at those pixels."""
        parts = self.shares.ravel(), self.corners.ravel(), 3 * np.arange(len(self.shares) + 1)
        return sparse.csr_array(parts, shape=(len(self.shares), self.n_vertices))


def rasterise(points: Floats, faces: Ints, rows: int, columns: int) -> Raster:
    """`points` (n, 3) are column, row and distance."""
    return Raster(*_fill(np.ascontiguousarray(points), faces, rows, columns), len(points))


@step
def _within(points: Floats, a: int, b: int, c: int, column: int, row: int) -> tuple[float, float]:
    """The shares of corners `b` and `c` at a pixel."""
    x, y = points[a, 0], points[a, 1]
    bx, by, cx, cy = points[b, 0] - x, points[b, 1] - y, points[c, 0] - x, points[c, 1] - y
    inverse = 1 / (bx * cy - by * cx)
    return (
        ((column - x) * cy - (row - y) * cx) * inverse,
        ((row - y) * bx - (column - x) * by) * inverse,
    )


@kernel
def _fill(points: Floats, faces: Ints, rows: int, columns: int) -> tuple[Floats, Ints, Floats]:
    distance, face = np.full((rows, columns), np.inf), np.full((rows, columns), -1, np.int32)
    for f in range(len(faces)):
        a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
        xs = points[a, 0], points[b, 0], points[c, 0]
        ys = points[a, 1], points[b, 1], points[c, 1]
        nearest = min(points[a, 2], points[b, 2], points[c, 2])
        left, right = max(int(np.ceil(min(xs))), 0), min(int(max(xs)) + 1, columns)
        for row in range(max(int(np.ceil(min(ys))), 0), min(int(max(ys)) + 1, rows)):
            for column in range(left, right):
                if nearest >= distance[row, column]:
                    continue
                u, v = _within(points, a, b, c, column, row)
                if (u >= -1e-9) & (v >= -1e-9) & (u + v <= 1 + 1e-9):
                    here = (1 - u - v) * points[a, 2] + u * points[b, 2] + v * points[c, 2]
                    if here < distance[row, column]:
                        distance[row, column], face[row, column] = here, f
    count, k = np.count_nonzero(face >= 0), 0
    corners = np.empty((count, 3), np.int64)
    shares = np.empty((count, 3))
    for row in range(rows):
        for column in range(columns):
            shown = face[row, column]
            if shown >= 0:
                for j in range(3):
                    corners[k, j] = faces[shown, j]
                u, v = _within(points, corners[k, 0], corners[k, 1], corners[k, 2], column, row)
                shares[k, 0], shares[k, 1], shares[k, 2] = 1 - u - v, u, v
                k += 1
    return distance, corners, shares
