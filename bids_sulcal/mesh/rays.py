"""Rays and closest points on a mesh.

libigl's tree gives the same, but takes several times as long to build and to search.
"""

from functools import partial

import numpy as np

from .arrays import Floats, Ints, Mask
from .compiling import kernel, step
from .lanes import LANES, Lanes, at_most, broadcast, greater, lesser, load, lowest_bit
from .pointtree import STACK, arrange, box_gaps, fit_boxes, margin, stack_children, unstack
from .threads import in_slices


class RayCaster:
    """A bounding-box tree over a mesh's faces, laid out as a `PointTree` is."""

    def __init__(self, vertices: Floats, faces: Ints) -> None:
        _, self._order, children = arrange(_centres(vertices, faces))
        triangles, own = _by_leaf(vertices, faces, self._order, margin(vertices))
        lows, highs = (own.reshape(-1, 2, 3, LANES)[:, k].reshape(-1, LANES) for k in (0, 1))
        self._tree = triangles, own, children, fit_boxes(children, lows, highs, 0.0)

    def first_hit(self, origins: Floats, segments: Floats) -> tuple[Ints, Floats]:
        """The first face on each segment (-1: none), and the fraction travelled to it.

        `origins` and `segments` are (n, 3); a ray ends at ``origin + segment``.
        """
        found, fraction = self._cast(origins, segments, False)
        return np.where(found >= 0, self._order[found], -1), fraction

    def is_clear(self, origins: Floats, targets: Floats) -> Mask:
        """Whether each segment from `origins` to `targets` (n, 3) meets no face."""
        return self._cast(origins, targets - origins, True)[0] < 0

    def _cast(self, origins: Floats, segments: Floats, any_hit: bool) -> list[np.ndarray]:
        return in_slices(partial(_cast, *self._tree, any_hit), _plain(origins), _plain(segments))

    def closest(self, points: Floats) -> tuple[Ints, Floats, Floats]:
        """For each of `points` (n, 3): the closest face, its corners' shares, the distance."""
        found, shares, squares = in_slices(partial(_closest, *self._tree), _plain(points))
        return self._order[found], shares, np.sqrt(squares)

    def distance(self, points: Floats) -> Floats:
        return self.closest(points)[2]


def _plain(points: Floats) -> Floats:
    return np.ascontiguousarray(points, np.float64)


@kernel
def _centres(vertices: Floats, faces: Ints) -> Floats:
    centres = np.empty((len(faces), 3))
    for f in range(len(faces)):
        for x in range(3):
            a, b, c = vertices[faces[f, 0], x], vertices[faces[f, 1], x], vertices[faces[f, 2], x]
            centres[f, x] = (min(a, b, c) + max(a, b, c)) / 2
    return centres


