"""Sulcal fundi."""

import numpy as np

from ...mesh.arrays import Floats, Ints
from ...mesh.curvature import mean_curvature
from ...mesh.geodesics import distance_from
from ...mesh.graph import prune, spanning_forest
from ...mesh.polylines import drop_spurs
from ...mesh.surface import Surface
from ..depth import Depth
from ..parameters import LineParameters
from .skeleton import skeletonise, tidy


def find_fundi(
    pial: Surface, basins: Ints, white_curvature: Floats, depth: Depth, parameters: LineParameters
) -> Ints:
    """Mesh edges (e, 2) along the fundi of `basins` (n,)."""
    deep = (basins > 0) & (depth.geodesic >= parameters.fundus_depth)
    deep = pial.without_small_pieces(deep, parameters.min_fundus_area)
    curvature = mean_curvature(pial, parameters.pial_curvature_sigma)
    floor = deep & (curvature > parameters.floor_curvature)
    # Curvature is level across a wide round floor; there its middle and its depth decide.
    centring = distance_from(pial, ~floor) + 2 * depth.travel
    ridge = curvature + parameters.centring_weight * centring
    radius = parameters.fundus_radius
    line, endpoints = skeletonise(pial, deep, ridge, radius, radius, parameters)

    edges = pial.edges[pial.topology.edges_within(line)]
    # ABLE's weight 2 / (C_i + C_j) falls as the sum rises, and a tree needs only the order.
    tree = spanning_forest(edges[np.argsort(-ridge[edges].sum(axis=1))], len(pial))
    may_end = floor & (white_curvature > 0) & (depth.travel > parameters.end_depth)
    tree = prune(prune(tree, endpoints), may_end)

    def sideways(branch: Ints) -> float:
        """How far a branch leads from its parent; 0 for a crease straight up the wall."""
        ends = branch[[0, -1]]
        chord, rise = np.diff(pial.vertices[ends], axis=0), np.diff(depth.geodesic[ends])
        return float(np.sqrt(max((chord**2).sum() - rise[0] ** 2, 0)))

    tree = drop_spurs(tree, len(pial), sideways, parameters.min_branch_reach)
    return tidy(pial, tree, may_end, parameters.min_length)
