"""Errors that assume equal spread, with a random intercept where people repeat.

statsmodels gives the same estimates, but its mixed model takes about half an hour for the
outcomes of one cohort's profiles. Here all outcomes share each step of the search.
"""

import numpy as np
from scipy import sparse

from ..mesh.arrays import Floats, Ints
from .projection import Batch, Blocks

#: Logarithms of the variance between people over that within, searched and then refined.
_GRID = np.linspace(-16.0, 16.0, 17)
_GOLDEN, _STEP = (np.sqrt(5) - 1) / 2, 0.02


class Classical:
    """Tests on a `batch` of outcomes, as `Sandwich` gives them. Mixed df are Satterthwaite's."""

    def __init__(self, batch: Batch, people: Blocks) -> None:
        projection, squares = batch.projection, (batch.residuals**2).sum(axis=1)
        self._df = np.where(projection.df > 0, projection.df, np.nan)[:, None]
        self._variance = np.where(squares > 0, squares, np.nan) / self._df
        self.loadings, size = batch.loadings.copy(), projection.basis.shape[2]
        # The loadings' covariances, over the variance, at and beside the best ratio.
        shape = (1, 1) if people.single else squares.shape
        self._shapes = np.tile(np.eye(size), (3, *shape, 1, 1))
        self._bend = np.ones(squares.shape)
        for k in range(0 if people.single else len(squares)):
            rows, varies = projection.known[k], np.flatnonzero(np.isfinite(self._variance[k]))
            person = np.unique(people.index[rows], return_inverse=True)[1]
            if person.max() == 0:
                self._variance[k] = np.nan
            elif person.max() + 1 < len(person) and len(varies):
                rank, scale = np.count_nonzero(projection.basis[k].any(axis=0)), self._variance[k]
                outcomes = batch.residuals[k][rows][:, varies] / np.sqrt(scale[varies])
                model = _RandomIntercept(projection.basis[k, rows, :rank], outcomes, person)
                shift, self._shapes[:, k, varies, :rank, :rank], bend = model.solve()
                self.loadings[k][:rank, varies] += np.sqrt(scale[varies]) * shift.T
                self._bend[k, varies] = bend

    def variance(self, direction: Floats) -> Floats:
        return np.asarray(self._variance * self._along(direction)[1, ..., 0, 0])

    def _along(self, directions: Floats) -> Floats:
        return np.asarray(directions.mT[:, None] @ self._shapes @ directions[:, None])

    def test(self, directions: Floats) -> tuple[Floats, Floats, Floats]:
        used = np.count_nonzero(directions, axis=1)[:, None] > 0
        shapes, count = self._along(directions), used.sum(axis=2)
        variances, axes = np.linalg.eigh(shapes[1] + np.eye(used.shape[2]) * ~used[..., None])
        along = (axes.mT @ (directions.mT @ self.loadings).mT[..., None])[..., 0]
        with np.errstate(all="ignore"):
            below, above = (axes * (shapes[::2] @ axes)).sum(axis=3)
            slopes = np.where(above > 1e-20, np.log(above / below), 0) / (2 * _STEP)
            # Several independent contrasts have the harmonic mean of their df.
            df = 1 / (1 / self._df + (slopes**2).sum(axis=2) / count / self._bend)
            return (along**2 / variances).sum(axis=2) / self._variance / count, count, df.clip(1)


class _RandomIntercept:
    """Restricted maximum likelihood of `outcomes` (n, m) on an orthonormal `basis` (n, r)."""

    def __init__(self, basis: Floats, outcomes: Floats, person: Ints) -> None:
        counts = np.bincount(person)
        self._df, self._count = basis.shape[0] - basis.shape[1], outcomes.shape[1]
        averaging = sparse.csr_array((1 / counts[person], (person, np.arange(len(person)))))
        x, y = averaging @ basis, averaging @ outcomes
        self._sizes, self._people = np.unique(counts, return_counts=True)
        # Sums of products within people, and between those of each size, are all that it needs.
        parts = [(basis - x[person], outcomes - y[person])]
        parts += [(x[counts == size], y[counts == size]) for size in self._sizes]
        self._xx = np.array([a.T @ a for a, _ in parts])
        self._xy = np.array([b.T @ a for a, b in parts])
        self._yy = np.array([(b * b).sum(axis=0) for _, b in parts])

    def _at(self, log_ratio: Floats) -> tuple[Floats, Floats, Floats]:
        """The deviance (m,), the coefficients (m, r) and their covariances (m, r, r)."""
        growth = 1 + np.exp(log_ratio)[:, None] * self._sizes
        weights = np.column_stack([np.ones(self._count), self._sizes / growth])
        xx, xy = (
            np.einsum("ks,sab->kab", weights, self._xx),
            np.einsum("ks,ska->ka", weights, self._xy),
        )
        inverse = np.linalg.inv(xx)
        coefficients = np.einsum("kab,kb->ka", inverse, xy)
        squares = ((weights * self._yy.T).sum(axis=1) - (coefficients * xy).sum(axis=1)).clip(
            1e-300
        )
        deviance = (
            self._df * np.log(squares) + np.log(growth) @ self._people + np.linalg.slogdet(xx)[1]
        )
        return deviance, coefficients, inverse * squares[:, None, None] / self._df

    def solve(self) -> tuple[Floats, Floats, Floats]:
        """Coefficients; covariances below, at and above the best ratio; the deviance's bend."""
        best = _GRID[np.argmin([self._at(np.full(self._count, x))[0] for x in _GRID], axis=0)]
        step = _GRID[1] - _GRID[0]
        # Golden section: `near` is the best so far, `high` the end of the longer side.
        low, high = best - step, best + step
        near = high - _GOLDEN * (high - low)
        least = self._at(near)[0]
        for _ in range(26):
            probe = low + _GOLDEN * (high - low)
            value = self._at(probe)[0]
            better = value < least
            low, high = np.where(better, near, probe), np.where(better, high, low)
            near, least = np.where(better, probe, near), np.minimum(value, least)

        below, at, above = (self._at(near + shift) for shift in (-_STEP, 0, _STEP))
        bend = np.maximum((below[0] + above[0] - 2 * at[0]) / _STEP**2, 1e-9)
        return at[1], np.array([below[2], at[2], above[2]]), bend
