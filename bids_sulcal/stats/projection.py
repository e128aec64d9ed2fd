"""Least squares for many outcomes at once, each on the scans that have it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..mesh.arrays import Floats, Ints, Mask

_MOST_CELLS, _FEWEST_ALIKE = 2_000_000, 8


class Blocks:
    """Sets of scans that are independent of each other, from a `labels` (n,) of each scan's.

    Attributes
    ----------
    index : (n,) each scan's block, from 0.
    by_size : the scans (blocks, size) of the blocks of each size.
    """

    def __init__(self, labels: Ints) -> None:
        self.index: Ints = np.unique(labels, return_inverse=True)[1]
        sizes, order = np.bincount(self.index), np.argsort(self.index, kind="stable")
        self.count, self.single = len(sizes), len(sizes) == len(labels)
        self.by_size = [
            order[sizes[self.index[order]] == size].reshape(-1, size) for size in np.unique(sizes)
        ]
        self._sum = sparse.csr_array((np.ones(len(labels)), (self.index, np.arange(len(labels)))))

    def sum(self, values: Floats) -> Floats:
        """`values` (k, n, ...) summed within blocks, as (k, blocks, ...), in a fixed order."""
        if self.single:
            return values
        rows = np.moveaxis(values, 1, 0)
        sums = self._sum @ rows.reshape(len(rows), -1)
        return np.moveaxis(np.reshape(sums, (self.count, *rows.shape[1:])), 0, 1)


@dataclass(frozen=True)
class Regressors:
    """A design `matrix` (n, p).

    With `people`, each column is split in two, which makes 2p: the departures from each
    person's mean, and then those means.
    """

    matrix: Floats
    people: Blocks | None = None

    @property
    def scale(self) -> Floats:
        """The size (p,) of each column, by which `among` divides it."""
        sizes = np.linalg.norm(self.matrix, axis=0)
        return np.tile(np.where(sizes > 0, sizes, 1), 2 if self.people else 1)

    def among(self, known: Mask) -> Floats:
        """The designs (k, n, p) of the `known` (k, n) scans; 0 in the rows of the others."""
        present = known[..., None].astype(np.float64)
        designs = present * self.matrix
        if self.people and not self.people.single:
            means = self.people.sum(designs) / self.people.sum(present).clip(1)
            between = present * means[:, self.people.index]
            designs = np.concatenate([designs - between, between], axis=2)
        elif self.people:
            designs = np.concatenate([0 * designs, designs], axis=2)
        return designs / self.scale


class Projection:
    """Onto k designs: the `regressors` among the `known` (k, n) scans.

    Each may have a further `covariate` (k, n) of its own.

    Attributes
    ----------
    basis : (k, n, r) orthonormal, but for columns of 0 where a design lacks rank.
    n, df : (k,) the scans, and those less the rank.
    """

    def __init__(
        self, regressors: Regressors, known: Mask, covariate: Floats | None = None
    ) -> None:
        designs, self._scale, self.known = regressors.among(known), regressors.scale, known
        if covariate is not None:
            residual = np.where(known, covariate, 0)
            residual = residual / np.linalg.norm(residual, axis=1, keepdims=True).clip(1e-300)
            designs = np.concatenate([designs, residual[..., None]], axis=2)
        basis, strengths, axes = np.linalg.svd(designs, full_matrices=False)
        kept = strengths > 1e-9 * strengths[:, :1]
        self.basis: Floats = basis * kept[:, None]
        self._axes = axes * kept[..., None]
        self._inverse = axes / np.where(kept, strengths, np.inf)[..., None]
        self.n = known.sum(axis=1)
        self.df = self.n - kept.sum(axis=1)

    def coefficients(self, loadings: Floats) -> Floats:
        """One solution (k, p, m) from the outcomes' `loadings` (k, r, m) on the basis."""
        return np.asarray(
            (self._inverse.mT @ loadings)[:, : len(self._scale)] / self._scale[:, None]
        )

    def directions(self, contrast: Floats | None) -> tuple[Floats, Floats]:
        """Unit vectors (k, r, q) in the basis that span what can be estimated of a `contrast`.

        The others are 0. `contrast` is (q, p), or None for the mean of the fitted values. If q
        is 1, the estimate is the loading on that vector times the length (k,) given with it.
        """
        if contrast is None:
            found = self.basis.mT @ self.known[..., None] / self.n.clip(1)[:, None, None]
        else:
            wanted = np.zeros((self._axes.shape[2], len(contrast)))
            wanted[: len(self._scale)] = (contrast / self._scale).T
            if len(contrast) > 1:
                wanted = np.linalg.qr(wanted)[0]
            beyond = (wanted - self._axes.mT @ (self._axes @ wanted)) / np.linalg.norm(wanted[:, 0])
            misses, mixes = np.linalg.eigh(beyond.mT @ beyond)
            found = self._inverse @ wanted @ (mixes * (misses < 1e-12)[:, None])
        if found.shape[2] == 1:
            length = np.linalg.norm(found, axis=(1, 2))
            length = np.where(length > 0, length, np.inf)
            return found / length[:, None, None], np.where(np.isfinite(length), length, np.nan)
        units, strengths, _ = np.linalg.svd(found, full_matrices=False)
        return units * (strengths > 1e-9 * strengths[:, :1])[:, None], np.full(len(found), np.nan)


