"""A smooth copy of a folded surface."""

import numpy as np

from .laplacian import Diffusion
from .sharing import shared
from .surface import Surface

# Smoothing reaches this share of the root of the area: about 20 mm on a hemisphere.
_REACH = 0.066


@shared
def unfold(surface: Surface) -> Surface:
    """`surface` smoothed until its folds lie open."""
    # In one go, by the folded surface's own distances: in rounds, ridges would shrink away.
    middle, sigma = surface.vertices.mean(axis=0), _REACH * np.sqrt(surface.areas.sum())
    points = middle + Diffusion(surface)(surface.vertices - middle, sigma, np.float32)
    return Surface(points, surface.topology)


def inflate(surface: Surface) -> Surface:
    """The same, at the size that `surface` had."""
    points = unfold(surface).vertices
    middle = points.mean(axis=0)
    growth = np.ptp(surface.vertices, axis=0).max() / np.ptp(points, axis=0).max()
    return Surface(middle + growth * (points - middle), surface.topology)
