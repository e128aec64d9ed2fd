"""The mean of all paths through a sulcus, each weighted by how nearly it is the best."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d

from ....mesh.arrays import Floats, Ints, ramp, row_dot
from ....mesh.polylines import arc_lengths, at
from ..folding.features import Features
from .pieces import number_pieces


@dataclass(frozen=True)
class Fundus:
    """A main fundus at p even steps from end to end, interruptions included.

    Attributes
    ----------
    points, depth : (p, 3) and (p,) in mm.
    piece : (p,) the piece that each point lies in, from 0; -1 in an interruption.
    on_floor : (p,) how far each lies on a clear floor of the sulcus, from 0 to 1.
    vertices : (v,) the mesh vertices that it is a mean of.
    shares : (v,) how much each counts.
    places : (v,) how far along it each lies, from 0 to 1.
    doubt : about its ends and its way; 0 if there is none.
    """

    points: Floats
    depth: Floats
    piece: Ints
    on_floor: Floats
    vertices: Ints
    shares: Floats
    places: Floats
    doubt: float

    def reversed(self) -> "Fundus":
        """The same from its other end."""
        piece = np.where(self.piece < 0, -1, self.piece.max() - self.piece)
        points, depth = self.points[::-1].copy(), self.depth[::-1].copy()
        return replace(
            self,
            points=points,
            depth=depth,
            piece=piece[::-1],
            on_floor=self.on_floor[::-1],
            places=1 - self.places,
        )


@dataclass(frozen=True)
class Bundle:
    """The v vertices on nearly the best paths, sorted into rows across the sulcus.

    Attributes
    ----------
    vertices, weight : (v,) their numbers, and how far they belong to the sulcus.
    excess : (v,) how much worse than the best the path through each is, in mm.
    pieces : (v, k) 1 for the piece that each is in.
    position : (v,) its place among the rows, which are `spacing` mm apart.
    """

    vertices: Ints
    weight: Floats
    excess: Floats
    pieces: Floats
    position: Floats
    spacing: float

    def means(self, mass: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Give each row's total (t,) of `mass` (v,), and its means (t, c) of `values` (v, c)."""
        row, part = np.divmod(self.position, 1)
        shares = np.column_stack([mass * (1 - part), mass * part]).ravel()
        places = (row[:, None] + [0, 1]).astype(np.int64).ravel()
        spread = sparse.csc_array((shares, places, 2 * np.arange(len(row) + 1)))
        sums = spread @ np.column_stack([np.ones(len(row)), values])
        sums = gaussian_filter1d(sums, 2.0, axis=0, mode="constant", truncate=8)
        rows, met = np.arange(len(sums), dtype=np.float64), sums[:, 0] > 0
        means = sums[met, 1:] / sums[met, :1]
        return sums[:, 0].clip(1e-300), at(rows, rows[met], means)


@dataclass(frozen=True)
class _Rows:
    """Means of each of t rows; and the `shares` (v,) that the vertices have in theirs."""

    line: Floats
    depth: Floats
    floor: Floats
    weight: Floats
    excess: Floats
    spread: Floats
    pieces: Floats
    shares: Floats


def mean_path(features: Features, bundle: Bundle) -> Fundus | None:
    """Average a `bundle` of paths, and find its ends. None if too little is left."""
    costs, parameters, rows = features.costs, features.parameters, _average(features, bundle)
    deep = ramp(rows.depth / parameters.min_depth, 0.4, 1.5)
    present = deep * ramp(rows.weight, 0, costs.full_weight)
    present *= np.exp(-(((rows.excess - costs.line_softness).clip(0) / costs.end_softness) ** 2))
    # The tip of a sulcus may run on as a faint groove, which is no longer its floor.
    floor = gaussian_filter1d(rows.floor, 2.0, mode="nearest")
    usual = np.average(rows.floor, weights=present + 1e-12) + 1e-12
    present *= ramp(floor / usual, costs.faint_floor, costs.clear_floor)
    if present.max() < costs.least_presence or len(present) < 3:
        return None

    # Each end is the mean of its distribution.
    begun, unended = (np.maximum.accumulate(present[::k])[::k] / present.max() for k in (1, -1))
    order, along = np.arange(len(present)), arc_lengths(rows.line)
    first, last = np.interp([order[-1] - np.trapezoid(begun), np.trapezoid(unended)], order, along)
    if last - first < parameters.min_length:
        return None
    steps = np.linspace(first, last, int(2 * (last - first) / costs.row_sigma) + 3)
    depth = np.interp(steps, along, rows.depth)
    within = np.interp(steps, along, deep * ramp(rows.weight, 0, costs.full_weight / 4))
    on_floor = ramp(rows.depth / parameters.gap_depth, 0.5, 1) * ramp(
        rows.weight, 0, costs.full_weight
    )
    pieces = at(steps, along, np.column_stack([rows.depth, rows.pieces]))[:, 1:]

    unsure = np.trapezoid(begun * (1 - begun) + unended * (1 - unended), along) / (last - first)
    torn = np.average(rows.spread, weights=begun * unended) / parameters.usual_depth
    return Fundus(
        at(steps, along, rows.line),
        depth,
        number_pieces(pieces, depth, within, parameters.min_length / 2 / (steps[1] - steps[0])),
        np.interp(steps, along, on_floor),
        bundle.vertices,
        rows.shares * np.interp(bundle.position, order, begun * unended),
        ((np.interp(bundle.position, order, along) - first) / (last - first)).clip(0, 1),
        float(costs.doubt_of_ends * unsure + torn),
    )


def _average(features: Features, bundle: Bundle) -> _Rows:
    costs, parameters, in_sulcus = features.costs, features.parameters, bundle.vertices
    points, depths, floors = (
        features.pial.vertices[in_sulcus],
        features.depth[in_sulcus],
        features.floor[in_sulcus],
    )
    likely = features.pial.areas[in_sulcus] * np.exp(-bundle.excess / costs.line_softness) + 1e-30
    given = np.column_stack([bundle.excess, bundle.weight])
    excess, weight = bundle.means(likely * (floors + 0.01), given)[1].T

    # A mean across the whole floor would lie above its crease.
    crease = (features.crease[in_sulcus] / parameters.floor_curvature + 0.1) ** costs.crease_power
    mass = likely * crease * (bundle.weight + 0.05)
    given = np.column_stack([points, row_dot(points, points), depths, floors, bundle.pieces])
    total, means = bundle.means(mass, given)
    line, (squares, depth, floor), pieces = means[:, :3], means[:, 3:6].T, means[:, 6:]
    spread, order = np.sqrt((squares - row_dot(line, line)).clip(0)), np.arange(len(line))
    # The same holds for its depth, so each row's deepest vertices count most.
    lower = depths - np.interp(bundle.position, order, depth)
    tilted = mass * np.exp((lower / costs.depth_tilt).clip(-8, 4))
    depth = depth + bundle.means(tilted, lower)[1][:, 0]

    # Between pieces many ways are as good, and their mean wanders.
    sure = (ramp(weight, 0, 0.5) * ramp(excess / costs.end_softness, 3, 1))[:, None]
    line = gaussian_filter1d(line, 1.5, axis=0, mode="nearest")
    straighter = gaussian_filter1d(line, costs.gap_sigma / bundle.spacing, axis=0, mode="nearest")
    shares = mass * np.interp(bundle.position, order, 1 / total)
    line = sure * line + (1 - sure) * straighter
    return _Rows(line, depth, floor, weight, excess, spread, pieces, shares)
