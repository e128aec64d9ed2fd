"""Diffusion and interpolation with the cotangent Laplacian."""

from dataclasses import dataclass, replace
from functools import cached_property

import igl
import numpy as np
import qdldl
from numpy.typing import DTypeLike
from scipy import sparse, special

from .arrays import Floats, Ints, Mask, row_dot, sum_by
from .coarsening import Cells, coarsen
from .compiling import kernel
from .graph import components
from .lanes import LANES, Lanes, as_rows, broadcast, load, store
from .sharing import shared
from .surface import Surface, Topology

# Diffusion is held to this multiple of the median rate, or slivers would set its cost.
_MAX_RELATIVE_RATE = 4.0
# Weights stay in this range, so that obtuse and degenerate triangles keep values bounded.
_WEIGHT_RANGE = (0.02, 10.0)
# Smoothing costs n^1.5, so with more vertices than this a wide one runs on cells of the surface,
# each so many vertices across.
_DENSE, _CELL_WIDTH = 700_000, 4.0
# The mean number of neighbours in a triangle mesh.
_USUAL = 6


def cotangent_weights(vertices: Floats, topology: Topology) -> Floats:
    """The Laplacian's entry for each edge (e,); not finite beside a face of no area."""
    # libigl lists a face's edges by opposite corner.
    halves = igl.cotmatrix_entries(vertices, topology.faces)[:, [2, 0, 1]]
    return sum_by(topology.face_edges.ravel(), halves.ravel(), len(topology.edges))


def degrees(edges: Ints, weights: Floats, size: int) -> Floats:
    """Sum of the weights of the edges at each vertex."""
    return sum_by(edges.ravel(), np.repeat(weights, 2), size)


@dataclass(frozen=True)
class Laplacian:
    """Nodes of `mass` (n,), joined by `edges` (e, 2) of `weights` (e,); `rate` is the fastest."""

    edges: np.ndarray
    weights: Floats
    mass: Floats
    rate: float

    @classmethod
    def of(cls, edges: Ints, weights: Floats, areas: Floats) -> "Laplacian":
        degree = degrees(edges, weights, len(areas))
        rate = _MAX_RELATIVE_RATE * np.median(degree) / np.median(areas)
        mass = np.maximum(areas, np.maximum(degree, 1e-9) / rate)
        # Unsigned indices spare the compiled loop a test for negative ones.
        return cls(edges.astype(np.uint32), weights, mass, float(rate))

    def diffuse(self, values: Floats, sigma: float, precision: DTypeLike = np.float64) -> Floats:
        """Smooth `values`, (n,) or (n, k), with a Gaussian of standard deviation `sigma`.

        Single `precision` takes half the time, and errs by a millionth of the values.
        """
        passes = self.rate * sigma**2 / 2
        # A Chebyshev series does the work of that many averaging passes in their square root.
        series = special.ive(np.arange(int(4 * np.sqrt(passes)) + 5), passes)
        series[1:] *= 2
        near, pairs, shares, more = self._table
        shares, more = shares.astype(precision, copy=False), more.astype(precision, copy=False)
        given = near, pairs, shares, more, (series / series.sum()).astype(precision)
        columns = values.reshape(len(values), -1)
        smooth = np.empty(columns.shape)
        for k in range(0, columns.shape[1], LANES):
            part = smooth[:, k : k + LANES]
            rows = _series(*given, as_rows(columns[:, k : k + LANES], precision))
            part[:] = rows[:, : part.shape[1]]
        return smooth.reshape(values.shape)

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
        return _tabulate(self.edges, self.weights, 1 / (self.rate * self.mass))


@shared
def _laplacian(surface: Surface) -> Laplacian:
    weights = np.nan_to_num(cotangent_weights(surface.vertices, surface.topology), nan=1.0)
    return Laplacian.of(surface.edges, weights.clip(*_WEIGHT_RANGE), surface.areas)


