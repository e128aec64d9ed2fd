"""p-values that allow for skewed noise, by the transformation of Hall (1992).

In skewed noise, a small group that happens to lack large values has both a low mean and a
small spread, so its t is too extreme. That hardly shows at p = 0.05, but it does in the far
tail where a correction for thousands of tests looks.
"""

import numpy as np

from ..mesh.arrays import Floats
from .projection import Blocks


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
