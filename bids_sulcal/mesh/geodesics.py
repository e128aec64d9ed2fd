"""Distances over a surface, by fast marching."""

import numpy as np

from .arrays import Floats, Ints, Mask, distance, group_by, uint
from .compiling import kernel, step
from .heap import lowest, new_heap, pop, push
from .surface import Surface

# A settled vertex is reopened only for a gain above this share of its distance.
_REOPEN = 1e-4
_AFTER = np.array([1, 2, 0], np.uint64)


def distance_from(surface: Surface, sources: Mask) -> Floats:
    """Geodesic distance (n,) to the nearest of `sources` (n,); infinite if none is joined."""
    initial = np.where(sources, 0.0, np.inf)
    return march(surface, initial, np.empty((0, 2), np.int64), np.zeros(len(surface)))


def march(surface: Surface, initial: Floats, bridges: Ints, least: Floats) -> Floats:
    """Shortest distance (n,) to any source, counting the source's own value.

    Parameters
    ----------
    initial : (n,) the value at each source; infinite elsewhere.
    bridges : (b, 2) pairs of a vertex and a face. Paths may also jump from that face
        straight to that vertex.
    least : (n,) a known lower bound, which keeps small errors from adding up.
    """
    topology = surface.topology
    seeds = np.isfinite(initial)
    if len(bridges) == 0:
        seeds &= topology.dilate(initial > 0)  # the others can improve nothing
    bridge_start, order = group_by(bridges[:, 1].copy(), len(surface.faces))
    mesh = surface.vertices, surface.faces, topology.corner_start, topology.corners
    return _march(*mesh, bridge_start, bridges[order, 0], initial.copy(), seeds, least)


@step
def _across(
    points: Floats, a: int, b: int, target: int, at_a: float, at_b: float, one_source: bool
) -> float:
    """Distance at `target` of a front that has reached `a` and perhaps `b`.

    From `one_source` it is a circle in the triangle's plane, and otherwise straight.
    """
    to_a = distance(points, a, target)
    best = at_a + to_a
    if at_b == np.inf:
        return best
    base = distance(points, a, b)
    if not abs(at_a - at_b) < base < at_a + at_b:
        return best
    to_b = distance(points, b, target)
    target_x = (to_a * to_a - to_b * to_b + base * base) / (2 * base)
    source_x = (at_a * at_a - at_b * at_b + base * base) / (2 * base)
    target_y = np.sqrt(max(to_a * to_a - target_x * target_x, 0.0))
    source_y = np.sqrt(max(at_a * at_a - source_x * source_x, 0.0))
    height = source_y + target_y
    if not 0 < source_x * target_y + target_x * source_y < base * height:
        return best
    circle = float(np.sqrt((target_x - source_x) ** 2 + height * height))
    # A circle bulges beyond its chord. If that could lower `a` or `b` in turn, the vertices
    # where fronts collide would pull each other down without end.
    if one_source and circle >= max(at_a, at_b):
        return min(best, circle)
    cosine = (at_b - at_a) / base
    sine = np.sqrt(1 - cosine * cosine)
    if 0 < target_x * sine - target_y * cosine < base * sine:
        return min(best, float(at_a + cosine * target_x + sine * target_y))
    return best


@kernel
def _march(
    points: Floats,
    faces: Ints,
    start: Ints,
    corners: Ints,
    bridge_start: Ints,
    bridged: Ints,
    reach: Floats,
    seeds: Mask,
    least: Floats,
) -> Floats:
    n = len(points)
    heap = new_heap(n)
    settled, source = np.full(n, np.inf), np.arange(n)
    size = 0
    for v in range(n):
        if seeds[v]:
            size = push(heap, size, v, reach[v])
    while size:
        v = uint(lowest(heap))
        size = pop(heap, size)
        settled[v] = reach[v]
        for c in range(uint(start[v]), uint(start[v + 1])):
            f, k = uint(corners[c]) // uint(3), uint(corners[c]) % uint(3)
            a, b = uint(faces[f, _AFTER[k]]), uint(faces[f, _AFTER[_AFTER[k]]])
            for other, opposite in ((a, b), (b, a)):
                lower = min(reach[v], settled[other])
                for j in range(bridge_start[f] - 1, bridge_start[f + uint(1)]):
                    target = opposite if j < bridge_start[f] else uint(bridged[j])
                    if reach[target] <= max(lower, least[target]):
                        continue
                    alike = source[v] == source[other]
                    found = _across(points, v, other, target, reach[v], settled[other], alike)
                    found = max(found, least[target])
                    if found < reach[target] and found < settled[target] * (1 - _REOPEN):
                        reach[target], source[target] = found, source[v]
                        size = push(heap, size, target, found)
    return reach
