"""Maps on a template's vertices."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..mesh.arrays import Floats, Ints, Mask
from ..mesh.laplacian import Diffusion
from ..mesh.surface import Surface

FWHM_PER_SIGMA = float(np.sqrt(8 * np.log(2)))
# A smoothed value needs this share of its kernel to lie on data.
_LEAST_SUPPORT = 0.1


@dataclass(frozen=True)
class Carrier:
    """Takes maps (n,) to a template (t,) by `weights` (t, n), and amounts by `shares`.

    What is `missing` (n,), as the wall of a resection, is left out of every mask.
    """

    weights: sparse.csr_array
    shares: sparse.csr_array
    missing: Mask | np.bool_ = np.False_

    def mask(self, mask: Mask) -> Mask:
        """The template vertices that lie mostly in `mask`."""
        return np.asarray(self.weights @ (mask & ~self.missing).astype(np.float64) >= 0.5)

    def values(self, values: Floats, mask: Mask) -> Floats:
        """Means over `mask` alone; 0 at template vertices that lie mostly outside it."""
        mask = mask & ~self.missing
        share = self.weights @ mask.astype(np.float64)
        total = self.weights @ np.where(mask, values, 0)
        return np.where(share >= 0.5, total / np.maximum(share, 0.5), 0)

    def labels(self, labels: Ints) -> Ints:
        """The label of most weight."""
        size, (keys, place) = len(labels), np.unique(labels, return_inverse=True)
        votes = sparse.csr_array((np.ones(size), (np.arange(size), place)))
        return np.asarray(keys[(self.weights @ votes).toarray().argmax(axis=1)], np.int64)


class MaskedSmoother:
    """Gaussian smoothing of `fwhm` mm that stays within a `mask` (n,) of a `surface`."""

    def __init__(self, surface: Surface, mask: Mask, fwhm: float) -> None:
        self._smooth, self._mask = Diffusion(surface, mask), mask
        self._sigma = fwhm / FWHM_PER_SIGMA

    def __call__(self, values: Floats, known: Mask) -> Floats:
        """Smooth `values` (n,) from the `known` (n,) alone; NaN where few are near."""
        known = known & self._mask
        both = np.column_stack([np.where(known, values, 0), known])
        total, support = self._smooth(both, self._sigma).T
        return np.asarray(total / np.where(support > _LEAST_SUPPORT, support, np.nan))