@shared
def _pooled_laplacian(surface: Surface, spacing: float) -> tuple[Ints, Laplacian]:
    """Each vertex's cell (n,), and the cells' Laplacian."""
    cells = coarsen(surface, surface.areas, spacing)
    return cells.of_vertex, cell_laplacian(surface, cells)


def cell_laplacian(surface: Surface, cells: Cells) -> Laplacian:
    """Join the `cells` of a surface, so that an even slope flows as it does among its vertices."""
    fine = _laplacian(surface)
    centres, ends = cells.mean(surface.vertices), cells.of_vertex[surface.edges]
    between = ends[:, 0] != ends[:, 1]
    ends, edges = ends[between], surface.edges[between]
    step = surface.vertices[edges[:, 1]] - surface.vertices[edges[:, 0]]
    apart = centres[ends[:, 1]] - centres[ends[:, 0]]
    flows = fine.weights[between] * row_dot(step, apart) / row_dot(apart, apart).clip(1e-12)
    link = np.unique(np.sort(ends) @ [len(centres), 1], return_inverse=True)[1]
    weights = sum_by(link, flows, len(cells.links)).clip(*_WEIGHT_RANGE)
    masses = sum_by(cells.of_vertex, fine.mass, len(centres))
    return Laplacian.of(cells.links, weights, masses)


class Diffusion:
    """Gaussian smoothing over a surface, at a scale given in its own units.

    With a `mask`, nothing enters or leaves the masked vertices.
    """

    def __init__(self, surface: Surface, mask: Mask | None = None) -> None:
        self._surface, self._laplacian = surface, _laplacian(surface)
        self._pools = mask is None and len(surface) > _DENSE
        if mask is not None:
            weights = self._laplacian.weights * surface.topology.edges_within(mask)
            self._laplacian = replace(self._laplacian, weights=weights)
        self.mass = self._laplacian.mass
        self._size = float(np.sqrt(surface.areas.sum()))

    def __call__(self, values: Floats, sigma: float, precision: DTypeLike = np.float64) -> Floats:
        """Smooth `values`, (n,) or (n, k), as `Laplacian.diffuse` does."""
        # Smoothing further than the surface is wide would take long and change nothing much.
        sigma, spacing = min(sigma, self._size), _CELL_WIDTH * self._size / len(self.mass) ** 0.5
        if not self._pools or sigma < 4 * spacing:
            return self._laplacian.diffuse(values, sigma, precision)
        cell, coarse = _pooled_laplacian(self._surface, spacing)
        shares = self.mass / sum_by(cell, self.mass, 0)[cell]
        pooled = np.column_stack([sum_by(cell, shares * x, 0) for x in np.atleast_2d(values.T)])
        spread = coarse.diffuse(pooled, np.sqrt(sigma**2 - spacing**2), precision)
        # The rest of the smoothing takes out the steps between cells.
        return self._laplacian.diffuse(spread[cell].reshape(values.shape), spacing, precision)


@kernel
def _tabulate(
    edges: np.ndarray, weights: Floats, pace: Floats
) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """Six neighbours (n, 6) of each node, any more as pairs (r, 2), and their shares in a pass.

    A loop that is always of one length is much quicker.
    """
    near, shares = np.empty((len(pace), _USUAL), np.uint32), np.zeros((len(pace), _USUAL))
    pairs, more = np.empty((2 * len(edges), 2), np.uint32), np.empty(2 * len(edges))
    taken, count = np.zeros(len(pace), np.int64), 0
    for v in range(len(pace)):
        for k in range(_USUAL):
            near[v, k] = v
    for e in range(len(edges)):
        for a, b in ((edges[e, 0], edges[e, 1]), (edges[e, 1], edges[e, 0])):
            if taken[a] < _USUAL:
                near[a, taken[a]], shares[a, taken[a]] = b, pace[a] * weights[e]
                taken[a] += 1
            else:
                pairs[count, 0], pairs[count, 1], more[count] = a, b, pace[a] * weights[e]
                count += 1
    return near, pairs[:count].copy(), shares, more[:count].copy()


