"""A sulcus's floor drawn on the mesh, along the lines' own fundus wherever there is one."""

import numpy as np

from ....mesh.arrays import Floats, Ints, Mask, row_norm
from ....mesh.pointtree import build_tree, nearest
from ....mesh.polylines import resample, smooth
from ....mesh.subgraph import Patch, within_box
from ....mesh.voronoi import cheapest_paths
from ..folding.features import Features

_ON_FUNDUS, _MEDIAL_WALL = 0.2, 5.0
#: The floor is boxed in stretches of so many points.
_STRETCH = 30


def draw_trunk(features: Features, fundus: Mask, floor: Floats, scale: float) -> Ints:
    """The vertices (p,), in order, of a path within a few times `scale` of the `floor` (f, 3)."""
    pial = features.pial

    def around(points: Floats, stretch: Floats) -> Ints:
        return within_box(points, stretch.min(axis=0) - 2 * scale, stretch.max(axis=0) + 2 * scale)

    # One box round a long, slanting sulcus would hold much of the hemisphere.
    boxed = around(pial.vertices, floor)
    near, candidates = np.zeros(len(boxed), np.bool_), pial.vertices[boxed]
    for stretch in np.array_split(floor, len(floor) // _STRETCH + 1):
        near[around(candidates, stretch)] = True
    patch = Patch.of(pial, boxed[near])
    vertices, points, graph = patch.vertices, pial.vertices[patch.vertices], patch.graph

    station = nearest(build_tree(floor), points)
    effort = np.where(fundus[vertices], _ON_FUNDUS, 2 - features.floor[vertices])
    effort += _MEDIAL_WALL * ~features.cortex[vertices]
    apart = [row_norm(points - floor[end]) / scale + effort / 3 for end in (0, -1)]
    effort += (row_norm(points - floor[station]) / scale) ** 2
    steps = patch.lengths * effort[graph.node]
    start = np.where(np.arange(len(points)) == apart[0].argmin(), 0, np.inf)
    source, _, toward = cheapest_paths(graph, steps, start)
    path = [np.where(source >= 0, apart[1], np.inf).argmin()]
    while toward[path[-1]] != path[-1]:
        path.append(toward[path[-1]])
    return vertices[path[::-1]]


def onto_trunk(stations: Floats, trunk: Floats, scale: float) -> Floats:
    """`stations` (s, 3) moved straight onto the `trunk` (p, 3), in the order that they had."""
    if len(trunk) < 2:
        return stations
    dense = resample(smooth(trunk, scale / 3), scale / 30)
    foot = np.maximum.accumulate(nearest(build_tree(dense), stations))
    # A station beyond the trunk's end has nothing beside it.
    return np.where(((foot > 0) & (foot < len(dense) - 1))[:, None], dense[foot], stations)
