"""Sulcal fundi, gyral crowns and basins, by ABLE (Fernández-Pena et al. 2022) or by watershed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, row_norm
from ...mesh.curvature import steady_curvature
from ...mesh.laplacian import Diffusion
from ...mesh.polylines import chains, length, smooth_on_surface
from ...mesh.surface import Surface
from ...mesh.voronoi import shortest_paths
from ..depth.travel import Depth
from ..known import Block, Known, Map, Result
from ..parcellation import Parcellation
from ..region import Region, Row
from . import BASINS, CROWN_LENGTH, CURVES, FUNDUS_LENGTH, LINES, LineParameters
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
class Lines(Result):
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

    def edges(self, kind: Kind) -> Ints:
        """The steps (e, 2) of all curves of a `kind`."""
        runs = (curve.vertices for curve in self.curves if curve.kind == kind)
        return np.vstack(
            [np.empty((0, 2), np.int64), *(np.column_stack([v[:-1], v[1:]]) for v in runs)]
        )

    @property
    def basin_names(self) -> dict[int, str]:
        return {basin: f"basin{basin}" for basin in range(1, self.basins.max() + 1)}

    @classmethod
    def of(cls, known: Known) -> "Lines":
        given = known.white, known.pial, known.cortex, known[Depth]
        lines = extract_lines(*given, known.parameters[LineParameters], known.choices.line_method)
        if not lines.fundus.any():
            known.warn(f"{known.anatomy.name} has no sulcus deep enough for a fundus.")
        return lines

    def maps(self, known: Known) -> dict[str, Map]:
        shared = known[_Lengths].shared
        return {
            LINES: self.fundus + 2 * self.crown,
            BASINS: Parcellation(self.basins, self.basin_names),
            FUNDUS_LENGTH: shared["fundus"],
            CROWN_LENGTH: shared["crown"],
        }

    def tables(self, known: Known) -> dict[str, Iterable[Block]]:
        blocks = (
            {"curve": number, "kind": curve.kind, "vertex": curve.vertices, "weight": curve.weights}
            | {"basin": curve.basin + known.anatomy.offset if curve.basin else None}
            | dict(zip("xyz", curve.points.T, strict=True))
            for number, curve in enumerate(self.curves, 1)
        )
        return {CURVES: blocks}

    def regions(self, known: Known) -> Iterator[Region]:
        for basin, name in self.basin_names.items():
            yield Region.whole("basins", basin, name, known.pial, self.basins == basin)

    def row(self, known: Known, region: Region) -> Row:
        return {f"{kind}_length": length for kind, _, length in self.within(known, region)}

    def within(self, known: Known, region: Region) -> Iterator[tuple[Kind, Region, float]]:
        """Each kind of line that a `region` has, with its part on that line and its length.

        A crown counts for every basin that it borders.
        """
        lengths = known[_Lengths]
        plain = region.seg in ("hemisphere", "basins", "sulci", "divisions", "brainvisa", "folds")
        for kind, at_vertices in (lengths.exact if plain else lengths.shared).items():
            if kind == "crown" and region.seg == "basins":
                rim = lengths.rims[region.key]
                region = replace(region, vertices=rim, shares=np.ones(len(rim)))
            on_line, total = (
                region.where(getattr(self, kind)),
                at_vertices[region.vertices] @ region.shares,
            )
            # Sharing leaves a trace of length in regions that no line comes near.
            if on_line or total >= known.parameters[LineParameters].curve_sigma:
                yield kind, on_line, float(total)


@dataclass(frozen=True)
class _Lengths(Result):
    """Weighted length of line (n,), at its `exact` vertices and `shared` with the cortex nearby.

    Atlases draw their borders in fundi and on crowns, and a line weaves across them.
    `rims` are the crown vertices that border each basin.
    """

    exact: dict[Kind, Floats]
    shared: dict[Kind, Floats]
    rims: list[Ints]

    @classmethod
    def of(cls, known: Known) -> Self:
        lines, blur = known[Lines], Diffusion(known.pial, known.cortex)
        sigma, unshared = (
            known.parameters[LineParameters].sharing_sigma,
            {k: lines.lengths(k) for k in KINDS},
        )
        spread = blur(np.column_stack([unshared[k] / blur.mass for k in KINDS]), sigma)
        shared = {k: (spread[:, place] * blur.mass).clip(0) for place, k in enumerate(KINDS)}
        pairs, size = np.concatenate([known.pial.edges, known.pial.edges[:, ::-1]]), len(known.pial)
        crown, beside = pairs[lines.crown[pairs[:, 0]]].T
        basin, rim = np.divmod(np.unique(lines.basins[beside] * size + crown), size)
        firsts = np.searchsorted(basin, np.arange(lines.basins.max()) + 1)
        return cls(unshared, shared, np.split(rim, firsts))


@dataclass(frozen=True)
class Descent(Result):
    """The shortest way, within its basin, from each vertex to a fundus. Each is (n,).

    Attributes
    ----------
    foot : where it ends; -1 if there is none.
    reach : its length in mm.
    toward : its next vertex.
    """

    foot: Ints
    reach: Floats
    toward: Ints

    @classmethod
    def of(cls, known: Known) -> Self:
        return cls.to(known[Lines].fundus, known.pial, known[Lines].basins)

    @classmethod
    def to(cls, fundus: Mask, pial: Surface, basins: Ints) -> Self:
        inside = pial.edges[pial.topology.edges_within(basins > 0)]
        return cls(*shortest_paths(pial.vertices, inside, fundus))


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
            of_run = np.full(len(run), weight)
            if kind == "fundus":
                of_run *= depth_weights(points, depth.geodesic[run], parameters)
            curves.append(Curve(kind, int(basins[run[0]]), run, points, of_run))
    return Lines(fundus, crown, basins, tuple(curves))
