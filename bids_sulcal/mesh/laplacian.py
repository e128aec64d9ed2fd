"""Diffusion and interpolation with the cotangent Laplacian."""

from dataclasses import dataclass, replace

import igl
import numpy as np
import qdldl
from scipy import sparse, special

from .arrays import Floats, Ints, Mask, row_dot, sum_by
from .coarsening import coarsen
from .compiling import kernel
from .graph import components
from .sharing import shared
from .surface import Surface, Topology

# Diffusion is held to this multiple of the median rate, or slivers would set its cost.
_MAX_RELATIVE_RATE = 4.0
# Weights stay in this range, so that obtuse and degenerate triangles keep values bounded.
_WEIGHT_RANGE = (0.02, 10.0)
# Smoothing costs n^1.5, so with more vertices than this a wide one runs on cells of the surface,
# each so many vertices across.
_DENSE, _CELL_WIDTH = 700_000, 4.0


def cotangent_weights(vertices: Floats, topology: Topology) -> Floats:
    """The Laplacian's entry for each edge (e,); not finite beside a face of no area."""
    # libigl lists a face's edges by opposite corner.
    halves = igl.cotmatrix_entries(vertices, topology.faces)[:, [2, 0, 1]]
    return sum_by(topology.face_edges.ravel(), halves.ravel(), len(topology.edges))


def degrees(edges: Ints, weights: Floats, size: int) -> Floats:
    """Sum of the weights of the edges at each vertex."""
    return sum_by(edges.ravel(), np.repeat(weights, 2), size)


@dataclass(frozen=True)
class _Network:
    """Nodes of `mass` (n,), joined by `edges` (e, 2) of `weights` (e,); `rate` is the fastest."""

    edges: np.ndarray
    weights: Floats
    mass: Floats
    rate: float

    @classmethod
    def of(cls, edges: Ints, weights: Floats, areas: Floats) -> "_Network":
        degree = degrees(edges, weights, len(areas))
        rate = _MAX_RELATIVE_RATE * np.median(degree) / np.median(areas)
        mass = np.maximum(areas, np.maximum(degree, 1e-9) / rate)
        # Unsigned indices spare the compiled loop a test for negative ones.
        return cls(edges.astype(np.uint32), weights, mass, float(rate))

    def diffuse(self, values: Floats, sigma: float) -> Floats:
        passes = self.rate * sigma**2 / 2
        # A Chebyshev series does the work of that many averaging passes in their square root.
        series = special.ive(np.arange(int(4 * np.sqrt(passes)) + 5), passes)
        series[1:] *= 2
        given = self.edges, self.weights, 1 / (self.rate * self.mass), series / series.sum()
        if values.shape[1:] in ((2,), (3,)):
            wide = np.zeros((len(values), 3))
            wide[:, : values.shape[1]] = values
            return _series_of_points(*given, wide)[:, : values.shape[1]].copy()
        columns = np.array(values.T, order="C", ndmin=2)
        return np.column_stack([_series(*given, x) for x in columns]).reshape(values.shape)


@shared
def _network(surface: Surface) -> _Network:
    weights = np.nan_to_num(cotangent_weights(surface.vertices, surface.topology), nan=1.0)
    return _Network.of(surface.edges, weights.clip(*_WEIGHT_RANGE), surface.areas)


@shared
def _pooled_network(surface: Surface, spacing: float) -> tuple[Ints, _Network]:
    """Each vertex's cell (n,), and the cells' network, in which an even slope flows as before."""
    fine, cells = _network(surface), coarsen(surface, surface.areas, spacing)
    centres, ends = cells.mean(surface.vertices), cells.of_vertex[surface.edges]
    between = ends[:, 0] != ends[:, 1]
    ends, edges = ends[between], surface.edges[between]
    step = surface.vertices[edges[:, 1]] - surface.vertices[edges[:, 0]]
    apart = centres[ends[:, 1]] - centres[ends[:, 0]]
    flows = fine.weights[between] * row_dot(step, apart) / row_dot(apart, apart).clip(1e-12)
    link = np.unique(np.sort(ends) @ [len(centres), 1], return_inverse=True)[1]
    weights = sum_by(link, flows, len(cells.links)).clip(*_WEIGHT_RANGE)
    masses = sum_by(cells.of_vertex, fine.mass, len(centres))
    return cells.of_vertex, _Network.of(cells.links, weights, masses)


