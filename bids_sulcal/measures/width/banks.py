"""Isolines cut into banks at their sharp corners."""

from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, distance
from ...mesh.compiling import kernel, step
from ...mesh.isolines import Isolines
from ...mesh.surface import Surface
from . import WidthParameters


class Banks(NamedTuple):
    """Isoline points, with what it takes to match them across a sulcus.

    Attributes
    ----------
    points, normals, tangents : (p, 3); the last two of unit length.
    bank : (p,) one number for each stretch between corners; -1 at a corner.
    beside : (p, 2) the points before and after; itself at the end of an open curve.
    level_start : level k holds the points ``level_start[k]:level_start[k + 1]``.
    """

    points: Floats
    normals: Floats
    tangents: Floats
    bank: Ints
    beside: Ints
    level_start: Ints


def split_banks(pial: Surface, isolines: Isolines, parameters: WidthParameters) -> Banks:
    """Simplify each isoline (Douglas-Peucker) and cut it at the polygon's sharp corners."""
    points, edge, fraction, start, level, closed = isolines
    bank, beside, tangents = _split(
        points,
        start,
        closed,
        parameters.simplify_tolerance,
        np.cos(np.radians(parameters.corner_angle)),
    )
    normals = _interpolate(pial.normals, pial.edges, edge, fraction)
    level_start = start[np.searchsorted(level, np.arange(level.max(initial=-1) + 2))]
    return Banks(points, normals, tangents, bank, beside, level_start)


@kernel
def _interpolate(directions: Floats, edges: Ints, edge: Ints, fraction: Floats) -> Floats:
    result = np.empty((len(edge), 3))
    for p in range(len(edge)):
        a, b = edges[edge[p], 0], edges[edge[p], 1]
        squared = 1e-300
        for x in range(3):
            result[p, x] = directions[a, x] + fraction[p] * (directions[b, x] - directions[a, x])
            squared += result[p, x] ** 2
        for x in range(3):
            result[p, x] /= np.sqrt(squared)
    return result


@kernel
def _simplify(points: Floats, path: Ints, tolerance: float) -> Ints:
    """Positions in `path` of its simplified polygon, both ends included."""
    kept, pending = [0], [len(path) - 1]
    while pending:
        a, b = path[kept[-1]], path[pending[-1]]
        x, y, z = (
            points[b, 0] - points[a, 0],
            points[b, 1] - points[a, 1],
            points[b, 2] - points[a, 2],
        )
        inverse = 1 / (x * x + y * y + z * z + 1e-300)
        worst, farthest = tolerance**2, -1
        for i in range(kept[-1] + 1, pending[-1]):
            p = path[i]
            u, v, w = (
                points[p, 0] - points[a, 0],
                points[p, 1] - points[a, 1],
                points[p, 2] - points[a, 2],
            )
            t = min(max((u * x + v * y + w * z) * inverse, 0.0), 1.0)
            gap = (u - t * x) ** 2 + (v - t * y) ** 2 + (w - t * z) ** 2
            if gap > worst:
                worst, farthest = gap, i
        if farthest < 0:
            kept.append(pending.pop())
        else:
            pending.append(farthest)
    return np.array(kept)


@step
def _outermost(points: Floats, first: int, stop: int) -> int:
    """The point farthest from the mean: a start for a loop that no numbering affects."""
    x = y = z = 0.0
    for p in range(first, stop):
        x, y, z = x + points[p, 0], y + points[p, 1], z + points[p, 2]
    x, y, z = x / (stop - first), y / (stop - first), z / (stop - first)
    found, most = first, 0.0
    for p in range(first, stop):
        gap = (points[p, 0] - x) ** 2 + (points[p, 1] - y) ** 2 + (points[p, 2] - z) ** 2
        if gap > most:
            found, most = p, gap
    return found


@step
def _is_corner(points: Floats, before: int, at: int, after: int, cosine: float) -> bool:
    dot = 0.0
    for x in range(3):
        dot += (points[before, x] - points[at, x]) * (points[after, x] - points[at, x])
    return bool(dot > cosine * distance(points, before, at) * distance(points, after, at))


@kernel
def _split(
    points: Floats, start: Ints, closed: Mask, tolerance: float, cosine: float
) -> tuple[Ints, Ints, Floats]:
    bank, beside = np.empty(len(points), np.int64), np.empty((len(points), 2), np.int64)
    tangents = np.zeros((len(points), 3))
    label = 0
    for c in range(len(closed)):
        first, size = start[c], start[c + 1] - start[c]
        origin = _outermost(points, first, first + size) - first if closed[c] else 0
        path = np.empty(size + closed[c], np.int64)
        for i in range(len(path)):
            path[i] = first + (origin + i) % size
        beside[path[0], 0], beside[path[-1], 1] = path[0], path[-1]
        for i in range(len(path) - 1):
            beside[path[i], 1], beside[path[i + 1], 0] = path[i + 1], path[i]

        polygon = _simplify(points, path, tolerance)
        cuts = [0]
        for k in range(1, len(polygon) - 1):
            before, at, after = path[polygon[k - 1]], path[polygon[k]], path[polygon[k + 1]]
            if _is_corner(points, before, at, after, cosine):
                cuts.append(polygon[k])
        cuts.append(len(path) - 1)
        # A loop's start is no corner unless its angle makes it one.
        joined = closed[c] and not _is_corner(
            points, path[polygon[-2]], path[0], path[polygon[1]], cosine
        )
        for k in range(len(cuts) - 1):
            for i in range(cuts[k], cuts[k + 1] + 1):
                bank[path[i]] = label + (0 if joined and k == len(cuts) - 2 else k)
        for k in range(len(cuts) - 1):
            if k or (closed[c] and not joined):
                bank[path[cuts[k]]] = -1  # a corner belongs to neither of its banks
        label += len(cuts)

    for p in range(len(points)):
        a, b = beside[p, 0], beside[p, 1]
        for _ in range(3):
            if bank[a] >= 0 and distance(points, a, p) < tolerance / 2:
                a = beside[a, 0]
            if bank[b] >= 0 and distance(points, b, p) < tolerance / 2:
                b = beside[b, 1]
        span = distance(points, a, b) + 1e-300
        for x in range(3):
            tangents[p, x] = (points[b, x] - points[a, x]) / span
    return bank, beside, tangents
