"""Stage three: a sulcus's top ridge, its depth, and the sheet between ridge and fundus."""

from dataclasses import dataclass

import numpy as np

from ....mesh.arrays import Floats, Ints, Mask, ramp, row_norm
from ....mesh.compiling import kernel
from ....mesh.graph import components
from ....mesh.laplacian import EdgeSystem, degrees
from ....mesh.pointtree import build_tree, nearest
from ....mesh.polylines import arc_lengths, at, length, smooth
from ....mesh.subgraph import Patch, within_box
from ..folding.climbing import BankCosts
from ..tracing.averaging import Fundus
from ..tracing.trunk import draw_trunk, onto_trunk

STATIONS = 100


@dataclass(frozen=True)
class Course:
    """A sulcus at 100 even stations from end to end, interruptions included.

    Attributes
    ----------
    trunk : the mesh vertices of the main fundus, in order, between its interruptions.
    crossings : those of each interruption.
    fundus, ridge : (100, 3) in mm.
    depth : (100,) in mm; NaN in an interruption.
    piece_lengths : (k,) of the main fundus within each piece, in mm.
    banks, bank_areas : (b,) its vertices, and the weighted area of each that rises from the main
        fundus, not from a side branch.
    bank_distances : (b,) how far along the main fundus each lies, in mm.
    fundus_length : of the main fundus with its interruptions.
    floor_length : of its stretches that lie on a clear floor of the sulcus, in any piece or none.
    doubt : about its ends and its way; 0 if there is none.
    """

    trunk: list[Ints]
    crossings: list[Ints]
    fundus: Floats
    ridge: Floats
    depth: Floats
    piece_lengths: Floats
    banks: Ints
    bank_areas: Floats
    bank_distances: Floats
    fundus_length: float
    floor_length: float
    doubt: float

    @property
    def ridge_length(self) -> float:
        return length(self.ridge)

    @property
    def gap_length(self) -> float:
        return max(self.fundus_length - float(self.piece_lengths.sum()), 0.0)

    @property
    def distances(self) -> Floats:
        """Of the stations (100,) along the main fundus, in mm."""
        return np.linspace(0, self.fundus_length, STATIONS)


def measure_course(
    banks: BankCosts, fundus: Fundus, vertices: Ints, weights: Floats, lines: Mask, buried: bool
) -> Course:
    """Measure a traced sulcus at its stations.

    Parameters
    ----------
    banks : the hemisphere's features, and the costs of its banks.
    fundus : the sulcus's main fundus.
    vertices, weights : (m,) the sulcus.
    lines : (n,) the vertices on the hemisphere's fundi, along which the trunk is drawn.
    buried : whether it lies within a larger fissure, so that its ridge is below the hull.

    Returns
    -------
    Course
    """
    features = banks.features
    pial, parameters, sigma = features.pial, features.parameters, features.parameters.ridge_sigma
    # Wiggles of a few mm differ between reconstructions, and are no part of the course.
    along = arc_lengths(smooth(fundus.points, parameters.main_fundus_sigma))
    stations = np.linspace(0, along[-1], STATIONS)
    points, depth = at(stations, along, fundus.points), np.interp(stations, along, fundus.depth)

    bank_vertices, main, shares = _main_banks(banks, fundus, vertices, weights)
    distances = np.interp(shares, np.linspace(0, 1, len(along)), along)
    areas, levels = pial.areas[bank_vertices] * main, features.depth[bank_vertices]
    # A sulcus buried in a larger fissure is as deep as it is below its own ridge.
    top = _buried_top(banks, fundus, along, stations) if buried else np.zeros(STATIONS)
    heights = (np.interp(distances, stations, depth) - levels).clip(0)
    offsets = pial.vertices[bank_vertices] - at(distances, stations, points)
    # The way up between the banks, for each mm of height, by least squares over those nearby.
    sums = _near_stations(stations, distances, 3 * sigma, areas * heights, np.c_[offsets, heights])
    upwards = sums[:, :3] / (sums[:, 3:] + 1e-9)
    upwards /= row_norm(upwards).clip(1)[:, None]
    depth = (depth - top).clip(0)
    ridge = smooth(points + upwards * depth[:, None], 2 * sigma)

    gaps = _gaps(fundus.piece, along)
    for start, stop in gaps:
        depth[(stations > start) & (stations < stop)] = np.nan
        depth[np.abs(stations - (start + stop) / 2).argmin().clip(1, STATIONS - 2)] = np.nan
    path = draw_trunk(features, lines, fundus.points, sigma)
    place = np.maximum.accumulate(along[nearest(build_tree(fundus.points), pial.vertices[path])])
    runs = np.split(path, np.searchsorted(place, gaps.ravel()))
    middles = np.searchsorted(place, gaps.mean(axis=1)).clip(max=len(path) - 1)
    return Course(
        [part for run in runs[::2] for part in _on_cortex(run, features.cortex)],
        [np.r_[run, path[middle]] for run, middle in zip(runs[1::2], middles, strict=True)],
        onto_trunk(points, pial.vertices[path], sigma),
        ridge,
        depth,
        np.diff(np.r_[0, gaps.ravel(), along[-1]])[::2],
        bank_vertices,
        areas,
        distances,
        float(along[-1]),
        float(np.trapezoid(fundus.on_floor, along)),
        fundus.doubt,
    )


