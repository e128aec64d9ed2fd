"""A binary min-heap of vertices for compiled loops, in which a key can be lowered.

`items` holds the heap, and `slot` each vertex's place in it (-1: not queued).
Both functions take the heap's size and return the new one.
"""

from numpy import uint64 as uint  # spares each index a test for being negative

from .arrays import Floats, Ints
from .compiling import step


@step
def push(items: Ints, slot: Ints, keys: Floats, size: int, v: int) -> int:
    """Queue `v`, or move it up after its key was lowered."""
    place = slot[v]
    if place < 0:
        place = size
        size += 1
    key = keys[v]
    while place > 0:
        above = (place - 1) >> 1
        u = items[uint(above)]
        if keys[uint(u)] <= key:
            break
        items[uint(place)], slot[uint(u)] = u, place
        place = above
    items[place] = v
    slot[v] = place
    return size


@step
def pop(items: Ints, slot: Ints, keys: Floats, size: int) -> int:
    """Remove ``items[0]``, the vertex of lowest key."""
    slot[items[0]] = -1
    size -= 1
    if size == 0:
        return size
    v = items[size]
    place, key = 0, keys[v]
    while 2 * place + 1 < size:
        below = 2 * place + 1
        # Which child is lower cannot be predicted, so it is added and not branched on.
        left, right = items[uint(below)], items[uint(below + 1)]
        below += int((keys[uint(right)] < keys[uint(left)]) & (below + 1 < size))
        u = items[uint(below)]
        if key <= keys[uint(u)]:
            break
        items[uint(place)], slot[uint(u)] = u, place
        place = below
    items[place] = v
    slot[v] = place
    return size
