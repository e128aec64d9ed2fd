"""Several maps tested at once, by non-parametric combination (Winkler et al. 2016)."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import stats

from ..mesh.arrays import Floats
from .bootstrap import WildBootstrap
from .clusters import Resample, sparsely
from .permutation import Permutations

_STEPS, _LEAST_LOG_P = 4096, -60.0


class Fisher:
    """The sum of -2 log p over `parts`, which are of the same scans and places.

    One seed resamples every part alike, which keeps the correlation between the maps.

    Attributes
    ----------
    evidence : (parts, v) what each adds to the `statistic`.
    """

    def __init__(self, parts: Sequence[Permutations | WildBootstrap]) -> None:
        self._parts, self.name = parts, f"Fisher's combination, by {parts[0].name}"
        logs = -np.geomspace(1e-3, -_LEAST_LOG_P, 200)
        self._tables = []
        for part in parts:
            sizes = np.append(0, part.size_at(np.exp(logs)))
            even = np.linspace(0, sizes[-1], _STEPS)
            self._tables.append((even[1], np.interp(even, sizes, [0, *(-2 * logs)])))
        self.evidence = self._evidence([part.statistic for part in parts])
        self.statistic: Floats = self.evidence.sum(axis=0)

    def _evidence(self, maps: Iterable[np.ndarray]) -> Floats:
        pairs = zip(maps, self._tables, strict=True)
        return np.array(
            [
                table.take((np.abs(values) / step).astype(np.int64), mode="clip")
                for values, (step, table) in pairs
            ]
        )

    def threshold(self, p: float) -> float:
        """As if the parts were independent; the resamples correct for that they are not."""
        return float(stats.chi2.isf(p, 2 * len(self._parts)))

    def resampled(self, count: int, seed: int, p: float) -> Iterator[Resample]:
        together = zip(*(part.permuted(count, seed) for part in self._parts), strict=True)
        return sparsely((self._evidence(maps).sum(axis=0) for maps in together), self.threshold(p))