@kernel
def _by_leaf(vertices: Floats, faces: Ints, order: Ints, margin: float) -> tuple[Floats, Lanes]:
    """Each face's first corner and two sides (4 g, 9), and the faces' own boxes (6 g, 4)."""
    triangles = np.empty((len(order), 9))
    boxes = np.empty((6 * len(order) // LANES, LANES), np.float32)
    for i in range(len(order)):
        f, row, j = order[i], 6 * (i // LANES), i % LANES
        for x in range(3):
            a, b, c = vertices[faces[f, 0], x], vertices[faces[f, 1], x], vertices[faces[f, 2], x]
            triangles[i, x], triangles[i, x + 3], triangles[i, x + 6] = a, b - a, c - a
            boxes[row + x, j], boxes[row + x + 3, j] = min(a, b, c) - margin, max(a, b, c) + margin
    return triangles, boxes


@step
def _slab(boxes: Lanes, row: int, start: float, inverse: float) -> tuple[Lanes, Lanes]:
    """Where a ray comes between four boxes' walls on one axis, and where it leaves them."""
    at, scale = broadcast(np.float32(start)), broadcast(np.float32(inverse))
    near, far = row + 3 * (inverse < 0), row + 3 * (inverse >= 0)
    return (load(boxes, near) - at) * scale, (load(boxes, far) - at) * scale


@step
def _entries(
    boxes: Lanes, k: int, x: float, y: float, z: float, ix: float, iy: float, iz: float
) -> Lanes:
    """Where a ray from (x, y, z), of these inverse steps, enters node k's boxes; 2 if it misses."""
    (a, b), (c, d) = _slab(boxes, 6 * k, x, ix), _slab(boxes, 6 * k + 1, y, iy)
    e, f = _slab(boxes, 6 * k + 2, z, iz)
    enters = greater(greater(greater(a, c), e), broadcast(np.float32(0)))
    misses = (enters - lesser(lesser(b, d), f)) * broadcast(np.float32(1e30))
    return greater(lesser(misses, broadcast(np.float32(2))), enters)


@step
def _meets(
    triangles: Floats, i: int, x: float, y: float, z: float, dx: float, dy: float, dz: float
) -> float:
    """The fraction of a ray at which it meets face i, or infinity: Möller and Trumbore's test."""
    ax, ay, az = triangles[i, 3], triangles[i, 4], triangles[i, 5]
    bx, by, bz = triangles[i, 6], triangles[i, 7], triangles[i, 8]
    px, py, pz = dy * bz - dz * by, dz * bx - dx * bz, dx * by - dy * bx
    scale = 1 / (ax * px + ay * py + az * pz)
    x, y, z = x - triangles[i, 0], y - triangles[i, 1], z - triangles[i, 2]
    qx, qy, qz = y * az - z * ay, z * ax - x * az, x * ay - y * ax
    u, v = (x * px + y * py + z * pz) * scale, (dx * qx + dy * qy + dz * qz) * scale
    t = (bx * qx + by * qy + bz * qz) * scale
    return float(t) if (u >= -1e-9) & (v >= -1e-9) & (u + v <= 1 + 1e-9) & (t > 0) else np.inf


@kernel
def _cast(
    triangles: Floats,
    own: Lanes,
    children: Ints,
    boxes: Lanes,
    any_hit: bool,
    origins: Floats,
    segments: Floats,
) -> tuple[Ints, Floats]:
    found, fractions = np.full(len(origins), -1), np.full(len(origins), np.inf)
    stack = np.empty(STACK, np.int64)
    for r in range(len(origins)):
        x, y, z = origins[r, 0], origins[r, 1], origins[r, 2]
        dx, dy, dz = segments[r, 0], segments[r, 1], segments[r, 2]
        ix, iy, iz = 1 / (dx + 1e-25), 1 / (dy + 1e-25), 1 / (dz + 1e-25)
        stack[0], best = 0, 1.0
        top = 1 if np.isfinite(x + y + z + dx + dy + dz) else 0
        while top:
            top -= 1
            entry, k, is_leaf = unstack(stack[top])
            if entry > best:
                continue
            if not is_leaf:
                entries = _entries(boxes, k, x, y, z, ix, iy, iz)
                top = stack_children(children, k, entries, best, stack, top)
                continue
            met = at_most(_entries(own, k, x, y, z, ix, iy, iz), broadcast(np.float32(best)))
            while met:
                i, met = LANES * k + lowest_bit(met), met & (met - 1)
                t = _meets(triangles, i, x, y, z, dx, dy, dz)
                if t <= best:
                    best, fractions[r], found[r] = t, t, i
                    top *= not any_hit
    return found, fractions


@step
def _on_face(triangles: Floats, i: int, x: float, y: float, z: float) -> tuple[float, float, float]:
    """The squared distance to face i, and the closest point's shares of its two sides."""
    ax, ay, az = triangles[i, 3], triangles[i, 4], triangles[i, 5]
    bx, by, bz = triangles[i, 6], triangles[i, 7], triangles[i, 8]
    x, y, z = x - triangles[i, 0], y - triangles[i, 1], z - triangles[i, 2]
    aa, ab, bb = (
        ax * ax + ay * ay + az * az,
        ax * bx + ay * by + az * bz,
        bx * bx + by * by + bz * bz,
    )
    pa, pb, square = x * ax + y * ay + z * az, x * bx + y * by + z * bz, aa * bb - ab * ab
    u, v = bb * pa - ab * pb, aa * pb - ab * pa
    if u >= 0 and v >= 0 and u + v <= square and square > 1e-12 * aa * bb:
        u, v = u / square, v / square
    elif u < 0 and not (v < 0 and pa > 0):
        u, v = 0.0, min(max(pb / (bb + 1e-300), 0.0), 1.0)
        if v == 1:
            u = min(max((pa - pb - ab + bb) / (aa - 2 * ab + bb + 1e-300), 0.0), 1.0)
            v = 1 - u
    elif v < 0 and pa < aa:
        u, v = max(pa / (aa + 1e-300), 0.0), 0.0
    else:
        u = min(max((pa - pb - ab + bb) / (aa - 2 * ab + bb + 1e-300), 0.0), 1.0)
        v = 1 - u
        if u == 1 or v == 1:
            u, v = (
                u * min(max(pa / (aa + 1e-300), 0.0), 1.0),
                v * min(max(pb / (bb + 1e-300), 0.0), 1.0),
            )
    x, y, z = x - u * ax - v * bx, y - u * ay - v * by, z - u * az - v * bz
    return x * x + y * y + z * z, u, v


@kernel
def _closest(
    triangles: Floats, own: Lanes, children: Ints, boxes: Lanes, points: Floats
) -> tuple[Ints, Floats, Floats]:
    found, shares = np.empty(len(points), np.int64), np.empty((len(points), 3))
    squares, stack, best = np.empty(len(points)), np.empty(STACK, np.int64), 0
    for q in range(len(points)):
        x, y, z = points[q, 0], points[q, 1], points[q, 2]
        # The last answer is usually close, and gives a tight bound from the start.
        bound, u, v = _on_face(triangles, best, x, y, z)
        stack[0], top = 0, 1 if np.isfinite(x + y + z) else 0
        while top:
            top -= 1
            gap, k, is_leaf = unstack(stack[top])
            if gap > bound:
                continue
            if not is_leaf:
                top = stack_children(children, k, box_gaps(boxes, k, x, y, z), bound, stack, top)
                continue
            near = at_most(box_gaps(own, k, x, y, z), broadcast(np.float32(bound)))
            while near:
                i, near = LANES * k + lowest_bit(near), near & (near - 1)
                gap, first, second = _on_face(triangles, i, x, y, z)
                if gap < bound:
                    best, bound, u, v = i, gap, first, second
        found[q], squares[q] = best, bound
        shares[q, 0], shares[q, 1], shares[q, 2] = max(1 - u - v, 0.0), u, v
    return found, shares, squares
