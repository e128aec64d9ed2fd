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
    tree = KDTree(cloud)
    for _ in range(_ROUNDS):
        gaps, closest = tree.query(motion(points))
        kept = gaps <= np.quantile(gaps, _KEPT)
        motion = rigid_fit(points[kept], cloud[closest[kept]])
    return motion
