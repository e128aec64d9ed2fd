"""Sulcal fundi, gyral crowns and basins, by ABLE (Fernández-Pena et al. 2022) or by watershed."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, row_norm
from ...mesh.curvature import steady_curvature
from ...mesh.polylines import chains, length, smooth_on_surface
from ...mesh.surface import Surface
from ..depth import Depth
from ..parameters import LineParameters
from .crowns import find_basins, find_crowns
from .fundi import concavity, find_fundi
from .salience import Going, branch_weights, depth_weights
from .watershed import pruned_fundi, watershed_crowns

Kind = Literal["fundus", "crown"]
KINDS: tuple[Kind, ...] = ("fundus", "crown")


@dataclass(frozen=True)
class Curve:
    """A stretch of fundus or crown between two ends or junctions.

    Attributes
    ----------
    kind : ``"fundus"`` or ``"crown"``.
    basin : a fundus's basin; 0 for a crown, which lies between basins.
    vertices : (p,) the mesh vertices it passes, in order.
    points : (p, 3) its smoothed course in mm: on the pial surface for a fundus, on the
        white surface for a crown.
    weights : (p,) from 0 to 1, how much each point's length counts in the tables: less on
        a marginal branch.
    """

    kind: Kind
    basin: int
    vertices: Ints
    points: Floats
    weights: Floats

    @property
    def length(self) -> float:
        """Length of the smoothed course, in mm."""
        return length(self.points)


@dataclass(frozen=True)
class Lines:
    """The lines of a hemisphere.

    Attributes
    ----------
    fundus, crown : (n,) the vertices on each kind of line. No vertex is on both.
    basins : (n,) numbered from 1, largest first; 0 on crowns and the medial wall.
    curves : the same lines, ordered and smoothed.
    """

    fundus: Mask
    crown: Mask
    basins: Ints
    curves: tuple[Curve, ...]

    def lengths(self, kind: Kind) -> Floats:
        """Length (n,) in mm at each vertex: its weight times half of each segment ending there."""
        lengths = np.zeros(len(self.basins))
        for curve in self.curves:
            if curve.kind == kind:
                halves = np.pad(row_norm(np.diff(curve.points, axis=0)) / 2, 1)
                np.add.at(lengths, curve.vertices, curve.weights * (halves[1:] + halves[:-1]))
        return lengths


def extract_lines(
    white: Surface,
    pial: Surface,
    cortex: Mask,
    depth: Depth,
    parameters: LineParameters,
    method: str = "able",
) -> Lines:
    """Find the lines within the `cortex` mask (n,), by ``"able"`` or ``"watershed"``."""
    size, flood = len(white), method == "watershed"
    curvature = steady_curvature(white, parameters.white_curvature_sigma)
    if flood:
        concave = white.without_small_pieces(cortex & (curvature > 0), parameters.min_basin_area)
        crowns = watershed_crowns(white, cortex, concave, curvature)
    else:
        crowns = find_crowns(white, cortex, curvature, depth.geodesic, parameters)
    crown = np.bincount(crowns.ravel(), minlength=size) > 0
    basins = find_basins(pial, cortex & ~crown)
    hollow = (curvature + concavity(pial, parameters.pial_curvature_sigma)) / 2
    along_floors = Going.of(white, hollow / parameters.clear_curvature, depth.geodesic)
    along_gyri = Going.of(white, -curvature / parameters.clear_curvature, np.zeros(size))
    if flood:
        fundi = pruned_fundi(white, concave, curvature, parameters.min_length)
    else:
        fundi = find_fundi(pial, basins, curvature, along_floors, depth, parameters)
    fundus = np.bincount(fundi.ravel(), minlength=size) > 0

    curves: list[Curve] = []
    kinds: list[tuple[Kind, Surface, Ints, Going]] = [
        ("fundus", pial, fundi, along_floors),
        ("crown", white, crowns, along_gyri),
    ]
    for kind, surface, edges, going in kinds:
        runs = sorted(chains(edges, size), key=lambda run: basins[run[0]])
        courses = smooth_on_surface(surface, runs, parameters.curve_sigma)
        weights = branch_weights(going, runs, parameters)
        for run, points, weight in zip(runs, courses, weights, strict=True):
            own = np.full(len(run), weight)
            if kind == "fundus":
                own *= depth_weights(points, depth.geodesic[run], parameters)
            curves.append(Curve(kind, int(basins[run[0]]), run, points, own))
    return Lines(fundus, crown, basins, tuple(curves))
