"""ComBat: remove each site's shift and scale, estimated by empirical Bayes.

After Johnson, Li and Rabinovic (2007), as Fortin et al. (2018) use it for cortical measures.
"""

import numpy as np

from ..mesh.arrays import Floats, Ints

_TOLERANCE, _MOST_STEPS = 1e-6, 200


def combat(values: Floats, sites: Ints, covariates: Floats) -> None:
    """Harmonise `values` (n, v) in place, over `sites` (n,) that are counted from 0.

    The effects of the `covariates` (n, p), which have no intercept, are kept. NaN stays NaN. A
    value also becomes NaN if its site has no other in that column, or if the scans that have
    the column cannot tell their sites from the covariates.
    """
    members = sites[:, None] == np.arange(sites.max() + 1)
    centred = covariates - covariates.mean(axis=0)
    design = np.hstack([members, centred / centred.std(axis=0)])
    count, size = members.shape[1], values.shape[1]
    slopes, (grand, pooled) = np.zeros((size, covariates.shape[1])), np.full((2, size), np.nan)
    n, shift, variance = np.full((3, count, size), np.nan)
    for k, column in enumerate(values.T):
        sizes = np.bincount(sites[np.isfinite(column)], minlength=count)
        seen = sizes > 1
        known = np.isfinite(column) & seen[sites]
        fit, _, rank, _ = np.linalg.lstsq(design[known], column[known], 1e-9)
        squares = np.bincount(sites[known], (column - design @ fit)[known] ** 2, count)
        if rank < seen.sum() + len(slopes[k]) or squares.sum() <= 1e-20 * np.nansum(column**2):
            continue
        slopes[k], pooled[k] = fit[count:], np.sqrt(squares.sum() / known.sum())
        grand[k], n[seen, k] = np.average(fit[:count][seen], weights=sizes[seen]), sizes[seen]
        shift[seen, k] = (fit[:count][seen] - grand[k]) / pooled[k]
        variance[seen, k] = squares[seen] / (sizes[seen] - 1) / pooled[k] ** 2
    for site in range(count):
        has_values = np.isfinite(n[site])
        shift[site, has_values], variance[site, has_values] = _posterior(
            shift[site, has_values], variance[site, has_values], n[site, has_values]
        )
    scale = np.sqrt(np.where(variance > 0, variance, 1))
    for k, column in enumerate(values.T):
        expected = grand[k] + design[:, count:] @ slopes[k]
        column[:] = expected + (column - expected - pooled[k] * shift[sites, k]) / scale[sites, k]


def _posterior(shift: Floats, variance: Floats, n: Floats) -> tuple[Floats, Floats]:
    """Shrink one site's estimates (v,) towards a normal and an inverse gamma prior."""
    if len(n) < 2 or not variance.var() > 0:  # one measure has no others to learn from
        return shift, variance
    mean, spread = shift.mean(), shift.var(ddof=1)
    shape = 2 + variance.mean() ** 2 / variance.var(ddof=1)
    rate, found = variance.mean() * (shape - 1), variance
    for _ in range(_MOST_STEPS):
        shrunk = (n * spread * shift + found * mean) / np.maximum(n * spread + found, 1e-300)
        squares = (n - 1) * variance + n * (shift - shrunk) ** 2
        last, found = found, (squares / 2 + rate) / (n / 2 + shape - 1)
        if np.allclose(found, last, _TOLERANCE, 0):
            break
    return shrunk, found