def _buried_top(banks: BankCosts, fundus: Fundus, along: Floats, stations: Floats) -> Floats:
    """The travel depth (s,) of a buried sulcus's ridge, at `stations` of the way `along` (p,) it.

    Its banks have no lip, so they are climbed afresh from the fundus until they turn over. The
    depth is then the same however widely the sulcus was labelled.
    """
    features, pial = banks.features, banks.features.pial
    reach = features.costs.bank_reach
    near = within_box(
        pial.vertices, fundus.points.min(axis=0) - reach, fundus.points.max(axis=0) + reach
    )
    patch, start = Patch.of(pial, near), np.full(len(pial), np.inf)
    start[fundus.vertices] = -features.costs.line_softness * np.log(
        fundus.shares / fundus.shares.max() + 1e-30
    )
    lead = banks.nameless[near] - banks.from_floor(patch, start[near], np.ones(len(near)), True)
    weights = ramp(lead / features.parameters.bank_softness, -1.8, 0.3)
    near, weights = near[weights > 0], weights[weights > 0]
    if not len(near):
        return np.zeros(len(stations))
    distances = along[nearest(build_tree(fundus.points), pial.vertices[near])]
    means = station_weights(
        stations, distances, 3 * features.parameters.ridge_sigma, pial.areas[near] * weights
    )
    level = means @ features.depth[near]
    return np.asarray(
        (level - 2 * np.sqrt((means @ features.depth[near] ** 2 - level**2).clip(0))).clip(0)
    )


def _gaps(piece: Ints, along: Floats) -> Floats:
    """Where each interruption starts and stops (g, 2), from each point's `piece` and distance."""
    changes = np.flatnonzero(np.diff(piece < 0, prepend=False, append=False))
    bounds = np.r_[along[0], (along[1:] + along[:-1]) / 2, along[-1]]
    return np.asarray(bounds[changes].reshape(-1, 2))


def _on_cortex(run: Ints, cortex: Mask) -> list[Ints]:
    """The stretches of a `run` of vertices that are off the medial wall."""
    parts = np.split(run, np.flatnonzero(np.diff(cortex[run])) + 1)
    return [part for part in parts if len(part) and cortex[part[0]]]


def _main_banks(
    banks: BankCosts, fundus: Fundus, vertices: Ints, weights: Floats
) -> tuple[Ints, Floats, Floats]:
    """The vertices (b,) joined to the main fundus, their weights off branches, and their places.

    Places are carried up the banks by harmonic interpolation: the nearest foot would jump.
    """
    counted = fundus.shares > 1e-3 * fundus.shares.max()
    members = np.union1d(vertices, fundus.vertices[counted])
    patch, (weight, holds, places) = (
        Patch.of(banks.features.pial, members),
        np.zeros((3, len(members))),
    )
    weight[np.searchsorted(members, vertices)] = weights
    on_line = np.searchsorted(members, fundus.vertices[counted])
    holds[on_line], places[on_line] = 3 * fundus.shares[counted], fundus.places[counted]
    start = np.full(len(members), np.inf)
    start[on_line] = -banks.features.costs.line_softness * np.log(holds[on_line] / holds.max())
    main = weight * banks.off_branches(patch, start)

    edges = patch.edges
    part = components(edges, np.ones(len(members), np.bool_))
    kept = np.isin(part, part[on_line])
    edges = edges[kept[edges[:, 0]]]
    links, edges = np.minimum(*main[edges].T) + 0.01, (np.cumsum(kept) - 1)[edges]
    diagonal = degrees(edges, links, int(kept.sum())) + holds[kept]
    pull = (holds * places)[kept, None]
    return (
        members[kept],
        main[kept],
        EdgeSystem(edges, len(pull)).solve(-links, diagonal, pull)[:, 0],
    )


def _near_stations(
    stations: Floats, distances: Floats, sigma: float, weights: Floats, values: Floats
) -> Floats:
    """Sums (s, c) of `values` (m, c) times `weights` (m,), under a Gaussian round each station."""
    nearest_station = np.rint(distances / stations[1]).astype(np.int64).clip(0, len(stations) - 1)
    sums = np.column_stack(
        [np.bincount(nearest_station, weights * x, len(stations)) for x in values.T]
    )
    return np.asarray(np.exp(-(((stations[:, None] - stations) / sigma) ** 2) / 2) @ sums)


def station_weights(stations: Floats, distances: Floats, reach: float, areas: Floats) -> Floats:
    """Weights (s, m) for means over the vertices within about `reach` of each station.

    The vertices have `distances` and `areas` (m,).
    """
    return _station_weights(stations, distances, float(reach), areas)


@kernel
def _station_weights(stations: Floats, distances: Floats, reach: float, areas: Floats) -> Floats:
    weights = np.zeros((len(stations), len(distances)))
    for s in range(len(stations)):
        closest, total = np.inf, 0.0
        for m in range(len(distances)):
            closest = min(closest, abs(stations[s] - distances[m]))
        for m in range(len(distances)):
            excess = ((stations[s] - distances[m]) / reach) ** 6 - (closest / reach) ** 6
            if excess < 60:
                weights[s, m] = np.exp(-excess) * (areas[m] + 1e-12)
                total += weights[s, m]
        for m in range(len(distances)):
            weights[s, m] *= 1 / total
    return weights
