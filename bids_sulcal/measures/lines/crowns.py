"""Gyral crowns, and the basins they enclose."""

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask
from ...mesh.graph import components
from ...mesh.surface import Surface
from ...mesh.thinning import line_edges
from ..parameters import LineParameters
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
    line, _ = skeletonise(white, gyral, -curvature, parameters.crown_radius, parameters)
    edges = line_edges(white.topology, line & cortex, -curvature)
    return tidy(white, edges, curvature < 0, parameters.min_length)


def find_basins(pial: Surface, between_crowns: Mask) -> Ints:
    """Number (n,) the pieces of `between_crowns` from 1, largest first; 0 elsewhere."""
    piece = components(pial.edges, between_crowns) + 1
    by_area = np.argsort(-np.bincount(piece, pial.areas)[1:], kind="stable")
    return np.concatenate([[0], np.argsort(by_area) + 1])[piece]
