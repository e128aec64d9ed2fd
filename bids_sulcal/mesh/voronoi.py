"""Cells of the vertices nearest to each of some sources, along edges."""

import numpy as np

from .arrays import Floats, Ints, Mask, distance, kernel
from .graph import adjacency
from .heap import pop, push


def nearest_source(points: Floats, edges: Ints, sources: Mask) -> tuple[Ints, Floats]:
    """For each of `points` (n, 3): its nearest source, and the distance to it.

    Paths follow `edges` (e, 2). A point that no path reaches gets -1 and infinity.
    """
    start, node, _ = adjacency(edges, len(points))
    return _spread(points, start, node, np.flatnonzero(sources))


@kernel
def _spread(points: Floats, start: Ints, node: Ints, sources: Ints) -> tuple[Ints, Floats]:
    source, reach = np.full(len(points), -1), np.full(len(points), np.inf)
    items, slot = np.empty(len(points), np.int64), np.full(len(points), -1)
    size = 0
    for v in sources:
        source[v], reach[v] = v, 0
        size = push(items, slot, reach, size, v)
    while size:
        v = items[0]
        size = pop(items, slot, reach, size)
        for k in range(start[v], start[v + 1]):
            u = node[k]
            further = reach[v] + distance(points, v, u)
            if further < reach[u]:
                source[u], reach[u] = source[v], further
                size = push(items, slot, reach, size, u)
    return source, reach
