"""A sulcus's floor drawn on the mesh, along the lines' own fundus wherever there is one."""

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, row_norm
from ...mesh.compiling import kernel
from ...mesh.graph import adjacency
from ...mesh.pointtree import build_tree, nearest
from ...mesh.polylines import resample, smooth
from ...mesh.surface import edge_lengths
from ...mesh.voronoi import cheapest_paths
from .ground import Ground

_ON_FUNDUS, _MEDIAL_WALL = 0.2, 5.0


def draw_trunk(ground: Ground, fundus: Mask, floor: Floats, scale: float) -> Ints:
    """The vertices (p,), in order, of a path within a few times `scale` of the `floor` (f, 3)."""
    pial = ground.pial
    low, high = floor.min(axis=0) - 4 * scale, floor.max(axis=0) + 4 * scale
    vertices, edges = _within_box(pial.vertices, pial.edges, low, high)
    points, graph = pial.vertices[vertices], adjacency(edges, len(vertices))

    station = nearest(build_tree(floor), points)
    effort = np.where(fundus[vertices], _ON_FUNDUS, 2 - ground.floor[vertices])
    effort += _MEDIAL_WALL * ~ground.cortex[vertices]
    apart = [row_norm(points - floor[end]) / scale + effort / 3 for end in (0, -1)]
    effort += (row_norm(points - floor[station]) / scale) ** 2
    steps = edge_lengths(points, edges)[graph.edge] * effort[graph.node]
    start = np.where(np.arange(len(points)) == apart[0].argmin(), 0, np.inf)
    source, _, toward = cheapest_paths(graph, steps, start)
    path = [np.where(source >= 0, apart[1], np.inf).argmin()]
    while toward[path[-1]] != path[-1]:
        path.append(toward[path[-1]])
    return vertices[path[::-1]]


@kernel
def _within_box(points: Floats, edges: Ints, low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """The points between the corners `low` and `high`, and the edges among them, renumbered."""
    place, count = np.full(len(points), -1), 0
    for v in range(len(points)):
        x, y, z = points[v, 0], points[v, 1], points[v, 2]
        if low[0] < x < high[0] and low[1] < y < high[1] and low[2] < z < high[2]:
            place[v], count = count, count + 1
    kept, count = np.empty_like(edges), 0
    for e in range(len(edges)):
        if place[edges[e, 0]] >= 0 and place[edges[e, 1]] >= 0:
            kept[count, 0], kept[count, 1] = place[edges[e, 0]], place[edges[e, 1]]
            count += 1
    return np.flatnonzero(place >= 0), kept[:count].copy()


def onto_trunk(stations: Floats, trunk: Floats, scale: float) -> Floats:
    """`stations` (s, 3) moved straight onto the `trunk` (p, 3), in the order that they had."""
    if len(trunk) < 2:
        return stations
    dense = resample(smooth(trunk, scale / 3), scale / 30)
    foot = np.maximum.accumulate(nearest(build_tree(dense), stations))
    # A station beyond the trunk's end has nothing beside it.
    return np.where(((foot > 0) & (foot < len(dense) - 1))[:, None], dense[foot], stations)
