"""Errors that hold under unequal spread, and under any dependence within blocks.

The CR2 sandwich of Bell and McCaffrey (2002), with the degrees of freedom of Pustejovsky and
Tipton (2018). With one scan a block it is HC2, and for one contrast theirs are Bell and
McCaffrey's.
"""

import numpy as np

from ..mesh.arrays import Floats
from .projection import Batch, Blocks


def corrected(basis: Floats, vectors: Floats, blocks: Blocks) -> Floats:
    """`vectors` (k, n, q) enlarged by what fitting a `basis` (k, n, r) takes from residuals."""
    if blocks.single:
        return np.asarray(vectors * _growth(np.einsum("knr,knr->kn", basis, basis))[..., None])
    result = vectors.copy()
    for rows in blocks.by_size:
        axes, strengths, _ = np.linalg.svd(basis[:, rows], full_matrices=False)
        gain = (_growth(strengths**2) - 1)[..., None]
        result[:, rows] += axes @ (gain * (axes.mT @ vectors[:, rows]))
    return result


def _growth(leverage: Floats) -> Floats:
    return np.asarray(np.where(leverage < 1 - 1e-9, 1 - leverage, np.inf) ** -0.5)


class Sandwich:
    """Tests on a `batch` of outcomes, whose `loadings` (k, r, m) are those of least squares."""

    def __init__(self, batch: Batch, blocks: Blocks) -> None:
        self._batch, self._blocks, self._basis = batch, blocks, batch.projection.basis
        self._corrected, self.loadings = corrected(self._basis, self._basis, blocks), batch.loadings

    def test(self, directions: Floats) -> tuple[Floats, Floats, Floats]:
        """F (k, m) for the loadings on `directions` (k, r, q), and its two df, each (k, 1).

        A direction that rests on one block alone is left out: no residual tells its error.
        """
        within, shared = self._products(self._corrected @ directions)
        seen, mixes = np.linalg.eigh((within - shared @ shared.mT).sum(axis=1))
        mixes = mixes * (kept := seen > 1 - 1e-6)[:, None]
        directions, count = directions @ mixes, kept.sum(axis=1, keepdims=True)
        within, shared = mixes.mT[:, None] @ within @ mixes[:, None], mixes.mT[:, None] @ shared
        scores = self._scores(self._corrected @ directions)
        loadings = (directions.mT @ self.loadings).mT
        with np.errstate(all="ignore"):
            variances, axes = np.linalg.eigh(scores.mT @ scores)
            usable = variances > 1e-14 * self._batch.spread[..., None] ** 2
            along = (axes.mT @ loadings[..., None])[..., 0]
            wald = np.where(usable, along**2 / variances, 0).sum(axis=2)
            df = _wishart_df(within, shared, count) - count + 1
            f = np.where((usable.sum(axis=2) == count) & (df > 0), wald, np.nan)
            return f * df / (df + count - 1) / count, count, df

    def variance(self, direction: Floats) -> Floats:
        """Of the loadings (k, m) on one `direction` (k, r, 1)."""
        return np.asarray((self._scores(self._corrected @ direction) ** 2).sum(axis=(2, 3)))

    def far_tail(self, directions: Floats) -> tuple[Floats, Floats]:
        """Give what a small p of F on `directions` (k, r, q) must allow for.

        A joint test is taken as the t of the combination of its directions that stands out most.
        Returned are the factor (k, m) that corrects F for skewness and dependence, and the
        effective number of blocks (k, m or 1) on which that combination rests (Kish 1965), if the
        errors within a block are as dependent as they can be.
        """
        enlarged = self._corrected @ directions
        scores = self._scores(enlarged)
        loadings, variances = (directions.mT @ self.loadings).mT, scores.mT @ scores
        if directions.shape[2] == 1:
            mixes, t = np.ones((len(scores), 1, 1)), loadings[..., 0] / variances[..., 0, 0] ** 0.5
        else:
            mixes = (np.linalg.pinv(variances, hermitian=True) @ loadings[..., None])[..., 0]
            t = np.sqrt((mixes * loadings).sum(axis=2))
            mixes /= np.linalg.norm(mixes, axis=2, keepdims=True)
        weights = self._basis @ directions @ mixes.mT
        skewness = score_skewness(weights, self._batch.residuals, self._blocks)
        shares = self._blocks.sum(np.abs(weights)) ** 2
        effective = shares.sum(axis=1) ** 2 / (shares**2).sum(axis=1)
        factor = (symmetrised(t, skewness) / t) ** 2
        if not self._blocks.single:
            # CR2 is unbiased for independent errors only; the jackknife (CR3) is never too small.
            jackknife = self._scores(corrected(self._basis, enlarged, self._blocks))
            cr2, cr3 = (
                ((errors @ mixes[..., None]) ** 2).sum(axis=(2, 3))
                for errors in (scores, jackknife)
            )
            factor *= cr2 / cr3
        return factor, effective

    def _scores(self, weights: Floats) -> Floats:
        """Each block's weighted residual (k, m, blocks, q)."""
        products = self._batch.residuals[..., None] * weights[:, :, None]
        return self._blocks.sum(products).swapaxes(1, 2)

    def _products(self, weights: Floats) -> tuple[Floats, Floats]:
        """Within each block, of the `weights` (k, n, q) with themselves and with the basis."""
        total, columns = self._blocks.sum, weights[..., None]
        return total(columns * weights[:, :, None]), total(columns * self._basis[:, :, None])


def _wishart_df(within: Floats, shared: Floats, count: np.ndarray) -> Floats:
    """Of the Wishart distribution (k, 1) that varies as much as the sandwich would."""

    def squares(blocks: Floats) -> Floats:
        total = (blocks**2).sum(axis=(2, 3)) + np.trace(blocks, axis1=2, axis2=3) ** 2
        return np.asarray(total.sum(axis=1))

    (k, _, q, r), fitted = shared.shape, shared @ shared.mT
    flat = shared.reshape(k, -1, q * r)
    pairs = (flat.mT @ flat).reshape(k, q, r, q, r)
    between = (pairs * (pairs + pairs.swapaxes(1, 3))).sum(axis=(1, 2, 3, 4)) - squares(fitted)
    return np.asarray(count * (count + 1) / (squares(within - fitted) + between)[:, None])


def score_skewness(weights: Floats, residuals: Floats, blocks: Blocks) -> Floats:
    """Estimate the skewness (k, m) of sums of `residuals` (k, n, m) with `weights` (k, n, m or 1).

    The shape of the noise is learnt from all blocks alike, since those with the most weight
    are the ones that mislead; only its size is each block's own.
    """
    sizes = np.sqrt(blocks.sum(weights**2))
    signs, used = np.sign(blocks.sum(weights**3)), sizes > 1e-9
    scores = blocks.sum(weights * residuals)
    noise = signs * scores / np.where(used, sizes, np.inf)
    count = used.sum(axis=1)
    with np.errstate(all="ignore"):
        squares = noise**2
        shape = (squares * noise).sum(axis=1) / squares.sum(axis=1) ** 1.5 * np.sqrt(count)
        leverage = (signs * sizes**3).sum(axis=1) / (sizes**2).sum(axis=1) ** 1.5
    return np.asarray(np.nan_to_num(shape * leverage))


def symmetrised(t: Floats, skewness: Floats) -> Floats:
    """Give a `t` whose estimate has that `skewness` on a scale where it is symmetric."""
    return t + skewness * t**2 / 3 + skewness**2 * t**3 / 27 + skewness / 6
