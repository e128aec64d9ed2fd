"""Where a hemisphere lacks cortex, as after a resection or a large stroke."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Mask
from ...mesh.graph import components
from ...mesh.pointtree import build_tree, nearest
from .template import RADIUS
from .warping import Registration, sphere_grid

# The margin of a lesion has up to this many times the least cover.
_MARGIN = 1.8


@dataclass(frozen=True)
class Damage:
    """What is missing of a hemisphere of n vertices.

    Attributes
    ----------
    vertices : (n,) those that lie where the missing cortex should be: the wall of the cavity.
    share : of the template's cortex that is missing.
    fit : the correlation of the remaining folds with the template's.
    """

    vertices: Mask
    share: float
    fit: float


def find_damage(registration: Registration, min_cover: float) -> Damage:
    """Find the places that bring under `min_cover` of their usual area, and their margins.

    The wall of a cavity is smooth, so it has much less area than the folded cortex that is gone.
    """
    warp = registration.warp
    if not (core := warp.cortex & (warp.cover < min_cover)).any():
        return Damage(np.zeros(len(registration.sphere), np.bool_), 0.0, registration.fit)
    part = components(sphere_grid().edges, warp.cortex & (warp.cover < _MARGIN * min_cover))
    missing = np.isin(part, part[core])
    vertices = missing[nearest(build_tree(warp.points), RADIUS * registration.sphere)]
    ours, theirs = warp.depths[~missing].T
    fit = np.corrcoef(ours, theirs)[0, 1] if len(ours) > 2 else 0.0
    return Damage(vertices, float(missing[warp.cortex].mean()), float(fit))
