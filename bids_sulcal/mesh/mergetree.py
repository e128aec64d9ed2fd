"""The merge tree of a map on a graph: its maxima, and the saddles at which they join."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints, Mask
from .compiling import kernel
from .graph import Adjacency, root


@dataclass(frozen=True)
class MergeTree:
    """The k maxima that stand out, highest first.

    Attributes
    ----------
    peaks : (k,) their nodes.
    saddles : (k,) the node at which each joins a higher one; -1 if it never does.
    prominence : (k,) its height over that saddle, or else over the lowest node that it reaches.
    regions : (n,) the watershed: the maximum, from 0, that each node climbs to; -1 if masked.
    """

    peaks: Ints
    saddles: Ints
    prominence: Floats
    regions: Ints


def merge_tree(graph: Adjacency, heights: Floats, mask: Mask, least: float) -> MergeTree:
    """Join the nodes in `mask` (n,) from the highest of `heights` (n,) down.

    A maximum whose prominence is under `least` is merged into its neighbour across the saddle.
    """
    members = np.flatnonzero(mask)
    order = members[np.argsort(-heights[members])]
    top, saddle, lowest = _flood(graph.start, graph.node, heights, order, least)
    peaks = order[top[order] == order]
    number = np.full(len(heights) + 1, -1)
    number[peaks] = np.arange(len(peaks))
    return MergeTree(peaks, saddle[peaks], heights[peaks] - lowest[peaks], number[top])


@kernel
def _flood(
    start: Ints, node: Ints, heights: Floats, order: Ints, least: float
) -> tuple[Ints, Ints, Floats]:
    """Each node's maximum; and each maximum's saddle, and the lowest height while it led."""
    size = len(heights)
    parent, top, saddle, lowest = (
        np.full(size, -1),
        np.full(size, -1),
        np.full(size, -1),
        heights.copy(),
    )
    for v in order:
        highest = -1
        for u in node[start[v] : start[v + 1]]:
            if parent[u] >= 0 and (highest < 0 or heights[u] > heights[highest]):
                highest = u
        parent[v], top[v] = (v, v) if highest < 0 else (parent[highest], top[highest])
        for u in node[start[v] : start[v + 1]]:
            if parent[u] < 0:
                continue
            a, b = root(parent, u), root(parent, v)
            lowest[a] = lowest[b] = heights[v]
            if a != b:
                elder, younger, beyond = (a, b, u) if heights[a] > heights[b] else (b, a, highest)
                parent[younger], saddle[younger] = elder, v
                if heights[younger] - heights[v] < least:
                    top[younger] = top[beyond]
                highest = beyond
    for v in order:
        while top[top[v]] != top[v]:
            top[v] = top[top[v]]
    return top, saddle, lowest
