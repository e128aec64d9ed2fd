"""Crowns by watershed and fundi by graph pruning (Pérez Santonja 2015, 3.3 to 3.5)."""

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask
from ...mesh.compiling import kernel
from ...mesh.graph import components, spanning_forest
from ...mesh.heap import lowest, new_heap, pop, push
from ...mesh.polylines import chains
from ...mesh.surface import Surface
from ...mesh.thinning import line_edges, thin
from ...mesh.voronoi import longest_paths
from .skeleton import tidy


def watershed_crowns(white: Surface, cortex: Mask, concave: Mask, curvature: Floats) -> Ints:
    """Mesh edges (e, 2) where the `concave` patches (n,) meet, flooding by `curvature` (n,)."""
    start, node, _ = white.topology.adjacency
    # The medial wall floods last, so that crowns run on into it and are cut at its border.
    height = np.where(cortex, -curvature, np.ptp(curvature) + 1 - curvature)
    dams = _flood(start, node, components(white.edges, concave), height) < 0
    line = thin(white.topology, dams, -curvature, np.zeros(len(white), np.bool_))
    return line_edges(white.topology, line & cortex, -curvature)


@kernel
def _flood(start: Ints, node: Ints, basin: Ints, height: Floats) -> Ints:
    """Grow each `basin` (n,; -1 for none), lowest first. Where two meet stays -1."""
    heap = new_heap(len(basin))
    reached = basin >= 0
    size = 0
    for v in range(len(basin)):
        if reached[v]:
            size = push(heap, size, v, height[v])
    while size:
        v = lowest(heap)
        size = pop(heap, size)
        label = basin[v]
        for k in range(start[v], start[v + 1]):
            other = basin[node[k]]
            if other >= 0 and other != label:
                label = other if label == -1 else -2
        if label >= 0:
            basin[v] = label
            for k in range(start[v], start[v + 1]):
                if not reached[node[k]]:
                    reached[node[k]] = True
                    size = push(heap, size, node[k], height[node[k]])
    return basin


def pruned_fundi(white: Surface, concave: Mask, curvature: Floats, min_length: float) -> Ints:
    """Mesh edges (e, 2) along one fundus in each `concave` patch (n,)."""
    edges = white.edges[white.topology.edges_within(concave)]
    # An edge weighs 2 / (C_i + C_j). A triangle's heaviest edge, which the paper drops
    # first, is never in the lightest spanning tree, so one step does both.
    tree = spanning_forest(edges[np.argsort(-curvature[edges].sum(axis=1))], len(white))
    while (sloping := _monotone_branches(tree, curvature)).any():
        tree = tree[~sloping[tree].any(axis=1)]
    return tidy(white, longest_paths(white.vertices, tree), concave, min_length)


def _monotone_branches(tree: Ints, curvature: Floats) -> Mask:
    """The vertices (n,) of side branches whose weights only rise or only fall."""
    degree = np.bincount(tree.ravel(), minlength=len(curvature))
    found = np.zeros(len(curvature), np.bool_)
    for run in chains(tree, len(curvature)):
        if (degree[run[0]] == 1) != (degree[run[-1]] == 1):
            change = curvature[run[2:]] - curvature[run[:-2]]
            if len(change) == 0 or change.min() >= 0 or change.max() <= 0:
                found[run] = True
    return found & (degree < 3)
