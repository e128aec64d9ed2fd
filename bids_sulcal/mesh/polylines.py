"""Ordered, smooth curves from a set of mesh edges."""

from collections.abc import Callable

import numpy as np

from .arrays import Floats, Ints, distance, row_norm, unit
from .compiling import kernel
from .graph import adjacency
from .rays import RayCaster
from .surface import Surface


def chains(edges: Ints, size: int) -> list[Ints]:
    """Split `edges` (e, 2) into runs of vertices between ends and junctions.

    Every edge is in one run. A ring repeats its first vertex at the end.
    """
    vertices, stops = _walk(*adjacency(edges, size), len(edges))
    return np.split(vertices, stops[:-1]) if len(stops) else []


@kernel
def _walk(start: Ints, node: Ints, edge: Ints, n_edges: int) -> tuple[Ints, Ints]:
    used = np.zeros(n_edges, np.bool_)
    vertices, stops = np.empty(2 * n_edges, np.int64), np.empty(n_edges, np.int64)
    count = runs = 0
    for rings in (False, True):
        for first in range(len(start) - 1):
            if (start[first + 1] - start[first] == 2) != rings:
                continue
            for leaving in range(start[first], start[first + 1]):
                if used[edge[leaving]]:
                    continue
                vertices[count] = first
                count += 1
                k = leaving
                while not used[edge[k]]:
                    used[edge[k]] = True
                    v = vertices[count] = node[k]
                    count += 1
                    if start[v + 1] - start[v] == 2:
                        k = start[v] + used[edge[start[v]]]
                stops[runs] = count
                runs += 1
    return vertices[:count], stops[:runs]


def length(points: Floats) -> float:
    """Length of a polyline (p, 3)."""
    return float(row_norm(np.diff(points, axis=0)).sum())


def arc_lengths(points: Floats) -> Floats:
    """Distance (p,) along a polyline (p, 3) from its first point."""
    return _arc_lengths(np.ascontiguousarray(points, np.float64))


@kernel
def _arc_lengths(points: Floats) -> Floats:
    along = np.zeros(len(points))
    for i in range(1, len(points)):
        along[i] = along[i - 1] + distance(points, i - 1, i)
    return along


def resample(points: Floats, step: float) -> Floats:
    """A polyline (p, 3) at even steps of at most `step`, from end to end."""
    along = arc_lengths(points)
    stations = np.linspace(0, along[-1], int(along[-1] / step) + 2)
    return at(stations, along, points)


def drop_spurs(edges: Ints, size: int, reach: Callable[[Ints], float], least: float) -> Ints:
    """Remove side branches whose `reach`, given their vertices, is under `least`.

    Of a short fork the longer prong is left, as it then continues the main line.
    """
    while True:
        degree = np.bincount(edges.ravel(), minlength=size)
        runs = [r if degree[r[0]] == 1 else r[::-1] for r in chains(edges, size)]
        spurs = [(reach(r), r) for r in runs if degree[r[0]] == 1 and degree[r[-1]] > 2]
        dropped = np.zeros(size, np.bool_)
        for extent, run in sorted(spurs, key=lambda spur: spur[0]):
            if extent < least and degree[run[-1]] > 2:
                degree[run[-1]] -= 1
                dropped[run[:-1]] = True
        if not dropped.any():
            return edges
        edges = edges[~dropped[edges].any(axis=1)]


def smooth_on_surface(surface: Surface, runs: list[Ints], sigma: float) -> list[Floats]:
    """Points (p, 3) for each run, under a Gaussian of `sigma` along it, on the surface.

    Ends stay where they are, so that curves still meet at their junctions.
    """
    if not runs:
        return []
    vertices = np.concatenate(runs)
    is_junction = np.bincount(vertices) > 2
    smoothed = np.concatenate(
        [
            smooth(surface.vertices[run], sigma, run[0] == run[-1] and not is_junction[run[0]])
            for run in runs
        ]
    )
    on_line = np.zeros(len(surface), np.bool_)
    on_line[vertices] = True
    beside = surface.faces[~surface.topology.faces_within(~on_line)]
    projected = RayCaster(surface.vertices, beside).closest(smoothed)[1]
    return np.split(projected, np.cumsum([len(run) for run in runs[:-1]]))


def smooth(points: Floats, sigma: float, is_ring: bool = False) -> Floats:
    """A polyline (p, 3) under a Gaussian of `sigma` along it, with its ends held."""
    return _smooth(np.ascontiguousarray(points, np.float64), float(sigma), bool(is_ring))


