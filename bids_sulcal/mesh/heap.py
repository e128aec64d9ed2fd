"""A min-heap of vertices for compiled loops, in which a key can be lowered.

A place has four children, whose keys fill one row and are compared at once. The root is place 3,
and the children of place p are row p - 2. `push` and `pop` take the size and give the new one.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, uint
from .compiling import kernel, step
from .lanes import LANES, Lanes, at_most, broadcast, lane, load, lowest_bit

_ROOT = LANES - 1


class Heap(NamedTuple):
    """The `items` and their `keys` by place, those again as `rows`, and each vertex's `slot`.

    An empty place has an infinite key, and a vertex that is not queued has slot -1.
    """

    items: Ints
    keys: Floats
    rows: Lanes
    slot: Ints


@kernel
def new_heap(n: int) -> Heap:
    """Give an empty heap for vertices below `n`."""
    rows = np.full((n // LANES + 2, LANES), np.inf)
    return Heap(np.empty(rows.size, np.int32), rows.reshape(-1), rows, np.full(n, -1, np.int32))


@step
def lowest(heap: Heap) -> int:
    """Give the vertex of lowest key."""
    return int(heap.items[_ROOT])


@step
def push(heap: Heap, size: int, v: int, key: float) -> int:
    """Queue `v`, or move it up to a lower `key`."""
    items, keys, _, slot = heap
    place = slot[uint(v)]
    if place < 0:
        place = _ROOT + size
        size += 1
    while place > _ROOT and keys[uint(place // LANES + 2)] > key:
        above = place // LANES + 2
        _put(heap, place, items[uint(above)], keys[uint(above)])
        place = above
    _put(heap, place, v, key)
    return size


@step
def pop(heap: Heap, size: int) -> int:
    """Remove the vertex of lowest key."""
    items, keys, rows, slot = heap
    last, place = _ROOT + size - 1, _ROOT
    v, key = items[uint(last)], keys[uint(last)]
    slot[uint(items[_ROOT])], keys[uint(last)] = -1, np.inf
    while LANES * (place - 2) < last:
        row = load(rows, place - 2)
        least = min(min(lane(row, 0), lane(row, 1)), min(lane(row, 2), lane(row, 3)))
        if not least < key:
            break
        below = LANES * (place - 2) + lowest_bit(at_most(row, broadcast(least)))
        _put(heap, place, items[uint(below)], least)
        place = below
    if size > 1:
        _put(heap, place, v, key)
    return size - 1


@step
def _put(heap: Heap, place: int, v: int, key: float) -> None:
    heap.items[uint(place)], heap.keys[uint(place)], heap.slot[uint(v)] = v, key, place
