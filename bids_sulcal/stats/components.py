"""The variation of profiles and shapes across a cohort (Jensen 2016, ch. 5, 6 and 8)."""

import warnings
from dataclasses import dataclass

import numpy as np

from ..mesh.alignment import rigid_fit
from ..mesh.arrays import Floats, Mask

_COMPONENTS, _NEIGHBOURS = 5, 10
# Isomap needs memory by the square of the count, so it is fitted to at most this many.
_MOST_FITTED = 2000


@dataclass(frozen=True)
class Components:
    """`scores` (n, k), `loadings` (m, k), and each component's `share` (k,) of the variance."""

    scores: Floats
    loadings: Floats
    share: Floats


def factor_analysis(profiles: Floats, fitted: Mask) -> Components:
    """Principal components of the correlations, kept by Kaiser's rule and varimax-rotated.

    All `profiles` (n, m) are scored, on factors of the `fitted` (n,) ones. Factors are in order
    of the place where they load most.
    """
    from statsmodels.multivariate.factor_rotation import rotate_factors

    spread = profiles[fitted].std(axis=0, ddof=1)
    varies = spread > 1e-9
    standard = (profiles - profiles[fitted].mean(axis=0)) / np.where(varies, spread, np.inf)
    strengths, axes = np.linalg.eigh(np.cov(standard[fitted].T))
    loadings = axes[:, strengths > 1] * np.sqrt(strengths[strengths > 1])
    if loadings.shape[1] > 1:
        communality = np.linalg.norm(loadings, axis=1, keepdims=True).clip(1e-12)
        loadings = rotate_factors(loadings / communality, "varimax")[0] * communality
    peaks = np.abs(loadings).argmax(axis=0)
    loadings = (loadings * np.sign(loadings[peaks, np.arange(len(peaks))]))[:, np.argsort(peaks)]
    scores = standard @ np.linalg.pinv(loadings).T
    return Components(scores, loadings, (loadings**2).sum(axis=0) / max(varies.sum(), 1))


def superimpose(shapes: Floats, fitted: Mask) -> Floats:
    """`shapes` (n, m, 3) at one size, moved onto the mean of the `fitted` (n,) ones."""
    centred = shapes - shapes.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(centred, axis=(1, 2), keepdims=True)
    aligned: Floats = centred * (sizes[fitted].mean() / sizes)
    target = aligned[0]
    for _ in range(3):
        aligned = np.array([rigid_fit(shape, target)(shape) for shape in aligned])
        target = aligned[fitted].mean(axis=0)
    return aligned


def principal_components(features: Floats, fitted: Mask) -> Components:
    """Of `features` (n, m). A loading is the change for one SD of its score."""
    from sklearn.decomposition import PCA

    model = PCA(min(_COMPONENTS, fitted.sum() - 1), svd_solver="full").fit(features[fitted])
    loadings = model.components_.T * np.sqrt(model.explained_variance_)
    return Components(model.transform(features), loadings, model.explained_variance_ratio_)


def isomap(features: Floats, fitted: Mask) -> Floats:
    """Two coordinates (n, 2) along the manifold of `features` (n, m)."""
    from sklearn.manifold import Isomap

    chosen = features[fitted][:: (fitted.sum() - 1) // _MOST_FITTED + 1]
    model = Isomap(n_neighbors=min(_NEIGHBOURS, len(chosen) - 1), eigen_solver="dense")
    with warnings.catch_warnings(
        action="ignore"
    ):  # it joins separate clumps, and says so at length
        model.fit(chosen)
    blocks = np.array_split(features, len(features) // _MOST_FITTED + 1)
    return np.concatenate([model.transform(block) for block in blocks])