@dataclass(frozen=True)
class Batch:
    """The outcomes numbered `places` (k, m), of which each row shares a design.

    Attributes
    ----------
    loadings : (k, r, m) on the projection's basis.
    residuals : (k, n, m), 0 where a value is missing, and throughout if the fit is exact.
    spread : (k, m) the outcomes' standard deviations; NaN where they are constant.
    """

    places: Ints
    projection: Projection
    loadings: Floats
    residuals: Floats
    spread: Floats


def batches(
    regressors: Regressors, outcomes: np.ndarray, covariate: np.ndarray | None = None
) -> Iterator[Batch]:
    """All `outcomes` (n, v), fitted where neither they nor their `covariate` (n, v) are NaN."""
    size, alike = len(outcomes), defaultdict(list)
    known = np.isfinite(outcomes) if covariate is None else np.isfinite(outcomes + covariate)
    if known.size and known.all():
        alike[b""] = list(range(known.shape[1]))
    else:
        for place, pattern in enumerate(np.packbits(known, axis=0).T):
            alike[pattern.tobytes()].append(place)
    sets, odd = [], []
    for group in alike.values():
        if not known[:, group[0]].any():
            continue
        if covariate is None and len(group) >= _FEWEST_ALIKE:
            sets += [part[None] for part in _parts(group, size)]
        else:
            odd += group
    sets += [part[:, None] for part in _parts(odd, size * len(regressors.scale))]
    for places in sets:
        first = places[:, 0]
        extra = None if covariate is None else covariate[:, first].T.astype(np.float64)
        projection = Projection(regressors, known[:, first].T, extra)
        present, n = projection.known[..., None], projection.n[:, None]
        values = np.where(present, _columns(outcomes, places), np.float64(0))
        loadings = projection.basis.mT @ values
        residuals, noise = values - projection.basis @ loadings, 1e-10 * _lengths(values)
        residuals *= (_lengths(residuals) > noise)[:, None]
        spread = _lengths(values - present * (values.sum(axis=1) / n)[:, None])
        spread = np.where(spread > noise, spread / np.sqrt((n - 1).clip(1)), np.nan)
        yield Batch(places, projection, loadings, residuals, spread)


def _columns(values: np.ndarray, places: Ints) -> np.ndarray:
    """Those of `values` (n, v) at `places` (k, m), as (k, n, m) in one layout for any input."""
    # `take` is many times as fast as indexing, but would first copy all that is not contiguous.
    chosen = values.take(places, axis=1) if values.flags.c_contiguous else values[:, places]
    return np.ascontiguousarray(chosen.swapaxes(0, 1))


def _lengths(values: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("knm,knm->km", values, values)))


def _parts(places: list[int], cells: int) -> list[Ints]:
    step = max(_MOST_CELLS // cells, 1)
    return [np.array(places[start : start + step]) for start in range(0, len(places), step)]
