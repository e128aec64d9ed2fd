"""Shortest paths along edges, from several sources at once."""

import numpy as np

from .arrays import Floats, Ints, Mask
from .compiling import kernel
from .graph import Adjacency, adjacency, components, prune
from .heap import pop, push
from .surface import edge_lengths


def nearest_source(points: Floats, edges: Ints, sources: Mask) -> tuple[Ints, Floats]:
    """For each of `points` (n, 3): its nearest source, and the distance to it.

    Paths follow `edges` (e, 2). A point that no path reaches gets -1 and infinity.
    """
    return shortest_paths(points, edges, sources)[:2]


def shortest_paths(points: Floats, edges: Ints, sources: Mask) -> tuple[Ints, Floats, Ints]:
    """The same, and each point's next step (n,) towards its source; its own number there."""
    graph = adjacency(edges, len(points))
    steps = edge_lengths(points, edges)[graph.edge]
    return cheapest_paths(graph, steps, np.where(sources, 0.0, np.inf))


def cheapest_paths(
    graph: Adjacency, steps: Floats, initial: Floats, limit: Floats | None = None
) -> tuple[Ints, Floats, Ints]:
    """The same where a path costs its source's `initial` value (n,), plus its steps.

    `steps`, none negative, has the cost of each step that ``graph.node`` lists. No path goes
    on through a point where it costs more than the `limit` (n,).
    """
    limit = np.full(len(initial), np.inf) if limit is None else limit
    return _spread(
        graph.start, graph.node, steps, np.where(initial < limit, initial, np.inf), limit
    )


def longest_paths(points: Floats, forest: Ints) -> Ints:
    """The edges (e, 2) of the longest path in each tree of the `forest` (f, 2)."""
    tree = components(forest, np.bincount(forest.ravel(), minlength=len(points)) > 0)
    members = np.flatnonzero(tree >= 0)
    reach, ends = np.zeros(len(points)), np.zeros((3, len(points)), np.bool_)
    # The furthest node from anywhere is one end, and the furthest from that is the other.
    for found in ends:
        ranked = members[np.argsort(-reach[members], kind="stable")]
        found[ranked[np.unique(tree[ranked], return_index=True)[1]]] = True
        reach = nearest_source(points, forest, found)[1]
    return prune(forest, ends[1] | ends[2])


@kernel
def _spread(
    start: Ints, node: Ints, steps: Floats, reach: Floats, limit: Floats
) -> tuple[Ints, Floats, Ints]:
    source, toward = np.full(len(reach), -1), np.arange(len(reach))
    items, slot = np.empty(len(reach), np.int64), np.full(len(reach), -1)
    size = 0
    for v in range(len(reach)):
        if reach[v] < np.inf:
            source[v] = v
            size = push(items, slot, reach, size, v)
    while size:
        v = items[0]
        size = pop(items, slot, reach, size)
        for k in range(start[v], start[v + 1]):
            u = node[k]
            further = reach[v] + steps[k]
            if further < min(reach[u], limit[u]):
                source[u], reach[u], toward[u] = source[v], further, v
                size = push(items, slot, reach, size, u)
    return source, reach, toward
