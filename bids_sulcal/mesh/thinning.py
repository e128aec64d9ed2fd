"""Thinning of a set of vertices to a line, keeping its topology."""

import numpy as np

from .arrays import Floats, Ints, Mask
from .compiling import kernel
from .heap import lowest, new_heap, pop, push
from .surface import Topology


def thin(topology: Topology, region: Mask, priority: Floats, anchors: Mask) -> Mask:
    """Peel `region` from its border, lowest `priority` first, until only a line is left.

    `anchors` stay. No piece is lost, split or joined, and no hole opens or closes.
    """
    start, node, _ = topology.adjacency
    faces, corner_start, corners = topology.faces, topology.corner_start, topology.corners
    rim = np.bincount(topology.edges[topology.faces_per_edge == 1].ravel(), minlength=len(region))
    border = np.flatnonzero(region & ~anchors & (topology.dilate(~region) | (rim > 0)))
    return _thin(
        faces, corner_start, corners, start, node, region.copy(), priority, anchors, border
    )


def line_edges(topology: Topology, line: Mask, priority: Floats) -> Ints:
    """The edges (e, 2) of a thinned `line`, with no triangle among them.

    Where three branches meet in a triangle, its two lowest corners are left unjoined.
    """
    keep = topology.edges_within(line)
    for sides in topology.face_edges[topology.faces_within(line)]:
        if keep[sides].all():
            keep[sides[priority[topology.edges[sides]].sum(axis=1).argmin()]] = False
    return topology.edges[keep]


@kernel
def _thin(
    faces: Ints,
    corner_start: Ints,
    corners: Ints,
    start: Ints,
    node: Ints,
    kept: Mask,
    priority: Floats,
    anchors: Mask,
    border: Ints,
) -> Mask:
    heap = new_heap(len(kept))
    size = 0
    for v in border:
        size = push(heap, size, v, priority[v])
    while size:
        v = lowest(heap)
        size = pop(heap, size)
        # Neighbours less faces counts the arcs that remain of the ring round v.
        arcs = 0
        for k in range(start[v], start[v + 1]):
            arcs += kept[node[k]]
        for k in range(corner_start[v], corner_start[v + 1]):
            f = corners[k] // 3
            arcs -= kept[faces[f, 0]] & kept[faces[f, 1]] & kept[faces[f, 2]]
        if arcs == 1:
            kept[v] = False
            for k in range(start[v], start[v + 1]):
                if kept[node[k]] and not anchors[node[k]]:
                    size = push(heap, size, node[k], priority[node[k]])
    return kept
