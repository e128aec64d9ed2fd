"""Agreement between repeated measurements, and measurements that stand out."""

import numpy as np
from scipy import stats

from ..mesh.arrays import Floats

_FEWEST = 6


def icc(ratings: Floats) -> dict[str, Floats]:
    """Shrout and Fleiss's ICC(2,1) and ICC(3,1), with 95% intervals, each (m,).

    `ratings` (people, occasions, m) may hold NaN, which leaves that person out of that measure.
    """
    whole, k = np.isfinite(ratings).all(axis=1, keepdims=True), ratings.shape[1]
    ratings = np.where(whole, ratings, 0)
    n = np.where(whole.sum(axis=(0, 1)) > 2, whole.sum(axis=(0, 1)), np.nan)
    with np.errstate(all="ignore"):
        centred = whole * (ratings - ratings.sum(axis=(0, 1)) / (n * k))
        person, occasion = centred.mean(axis=1, keepdims=True), centred.sum(axis=0) / n
        df = (n - 1) * (k - 1)
        rows, columns = (
            k * (person**2).sum(axis=(0, 1)) / (n - 1),
            n * (occasion**2).sum(0) / (k - 1),
        )
        rows = np.where(np.abs(centred).max(axis=(0, 1)) > 1e-9, rows, np.nan)
        error = ((whole * (centred - person - occasion)) ** 2).sum(axis=(0, 1)) / df + 1e-14 * rows

        def absolute(f: Floats | float) -> Floats:
            total = f * (k * columns + (k * n - k - n) * error) + n * rows
            return np.asarray(n * (rows - f * error) / total)

        def consistent(f: Floats | float) -> Floats:
            return np.asarray((rows - f * error) / (rows + (k - 1) * f * error))

        value = absolute(1)
        a, b = k * value * columns / error, n * (1 + (k - 1) * value) - k * value
        satterthwaite = df * (a + b) ** 2 / ((n - 1) * a**2 + b**2)
        result: dict[str, Floats] = {}
        for name, form, freedom in (("icc", absolute, satterthwaite), ("icc3", consistent, df)):
            low, high = (form(stats.f.ppf(q, n - 1, freedom)) for q in (0.975, 0.025))
            result |= {name: form(1), f"{name}_ci_low": low, f"{name}_ci_high": high}
    return result


def differences(first: Floats, second: Floats) -> dict[str, Floats]:
    """RMSE, and Bland and Altman's bias and limits, each (m,), from (people, m) with NaN."""
    known = np.isfinite(second - first)
    change, n = np.where(known, second - first, 0), known.sum(axis=0)
    with np.errstate(all="ignore"):
        bias, rmse = change.sum(axis=0) / n, np.sqrt((change**2).sum(axis=0) / n)
        margin = 1.96 * np.sqrt(((known * (change - bias)) ** 2).sum(axis=0) / (n - 1))
    return {"rmse": rmse, "bias": bias, "loa_low": bias - margin, "loa_high": bias + margin, "n": n}


def robust_z(values: Floats, least_spread: float) -> Floats:
    """Distance (n,) from the median, in SDs as the median absolute deviation gives them.

    The SD is at least `least_spread`, and 1% of the median. NaN among too few `values`.
    """
    known = values[np.isfinite(values)]
    if len(known) < _FEWEST:
        return np.full(len(values), np.nan)
    middle = np.median(known)
    spread = stats.median_abs_deviation(known, scale="normal")
    return np.asarray((values - middle) / max(spread, 0.01 * abs(middle), least_spread))


def outlier_limit(size: int, measures: int) -> float:
    """The robust z that about 1 in 20 normal scans passes in any of `measures`; 4 or more."""
    # The median absolute deviation is as unsure as an SD from 37% of the sample.
    return max(4.0, float(stats.t.isf(0.025 / measures, 0.37 * max(size, _FEWEST))))


def cohens_kappa(counts: Floats) -> float:
    """Of two raters' `counts` (k, k); NaN if both have only ever given the same one rating."""
    shares = counts / counts.sum()
    chance = shares.sum(axis=0) @ shares.sum(axis=1)
    return float((np.trace(shares) - chance) / (1 - chance)) if chance < 1 else np.nan
