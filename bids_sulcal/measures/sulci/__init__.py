"""Named sulci: their fundi, their banks and their course."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask
from ...mesh.graph import components
from ...mesh.laplacian import fill
from ...mesh.polylines import arc_lengths, smooth
from ...mesh.surface import Surface, edge_lengths
from ...mesh.voronoi import nearest_source
from ..lines import Lines
from ..parameters import Parameters
from ..width import Width
from .course import STATIONS, Course, line_up, longest_paths, top_ridge, without_hooks
from .names import name_fundi

_EXTENSION_WEIGHT = 0.3


@dataclass(frozen=True)
class Sulci:
    """The number (n,) of each vertex's sulcus, 0 for none, and the course of each found."""

    labels: Ints
    courses: dict[int, Course]


def fundus_feet(pial: Surface, lines: Lines) -> Ints:
    """Each vertex's nearest fundus vertex (n,) within its basin; -1 if there is none."""
    edges = pial.edges[pial.topology.edges_within(lines.basins > 0)]
    return nearest_source(pial.vertices, edges, lines.fundus)[0]


def find_sulci(
    pial: Surface,
    depth: Floats,
    lines: Lines,
    width: Width,
    feet: Ints,
    claims: Ints,
    parameters: Parameters,
) -> Sulci:
    """Name the fundi by an atlas's `claims` (n,), and grow the banks from them.

    `depth` (n,) is travel depth, and `feet` (n,) comes from `fundus_feet`.
    """
    labels = np.zeros(len(pial), np.int64)
    if not lines.fundus.any():
        return Sulci(labels, {})
    vertices, points, edges = _fundus_graph(lines)
    names = labels[vertices] = name_fundi(points, edges, claims[vertices], parameters.sulci)
    on_bank = (feet >= 0) & (lines.fundus | (depth >= parameters.width.min_depth))
    labels = np.where(on_bank, labels[feet], 0)

    chains, along = {}, np.full(len(pial), np.nan)
    for number in np.unique(names[names > 0]).tolist():
        own = edges[(names[edges] == number).all(axis=1)]
        if len(own) == 0:
            labels[labels == number] = 0
            continue
        # At a fork, the main fundus takes the way that the atlas itself names.
        trust = np.where(claims[vertices[own]] == number, 1, _EXTENSION_WEIGHT).mean(axis=1)
        paths = longest_paths(own, trust * edge_lengths(points, own))
        paths = [without_hooks(points, path, parameters.sulci.hook_length) for path in paths]
        chain = line_up(points, paths, parameters.sulci.max_gap)
        path = np.concatenate(chain)
        along[vertices[path]] = arc_lengths(points[path])
        chains[number] = chain, len(paths)

    courses = {}
    for number, (chain, pieces) in chains.items():
        path = np.concatenate(chain)
        position = along[vertices[path]]
        stations = np.linspace(0, position[-1], STATIONS)
        joints = np.cumsum([len(piece) for piece in chain[:-1]], dtype=np.int64)
        opens, closes = position[joints - 1], position[joints]
        in_gap = ((stations[:, None] > opens) & (stations[:, None] < closes)).any(axis=1)
        fundus = np.column_stack([np.interp(stations, position, x) for x in points[path].T])
        floor = np.interp(stations, position, depth[vertices[path]])

        banks = (labels == number) & np.isfinite(along[feet])
        ridge, top = _ridge(pial, banks, along, stations, depth, width, parameters)
        # The ridge's ends are where the fundus itself comes up.
        for end in (0, -1):
            if floor[end] <= top[end] + parameters.sulci.ridge_sigma:
                ridge[end] = fundus[end]
        ridge = smooth(ridge, parameters.sulci.ridge_sigma)
        # A sulcus buried in a larger fissure is as deep as it is below its own ridge.
        buried = np.maximum(top - 2 * parameters.sulci.ridge_sigma, 0)
        sheet_depth = np.where(in_gap, np.nan, np.maximum(floor - buried, 0))
        gaps = float((closes - opens).sum())
        courses[number] = Course(fundus, ridge, sheet_depth, float(position[-1]), gaps, pieces)
    return Sulci(labels, courses)


def _fundus_graph(lines: Lines) -> tuple[Ints, Floats, Ints]:
    """The fundi's vertices (p,), their smoothed points (p, 3), and edges among those."""
    fundi = [curve for curve in lines.curves if curve.kind == "fundus"]
    listed = np.concatenate([curve.vertices for curve in fundi])
    vertices, first = np.unique(listed, return_index=True)
    steps = np.concatenate([np.column_stack([c.vertices[:-1], c.vertices[1:]]) for c in fundi])
    points = np.concatenate([curve.points for curve in fundi])[first]
    return vertices, points, np.searchsorted(vertices, steps)


def _ridge(
    pial: Surface,
    banks: Mask,
    along: Floats,
    stations: Floats,
    depth: Floats,
    width: Width,
    parameters: Parameters,
) -> tuple[Floats, Floats]:
    # Positions on the fundus spread smoothly up the banks; the nearest foot would jump.
    known = banks & np.isfinite(along)
    edges = pial.edges[pial.topology.edges_within(banks)]
    piece = components(edges, banks)
    banks = banks & np.isin(piece, piece[known])
    position = fill(pial.topology, np.nan_to_num(along), known, banks)
    sheet = banks & width.valid if (banks & width.valid).any() else banks
    middles, sigma = width.sheet.middles[sheet], parameters.sulci.ridge_sigma
    return top_ridge(stations, position[sheet], middles, depth[sheet], pial.areas[sheet], sigma)
