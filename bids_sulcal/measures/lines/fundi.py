"""Sulcal fundi."""

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, row_norm
from ...mesh.curvature import mean_curvature
from ...mesh.geodesics import distance_from
from ...mesh.graph import components, prune, spanning_forest
from ...mesh.laplacian import Diffusion
from ...mesh.polylines import drop_spurs
from ...mesh.sharing import shared
from ...mesh.surface import Surface
from ...mesh.thinning import thin
from ..depth.travel import Depth
from ..gaps import find_gaps
from . import LineParameters
from .salience import Going, missed_ends
from .skeleton import skeletonise, tidy


def find_fundi(
    pial: Surface,
    basins: Ints,
    white_curvature: Floats,
    going: Going,
    depth: Depth,
    parameters: LineParameters,
) -> Ints:
    """Mesh edges (e, 2) along the fundi of `basins` (n,)."""
    deep = (basins > 0) & (depth.geodesic >= parameters.fundus_depth)
    deep = pial.without_small_pieces(deep, parameters.min_fundus_area)
    curvature = concavity(pial, parameters.pial_curvature_sigma)
    floor = deep & (curvature > parameters.floor_curvature)
    # Curvature is level across a wide round floor; there its middle and its depth decide.
    ridge = curvature + parameters.centring_weight * (distance_from(pial, ~floor) + depth.travel)
    may_end = floor & (white_curvature > 0) & (depth.travel > parameters.end_depth)

    def tree_of(line: Mask, endpoints: Mask) -> Ints:
        edges = pial.edges[pial.topology.edges_within(line)]
        # ABLE's weight 2 / (C_i + C_j) falls as the sum rises, and a tree needs only the order.
        tree = spanning_forest(edges[np.argsort(-ridge[edges].sum(axis=1))], len(pial))
        return prune(tree, endpoints)

    radius = parameters.fundus_radius
    line, endpoints = skeletonise(pial, deep, ridge, radius, radius, parameters)
    line = np.bincount(prune(tree_of(line, endpoints), may_end).ravel(), minlength=len(pial)) > 0
    endpoints |= missed_ends(going, deep, line, may_end, ridge, parameters.marginal_reach)
    tree = prune(tree_of(thin(pial.topology, deep, ridge, endpoints), endpoints), may_end)

    def reach(branch: Ints) -> float:
        """A clear floor need not lead as far from its parent as a faint one."""
        clear = going.salience(branch[::-1], parameters.curve_sigma)
        sideways = _sideways(pial, depth.geodesic, branch)
        return max(sideways, min(1.5 * sideways, clear))

    tree = drop_spurs(tree, len(pial), reach, parameters.min_branch_reach)
    tree = tidy(pial, tree, may_end, parameters.min_length)

    # A basin that is deep but has no floor to speak of gets the line between its own extremes.
    bare = deep & ~np.isin(basins, basins[tree])
    endpoints = _extremes(pial, bare, bare & (white_curvature > 0))
    line = thin(pial.topology, bare, ridge, endpoints)
    return np.concatenate([tree, tree_of(line, endpoints)])


def _sideways(pial: Surface, depth: Floats, branch: Ints) -> float:
    """How far a `branch`, listed from its tip, leads from its parent; 0 straight up the wall."""
    chords = pial.vertices[branch] - pial.vertices[branch[-1]]
    # One that leads down is no crease: it is the way to the bottom of the sulcus.
    rises = (depth[branch[-1]] - depth[branch]).clip(0)
    return float(np.sqrt(((chords**2).sum(axis=1) - rises**2).max()))


def _extremes(pial: Surface, region: Mask, preferred: Mask) -> Mask:
    """The two ends (n,) of each piece of `region`, among the `preferred` if it has several."""
    piece, ends = components(pial.edges, region), np.zeros(len(pial), np.bool_)
    for number in range(piece.max() + 1):
        in_piece = piece == number
        members = np.flatnonzero(
            in_piece & preferred if (in_piece & preferred).sum() > 1 else in_piece
        )
        tip = pial.vertices[members].mean(axis=0)
        for _ in range(2):
            furthest = members[row_norm(pial.vertices[members] - tip).argmax()]
            tip, ends[furthest] = pial.vertices[furthest], True
    return ends


@shared
def concavity(pial: Surface, sigma: float) -> Floats:
    """The concave part (n,) of mean curvature, under a Gaussian of `sigma`.

    Convex parts are left out before most of the smoothing, or an overhanging lip would
    push the fundus aside.
    """
    fine = mean_curvature(pial, sigma / 2)
    # Where banks cross all the way down, the floor is inside out and seems a sharp ridge.
    inverted = find_gaps(pial).crossed & (fine < -0.5 / sigma)
    return Diffusion(pial)(np.where(inverted, -fine, np.maximum(fine, 0)), sigma * np.sqrt(0.75))
