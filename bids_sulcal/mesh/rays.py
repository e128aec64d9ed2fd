"""Rays and closest points on a mesh.

libigl's tree gives the same, but takes three times as long to build and to search.
"""

from functools import partial

import numpy as np

from .arrays import Floats, Ints, Mask
from .compiling import kernel, step
from .pointtree import STACK, build_tree, descend
from .threads import in_slices

_LEAF = 4


class RayCaster:
    """A bounding-box tree over a mesh's faces."""

    def __init__(self, vertices: Floats, faces: Ints) -> None:
        _, self._order, nodes, boxes = build_tree(_centres(vertices, faces), _LEAF)
        self._tree = _fitted(vertices, faces, self._order, nodes, boxes), nodes, boxes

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
def _fitted(vertices: Floats, faces: Ints, order: Ints, nodes: Ints, boxes: Floats) -> Floats:
    """Grow the `boxes` round whole faces. Gives each face's first corner and two sides (f, 9)."""
    triangles = np.empty((len(faces), 9))
    for k in range(len(nodes) - 1, -1, -1):
        child = nodes[k, 2]
        for x in range(3):
            if child:
                low = min(boxes[child, x], boxes[child + 1, x])
                high = max(boxes[child, x + 3], boxes[child + 1, x + 3])
            else:
                low, high = np.inf, -np.inf
                for i in range(nodes[k, 0], nodes[k, 1]):
                    f = order[i]
                    a, b, c = (
                        vertices[faces[f, 0], x],
                        vertices[faces[f, 1], x],
                        vertices[faces[f, 2], x],
                    )
                    triangles[i, x], triangles[i, x + 3], triangles[i, x + 6] = a, b - a, c - a
                    low, high = (
                        min(low, a - 1e-9, b - 1e-9, c - 1e-9),
                        max(high, a + 1e-9, b + 1e-9, c + 1e-9),
                    )
            boxes[k, x], boxes[k, x + 3] = low, high
    return triangles


@step
def _entry(
    boxes: Floats, k: int, x: float, y: float, z: float, ix: float, iy: float, iz: float
) -> float:
    """Where a ray from (x, y, z), of these inverse steps, enters box k; 2 if it misses."""
    a, b = (boxes[k, 0] - x) * ix, (boxes[k, 3] - x) * ix
    c, d = (boxes[k, 1] - y) * iy, (boxes[k, 4] - y) * iy
    e, f = (boxes[k, 2] - z) * iz, (boxes[k, 5] - z) * iz
    enters = max(max(min(a, b), min(c, d)), max(min(e, f), 0.0))
    return float(enters) if enters <= min(min(max(a, b), max(c, d)), max(e, f)) else 2.0


@kernel
def _cast(
    triangles: Floats, nodes: Ints, boxes: Floats, any_hit: bool, origins: Floats, segments: Floats
) -> tuple[Ints, Floats]:
    """Möller and Trumbore's test, on the nearer box first."""
    found, fractions = np.full(len(origins), -1), np.full(len(origins), np.inf)
    stack, entries = np.empty(STACK, np.int64), np.empty(STACK)
    for r in range(len(origins)):
        x, y, z = origins[r, 0], origins[r, 1], origins[r, 2]
        dx, dy, dz = segments[r, 0], segments[r, 1], segments[r, 2]
        ix, iy, iz = 1 / (dx + 1e-200), 1 / (dy + 1e-200), 1 / (dz + 1e-200)
        stack[0], entries[0], best = 0, 0.0, 1.0
        top = 1 if np.isfinite(x + y + z + dx + dy + dz) else 0
        while top:
            top -= 1
            k = stack[top]
            if entries[top] > best:
                continue
            child = nodes[k, 2]
            if child:
                first, second = (
                    _entry(boxes, child, x, y, z, ix, iy, iz),
                    _entry(boxes, child + 1, x, y, z, ix, iy, iz),
                )
                stack[top], entries[top] = child + (first < second), max(first, second)
                top += max(first, second) <= best
                stack[top], entries[top] = child + (first >= second), min(first, second)
                top += min(first, second) <= best
                continue
            for i in range(nodes[k, 0], nodes[k, 1]):
                ax, ay, az = triangles[i, 3], triangles[i, 4], triangles[i, 5]
                bx, by, bz = triangles[i, 6], triangles[i, 7], triangles[i, 8]
                px, py, pz = dy * bz - dz * by, dz * bx - dx * bz, dx * by - dy * bx
                scale = 1 / (ax * px + ay * py + az * pz)
                tx, ty, tz = x - triangles[i, 0], y - triangles[i, 1], z - triangles[i, 2]
                u = (tx * px + ty * py + tz * pz) * scale
                if not -1e-9 <= u <= 1 + 1e-9:
                    continue
                qx, qy, qz = ty * az - tz * ay, tz * ax - tx * az, tx * ay - ty * ax
                v, t = (dx * qx + dy * qy + dz * qz) * scale, (bx * qx + by * qy + bz * qz) * scale
                if v >= -1e-9 and u + v <= 1 + 1e-9 and 0 < t <= best:
                    best, fractions[r], found[r] = t, t, i
                    if any_hit:
                        top = 0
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
    triangles: Floats, nodes: Ints, boxes: Floats, points: Floats
) -> tuple[Ints, Floats, Floats]:
    found, shares = np.empty(len(points), np.int64), np.empty((len(points), 3))
    squares, stack, gaps, best = (
        np.empty(len(points)),
        np.empty(STACK, np.int64),
        np.empty(STACK),
        0,
    )
    for q in range(len(points)):
        x, y, z = points[q, 0], points[q, 1], points[q, 2]
        # The last answer is usually close, and gives a tight bound from the start.
        bound, u, v = _on_face(triangles, best, x, y, z)
        stack[0], gaps[0], top = 0, 0.0, 1
        while top:
            top -= 1
            k = stack[top]
            if gaps[top] >= bound:
                continue
            if nodes[k, 2]:
                top = descend(boxes, nodes[k, 2], x, y, z, stack, gaps, top)
                continue
            for i in range(nodes[k, 0], nodes[k, 1]):
                gap, first, second = _on_face(triangles, i, x, y, z)
                if gap < bound:
                    best, bound, u, v = i, gap, first, second
        found[q], squares[q] = best, bound
        shares[q, 0], shares[q, 1], shares[q, 2] = max(1 - u - v, 0.0), u, v
    return found, shares, squares
