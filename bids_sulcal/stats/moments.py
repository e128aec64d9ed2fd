"""Means and correlations of observations that arrive one at a time."""

import numpy as np
from scipy import stats

from ..mesh.arrays import Floats, Ints
from ..mesh.compiling import kernel


class Moments:
    """Running sums of `measures` values at each of `places`; NaN is left out pair by pair."""

    def __init__(self, places: int, measures: int, pairs: bool = False) -> None:
        self._n, self._sum, self._squares = np.zeros((3, places, measures))
        self._first, self._second = np.triu_indices(measures if pairs else 0, 1)
        self._pairs = np.zeros((places, len(self._first), 6))

    def add(self, values: Floats) -> None:
        """One observation (places, measures)."""
        sums = self._n, self._sum, self._squares
        _add(np.ascontiguousarray(values), *sums, self._first, self._second, self._pairs)

    def means(self) -> dict[str, Floats]:
        """Each (places, measures): the mean with its 95% interval, the SD, and the count."""
        n = self._n
        with np.errstate(all="ignore"):
            mean = self._sum / n
            sd = np.sqrt((self._squares - n * mean**2).clip(0) / np.where(n > 1, n - 1, np.nan))
            margin = stats.t.isf(0.025, n - 1) * sd / np.sqrt(n)
        return {"mean": mean, "ci_low": mean - margin, "ci_high": mean + margin, "sd": sd, "n": n}

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(zip(self._first.tolist(), self._second.tolist(), strict=True))

    def correlations(self) -> dict[str, Floats]:
        """Each (places, pairs): Pearson's r, its two-sided p, and the count."""
        n, x, y, xx, yy, xy = self._pairs.transpose(2, 0, 1)
        with np.errstate(all="ignore"):
            spread_x, spread_y = xx - x * x / n, yy - y * y / n
            usable = (n > 2) & (spread_x > 1e-12 * xx) & (spread_y > 1e-12 * yy)
            r = np.where(usable, (xy - x * y / n) / np.sqrt(spread_x * spread_y), np.nan).clip(
                -1, 1
            )
            p = 2 * stats.t.sf(np.abs(r) * np.sqrt((n - 2) / (1 - r**2)), n - 2)
        return {"r": r, "p": p, "n": n}


@kernel
def _add(
    values: Floats,
    n: Floats,
    total: Floats,
    squares: Floats,
    first: Ints,
    second: Ints,
    pairs: Floats,
) -> None:
    for place in range(len(values)):
        row = values[place]
        for k in range(len(row)):
            if np.isfinite(row[k]):
                n[place, k] += 1
                total[place, k] += row[k]
                squares[place, k] += row[k] ** 2
        for k in range(len(first)):
            x, y = row[first[k]], row[second[k]]
            if np.isfinite(x + y):
                for part, value in enumerate((1.0, x, y, x * x, y * y, x * y)):
                    pairs[place, k, part] += value
