"""Clusters on a graph, and the family-wise p-values of clusters and peaks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from ..mesh.arrays import Floats, Ints
from ..mesh.compiling import kernel

#: A resampled map's greatest size, its places beyond the threshold, and its values there.
Resample = tuple[float, Ints, np.ndarray]
# Single precision must not decide whether a resample ties with what was seen.
_TIE = 1 - 1e-5


class Null(Protocol):
    """A `statistic` (v,), and what it would be under the null."""

    name: str
    statistic: Floats

    def threshold(self, p: float) -> float: ...

    def resampled(self, count: int, seed: int, p: float) -> Iterator[Resample]: ...


def sparsely(maps: Iterator[np.ndarray], threshold: float) -> Iterator[Resample]:
    """What `correct` needs of each of the resampled `maps` (v,)."""
    for values in maps:
        members = np.flatnonzero((sizes := np.abs(values)) > threshold)
        yield sizes.max(), members, values[members]


class Clusterer:
    """Finds clusters on a graph of `size` places and `edges` (e, 2).

    A cluster's size is the sum of its `areas` (v,), or without them its mass: that of its values.
    """

    def __init__(self, edges: Ints, size: int, areas: Floats | None = None) -> None:
        both = np.vstack([edges, edges[:, ::-1]])
        graph = sparse.csr_array((np.ones(len(both), np.bool_), tuple(both.T)), (size, size))
        self._graph = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
        self._areas, self._slots = areas, np.full(size, -1)

    def __call__(self, members: Ints, values: np.ndarray) -> tuple[Ints, Floats]:
        """The cluster of one sign that each of `members` is in, and the sizes of those."""
        clusters = _label(*self._graph, members, values > 0, self._slots)
        sizes = np.abs(values) if self._areas is None else self._areas[members]
        return clusters, np.asarray(np.bincount(clusters, sizes), np.float64)


@kernel
def _label(starts: Ints, neighbours: Ints, members: Ints, signs: np.ndarray, slots: Ints) -> Ints:
    """`slots` (v,) is scratch space, and is -1 before and after."""
    clusters, stack, count = np.full(len(members), -1), np.empty(len(members), np.int64), 0
    for k in range(len(members)):
        slots[members[k]] = k
    for seed in range(len(members)):
        if clusters[seed] >= 0:
            continue
        clusters[seed], stack[0], height = count, seed, 1
        while height:
            height -= 1
            place = members[stack[height]]
            for edge in range(starts[place], starts[place + 1]):
                other = slots[neighbours[edge]]
                if other >= 0 and clusters[other] < 0 and signs[other] == signs[seed]:
                    clusters[other], stack[height] = count, other
                    height += 1
        count += 1
    for place in members:
        slots[place] = -1
    return clusters


@dataclass(frozen=True)
class Corrected:
    """Family-wise p-values; NaN without resamples.

    Attributes
    ----------
    p_peak : (v,).
    clusters : (v,) from 1, largest first; 0 for none.
    sizes, p_cluster : (c,).
    """

    p_peak: Floats
    clusters: Ints
    sizes: Floats
    p_cluster: Floats

    @property
    def p_of_places(self) -> Floats:
        """(v,) that of each place's cluster, or 1."""
        return np.asarray(np.append(1, self.p_cluster)[self.clusters])


def correct(null: Null, clusterer: Clusterer, p: float, count: int, seed: int) -> Corrected:
    """Two-sided, by `count` resamples, with clusters formed at `p`."""
    peaks, largest = np.zeros((2, count))
    for place, (peak, members, values) in enumerate(null.resampled(count, seed, p)):
        peaks[place], largest[place] = peak, clusterer(members, values)[1].max(initial=0)
    members = np.flatnonzero(np.abs(null.statistic) > null.threshold(p))
    cluster, sizes = clusterer(members, null.statistic[members])
    order, clusters = np.argsort(-sizes, kind="stable"), np.zeros(len(null.statistic), np.int64)
    clusters[members] = np.argsort(order)[cluster] + 1

    def rank(seen: Floats, resampled: Floats) -> Floats:
        beaten = count - np.searchsorted(np.sort(resampled), _TIE * seen)
        return np.asarray((beaten + 1) / (count + 1 if count else np.nan))

    p_peak = rank(np.abs(null.statistic), peaks)
    return Corrected(p_peak, clusters, sizes[order], rank(sizes[order], largest))
