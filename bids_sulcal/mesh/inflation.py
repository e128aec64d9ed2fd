"""A smooth copy of a folded surface."""

from weakref import WeakKeyDictionary

import numpy as np

from .laplacian import Diffusion
from .surface import Surface

# Smoothing reaches this share of the root of the area: about 20 mm on a hemisphere.
_REACH = 0.066
_known: WeakKeyDictionary[Surface, Surface] = WeakKeyDictionary()


def unfold(surface: Surface) -> Surface:
    """`surface` smoothed until its folds lie open. Callers share the result."""
    if surface not in _known:
        # In one go, by the folded surface's own distances: in rounds, ridges would shrink away.
        points = Diffusion(surface)(surface.vertices, _REACH * np.sqrt(surface.areas.sum()))
        _known[surface] = Surface(points, surface.topology)
    return _known[surface]


def inflate(surface: Surface) -> Surface:
    """The same, at the size that `surface` had."""
    points = unfold(surface).vertices
    middle = points.mean(axis=0)
    growth = np.ptp(surface.vertices, axis=0).max() / np.ptp(points, axis=0).max()
    return Surface(middle + growth * (points - middle), surface.topology)
