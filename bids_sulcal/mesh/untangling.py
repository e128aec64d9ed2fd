"""Undoing the folds of a mesh that is laid on a sphere."""

import numpy as np

from .arrays import Floats, Ints, Mask, row_dot
from .compiling import kernel
from .surface import Topology

_ROUNDS = 20_000
# In shares of the mean area: a smaller triangle is opened, and this far.
_LEAST_AREA, _OPENED = 0.002, 0.03


def turned_over(sphere: Floats, faces: Ints, least: float = 0.0) -> Mask:
    """The faces (f,) whose area, seen from outside the `sphere` (n, 3), is not above `least`."""
    a, b, c = (sphere[corner] for corner in faces.T)
    return np.asarray(row_dot(np.cross(b - a, c - a), a) <= 2 * least)


def untangle(sphere: Floats, topology: Topology) -> Floats:
    """The unit `sphere` (n, 3) with its folded triangles opened; a handle stays folded."""
    faces, mean = topology.faces, 4 * np.pi / len(topology.faces)
    folded = np.flatnonzero(turned_over(sphere, faces, _LEAST_AREA * mean))
    return _open(sphere.copy(), faces, topology.corner_start, topology.corners, folded, mean)


@kernel
def _open(
    points: Floats, faces: Ints, start: Ints, corners: Ints, suspect: Ints, mean: float
) -> Floats:
    """Move each small face's corners the least that opens it, then look at its neighbours."""
    listed, later = np.full(len(faces), -1), np.empty(len(faces), np.int64)
    slopes, work = np.empty((3, 3)), 0
    for turn in range(_ROUNDS):
        count = 0
        for f in suspect:
            area = squares = 0.0
            for k in range(3):
                a, b, c = faces[f, k], faces[f, (k + 1) % 3], faces[f, (k + 2) % 3]
                area = 0.0
                for x in range(3):
                    y, z = (x + 1) % 3, (x + 2) % 3
                    slopes[k, x] = (points[b, y] * points[c, z] - points[b, z] * points[c, y]) / 2
                    area += points[a, x] * slopes[k, x]
                for x in range(3):
                    squares += slopes[k, x] ** 2
            if area > _LEAST_AREA * mean:
                continue
            pace = (_OPENED * mean - area) / (squares + _OPENED * mean)
            for k in range(3):
                v, size = faces[f, k], 0.0
                for x in range(3):
                    points[v, x] += pace * slopes[k, x]
                    size += points[v, x] ** 2
                for x in range(3):
                    points[v, x] /= np.sqrt(size)
                for corner in corners[start[v] : start[v + 1]]:
                    if listed[corner // 3] < turn:
                        listed[corner // 3], later[count] = turn, corner // 3
                        count += 1
        suspect, work = later[:count].copy(), work + count
        if count == 0 or work > 200 * len(faces):
            break
    return points
