"""Array types, and small operations on them."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from .compiling import kernel, step

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
#: In a kernel, an index of this type is spared the test for being negative.
uint = cast(Callable[[Any], int], np.uint64)


def row_dot(a: Floats, b: Floats) -> Floats:
    """Dot products of the rows of two (n, 3) arrays."""
    return cast(Floats, np.einsum("ij,ij->i", a, b))


def row_norm(a: Floats) -> Floats:
    """Lengths of the rows of an (n, 3) array."""
    return np.sqrt(row_dot(a, a))


def unit(a: Floats) -> Floats:
    """Rows of an (n, 3) array scaled to length 1; zero rows stay zero."""
    return a / np.maximum(row_norm(a), 1e-300)[:, None]


def ramp(values: Floats, zero: float, one: float) -> Floats:
    """A smooth step from 0 to 1, as `values` go from `zero` to `one`."""
    share = ((values - zero) / (one - zero)).clip(0, 1)
    return np.asarray(share * share * (3 - 2 * share))


def sum_by(index: Ints, values: Floats, size: int) -> Floats:
    """Sum of `values` for each of `size` indices."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)


@kernel
def group_by(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """Counting sort: ``order[start[k]:start[k + 1]]`` are the positions of key k."""
    start = np.zeros(size + 1, np.int64)
    for key in keys:
        start[key + 1] += 1
    for key in range(size):
        start[key + 1] += start[key]
    cursor = start.copy()
    order = np.empty(len(keys), np.int64)
    for position in range(len(keys)):
        order[cursor[keys[position]]] = position
        cursor[keys[position]] += 1
    return start, order


@step
def distance(points: Floats, i: int, j: int) -> float:
    """Distance between two rows of an (n, 3) array."""
    x = points[i, 0] - points[j, 0]
    y = points[i, 1] - points[j, 1]
    z = points[i, 2] - points[j, 2]
    return float(np.sqrt(x * x + y * y + z * z))


@step
def squared_distance(points: Floats, i: int, x: float, y: float, z: float) -> float:
    """Squared distance from a row of an (n, 3) array to a point."""
    return float((points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2)