class Diffusion:
    """Gaussian smoothing over a surface, at a scale given in its own units.

    With a `mask`, nothing enters or leaves the masked vertices.
    """

    def __init__(self, surface: Surface, mask: Mask | None = None) -> None:
        self._surface, self._network = surface, _network(surface)
        self._pools = mask is None and len(surface) > _DENSE
        if mask is not None:
            weights = self._network.weights * surface.topology.edges_within(mask)
            self._network = replace(self._network, weights=weights)
        self.mass = self._network.mass
        self._size = float(np.sqrt(surface.areas.sum()))

    def __call__(self, values: Floats, sigma: float) -> Floats:
        """Smooth `values`, (n,) or (n, k), with a Gaussian of standard deviation `sigma`."""
        # Smoothing further than the surface is wide would take long and change nothing much.
        sigma, spacing = min(sigma, self._size), _CELL_WIDTH * self._size / len(self.mass) ** 0.5
        if not self._pools or sigma < 4 * spacing:
            return self._network.diffuse(values, sigma)
        cell, coarse = _pooled_network(self._surface, spacing)
        shares = self.mass / sum_by(cell, self.mass, 0)[cell]
        pooled = np.column_stack([sum_by(cell, shares * x, 0) for x in np.atleast_2d(values.T)])
        spread = coarse.diffuse(pooled, np.sqrt(sigma**2 - spacing**2))
        # The rest of the smoothing takes out the steps between cells.
        return self._network.diffuse(spread[cell].reshape(values.shape), spacing)


@kernel
def _series(
    edges: np.ndarray, weights: Floats, pace: Floats, series: Floats, now: Floats
) -> Floats:
    """Sum a Chebyshev series in the averaging pass, applied to `now`, which is overwritten."""
    result: Floats = series[0] * now
    before, pull = np.zeros(len(now)), np.zeros(len(now))
    for order in range(1, len(series)):
        for e in range(len(weights)):
            a, b = edges[e, 0], edges[e, 1]
            flow = weights[e] * (now[b] - now[a])
            pull[a] += flow
            pull[b] -= flow
        factor, coefficient = 2.0 if order > 1 else 1.0, series[order]
        for v in range(len(now)):
            before[v] = factor * (now[v] + pace[v] * pull[v]) - before[v]
            result[v] += coefficient * before[v]
            pull[v] = 0
        before, now = now, before
    return result


@kernel
def _series_of_points(
    edges: np.ndarray, weights: Floats, pace: Floats, series: Floats, now: Floats
) -> Floats:
    """The same for three columns (n, 3), which then share each edge's reading."""
    result: Floats = series[0] * now
    before, pull = np.zeros(now.shape), np.zeros(now.shape)
    for order in range(1, len(series)):
        for e in range(len(weights)):
            a, b, weight = edges[e, 0], edges[e, 1], weights[e]
            x, y, z = now[b, 0] - now[a, 0], now[b, 1] - now[a, 1], now[b, 2] - now[a, 2]
            x, y, z = weight * x, weight * y, weight * z
            pull[a, 0], pull[a, 1], pull[a, 2] = pull[a, 0] + x, pull[a, 1] + y, pull[a, 2] + z
            pull[b, 0], pull[b, 1], pull[b, 2] = pull[b, 0] - x, pull[b, 1] - y, pull[b, 2] - z
        factor, coefficient = 2.0 if order > 1 else 1.0, series[order]
        for v in range(len(now)):
            for k in range(3):
                before[v, k] = factor * (now[v, k] + pace[v] * pull[v, k]) - before[v, k]
                result[v, k] += coefficient * before[v, k]
                pull[v, k] = 0
        before, now = now, before
    return result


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
