"""Gyral crowns, and the basins they enclose."""

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask
from ...mesh.graph import components
from ...mesh.surface import Surface
from ...mesh.thinning import line_edges, thin
from . import LineParameters
from .skeleton import skeletonise, tidy


def find_crowns(
    white: Surface, cortex: Mask, curvature: Floats, depth: Floats, parameters: LineParameters
) -> Ints:
    """Mesh edges (e, 2) along the crowns, from white `curvature` and geodesic `depth` (n,)."""
    sulcal = (curvature > 0) & (depth > parameters.sulcal_depth)
    sulcal = white.without_small_pieces(sulcal, parameters.min_basin_area)
    if not sulcal.any():
        return np.empty((0, 2), np.int64)
    gyral = white.without_small_pieces(~sulcal, parameters.min_basin_area)
    # The medial wall is cut away afterwards: as a hole it would be ringed by a false crown.
    radius, reach = parameters.crown_radius, parameters.crown_reach
    line, _ = skeletonise(white, gyral, -curvature, radius, reach, parameters)
    edges = line_edges(white.topology, line & cortex, -curvature)
    edges = tidy(white, edges, curvature < 0, parameters.min_length)
    # Where a branch has been trimmed away, its corner of the junction goes too.
    degree = np.bincount(edges.ravel(), minlength=len(white))
    ends = degree == 1
    ends[white.faces[white.topology.faces_within(degree > 0)]] = False
    line = thin(white.topology, degree > 0, -curvature, ends)
    return line_edges(white.topology, line, -curvature)


def find_basins(pial: Surface, between_crowns: Mask) -> Ints:
    """Number (n,) the pieces of `between_crowns` from 1, largest first; 0 elsewhere."""
    piece = components(pial.edges, between_crowns) + 1
    by_area = np.argsort(-np.bincount(piece, pial.areas)[1:], kind="stable")
    return np.concatenate([[0], np.argsort(by_area) + 1])[piece]
