"""The course of one sulcus: its main fundus, its top ridge, and the sheet between."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, row_norm
from ...mesh.compiling import kernel
from ...mesh.graph import components
from ...mesh.laplacian import EdgeSystem, degrees
from ...mesh.polylines import arc_lengths, at, length, smooth
from . import SulcusParameters
from .floor import Floor
from .ground import Ground
from .trunk import draw_trunk, onto_trunk

STATIONS = 100


@dataclass(frozen=True)
class Course:
    """A sulcus at 100 even stations from end to end, interruptions included.

    Attributes
    ----------
    trunk : the mesh vertices of the main fundus, in order, between its interruptions.
    fundus, ridge : (100, 3) in mm.
    depth : (100,) in mm; NaN in an interruption.
    places : (100,) how far along the usual course each station lies: 0 and 1 at its ends.
    banks, bank_areas : (b,) the vertices that rise from the main fundus, and the area of each
        times its membership.
    bank_distances : (b,) how far along that each lies, in mm.
    fundus_length : of the main fundus with its interruptions.
    confidence : from 0 to 1.
    """

    trunk: list[Ints]
    fundus: Floats
    ridge: Floats
    depth: Floats
    places: Floats
    banks: Ints
    bank_areas: Floats
    bank_distances: Floats
    fundus_length: float
    confidence: float

    @property
    def ridge_length(self) -> float:
        return length(self.ridge)

    @property
    def gap_length(self) -> float:
        return float(np.isnan(self.depth).sum() * self.distances[1])

    @property
    def pieces(self) -> int:
        return 1 + int((np.diff(np.isnan(self.depth).astype(np.int64)) > 0).sum())

    @property
    def distances(self) -> Floats:
        """Of the stations (100,) along the main fundus, in mm."""
        return np.linspace(0, self.fundus_length, STATIONS)


def trace_course(
    ground: Ground,
    fundus: Mask,
    floor: Floor,
    membership: Floats,
    buried: bool,
    parameters: SulcusParameters,
) -> Course:
    """From its `floor`, the lines' `fundus` (n,), and the `membership` (n,) of its main banks."""
    sigma, pial = parameters.ridge_sigma, ground.pial
    # Wiggles of a few mm differ between reconstructions, and are no part of the course.
    along = arc_lengths(smooth(floor.points, parameters.main_fundus_sigma))
    stations = np.linspace(0, along[-1], STATIONS)
    points = at(stations, along, floor.points)
    depth, places = (np.interp(stations, along, values) for values in (floor.depth, floor.places))

    banks, shares = _spread(ground, floor, membership)
    distances = np.interp(shares, np.linspace(0, 1, len(along)), along)
    areas = (pial.areas * membership)[banks]
    # A sulcus buried in a larger fissure is as deep as it is below its own ridge.
    near = station_weights(stations, distances, 3 * sigma, areas)
    level = near @ ground.depth[banks]
    spread = np.sqrt((near @ ground.depth[banks] ** 2 - level**2).clip(0))
    top = (level - 2 * spread).clip(0) * buried
    heights = (np.interp(distances, stations, depth) - ground.depth[banks]).clip(0)
    offsets = pial.vertices[banks] - at(distances, stations, points)
    # The way up between the banks, for each mm of height, by least squares over those nearby.
    near = np.exp(-(((stations[:, None] - distances) / (3 * sigma)) ** 2) / 2) * areas * heights
    upwards = near @ offsets / (near @ heights + 1e-9)[:, None]
    upwards /= row_norm(upwards).clip(1)[:, None]
    ridge = points + upwards * (depth - top).clip(0)[:, None]

    depth = np.where(interrupted(depth >= parameters.min_depth), np.nan, (depth - top).clip(0))
    path = draw_trunk(ground, fundus, floor.points, sigma)
    drawn = ground.cortex[path] & ~interrupted(ground.depth[path] >= parameters.min_depth)
    runs = np.split(np.arange(len(path)), np.flatnonzero(np.diff(drawn)) + 1)
    return Course(
        [path[run] for run in runs if drawn[run[0]]],
        onto_trunk(points, pial.vertices[path], sigma),
        smooth(ridge, 2 * sigma),
        depth,
        places,
        banks,
        areas,
        distances,
        float(along[-1]),
        floor.confidence,
    )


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


def interrupted(deep: Mask) -> Mask:
    """The places (p,) that are not `deep`, but lie between some that are."""
    return ~deep & np.logical_or.accumulate(deep) & np.logical_or.accumulate(deep[::-1])[::-1]


def _spread(ground: Ground, floor: Floor, membership: Floats) -> tuple[Ints, Floats]:
    """Carry the `floor`'s shares smoothly up the banks (b,); the nearest foot would jump."""
    pial, kept = ground.pial, (membership > 0) | (floor.weights > 1e-3)
    edges = pial.edges[pial.topology.edges_within(kept)]
    piece = components(edges, kept)
    kept &= np.isin(piece, piece[floor.weights > 1e-3])
    edges = edges[kept[edges[:, 0]]]
    links, holds = membership[edges].min(axis=1) + 0.01, 3 * floor.weights[kept]
    edges = (np.cumsum(kept) - 1)[edges]
    diagonal = degrees(edges, links, len(holds)) + holds
    pull = (holds * floor.shares[kept])[:, None]
    return np.flatnonzero(kept), EdgeSystem(edges, len(holds)).solve(-links, diagonal, pull)[:, 0]
