"""The choice of resampling for a contrast."""

import numpy as np

from .bootstrap import WildBootstrap
from .contrasts import Contrast
from .permutation import Permutations
from .regression import Found, Model


def resampler(
    model: Model,
    contrast: Contrast,
    outcomes: np.ndarray,
    found: Found,
    covariate: np.ndarray | None = None,
) -> Permutations | WildBootstrap:
    """For `outcomes` (n, v), of which `found` has tested one at least.

    Neither a mean nor repeated scans can be permuted, so a classical model flips those too.
    """
    if not model.robust and model.people.single and contrast.weights is not None:
        return Permutations(model.design.matrix, contrast.weights, outcomes, covariate, found)
    regressors, usable = model.regressors(bool(contrast.part)), np.isfinite(found["p"])
    return WildBootstrap(regressors, contrast.weights, model.blocks, outcomes, covariate, usable)
