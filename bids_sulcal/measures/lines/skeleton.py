"""The steps that crowns and fundi share: filter, contract, find endpoints, thin, tidy."""

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, row_dot, sum_by
from ...mesh.coarsening import coarsen
from ...mesh.contraction import contract
from ...mesh.endpoints import find_tips
from ...mesh.graph import components, prune
from ...mesh.laplacian import Diffusion
from ...mesh.surface import Surface, edge_lengths
from ...mesh.thinning import thin
from . import LineParameters


def skeletonise(
    surface: Surface,
    region: Mask,
    ridge: Floats,
    radius: float,
    reach: float,
    parameters: LineParameters,
) -> tuple[Mask, Mask]:
    """The line (n,) that runs through `region` along high `ridge`, and its endpoints (n,).

    `radius` and `reach` (mm) decide which branches get an endpoint; see `find_tips`.
    """
    endpoints = np.zeros(len(surface), np.bool_)
    patch, vertices = surface.patch(region)
    if len(patch):
        endpoints[vertices[_endpoints(patch, ridge[vertices], radius, reach, parameters)]] = True
    return thin(surface.topology, region, ridge, endpoints), endpoints


def _endpoints(
    patch: Surface, ridge: Floats, radius: float, reach: float, parameters: LineParameters
) -> Ints:
    filtered = Diffusion(patch)(patch.vertices, parameters.filter_sigma)
    # The filter leaves no detail that a coarser mesh would lose.
    spacing = parameters.contraction_spacing
    cells = coarsen(patch, ridge, spacing)
    skeleton = contract(
        cells.mean(filtered), cells.faces, cells.links, parameters.contraction_passes
    )
    tips, outward = find_tips(skeleton, cells.links, radius, reach, 0.75 * spacing)

    # Of the vertices that collapsed into a tip, the outermost is the endpoint.
    members = np.flatnonzero(tips[cells.of_vertex] >= 0)
    tip = tips[cells.of_vertex[members]]
    ranked = np.argsort(-row_dot(filtered[members], outward[tip]))
    return members[ranked[np.unique(tip[ranked], return_index=True)[1]]]


def tidy(surface: Surface, edges: Ints, may_end: Mask, min_length: float) -> Ints:
    """Trim the ends of a line back to `may_end` (n,), and drop pieces under `min_length`."""
    edges = prune(edges, may_end)
    piece = components(edges, np.ones(len(surface), np.bool_))[edges[:, 0]]
    lengths = sum_by(piece, edge_lengths(surface.vertices, edges), len(surface))
    return edges[lengths[piece] >= min_length]
