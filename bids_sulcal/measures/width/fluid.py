"""The volume of fluid in the sulci, shared out among the vertices of their banks.

Most sulci are narrower than two voxels, so nothing is counted on a grid. Each bank is moved to the
sheet midway between the banks, and each lip up to the hull. What they sweep is the fluid.
"""

import numpy as np

from ...mesh.arrays import Floats, Ints, row_dot, sum_by
from ...mesh.compiling import kernel
from ...mesh.hull import Hull
from ...mesh.surface import Surface

#: The fluid between two lips belongs to the bank at this multiple of the first isoline's depth.
_BANK_LEVEL = 2


def fluid_volumes(
    pial: Surface, hull: Hull, depth: Floats, middles: Floats, min_depth: float
) -> Floats:
    """Give the volume of fluid (n,) that lies before each vertex, in mm³.

    Parameters
    ----------
    pial, hull : the surface of n vertices, and its closing.
    depth : (n,) travel depth, in mm.
    middles : (n, 3) the point halfway across the sulcus from each vertex.
    min_depth : that of the first isoline. Shallower vertices have no `middles`.
    """
    below = _deepest_neighbours(pial, depth)
    ends = np.where(depth[:, None] > 0, middles, pial.vertices)
    lips = np.flatnonzero((depth > 0) & (depth < min_depth))
    # The lowest ring of a lip carries the sheet on, up to the hull.
    is_lowest = depth[below[lips]] >= min_depth
    starts = np.where(is_lowest[:, None], middles[below[lips]], pial.vertices[lips])
    ends[lips] = hull.closest(starts)

    # A moving face's area is quadratic in time, so Simpson's rule is exact.
    halfway, moved = (
        Surface(points, pial.topology) for points in ((pial.vertices + ends) / 2, ends)
    )
    areas = (pial.area_vectors + 4 * halfway.area_vectors + moved.area_vectors) / 6
    swept = row_dot(ends - pial.vertices, areas)
    volumes = sum_by(banks_below(pial, depth, min_depth), swept, len(pial))
    # A dimple in a crown leads to no bank, and is no sulcus.
    return np.where(depth >= min_depth, volumes, 0)


def banks_below(pial: Surface, depth: Floats, min_depth: float) -> Ints:
    """Give the vertex (n,) that steepest descent leads to from a lip; on a bank, the same one."""
    on_bank = depth >= _BANK_LEVEL * min_depth
    banks = np.where(on_bank, np.arange(len(pial)), _deepest_neighbours(pial, depth))
    while (banks != (further := banks[banks])).any():
        banks = further
    return banks


def _deepest_neighbours(pial: Surface, depth: Floats) -> Ints:
    """Of each vertex (n,); itself, if none is deeper."""
    graph = pial.topology.adjacency
    return _deepest(graph.start, graph.node, depth)


@kernel
def _deepest(start: Ints, node: Ints, depth: Floats) -> Ints:
    deepest = np.arange(len(depth))
    for v in range(len(depth)):
        for k in range(start[v], start[v + 1]):
            if depth[node[k]] > depth[deepest[v]]:
                deepest[v] = node[k]
    return deepest
