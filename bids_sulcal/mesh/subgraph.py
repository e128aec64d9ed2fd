"""Part of a mesh as a graph of its own, so that a search there costs nothing elsewhere."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints
from .compiling import kernel
from .graph import Adjacency
from .sharing import shared
from .surface import Surface, edge_lengths


@dataclass(frozen=True)
class Patch:
    """Some vertices of a surface, renumbered from 0, and the s directed steps between them.

    Attributes
    ----------
    vertices : (m,) their numbers on the surface.
    graph : their neighbours. Its `edge` is each step's place in the surface's own adjacency.
    origin, lengths : (s,) where each step starts, and its length.
    """

    vertices: Ints
    graph: Adjacency
    origin: Ints
    lengths: Floats

    @classmethod
    def of(cls, surface: Surface, vertices: Ints) -> "Patch":
        whole = surface.topology.adjacency
        start, node, steps, origin = _within(whole.start, whole.node, vertices)
        return cls(vertices, Adjacency(start, node, steps), origin, step_lengths(surface)[steps])

    @property
    def edges(self) -> Ints:
        """Each pair (e, 2) of neighbours once."""
        once = self.origin < self.graph.node
        return np.column_stack([self.origin[once], self.graph.node[once]])


@shared
def step_lengths(surface: Surface) -> Floats:
    """Give the length of each directed step that the surface's adjacency lists."""
    return edge_lengths(surface.vertices, surface.edges)[surface.topology.adjacency.edge]


@kernel
def _within(start: Ints, node: Ints, vertices: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    place, room = np.full(len(start) - 1, -1, np.int32), 0
    for i, v in enumerate(vertices):
        place[v] = i
        room += start[v + 1] - start[v]
    starts, found = np.zeros(len(vertices) + 1, np.int64), np.empty((3, room), np.int64)
    count = 0
    for i, v in enumerate(vertices):
        for k in range(start[v], start[v + 1]):
            if place[node[k]] >= 0:
                found[0, count], found[1, count], found[2, count] = place[node[k]], k, i
                count += 1
        starts[i + 1] = count
    return starts, found[0, :count], found[1, :count], found[2, :count]


@kernel
def within_box(points: Floats, low: Floats, high: Floats) -> Ints:
    """Give the numbers of the `points` (n, 3) that lie between the corners `low` and `high`."""
    found, count = np.empty(len(points), np.int64), 0
    for v in range(len(points)):
        x, y, z = points[v, 0], points[v, 1], points[v, 2]
        if low[0] < x < high[0] and low[1] < y < high[1] and low[2] < z < high[2]:
            found[count] = v
            count += 1
    return found[:count].copy()
