"""The tips of a contracted patch (Kao et al. 2007).

On a collapsed mesh, paths along edges zigzag and overstate distances. A neighbourhood is
therefore the connected part of a ball, which along a skeleton is a geodesic one.
"""

import numpy as np

from .arrays import Floats, Ints, Mask, group_by, row_norm, squared_distance, uint
from .compiling import kernel, step
from .graph import adjacency, components
from .lanes import LANES, Lanes, as_rows, broadcast, lane, load, store


def find_tips(
    skeleton: Floats, links: Ints, radius: float, reach: float, slack: float
) -> tuple[Ints, Floats]:
    """Number the tips of a `skeleton` (n, 3) whose points are joined by `links` (l, 2).

    A tip is an extreme of the first principal axis in every neighbourhood of `radius`
    that holds it, so a shorter side branch has none. A branch that is left without one,
    though it leads further than `reach` from the rest, gets one at its far end.

    Returns
    -------
    tips : (n,) the tip that each point has collapsed into, to within `slack`; -1 for most.
    outward : (n, 3) at each tip, the direction in which the skeleton runs out.
    """
    start, node, _ = adjacency(links, len(skeleton))
    voted, extent = _vote(skeleton, as_rows(skeleton), start, node, radius, slack / 2)
    piece = components(links, np.ones(len(skeleton), np.bool_))
    bounds, order = group_by(piece, piece.max() + 1)
    claimed, tips = np.zeros(len(skeleton), np.bool_), np.full(len(skeleton), -1)
    seen, queue = np.full(len(skeleton), -1), np.empty((2, len(skeleton)), np.int64)

    outward = np.zeros_like(skeleton)

    def ball(centre: int, size: float) -> Ints:
        members = queue[0, : _ball(skeleton, start, node, centre, size, seen, queue)].copy()
        seen[members] = -1
        return members

    for members in np.split(order, bounds[1:-1]):
        found: list[int] = []
        candidates = members[voted[members]]
        for candidate in candidates[np.argsort(-extent[candidates])]:
            if not claimed[candidate]:
                claimed[ball(candidate, radius)] = True
                found.append(candidate)
        if not found:
            cloud = skeleton[members]
            found.append(members[row_norm(cloud - cloud.mean(axis=0)).argmax()])
        ball(found[0], np.inf)  # leaves each point's way to the first tip in queue[1]
        found += _lost_tips(skeleton, members, found, queue[1], reach)
        for tip in found:
            tips[ball(tip, slack)] = tip
            outward[tip] = skeleton[tip] - skeleton[ball(tip, radius)].mean(axis=0)
    return tips, outward


@kernel
def _ball(
    points: Floats, start: Ints, node: Ints, centre: int, radius: float, seen: Ints, queue: Ints
) -> int:
    """Search breadth first within `radius` of `centre`, and count the points found.

    They are listed in ``queue[0]`` and marked `centre` in `seen`; ``queue[1, v]`` is the
    point from which v was reached.
    """
    queue[0, 0] = queue[1, centre] = seen[centre] = centre
    done, count, x, y, z = 0, 1, points[centre, 0], points[centre, 1], points[centre, 2]
    while done < count:
        v = queue[0, done]
        done += 1
        for k in range(uint(start[v]), uint(start[v + 1])):
            u = uint(node[k])
            if seen[u] != centre and squared_distance(points, u, x, y, z) <= radius**2:
                seen[u], queue[0, count], queue[1, u] = centre, u, v
                count += 1
    return count


@step
def _dot(a: Lanes, b: Lanes) -> float:
    return lane(a * b, 0) + lane(a * b, 1) + lane(a * b, 2)


@kernel
def _vote(
    points: Floats, rows: Lanes, start: Ints, node: Ints, radius: float, slack: float
) -> tuple[Mask, Floats]:
    """Which points are extreme in all their neighbourhoods, and how far out each is."""
    voted, extent = np.ones(len(points), np.bool_), np.zeros(len(points))
    seen, queue = np.full(len(points), -1), np.empty((2, len(points)), np.int64)
    near, along = np.empty((len(points), LANES)), np.empty(len(points))
    for centre in range(len(points)):
        count = _ball(points, start, node, centre, radius, seen, queue)
        total = by_x = by_y = by_z = broadcast(0.0)
        for i in range(count):
            offset = load(rows, queue[0, i]) - load(rows, centre)
            store(near, i, offset)
            total, by_x = total + offset, by_x + offset * broadcast(lane(offset, 0))
            by_y, by_z = (
                by_y + offset * broadcast(lane(offset, 1)),
                by_z + offset * broadcast(lane(offset, 2)),
            )
        mean = total * broadcast(1 / count)
        by_x, by_y = (
            by_x - total * broadcast(lane(mean, 0)),
            by_y - total * broadcast(lane(mean, 1)),
        )
        by_z, axis = by_z - total * broadcast(lane(mean, 2)), load(near, count - 1) - mean
        scale = broadcast(1 / (lane(by_x, 0) + lane(by_y, 1) + lane(by_z, 2) + 1e-30))
        for _ in range(24):  # power iteration, for the first principal axis
            x, y, z = broadcast(lane(axis, 0)), broadcast(lane(axis, 1)), broadcast(lane(axis, 2))
            axis = (by_x * x + by_y * y + by_z * z) * scale
        axis = axis * broadcast(1 / np.sqrt(_dot(axis, axis) + 1e-300))
        low = high = 0.0
        for i in range(count):
            along[i] = _dot(load(near, i) - mean, axis)
            low, high = min(low, along[i]), max(high, along[i])
        for i in range(count):
            voted[queue[0, i]] &= (along[i] <= low + slack) | (along[i] >= high - slack)
        extent[centre] = abs(along[0])
    return voted, extent


def _lost_tips(
    points: Floats, members: Ints, tips: list[int], toward: Ints, limit: float
) -> list[int]:
    """More tips, until there are two and all `members` are within `limit` of the paths.

    A branch that ends in a hook or a short fork wins no vote, however long it is.
    """
    gaps, on_path = np.full(len(members), np.inf), np.zeros(len(points), np.bool_)
    cloud, added = np.ascontiguousarray(points[members].T), list[int]()
    for tip in tips:
        _follow(points, tip, toward, on_path, cloud, gaps)
    while gaps.max() > (limit**2 if len(tips) + len(added) > 1 else 0):
        added.append(members[gaps.argmax()])
        _follow(points, added[-1], toward, on_path, cloud, gaps)
    return added


@kernel
def _follow(
    points: Floats, v: int, toward: Ints, on_path: Mask, cloud: Floats, gaps: Floats
) -> None:
    """Join `v` to the paths, and lower the squared `gaps` (m,) from a `cloud` (3, m) to them."""
    while not on_path[v]:
        on_path[v] = True
        x, y, z = points[v, 0], points[v, 1], points[v, 2]
        for i in range(len(gaps)):
            gap = (cloud[0, i] - x) ** 2 + (cloud[1, i] - y) ** 2 + (cloud[2, i] - z) ** 2
            gaps[i] = min(gaps[i], gap)
        v = toward[v]