@kernel
def _series(
    near: np.ndarray, pairs: np.ndarray, shares: Lanes, more: Lanes, series: Lanes, rows: Lanes
) -> Lanes:
    """Sum a Chebyshev series in the averaging pass, applied to `rows` (n, 4)."""
    now, before, result = rows.copy(), np.zeros_like(rows), series[0] * rows
    factors = np.array([1, 2], rows.dtype)
    for order in range(1, len(series)):
        factor, coefficient = broadcast(factors[min(order, 2) - 1]), broadcast(series[order])
        for r in range(len(more)):
            a, b = pairs[r, 0], pairs[r, 1]
            flow = broadcast(more[r]) * (load(now, b) - load(now, a))
            store(before, a, load(before, a) - factor * flow)
        for v in range(len(now)):
            value = load(now, v)
            pull = value - value
            for k in range(_USUAL):
                pull = pull + broadcast(shares[v, k]) * (load(now, near[v, k]) - value)
            term = factor * (value + pull) - load(before, v)
            store(before, v, term)
            store(result, v, load(result, v) + coefficient * term)
        before, now = now, before
    return np.asarray(result)


class Factored:
    """A symmetric, positive definite sparse `matrix` (n, n), ready for many solves."""

    def __init__(self, matrix: sparse.sparray) -> None:
        self._solver = qdldl.Solver(sparse.csc_matrix(matrix))

    def solve(self, right: Floats) -> Floats:
        """Solve for each column of `right` (n, k), and keep its precision."""
        columns = np.ascontiguousarray(right.T, np.float64)
        return np.array([self._solver.solve(column) for column in columns], right.dtype).T.copy()


class EdgeSystem:
    """Symmetric linear systems whose off-diagonal entries lie on a fixed set of edges."""

    def __init__(self, edges: Ints, size: int) -> None:
        rows = np.concatenate([edges.min(axis=1), np.arange(size)])
        columns = np.concatenate([edges.max(axis=1), np.arange(size)])
        self._upper = sparse.csc_matrix((np.arange(len(rows)) + 1.0, (rows, columns)), (size, size))
        self._order = self._upper.data.astype(np.int64) - 1
        self._solver: qdldl.Solver | None = None

    def solve(self, off_diagonal: Floats, diagonal: Floats, right: Floats) -> Floats:
        """Solve for `right` (n, k), reusing the elimination order of the first call."""
        self._upper.data = np.concatenate([off_diagonal, diagonal])[self._order]
        if self._solver is None:
            self._solver = qdldl.Solver(self._upper, upper=True)
        else:
            self._solver.update(self._upper, upper=True)
        return np.column_stack([self._solver.solve(column) for column in right.T])


def fill(topology: Topology, values: Floats, known: Mask, wanted: Mask) -> Floats:
    """Give each `wanted` vertex the mean of its `known` and `wanted` neighbours.

    Pieces of `wanted` that touch no known vertex keep their values.
    """
    size = len(values)
    edges = topology.edges[topology.edges_within(known | wanted)]
    piece = components(edges, known | wanted)
    free = wanted & ~known & np.isin(piece, piece[known])
    if not free.any():
        return values
    ends = edges.ravel()
    pull = sum_by(ends, np.where(known, values, 0)[edges[:, ::-1].ravel()], size)
    inner = (np.cumsum(free) - 1)[edges[free[edges[:, 0]] & free[edges[:, 1]]]]
    degree = np.bincount(ends, minlength=size)[free].astype(np.float64)
    system = EdgeSystem(inner, len(degree))
    filled = values.copy()
    filled[free] = system.solve(-np.ones(len(inner)), degree, pull[free, None])[:, 0]
    return filled