@kernel
def _smooth(points: Floats, sigma: float, is_ring: bool) -> Floats:
    count, last = len(points), len(points) - 1
    along = _arc_lengths(points)
    padded, position = np.empty((3 * last + 1, 3)), np.empty(3 * last + 1)
    for i in range(count):
        # Continuing the curve by reflection through each end holds that end still.
        position[i] = along[i] - along[last] if is_ring else -along[last - i]
        position[2 * last + i] = (
            along[i] + along[last] if is_ring else 2 * along[last] - along[last - i]
        )
        for x in range(3):
            padded[i, x] = points[i, x] if is_ring else 2 * points[0, x] - points[last - i, x]
            padded[2 * last + i, x] = (
                points[i, x] if is_ring else 2 * points[last, x] - points[last - i, x]
            )
    span = np.empty(len(position))
    for i in range(count):
        position[last + i] = along[i]
        for x in range(3):
            padded[last + i, x] = points[i, x]
    for j in range(len(span)):
        low, high = max(j - 1, 0), min(j + 1, len(span) - 1)
        span[j] = (position[high] - position[low]) / max(high - low, 1) + 1e-12
    result = _blur(padded, position, span, count, sigma)
    for x in range(3):
        result[0, x] = result[0, x] if is_ring else points[0, x]
        result[last, x] = result[0, x] if is_ring else points[last, x]
    return result


@kernel
def _blur(padded: Floats, position: Floats, span: Floats, count: int, sigma: float) -> Floats:
    """Gaussian means at the middle `count` points, each point weighted by its `span`."""
    result = np.zeros((count, 3))
    first = 0
    for i in range(count):
        here = position[count - 1 + i]
        while position[first] < here - 4 * sigma:
            first += 1
        total = 0.0
        for j in range(first, len(position)):
            if position[j] > here + 4 * sigma:
                break
            weight = span[j] * np.exp(-0.5 * ((position[j] - here) / sigma) ** 2)
            total += weight
            for x in range(3):
                result[i, x] += weight * padded[j, x]
        for x in range(3):
            result[i, x] /= total
    return result


def at(wanted: Floats, positions: Floats, points: Floats) -> Floats:
    """`points` (p, k), which lie at rising `positions` (p,), interpolated at `wanted` (w,)."""
    return np.column_stack([np.interp(wanted, positions, x) for x in points.T])


def beside(points: Floats, curve: Floats, blur: float) -> tuple[Floats, Floats]:
    """How far along a dense `curve` (c, 3) each of `points` (n, 3) lies, and how far from it.

    The first runs on beyond the ends. It is a mean over the places that are within about
    `blur` of being the nearest, so it has no step inside a bend.
    """
    points, curve = (np.ascontiguousarray(array, np.float64) for array in (points, curve))
    tangents = unit(np.gradient(curve, axis=0))
    return _beside(points, curve, tangents, arc_lengths(curve), float(blur))


@kernel
def _beside(
    points: Floats, curve: Floats, tangents: Floats, along: Floats, blur: float
) -> tuple[Floats, Floats]:
    reached, least, gaps = np.empty(len(points)), np.empty(len(points)), np.empty(len(curve))
    for p in range(len(points)):
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        for c in range(len(curve)):
            gaps[c] = np.sqrt(
                (x - curve[c, 0]) ** 2 + (y - curve[c, 1]) ** 2 + (z - curve[c, 2]) ** 2
            )
        least[p], total, weights = gaps.min(), 0.0, 0.0
        for c in range(len(curve)):
            weight = 1 - (gaps[c] - least[p]) / (4 * blur)
            if weight > 0:
                ahead = (x - curve[c, 0]) * tangents[c, 0] + (y - curve[c, 1]) * tangents[c, 1]
                total += weight**3 * (along[c] + ahead + (z - curve[c, 2]) * tangents[c, 2])
                weights += weight**3
        reached[p] = total / weights
    return reached, least


def principal_curve(points: Floats, weights: Floats, heading: Floats, sigma: float) -> Floats:
    """A dense curve (c, 3) through the middle of `points` (n, 3), not against the `heading` (3,).

    It bends at the scale `sigma`, and spans all but a hundredth of the `weights` at each end.
    """
    centred = points - np.average(points, axis=0, weights=weights)
    axis = np.linalg.eigh((weights * centred.T) @ centred)[1][:, -1]
    along = centred @ axis * np.copysign(1, axis @ heading)
    for reach in sigma * np.repeat([3, 2, 1], 3):
        order = np.argsort(along)
        ends = np.interp([0.01, 0.99], np.cumsum(weights[order]) / weights.sum(), along[order])
        stations = np.linspace(ends[0], ends[1], int(4 * np.ptp(ends) / sigma) + 3)
        curve = local_lines(stations, along, points, weights, reach)
        along = beside(points, curve, sigma / 4)[0]
    return curve


def local_lines(
    wanted: Floats, positions: Floats, values: Floats, weights: Floats, sigma: float
) -> Floats:
    """`values` (n, k) at `positions` (n,), smoothed by straight fits round each of `wanted` (w,).

    Unlike a mean, a fit is not drawn inwards at the ends.
    """
    offsets = (positions - wanted[:, None]) / sigma
    logs = np.log(weights + 1e-300) - offsets**2 / 2
    kernel = np.exp(logs - logs.max(axis=1, keepdims=True))
    kernel /= kernel.sum(axis=1, keepdims=True)
    middle = (kernel * offsets).sum(axis=1, keepdims=True)
    offsets -= middle
    variance = (kernel * offsets**2).sum(axis=1, keepdims=True) + 1e-3
    return np.asarray(kernel * (1 - middle * offsets / variance) @ values)
