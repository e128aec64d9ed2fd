"""Shortest paths along edges, from several sources at once."""

import numpy as np

from .arrays import Floats, Ints, Mask, uint
from .compiling import kernel, step
from .graph import Adjacency, adjacency, components, prune
from .surface import edge_lengths

# The queue has so many buckets, a power of 2, each this share of the usual step wide.
_BUCKETS, _WIDTH = 4096, 0.25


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
    reach = np.where(initial < limit, initial, np.inf)
    usual = steps[:: len(steps) // 512 + 1]
    usual = usual[np.isfinite(usual)]
    width = _WIDTH * usual.mean() if usual.any() else 1.0
    return _spread(graph.start, graph.node, steps, reach, limit, width)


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
    start: Ints, node: Ints, steps: Floats, reach: Floats, limit: Floats, width: float
) -> tuple[Ints, Floats, Ints]:
    """Dijkstra's search with buckets of one `width` for a heap (Dial's algorithm).

    A point that is improved after its turn is queued again, so the result is exact. The buckets
    follow the points in `links`, and each heads a ring of points. The last takes all beyond.
    """
    n = len(reach)
    source, toward = np.full(n, -1), np.arange(n)
    links, last = np.empty((n + _BUCKETS, 2), np.uint32), n + _BUCKETS - 1
    for v in range(len(links)):
        links[v, 0] = links[v, 1] = v
    for v in range(n):
        if reach[v] < np.inf:
            source[v] = v
            _move(links, v, last)
    while links[last, 0] != last:
        lowest, v = np.inf, links[last, 0]
        while v != last:
            lowest, v = min(lowest, reach[v]), links[v, 0]
        v = links[last, 0]
        while v != last:
            u, v = v, links[v, 0]
            if (reach[u] - lowest) / width < _BUCKETS - 1:
                _move(links, u, n + int((reach[u] - lowest) / width))
        for bucket in range(n, last):
            while links[bucket, 0] != bucket:
                v = links[bucket, 0]
                _remove(links, v)
                for k in range(uint(start[v]), uint(start[v + 1])):
                    u, further = uint(node[k]), reach[v] + steps[k]
                    if further < min(reach[u], limit[u]):
                        source[u], reach[u], toward[u] = source[v], further, v
                        _move(links, u, n + int(min((further - lowest) / width, _BUCKETS - 1)))
    return source, reach, toward


@step
def _remove(links: np.ndarray, v: int) -> None:
    """Make `v` a ring of its own. `links` (l, 2) holds each one's next, and its previous."""
    after, before = links[v, 0], links[v, 1]
    links[before, 0], links[after, 1] = after, before
    links[v, 0] = links[v, 1] = v


@step
def _move(links: np.ndarray, v: int, bucket: int) -> None:
    """Put `v` at the end of a `bucket`."""
    _remove(links, v)
    before = links[bucket, 1]
    links[before, 0], links[v, 0], links[v, 1], links[bucket, 1] = v, bucket, before, v
