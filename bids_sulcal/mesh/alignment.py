"""Rigid alignment of points."""

from collections.abc import Callable
from functools import partial

import numpy as np
from nibabel.affines import apply_affine
from scipy.spatial import KDTree

from .arrays import Floats

Motion = Callable[[Floats], Floats]
_ROUNDS, _KEPT = 30, 0.75


def rigid_fit(points: Floats, targets: Floats) -> Motion:
    """The turn and shift that best take `points` (n, 3) to their `targets`."""
    from trimesh.registration import procrustes

    affine = procrustes(points, targets, reflection=False, scale=False, return_cost=False)
    return partial(apply_affine, affine)


def closest_fit(points: Floats, cloud: Floats, motion: Motion) -> Motion:
    """Refine a `motion` of `points` (n, 3) onto a `cloud` (m, 3), ignoring the worst quarter."""
    tree, before = KDTree(cloud, balanced_tree=False), np.full(len(points), -1)
    for _ in range(_ROUNDS):
        gaps, closest = tree.query(motion(points))
        kept = gaps <= np.quantile(gaps, _KEPT)
        if np.array_equal(matches := np.where(kept, closest, -1), before):
            break
        motion, before = rigid_fit(points[kept], cloud[closest[kept]]), matches
    return motion
