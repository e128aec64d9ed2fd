"""A wild bootstrap that flips the null model's residuals in whole blocks (Guillaume et al. 2014).

The statistic is the contrast's score over its error under the null. An error from one
outcome's residuals alone is so unsteady that the largest of thousands comes from the luckiest,
and skewed noise then gives false alarms. So most of it is pooled: how noisy each block is
beside the others is learnt from all outcomes, and only the overall size from the one.
"""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from ..mesh.arrays import Floats, Ints, Mask
from .clusters import Resample
from .projection import Batch, Blocks, Projection, Regressors, batches
from .sandwich import corrected

#: The share of the error that is the outcome's own sandwich.
_OWN_SHARE, _PILOT = 0.2, 4096
_PRODUCT_CELLS, _MOST_HELD = 2_000_000, 20_000_000


class WildBootstrap:
    """Of the contrast with these `weights`, on the `usable` (v,) of `outcomes` (n, v).

    Attributes
    ----------
    statistic : (v,) near a standard normal under the null; its length for several weights.
    """

    name = "wild bootstrap"

    def __init__(
        self,
        regressors: Regressors,
        weights: Floats | None,
        blocks: Blocks,
        outcomes: np.ndarray,
        covariate: np.ndarray | None,
        usable: Mask,
    ) -> None:
        self._regressors, self._weights, self._blocks = regressors, weights, blocks
        self._data, self._usable = (outcomes, covariate), usable
        whole = Projection(regressors, np.ones((1, len(outcomes)), np.bool_))
        self._null, self._tested, self._corrected = self._bases(whole)[1:]
        self._noise = self._block_noise()
        self.statistic = np.zeros(len(usable))
        for places, seen, _ in self._standardised():
            self.statistic[places] = _signed_length(seen[None])[0]

    def _bases(self, projection: Projection) -> tuple[Floats, Floats, Floats, Floats]:
        """The tested directions; the null's basis, the tested one, and that corrected."""
        directions = projection.directions(self._weights)[0]
        tested = projection.basis @ directions
        null = projection.basis - tested @ directions.mT
        return directions, null, tested, corrected(null, tested, self._blocks)

    def _scores(self, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """The whole score (k, q, m), each block's (k, g, q, m), and its weight (k, g, 1)."""
        directions, _, tested, enlarged = self._bases(batch.projection)
        seen = directions.mT @ batch.loadings
        residuals = batch.residuals + tested @ seen
        scores = self._blocks.sum(enlarged[..., None] * residuals[:, :, None])
        weights = self._blocks.sum((tested**2).sum(axis=2, keepdims=True))
        return seen, scores, np.where(weights > 1e-12, weights, 0)

    def _block_noise(self) -> Floats:
        """Each block's variance (g,) beside the others', over evenly spaced outcomes."""
        pilot = np.flatnonzero(self._usable)
        pilot = pilot[:: len(pilot) // _PILOT + 1]
        outcomes, covariate = self._data
        total, count = np.zeros((2, self._blocks.count))
        part = None if covariate is None else covariate[:, pilot]
        for batch in batches(self._regressors, outcomes[:, pilot], part):
            _, scores, weights = self._scores(batch)
            variances = _ratio((scores**2).sum(axis=2), weights)
            total += _ratio(variances, _mean(variances, weights)[:, None]).sum(axis=(0, 2))
            count += (weights > 0).sum(axis=(0, 2)) * variances.shape[2]
        return np.where(total > 0, total / count.clip(1), 1)

    def _standardised(self) -> Iterator[tuple[Ints, Floats, np.ndarray]]:
        """Some outcomes (m,), and over their errors: their scores (q, m), by block (g, q, m)."""
        noise = self._noise[:, None]
        for batch in batches(self._regressors, *self._data):
            seen, scores, weights = self._scores(batch)
            squares = np.einsum("kgqm,kgqm->kgm", scores, scores)
            pooled = (weights * noise).sum(axis=1) * _mean(
                _ratio(squares, weights * noise), weights
            )
            variance = _OWN_SHARE * squares.sum(axis=1) + (1 - _OWN_SHARE) * pooled
            scale = np.sqrt(_ratio(self._usable[batch.places].astype(np.float64), variance))[
                :, None
            ]
            scores = np.moveaxis(scores * scale[:, None], 0, 2).astype(np.float32)
            seen = np.moveaxis(seen * scale, 0, 1).reshape(seen.shape[1], -1)
            yield batch.places.ravel(), seen, scores.reshape(len(scores), *seen.shape)

    def threshold(self, p: float) -> float:
        """The statistic that has about this two-sided `p`."""
        return float(self.size_at(p))

    def size_at(self, p: Floats | float) -> Floats:
        weights = self._blocks.sum((self._tested**2).sum(axis=2))
        count = np.count_nonzero(self._tested.any(axis=1))
        size = max(np.count_nonzero(weights > 1e-12), count + 1)
        return np.asarray(np.sqrt(size / count * stats.beta.isf(p, count / 2, (size - count) / 2)))

    def _flips(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Signs (count, g), scaled so that each flipped score varies as much as the real one."""
        flips = np.empty((count, self._blocks.count), np.float32)
        null, noise = self._null[0], self._noise[self._blocks.index, None]
        for flip in flips:
            flip[:] = np.where(random.random(len(flip)) < 0.5, -1, 1)
            flipped = flip[self._blocks.index, None] * self._corrected[0]
            variance = (noise * (flipped - null @ (null.T @ flipped)) ** 2).sum()
            flip /= np.sqrt(max(variance / (noise * self._tested[0] ** 2).sum(), 1e-6))
        return flips

    def permuted(self, count: int, seed: int) -> Iterator[np.ndarray]:
        """The whole statistic (v,) under each of `count` resamples."""
        random, parts = np.random.default_rng(seed), list(self._standardised())
        step = _MOST_HELD // len(self._usable) + 1
        for done in range(0, count, step):
            flips = self._flips(min(step, count - done), random)
            maps = np.zeros((len(flips), len(self._usable)), np.float32)
            for places, seen, scores in parts:
                sums = flips @ scores.reshape(len(scores), -1)
                maps[:, places] = _signed_length(sums.reshape(-1, *seen.shape))
            yield from maps

    def resampled(self, count: int, seed: int, p: float) -> Iterator[Resample]:
        """Only what is beyond the threshold at `p` is kept, so whole maps are never held."""
        random, threshold = np.random.default_rng(seed), self.threshold(p)
        step = int(_MOST_HELD / max(3 * p * len(self._usable), self._blocks.count)) + 1
        for done in range(0, count, step):
            flips = self._flips(min(step, count - done), random)
            peaks, kept = np.zeros(len(flips)), []
            for places, seen, scores in self._standardised():
                rows = _PRODUCT_CELLS // seen.size + 1
                for start in range(0, len(flips), rows):
                    sums = flips[start : start + rows] @ scores.reshape(len(scores), -1)
                    values = _signed_length(sums.reshape(-1, *seen.shape))
                    sizes, of_batch = np.abs(values), peaks[start : start + rows]
                    np.maximum(of_batch, sizes.max(axis=1), out=of_batch)
                    flip, at = np.divmod(np.flatnonzero(sizes > threshold), len(places))
                    kept.append((flip + start, places[at], values[flip, at]))
            which, members, values = map(np.concatenate, zip(*kept, strict=True))
            order = np.argsort(which, kind="stable")
            parts = np.split(order, np.searchsorted(which[order], np.arange(1, len(flips))))
            for peak, part in zip(peaks, parts, strict=True):
                yield peak, members[part], values[part]


def _signed_length(vectors: np.ndarray) -> np.ndarray:
    """Of (k, q, m) along q."""
    return vectors[:, 0] if vectors.shape[1] == 1 else np.linalg.norm(vectors, axis=1)


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(above / np.where(below > 0, below, np.inf))


def _mean(values: Floats, weights: Floats) -> Floats:
    """Of (k, g, m), over the blocks that have any weight."""
    return np.asarray(values.sum(axis=1) / (weights > 0).sum(axis=1).clip(1))
