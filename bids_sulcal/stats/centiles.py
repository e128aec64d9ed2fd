"""Centiles of many outcomes at once: a mean, a log SD, and a sinh-arcsinh shape.

The shape is that of Jones and Pewsey (2009). A reference shows little of what lies beyond its own
extremes, so far scores rise slowly, and the more slowly the fewer its people.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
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
FEWEST, LARGEST, _SEEN = 20, 99, 1.96
# Of the people that are spare beyond the coefficients: how the scale grows for few of them, and how
# the far tail thins for many. Both were set on simulated cohorts, with skewness from 0 to 2.
_FEW_PEOPLE, _TAIL_FREEDOM = 0.7, 1.5


@dataclass(frozen=True)
class Centiles:
    """Of m outcomes, on a design of p columns. An outcome that has none is NaN throughout.

    Attributes
    ----------
    mean, spread : (p, m) coefficients of the mean, and of the log SD.
    shape : (4, m) the middle, scale, skew and tail of the residuals over that SD.
    freedom : (m,) the degrees of freedom of the tails beyond 1.96.
    precision : (p, p) the inverse of the design's cross-product.
    """

    mean: np.ndarray
    spread: np.ndarray
    shape: np.ndarray
    freedom: np.ndarray
    precision: Floats

    def __getitem__(self, columns: slice | Ints) -> "Centiles":
        parts = self.mean[:, columns], self.spread[:, columns], self.shape[:, columns]
        return Centiles(*parts, self.freedom[columns], self.precision)

    def sd(self, design: Floats) -> Floats:
        """As (n, m), and wider where the reference had few people."""
        return np.asarray(np.exp(design @ self.spread) * _doubt(design, self.precision))

    def residuals(self, design: Floats, outcomes: np.ndarray) -> np.ndarray:
        """Of `outcomes` (n, m), in SDs."""
        return np.asarray((outcomes - design @ self.mean) / self.sd(design), np.float32)

    def z(self, residuals: np.ndarray) -> np.ndarray:
        """Give the score of each of the `residuals` (n, m), within `LARGEST`."""
        middle, scale, skew, tail = self.shape
        t = np.sinh(tail * np.arcsinh((residuals - middle) / scale) - skew)
        # A short tail is known only as far as it was seen. From there on it is as long as a normal.
        low, high = self._residual(-_SEEN), self._residual(_SEEN)
        slope = 2 * _SEEN / (high - low)
        bounds = (residuals - low).clip(None, 0) * slope, (residuals - high).clip(0) * slope
        t = t.clip(bounds[0] - _SEEN, bounds[1] + _SEEN)
        # Further out it thickens as Student's does, in Wallace's (1959) approximation.
        excess = (t * t - _SEEN**2).clip(0)
        size = np.sqrt((t * t).clip(max=_SEEN**2) + self.freedom * np.log1p(excess / self.freedom))
        return np.asarray(np.copysign(size.clip(max=LARGEST), t))

    def _residual(self, t: float) -> Floats:
        middle, scale, skew, tail = self.shape
        return np.asarray(middle + scale * np.sinh((np.arcsinh(t) + skew) / tail))

    def median(self, design: Floats) -> Floats:
        """Give the values (n, m) whose score is 0."""
        return np.asarray(design @ self.mean + self.sd(design) * self._residual(0))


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
    found = Centiles(
        mean, spread, shape, np.full(outcomes.shape[1], np.nan), basis @ basis.T / len(design)
    )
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
        for out in (folds == fold for fold in np.unique(folds)):
            others = _fit(plain[~out], values[~out])
            z[np.ix_(out, places)] = others.z(others.residuals(plain[out], values[out]))
        whole = _fit(plain, values)
        found.mean[:, places], found.spread[:, places] = (
            basis @ whole.mean * size,
            basis @ whole.spread,
        )
        found.mean[0, places] += middle
        found.spread[0, places] += np.log(size)
        found.shape[:, places], found.freedom[places] = whole.shape, whole.freedom

    # The products are too small for a library's own threads to gain from.
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        list(pool.map(fit, columns_of(outcomes)))
    return found, z


def _fit(design: np.ndarray, values: np.ndarray) -> Centiles:
    """To `values` (n, m) of about unit size, on a `design` (n, p) of uncorrelated columns."""
    (mean, spread), count = _curves(design, values), design.shape[1]
    precision = np.linalg.inv(design.T @ design + 0.01 * np.eye(count))
    leverage = ((design @ precision) * design).sum(axis=1, keepdims=True).clip(0, 0.9)
    residuals = (values - design @ mean) / np.exp(design @ spread) / np.sqrt(1 - leverage)
    shape = _shape(np.where(np.abs(residuals) < _GROSS, residuals, np.nan).astype(np.float32))
    spare = (np.isfinite(values).sum(axis=0) - count).clip(1)
    shape[1] *= 1 + _FEW_PEOPLE / spare
    return Centiles(mean, spread, shape, _TAIL_FREEDOM * np.cbrt(spare), precision)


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
    below, above = (
        np.take_along_axis(ranked, place_index, 0)
        for place_index in (low, np.minimum(low + 1, last))
    )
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
    # Few people do not reach the outer probes, which go on from the last as a normal's would.
    reach = special.ndtri((n.clip(2) - 0.375) / (n.clip(2) + 0.25))
    seen += _PROBES[:, None] - _PROBES[:, None].clip(-reach, reach)
    best = np.empty(len(n), np.int64)
    for start in range(0, len(n), _AT_ONCE):  # so that all shapes' costs fit the cache
        part = slice(start, start + _AT_ONCE)
        quantiles = seen[:, part]
        squares = (n[part] * quantiles[_PAIRS[0]] * quantiles[_PAIRS[1]]).T @ misfit.T
        best[part] = (squares / (quantiles.T @ fit[:, 1].T).clip(1e-9) ** 2 + prior).argmin(axis=1)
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
