"""Freedman and Lane's permutations, for scans that are independent and equally noisy."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, stats

from ..mesh.arrays import Floats, Ints
from ..mesh.compiling import kernel
from .clusters import Resample, sparsely
from .projection import Regressors, batches
from .regression import Found

_BATCH_CELLS = 60_000_000


class Permutations:
    """Of the contrast with `weights` (q, p) of a `design` (n, p), on `outcomes` (n, v).

    The design has an intercept, which is not tested. `found` is the contrast's fit.

    Attributes
    ----------
    statistic : (v,) the partial correlation. Where scans are missing, it is the one that would
        have the same p among all, and their residuals are permuted as 0.
    """

    name = "Freedman-Lane permutation"

    def __init__(
        self,
        design: Floats,
        weights: Floats,
        outcomes: np.ndarray,
        covariate: np.ndarray | None,
        found: Found,
    ) -> None:
        sizes, self._count = np.linalg.norm(design, axis=0), len(weights)
        # Residuals sum to 0 in any order, so the intercept needs no projection.
        scaled, weights = ((design - design.mean(axis=0)) / sizes)[:, 1:], (weights / sizes)[:, 1:]
        basis, sides = np.linalg.qr(scaled @ np.hstack([linalg.null_space(weights), weights.T]))
        basis *= np.sign(np.diag(sides))
        others, tested = np.split(basis, [basis.shape[1] - self._count], axis=1)
        self._basis = np.vstack([tested.T, others.T]).astype(np.float32)
        self._df = design.shape[0] - design.shape[1] - (covariate is not None)
        nuisance = Regressors(np.column_stack([np.ones(len(design)), others]))
        usable = np.isfinite(found["p"])
        self._residuals, self._covariate = _unit_residuals(nuisance, outcomes, covariate), None
        self._residuals *= usable
        if covariate is not None:
            self._covariate = _unit_residuals(nuisance, covariate, None)
        matched = np.copysign(self.size_at(found["p"]), found["r"])
        exact = (found["df"] > self._df - 0.5) | (found["p"] < 1e-100)
        self.statistic = np.where(usable, np.where(exact, found["r"], matched), 0)

    def size_at(self, p: Floats | float) -> Floats:
        return np.asarray(np.sqrt(stats.beta.isf(p, self._count / 2, self._df / 2)))

    def threshold(self, p: float) -> float:
        """The size of partial correlation that has this two-sided `p`."""
        return float(self.size_at(p))

    def resampled(self, count: int, seed: int, p: float) -> Iterator[Resample]:
        return sparsely(self.permuted(count, seed), self.threshold(p))

    def permuted(self, count: int, seed: int) -> Iterator[np.ndarray]:
        """Partial correlations (v,) under each of `count` permutations."""
        random, rows, tested = np.random.default_rng(seed), len(self._basis), self._count
        size, places = self._residuals.shape
        batch = int(np.clip(_BATCH_CELLS // (rows * places), 1, 256))
        if self._covariate is not None:
            overlap = self._basis[:tested] @ self._covariate
            rest = (1 - (overlap**2).sum(axis=0)).clip(1e-6)
        for start in range(0, count, batch):
            # Permuting the model's rows equals permuting the residuals, and moves far less data.
            orders = np.array([random.permutation(size) for _ in range(min(batch, count - start))])
            stacked = self._basis[:, orders].transpose(1, 0, 2).reshape(-1, size)
            projections = (stacked @ self._residuals).reshape(len(orders), rows, places)
            if self._covariate is not None:
                shared = _permuted_products(self._covariate, self._residuals, orders)
            for place, projection in enumerate(projections):
                along, left = (
                    projection[:tested],
                    1 - np.einsum("rv,rv->v", projection[tested:], projection[tested:]),
                )
                hidden = 0
                if self._covariate is not None:
                    along, left = along - overlap * shared[place], left - shared[place] ** 2
                    hidden = (overlap * along).sum(axis=0) ** 2 / rest
                r = np.sqrt((np.einsum("qv,qv->v", along, along) + hidden) / left.clip(1e-6))
                yield np.copysign(r, along[0]) if tested == 1 else r


def _unit_residuals(
    regressors: Regressors, values: np.ndarray, covariate: np.ndarray | None
) -> np.ndarray:
    """Of each column of `values` (n, v), at length 1 or 0."""
    result = np.zeros(values.shape, np.float32)
    for batch in batches(regressors, values, covariate):
        lengths = np.linalg.norm(batch.residuals, axis=1, keepdims=True)
        result[:, batch.places] = (batch.residuals / lengths.clip(1e-300)).swapaxes(0, 1)
    return result


@kernel
def _permuted_products(a: np.ndarray, b: np.ndarray, orders: Ints) -> np.ndarray:
    """For each of `orders`, the column sums of ``a[order] * b``, in blocks that fit the cache."""
    result = np.zeros((len(orders), a.shape[1]), np.float32)
    for start in range(0, a.shape[1], 128):
        left, right = a[:, start : start + 128].copy(), b[:, start : start + 128].copy()
        for k in range(len(orders)):
            total = result[k, start : start + 128]
            for row in range(len(right)):
                other = orders[k, row]
                for v in range(right.shape[1]):
                    total[v] += left[other, v] * right[row, v]
    return result
