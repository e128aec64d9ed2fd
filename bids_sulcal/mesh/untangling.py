"""Undoing the folds of a mesh that is laid on a sphere."""

import numpy as np

from .arrays import Floats, Ints, Mask, row_dot, unit
from .laplacian import fill
from .surface import Topology

_ROUNDS = 30
# In shares of the mean area: single precision cannot turn a triangle this large over.
_LEAST_AREA = 1e-4


def turned_over(sphere: Floats, faces: Ints, least: float = 0.0) -> Mask:
    """The faces (f,) whose area, seen from outside the `sphere` (n, 3), is not above `least`."""
    a, b, c = (sphere[corner] for corner in faces.T)
    return np.asarray(row_dot(np.cross(b - a, c - a), a) <= 2 * least)


def untangle(sphere: Floats, topology: Topology) -> Floats:
    """The unit `sphere` (n, 3) with each folded patch relaxed; a handle stays folded.

    With equal weights and a convex rim no triangle folds (Tutte), so a patch grows until then.
    """
    sphere, faces = sphere.copy(), topology.faces
    least, suspect = _LEAST_AREA * 4 * np.pi / len(faces), faces
    for rings in range(_ROUNDS):
        if not len(folded := suspect[turned_over(sphere, suspect, least)]):
            break
        free = np.bincount(folded.ravel(), minlength=len(sphere)) > 0
        for _ in range(rings):
            free = topology.dilate(free)
        suspect = faces[free[faces].any(axis=1)]
        near, local = np.unique(suspect, return_inverse=True)
        patch, everywhere = Topology(local.reshape(-1, 3), len(near)), np.ones(len(near), np.bool_)
        relaxed = [fill(patch, x, ~free[near], everywhere) for x in sphere[near].T]
        sphere[near] = unit(np.column_stack(relaxed))
    return sphere
