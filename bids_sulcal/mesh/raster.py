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


def rasterise(points: Floats, faces: Ints, rows: int, columns: int, closed: bool) -> Raster:
    """`points` (n, 3) are column, row and distance. A `closed` mesh hides its far-facing half."""
    return Raster(*_fill(np.ascontiguousarray(points), faces, rows, columns, closed), len(points))


@step
def _sides(points: Floats, a: int, b: int, c: int) -> tuple[float, float, float, float, float]:
    """The sides from corner `a` to `b` and to `c` in the image, and twice the signed area."""
    x, y = points[a, 0], points[a, 1]
    bx, by, cx, cy = points[b, 0] - x, points[b, 1] - y, points[c, 0] - x, points[c, 1] - y
    return bx, by, cx, cy, bx * cy - by * cx


@kernel
def _fill(
    points: Floats, faces: Ints, rows: int, columns: int, closed: bool
) -> tuple[Floats, Ints, Floats]:
    distance, face = np.full((rows, columns), np.inf), np.full((rows, columns), -1, np.int32)
    areas, volume = np.empty(len(faces)), 0.0
    for i in range(len(faces)):
        a, b, c = faces[i, 0], faces[i, 1], faces[i, 2]
        areas[i] = _sides(points, a, b, c)[4]
        volume += areas[i] * (points[a, 2] + points[b, 2] + points[c, 2])
    for f in range(len(faces)):
        if closed and areas[f] * volume > 0:
            continue
        a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
        xs = points[a, 0], points[b, 0], points[c, 0]
        ys = points[a, 1], points[b, 1], points[c, 1]
        (bx, by, cx, cy, _), inverse = _sides(points, a, b, c), 1 / areas[f]
        left, right = max(int(np.ceil(min(xs))), 0), min(int(max(xs)) + 1, columns)
        for row in range(max(int(np.ceil(min(ys))), 0), min(int(max(ys)) + 1, rows)):
            for column in range(left, right):
                x, y = column - xs[0], row - ys[0]
                u, v = (x * cy - y * cx) * inverse, (y * bx - x * by) * inverse
                here = (1 - u - v) * points[a, 2] + u * points[b, 2] + v * points[c, 2]
                was, shown = distance[row, column], face[row, column]
                won = (u >= -1e-9) & (v >= -1e-9) & (u + v <= 1 + 1e-9) & (here < was)
                distance[row, column] = here if won else was
                face[row, column] = f if won else shown
    count = k = 0
    for row in range(rows):
        for column in range(columns):
            count += face[row, column] >= 0
    corners = np.empty((count, 3), np.int64)
    shares = np.empty((count, 3))
    for row in range(rows):
        for column in range(columns):
            shown = face[row, column]
            if shown >= 0:
                for j in range(3):
                    corners[k, j] = faces[shown, j]
                bx, by, cx, cy, area = _sides(points, corners[k, 0], corners[k, 1], corners[k, 2])
                x, y = column - points[corners[k, 0], 0], row - points[corners[k, 0], 1]
                u, v = (x * cy - y * cx) / area, (y * bx - x * by) / area
                shares[k, 0], shares[k, 1], shares[k, 2] = 1 - u - v, u, v
                k += 1
    return distance, corners, shares
