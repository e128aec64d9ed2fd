"""Centiles of many outcomes at once: a mean, a log SD, and a sinh-arcsinh shape.

The shape (Jones and Pewsey 2009) is fitted to residuals out of sample, so it also takes in
how unsure the curves are.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

from ..mesh.arrays import Floats, Ints, Mask

_FOLDS, _ROUNDS, _CELLS = 5, 3, 250_000
# A residual counts as at most this many SDs, so that one bad scan bends no curve.
# Beyond the second it has no say in the shape.
_CLIP, _GROSS = 4.0, 7.0
# The prior SDs: of each term of the log SD, and of the shape's skew and log tail.
_SPREAD_PRIOR, _SKEW_PRIOR, _TAIL_PRIOR = 0.18, 0.25, 0.08
_PROBES = np.linspace(-2.4, 2.4, 17)
_PAIRS, _AT_ONCE = np.triu_indices(len(_PROBES)), 128
FEWEST, _SEEN = 20, 1.96


@dataclass(frozen=True)
class Centiles:
    """Of m outcomes, on a design of p columns. An outcome that has none is NaN throughout.

    Attributes
    ----------
    mean, spread : (p, m) coefficients of the mean, and of the log SD.
    shape : (4, m) the middle, scale, skew and tail of the residuals over that SD.
    precision : (p, p) the inverse of the design's cross-product.
    """

    mean: np.ndarray
    spread: np.ndarray
    shape: np.ndarray
    precision: Floats

    def __getitem__(self, columns: slice | Ints) -> "Centiles":
        parts = self.mean[:, columns], self.spread[:, columns], self.shape[:, columns]
        return Centiles(*parts, self.precision)

    def sd(self, design: Floats) -> Floats:
        """As (n, m), and wider where the reference had few people."""
        return np.asarray(np.exp(design @ self.spread) * _doubt(design, self.precision))

    def residuals(self, design: Floats, outcomes: np.ndarray) -> np.ndarray:
        """Of `outcomes` (n, m), in SDs."""
        return np.asarray((outcomes - design @ self.mean) / self.sd(design), np.float32)

    def z(self, residuals: np.ndarray) -> np.ndarray:
        """A short tail is known only as far as it was seen. Beyond 1.96, an SD adds at most 1."""
        middle, scale, skew, tail = self.shape
        z = np.sinh(tail * np.arcsinh((residuals - middle) / scale) - skew)
        low, high = self._residual(-_SEEN), self._residual(_SEEN)
        slope = 2 * _SEEN / (high - low)
        bounds = (residuals - low).clip(None, 0) * slope, (residuals - high).clip(0) * slope
        return np.asarray(z.clip(bounds[0] - _SEEN, bounds[1] + _SEEN))

    def _residual(self, z: float) -> Floats:
        middle, scale, skew, tail = self.shape
        return np.asarray(middle + scale * np.sinh((np.arcsinh(z) + skew) / tail))

    def at(self, design: Floats, z: float) -> Floats:
        """The values (n, m) that have this `z`, of at most 1.96 in size."""
        return np.asarray(design @ self.mean + self.sd(design) * self._residual(z))


def _doubt(design: Floats, precision: Floats) -> Floats:
    """By how much (n, 1) errors of the mean and of the log SD widen what is to be expected."""
    leverage = ((design @ precision) * design).sum(axis=1, keepdims=True)
    return np.asarray(np.sqrt(1 + leverage) * np.exp(0.8 * leverage.clip(0, 0.5)))


def folds_of(people: Ints, order: Floats) -> Ints:
    """A fold (n,) for each scan of `people` (n,), dealt out by `order` (n,), which spreads them."""
    _, first, index = np.unique(people, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(order[first], kind="stable"))[index] % _FOLDS)


def columns_of(outcomes: np.ndarray) -> Iterator[slice]:
    """Parts that fit the cache."""
    step = _CELLS // len(outcomes) + 1
    return (slice(start, start + step) for start in range(0, outcomes.shape[1], step))


def fit_centiles(
    design: Floats, outcomes: np.ndarray, folds: Ints, threads: int = 1
) -> tuple[Centiles, np.ndarray]:
    """And the z (n, m) of the `outcomes` (n, m), each from the curves of the other `folds` (n,).

    `design` (n, p) has the intercept first. An outcome needs `FEWEST` values, and few ties.
    """
    count, centre = design.shape[1], design.mean(axis=0)
    # On uncorrelated columns of SD 1, one prior suits all, and single precision is enough.
    basis = np.eye(count)
    _, strengths, axes = np.linalg.svd(design[:, 1:] - centre[1:], full_matrices=False)
    basis[1:, 1:] = axes.T * np.sqrt(len(design)) / strengths
    basis[0, 1:] = -centre[1:] @ basis[1:, 1:]
    plain = (design @ basis).astype(np.float32)
    mean, spread, shape = (np.full((k, outcomes.shape[1]), np.nan) for k in (count, count, 4))
    found = Centiles(mean, spread, shape, basis @ basis.T / len(design))
    z = np.full(outcomes.shape, np.nan, np.float16)

    def fit(part: slice) -> None:
        ranked = np.sort(outcomes[:, part], axis=0)
        n, steps = np.isfinite(ranked).sum(axis=0), (np.diff(ranked, axis=0) > 0).sum(axis=0)
        quartiles = _quantiles(ranked, n, np.array([0.1, 0.35, 0.65, 0.9]))
        usable = (
            (n >= max(FEWEST, 3 * count))
            & (steps >= 9)
            & (np.diff(quartiles, axis=0) > 0).all(axis=0)
        )
        if not len(places := np.flatnonzero(usable) + part.start):
            return
        middle, size = (
            quartiles[1:3, usable].mean(axis=0),
            np.ptp(quartiles[:, usable], axis=0) / 2.56,
        )
        values = ((outcomes[:, places] - middle) / size).astype(np.float32)
        residuals = np.empty_like(values)
        for fold in np.unique(folds):
            out, (mean, spread) = (
                folds == fold,
                _curves(plain[folds != fold], values[folds != fold]),
            )
            precision = np.linalg.inv(plain[~out].T @ plain[~out] + 0.01 * np.eye(count))
            sd = np.exp(plain[out] @ spread) * _doubt(plain[out], precision)
            residuals[out] = (values[out] - plain[out] @ mean) / sd
        mean, spread = (basis @ own for own in _curves(plain, values))
        found.mean[:, places], found.spread[:, places] = mean * size, spread
        found.mean[0, places] += middle
        found.spread[0, places] += np.log(size)
        sound = np.where(np.abs(residuals) < _GROSS, residuals, np.float32(np.nan))
        own = found[places]
        for fold in np.unique(folds):
            others, out = replace(own, shape=_shape(sound[folds != fold])), folds == fold
            z[np.ix_(out, places)] = others.z(residuals[out]).clip(-99, 99)
        found.shape[:, places] = _shape(sound)

    # The products are too small for a library's own threads to gain from.
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        list(pool.map(fit, columns_of(outcomes)))
    return found, z


def _curves(design: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients (p, m) of the mean and the log SD, by turns. SDs follow absolute residuals."""
    count, known = design.shape[1], np.isfinite(values).astype(np.float32)
    values, upper = np.where(known, values, np.float32(0)), np.triu_indices(count)
    products = np.ascontiguousarray((design[:, upper[0]] * design[:, upper[1]]).T)

    def gram(weights: np.ndarray, prior: Floats | float) -> np.ndarray:
        matrices = np.empty((weights.shape[1], count, count))
        matrices[:, upper[0], upper[1]] = matrices[:, upper[1], upper[0]] = (products @ weights).T
        return np.asarray(matrices + np.diag(np.append(1e-6, prior * np.ones(count - 1))))

    def solve(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.asarray(np.linalg.solve(matrices, right.T[..., None])[..., 0].T, np.float32)

    # An absolute residual over its mean has a variance of pi / 2 - 1.
    # A column that sets a few people far apart would otherwise give them any SD.
    reach = (np.abs(design[:, 1:]).max(axis=0, initial=0) / 2.5).clip(1)
    ridge = (np.pi / 2 - 1) * (reach / _SPREAD_PRIOR) ** 2
    leverage = (np.linalg.qr(design)[0] ** 2).sum(axis=1, keepdims=True)
    to_sd = np.sqrt(np.pi / 2 / (1 - leverage.clip(0, 0.9))).astype(np.float32)
    information, spread = gram(known, ridge), np.zeros((count, values.shape[1]), np.float32)
    mean = solve(gram(known, 0.01), design.T @ values.clip(-2 * _CLIP, 2 * _CLIP))
    inverse = known
    for turn in range(_ROUNDS):
        left = values - design @ mean
        if turn == 0:
            typical = (np.abs(left).clip(0, _CLIP) * known).sum(axis=0) / known.sum(axis=0).clip(1)
            spread[0] = np.log(1.2533 * typical + 1e-6)
            inverse = known * np.exp(-spread[0])
        scaled = (left * inverse).clip(-_CLIP, _CLIP)
        if turn:
            mean += solve(gram(inverse * inverse, 0.01), design.T @ (scaled * inverse))
        pull = design.T @ (to_sd * np.abs(scaled) - known)
        pull[1:] -= ridge[:, None] * spread[1:]
        spread += solve(information, pull)
        if turn + 1 < _ROUNDS:
            inverse = known * np.exp(-design @ spread)
    return mean, spread


def _quantiles(ranked: np.ndarray, n: Ints, shares: Floats) -> Floats:
    """Of sorted columns whose first `n` (m,) are known, as (shares, m)."""
    last = (n - 1).clip(0)
    place = (shares[:, None] * (n + 0.25) - 0.625).clip(0, last)
    low = place.astype(np.int64)
    below, above = (np.take_along_axis(ranked, own, 0) for own in (low, np.minimum(low + 1, last)))
    return np.asarray(below + (place - low) * (above - below))


@cache
def _candidates() -> tuple[Floats, Floats, Floats, Floats]:
    """Shapes (2, c); each one's fit to quantiles (q,), its misfit to their pairs, and its prior."""
    shapes = np.array(np.meshgrid(np.linspace(-1, 1, 41), np.geomspace(0.7, 1.4, 15))).reshape(
        2, -1
    )
    inner = (np.arcsinh(_PROBES) + shapes[0, :, None]) / shapes[1, :, None]
    slopes = np.cosh(inner) / shapes[1, :, None] / np.hypot(1, _PROBES)
    # Sample quantiles err as a Brownian bridge does, over the density.
    p, density = special.ndtr(_PROBES), np.exp(-(_PROBES**2) / 2) / np.sqrt(2 * np.pi)
    whiten = np.linalg.inv(np.linalg.cholesky(np.minimum.outer(p, p) - np.outer(p, p)))
    whiten = whiten * (density / slopes)[:, None]
    lines = whiten @ np.stack([np.ones_like(inner), np.sinh(inner)], axis=2)
    fit = np.linalg.pinv(lines) @ whiten
    prior = (shapes[0] / _SKEW_PRIOR) ** 2 + (np.log(shapes[1]) / _TAIL_PRIOR) ** 2
    misfit = whiten - lines @ fit
    first, second = _PAIRS
    return shapes, fit, (misfit.mT @ misfit)[:, first, second] * (2 - (first == second)), prior


def _shape(residuals: np.ndarray) -> Floats:
    """The shape (4, m) whose quantiles best match those of the `residuals` (n, m)."""
    shapes, fit, misfit, prior = _candidates()
    n = np.isfinite(residuals).sum(axis=0)
    seen = _quantiles(np.sort(residuals, axis=0), n, special.ndtr(_PROBES))
    best = np.empty(len(n), np.int64)
    for start in range(0, len(n), _AT_ONCE):  # so that all shapes' costs fit the cache
        part = slice(start, start + _AT_ONCE)
        own = seen[:, part]
        squares = (n[part] * own[_PAIRS[0]] * own[_PAIRS[1]]).T @ misfit.T
        best[part] = (squares / (own.T @ fit[:, 1].T).clip(1e-9) ** 2 + prior).argmin(axis=1)
    middle, scale = np.einsum("mkq,qm->km", fit[best], seen)
    return np.vstack([middle, scale.clip(1e-6), shapes[:, best]])


def adapt(centiles: Centiles, residuals: np.ndarray, sd: Floats, controls: Mask) -> Floats:
    """A new site's `residuals` (n, m), less the shift and factor that its `controls` (n,) show.

    The shift is in the outcome's units, of which the residuals' are `sd` (n, m). Log factors are
    drawn towards their mean by empirical Bayes, and enlarged by how unsure the estimates are.
    """
    middle, scale, skew, tail = centiles.shape
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    usual = middle + scale * np.sinh((np.arcsinh(nodes[:, None]) + skew) / tail)
    level = weights @ usual / weights.sum()
    variance = weights @ (usual - level) ** 2 / weights.sum()
    n = np.isfinite(residuals[controls]).sum(axis=0).astype(np.float64)
    n[n < 5] = np.nan
    left = residuals - level
    weight = (np.isfinite(left) / sd**2)[controls].sum(axis=0)
    left -= np.nansum((left / sd)[controls], axis=0) / weight.clip(1e-300) / sd
    squares = np.nansum(left[controls] ** 2, axis=0) / (n - 1)
    noise = 0.5 / (n - 1)
    logs = np.log(squares.clip(1e-12) / variance) / 2 + noise
    kept = np.ones(len(n))
    if np.count_nonzero(known := np.isfinite(logs)) >= 30:
        between = max(np.var(logs[known]) - noise[known].mean(), 0.005)
        kept = between / (between + noise)
        logs = kept * logs + (1 - kept) * logs[known].mean()
    factor = np.exp(logs + 1.4 * kept * noise) * np.sqrt(1 + 1 / n)
    return np.asarray(level + left / factor)
