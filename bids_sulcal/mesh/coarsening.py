"""A coarse copy of a surface, by pooling its vertices into cells."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints, distance, sum_by
from .compiling import kernel
from .heap import lowest, new_heap, pop, push
from .surface import Surface


@dataclass(frozen=True)
class Cells:
    """Cells of a surface.

    Attributes
    ----------
    of_vertex : (n,) each vertex's cell.
    faces : (f, 3) cells that meet in a point. They need not form a manifold.
    links : (l, 2) cells that touch, sorted, the lower number first.
    weights : (n,) each vertex's share of its cell's area.
    """

    of_vertex: Ints
    faces: Ints
    links: Ints
    weights: Floats

    def mean(self, points: Floats) -> Floats:
        """Each cell's mean (c, 3) of `points` (n, 3)."""
        return np.column_stack([sum_by(self.of_vertex, self.weights * x, 0) for x in points.T])


def coarsen(surface: Surface, priority: Floats, spacing: float) -> Cells:
    """Choose seeds `spacing` apart along edges, and give every vertex to the nearest.

    Seeds are taken in order of falling `priority` (n,), so numbering plays no part.
    """
    start, node, _ = surface.topology.adjacency
    cell = _pool(surface.vertices, start, node, np.argsort(-priority), spacing)
    count = cell.max() + 1
    a, b = cell[surface.edges[:, 0]], cell[surface.edges[:, 1]]
    keys = np.sort((np.minimum(a, b) * count + np.maximum(a, b))[a != b])
    links = np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], count))
    faces = cell[surface.faces]
    a, b, c = faces.T
    areas = surface.areas + 1e-12
    weights = areas / sum_by(cell, areas, count)[cell]
    return Cells(cell, faces[(a != b) & (b != c) & (c != a)], links, weights)


@kernel
def _pool(points: Floats, start: Ints, node: Ints, order: Ints, spacing: float) -> Ints:
    cell, reach = np.full(len(points), -1), np.full(len(points), np.inf)
    heap = new_heap(len(points))
    count = size = 0
    for seed in order:
        if cell[seed] >= 0:
            continue
        reach[seed] = 0
        size = push(heap, size, seed, reach[seed])
        while size:
            v = lowest(heap)
            size = pop(heap, size)
            cell[v] = count
            for k in range(start[v], start[v + 1]):
                u = node[k]
                if reach[u] > reach[v]:
                    further = reach[v] + distance(points, v, u)
                    if further < min(reach[u], spacing):
                        reach[u] = further
                        size = push(heap, size, u, reach[u])
        count += 1
    return cell
