"""A tree of tight boxes over points, for compiled searches.

A k-d tree's cells fill space, which makes it slow for queries far from every point,
and scipy's cannot be searched under a condition. Both are needed here. A node has four children
and a leaf four points, which are tested at once.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .compiling import kernel, step
from .lanes import LANES, Lanes, at_most, broadcast, greater, lane, lesser, load, lowest_bit, store
from .threads import in_slices

#: Room for any search's stack: splits are never more uneven than `_halve` allows.
STACK = 512
# Boxes are in single precision, and larger by this share of the coordinates to make up for it.
_MARGIN = 2e-6


class PointTree(NamedTuple):
    """A tree of k nodes, of which the first is the root, over g leaves.

    Attributes
    ----------
    points : (3 g, 4) x, y and z of each leaf's points. The last point fills up the last leaf.
    order : (4 g,) their numbers in the input.
    children : (k, 4) twice the number of a node, or twice that of a leaf plus 1.
    boxes : (6 k, 4) the lowest x, y and z of each node's children, then the highest.
        A child that is absent has an empty box.
    """

    points: Lanes
    order: Ints
    children: Ints
    boxes: Lanes


def build_tree(points: Floats) -> PointTree:
    """Build the tree over (n, 3) points, n > 0."""
    leaves, order, children = _arrange(np.ascontiguousarray(points, np.float64))
    margin = _MARGIN * float(np.abs(points).max()) + 1e-30
    return PointTree(leaves, order, children, _fit_boxes(children, leaves, margin))


@kernel
def _arrange(points: Floats) -> tuple[Lanes, Ints, Ints]:
    """Give the `points`, `order` and `children` of a `PointTree`."""
    leaves = (len(points) + LANES - 1) // LANES
    rows = np.empty((LANES * leaves, LANES))
    for i in range(len(rows)):
        rows[i, 3] = source = min(i, len(points) - 1)
        for x in range(3):
            rows[i, x] = points[source, x]
    children, spans = np.zeros((leaves, LANES), np.int64), np.empty((leaves, 2), np.int64)
    spans[0, 0], spans[0, 1], count, k = 0, len(rows), 1, 0
    first, size = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    while k < count:
        first[0], size[0], parts, largest = spans[k, 0], spans[k, 1], 1, 0
        while parts < LANES and size[largest] > LANES:
            kept = _halve(rows, first[largest], size[largest])
            first[parts], size[parts] = first[largest] + kept, size[largest] - kept
            size[largest], parts = kept, parts + 1
            for j in range(parts):
                largest = j if size[j] > size[largest] else largest
        for j in range(parts):
            if size[j] == LANES:
                children[k, j] = 2 * (first[j] // LANES) + 1
            else:
                children[k, j], spans[count, 0], spans[count, 1] = 2 * count, first[j], size[j]
                count += 1
        k += 1
    by_leaf, order = np.empty((3 * leaves, LANES)), np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        order[i] = int(rows[i, 3])
        for x in range(3):
            by_leaf[3 * (i // LANES) + x, i % LANES] = rows[i, x]
    return by_leaf, order, children[:count].copy()


@step
def _halve(rows: Lanes, first: int, size: int) -> int:
    """Part some `rows` near the middle of their longest side. Gives how many come first."""
    stop = first + size
    low = high = load(rows, first)
    for i in range(first, stop):
        low, high = lesser(low, load(rows, i)), greater(high, load(rows, i))
    axis = 1 if lane(high - low, 1) > lane(high - low, 0) else 0
    axis = 2 if lane(high - low, 2) > lane(high - low, axis) else axis
    middle, cut = lane(low + high, axis) / 2, first
    for i in range(first, stop):
        is_low = rows[i, axis] < middle
        _swap(rows, i, cut)  # on either side, since a branch could not be predicted
        cut += is_low
    # Leaves are full: the points nearest the cut change sides until that is so.
    wanted = first + min(max((cut - first + 2) // LANES, 1), size // LANES - 1) * LANES
    while cut != wanted:
        way = 1 if cut < wanted else -1
        place = best = cut if way > 0 else cut - 1
        for i in range(cut, stop) if way > 0 else range(first, cut):
            best = i if way * rows[i, axis] < way * rows[best, axis] else best
        _swap(rows, best, place)
        cut += way
    least = max(size // (12 * LANES), 1) * LANES
    return min(max(cut - first, least), size - least)


@step
def _swap(rows: Lanes, i: int, j: int) -> None:
    one, other = load(rows, i), load(rows, j)
    store(rows, i, other)
    store(rows, j, one)


@kernel
def _fit_boxes(children: Ints, leaves: Lanes, margin: float) -> Lanes:
    """Give the `boxes` of a tree over these `leaves` (3 g, 4)."""
    boxes = np.empty((6 * len(children), LANES), np.float32)
    for k in range(len(children) - 1, -1, -1):
        for j in range(LANES):
            child, is_leaf = children[k, j] >> 1, children[k, j] & 1
            for x in range(3):
                low, high = np.inf, -np.inf
                for i in range(LANES if children[k, j] else 0):
                    if is_leaf:
                        low = min(low, leaves[3 * child + x, i] - margin)
                        high = max(high, leaves[3 * child + x, i] + margin)
                    else:
                        low = min(low, boxes[6 * child + x, i])
                        high = max(high, boxes[6 * child + x + 3, i])
                boxes[6 * k + x, j], boxes[6 * k + x + 3, j] = low, high
    return boxes


@step
def _box_gaps(boxes: Lanes, k: int, x: float, y: float, z: float) -> Lanes:
    """Squared distances from a point to the four boxes of node k."""
    zero = broadcast(np.float32(0))
    u, v, w = broadcast(np.float32(x)), broadcast(np.float32(y)), broadcast(np.float32(z))
    u = greater(greater(load(boxes, 6 * k) - u, u - load(boxes, 6 * k + 3)), zero)
    v = greater(greater(load(boxes, 6 * k + 1) - v, v - load(boxes, 6 * k + 4)), zero)
    w = greater(greater(load(boxes, 6 * k + 2) - w, w - load(boxes, 6 * k + 5)), zero)
    return u * u + v * v + w * w


@step
def _stack_children(
    children: Ints, k: int, gaps: Lanes, bound: float, stack: Ints, top: int
) -> int:
    """Stack those of node k whose `gaps` are within `bound`, the nearest on top; give the height.

    An entry holds the gap above the child's number, so that entries sort by their gaps.
    """
    near = at_most(gaps, broadcast(np.float32(min(bound, 3e38))))
    count = (near & 1) + (near >> 1 & 1) + (near >> 2 & 1) + (near >> 3)
    a, b = _entry(children, k, gaps, 0), _entry(children, k, gaps, 1)
    c, d = _entry(children, k, gaps, 2), _entry(children, k, gaps, 3)
    a, b, c, d = min(a, b), max(a, b), min(c, d), max(c, d)
    a, c, b, d = min(a, c), max(a, c), min(b, d), max(b, d)
    # Without a branch: what is too far lands at the bottom, and is overwritten.
    stack[top] = d
    stack[top + max(count - 3, 0)] = max(b, c)
    stack[top + max(count - 2, 0)] = min(b, c)
    stack[top + max(count - 1, 0)] = a
    return top + count


@step
def _entry(children: Ints, k: int, gaps: Lanes, j: int) -> int:
    return int(np.int64(np.float32(lane(gaps, j)).view(np.int32)) << 32 | children[k, j])


@step
def start_search(stack: Ints, leaf: int) -> int:
    """Give the height of a `stack` that starts at one `leaf`, and then goes on from the root.

    The last answer is usually close, so its leaf gives a tight bound at once.
    """
    stack[0], stack[1] = 0, 2 * leaf + 1
    return 2


@step
def next_leaf(
    tree: PointTree, stack: Ints, top: int, bound: float, x: float, y: float, z: float
) -> tuple[int, int]:
    """Give the next leaf within a squared distance `bound` of a point, or -1; and the new `top`."""
    while top:
        top -= 1
        gap, k = np.int32(stack[top] >> 32).view(np.float32), (stack[top] & 0xFFFFFFFF) >> 1
        if gap <= bound:
            if stack[top] & 1:
                return k, top
            top = _stack_children(
                tree.children, k, _box_gaps(tree.boxes, k, x, y, z), bound, stack, top
            )
    return -1, 0


@step
def offsets(points: Lanes, leaf: int, x: float, y: float, z: float) -> tuple[Lanes, Lanes, Lanes]:
    """Give x, y and z of a `leaf`'s points, as seen from a point."""
    return (
        load(points, 3 * leaf) - broadcast(x),
        load(points, 3 * leaf + 1) - broadcast(y),
        load(points, 3 * leaf + 2) - broadcast(z),
    )


def nearest(tree: PointTree, queries: Floats) -> Ints:
    """The input number of the point nearest each of (q, 3) queries."""
    plain = np.ascontiguousarray(queries, np.float64)
    return in_slices(lambda some: (_nearest(tree, some),), plain)[0]


@kernel
def _nearest(tree: PointTree, queries: Floats) -> Ints:
    points, order, _, _ = tree
    found, stack, best = np.empty(len(queries), np.int64), np.empty(STACK, np.int64), 0
    for q in range(len(queries)):
        x, y, z = queries[q, 0], queries[q, 1], queries[q, 2]
        top, bound = start_search(stack, best // LANES), np.inf
        while np.isfinite(x + y + z):
            k, top = next_leaf(tree, stack, top, bound, x, y, z)
            if k < 0:
                break
            u, v, w = offsets(points, k, x, y, z)
            gaps = u * u + v * v + w * w
            least = min(lane(gaps, 0), lane(gaps, 1), lane(gaps, 2), lane(gaps, 3))
            if least < bound:
                best, bound = LANES * k + lowest_bit(at_most(gaps, broadcast(least))), least
        found[q] = order[best]
    return found
