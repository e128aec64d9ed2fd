"""A tree of tight boxes over points, for compiled searches.

A k-d tree's cells fill space, which makes it slow for queries far from every point,
and scipy's cannot be searched under a condition. Both are needed here.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .compiling import kernel, step
from .threads import in_slices

_LEAF = 16
#: Room for any search's stack: splits are never more uneven than `build_tree` allows.
STACK = 256


class PointTree(NamedTuple):
    """Node k spans ``nodes[k, 0]:nodes[k, 1]`` of `points`, which are the input's `order`.

    Its children are ``nodes[k, 2]`` and the next node (0: a leaf). ``boxes[k]`` holds its
    lowest corner, then its highest.
    """

    points: Floats
    order: Ints
    nodes: Ints
    boxes: Floats


def build_tree(points: Floats, leaf: int = _LEAF) -> PointTree:
    """Build the tree over (n, 3) points, n > 0, with at most so many in a `leaf`."""
    return _build(points, leaf)


@kernel
def _build(source: Floats, leaf: int) -> PointTree:
    points = source.copy()
    order = np.arange(len(points))
    nodes = np.empty((2 * len(points), 3), np.int64)
    boxes = np.empty((2 * len(points), 6))
    nodes[0, 0], nodes[0, 1] = 0, len(points)
    count = 1
    k = 0
    while k < count:
        first, stop = nodes[k, 0], nodes[k, 1]
        axis = 0
        for x in range(3):
            low = high = points[first, x]
            for i in range(first, stop):
                low, high = min(low, points[i, x]), max(high, points[i, x])
            boxes[k, x], boxes[k, x + 3] = low, high
            if high - low > boxes[k, axis + 3] - boxes[k, axis]:
                axis = x
        nodes[k, 2] = 0
        if stop - first > leaf:
            middle = (boxes[k, axis] + boxes[k, axis + 3]) / 2
            cut = first
            for i in range(first, stop):
                if points[i, axis] < middle:
                    for x in range(3):
                        points[i, x], points[cut, x] = points[cut, x], points[i, x]
                    order[i], order[cut] = order[cut], order[i]
                    cut += 1
            least = max((stop - first) // 12, 1)
            cut = min(max(cut, first + least), stop - least)
            nodes[k, 2] = count
            nodes[count, 0], nodes[count, 1] = first, cut
            nodes[count + 1, 0], nodes[count + 1, 1] = cut, stop
            count += 2
        k += 1
    return PointTree(points, order, nodes[:count].copy(), boxes[:count].copy())


@step
def _box_gap(boxes: Floats, k: int, x: float, y: float, z: float) -> float:
    """Squared distance from a point to box k."""
    dx = max(boxes[k, 0] - x, x - boxes[k, 3], 0.0)
    dy = max(boxes[k, 1] - y, y - boxes[k, 4], 0.0)
    dz = max(boxes[k, 2] - z, z - boxes[k, 5], 0.0)
    return float(dx * dx + dy * dy + dz * dz)


@step
def descend(
    boxes: Floats, child: int, x: float, y: float, z: float, stack: Ints, gaps: Floats, top: int
) -> int:
    """Stack two children with their squared distances, the nearer on top; return the height."""
    first, second = _box_gap(boxes, child, x, y, z), _box_gap(boxes, child + 1, x, y, z)
    stack[top], gaps[top] = child + (first < second), max(first, second)
    stack[top + 1], gaps[top + 1] = child + (first >= second), min(first, second)
    return top + 2


def nearest(tree: PointTree, queries: Floats) -> Ints:
    """The input number of the point nearest each of (q, 3) queries."""
    return in_slices(lambda some: (_nearest(tree, some),), queries)[0]


@kernel
def _nearest(tree: PointTree, queries: Floats) -> Ints:
    points, order, nodes, boxes = tree
    found = np.empty(len(queries), np.int64)
    stack, gaps = np.empty(STACK, np.int64), np.empty(STACK)
    best = 0
    for q in range(len(queries)):
        x, y, z = queries[q, 0], queries[q, 1], queries[q, 2]
        # The last answer is usually close, and gives a tight bound from the start.
        bound = (points[best, 0] - x) ** 2 + (points[best, 1] - y) ** 2 + (points[best, 2] - z) ** 2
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
                gap = (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2
                if gap < bound:
                    best, bound = i, gap
        found[q] = order[best]
    return found
