"""A hemisphere that others are registered to, and the features that registration aligns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...mesh.arrays import Floats, row_dot, row_norm
from ...mesh.curvature import steady_curvature
from ...mesh.inflation import unfold
from ...mesh.pointtree import PointTree, build_tree
from ...mesh.sharing import shared
from ...mesh.surface import Surface

#: A sphere of this radius in mm has an adult's white area. Lengths on a sphere are at that size.
RADIUS = 85.0
_CURVATURE_SIGMA = 2.0


@dataclass(frozen=True, eq=False)
class Template:
    """A hemisphere to register to.

    Attributes
    ----------
    white, pial : its surfaces, of t vertices.
    sphere : (t, 3) the same vertices on a unit sphere.
    lobes : points (k, 3) of each lobe and of the medial wall. Only fsaverage's left side has any.
    """

    white: Surface
    pial: Surface
    sphere: Floats
    lobes: dict[str, Floats]

    @cached_property
    def ball(self) -> Surface:
        """The sphere as a surface of `RADIUS`."""
        return Surface(RADIUS * self.sphere, self.white.topology)

    @cached_property
    def tree(self) -> PointTree:
        """For finding the nearest vertex of the `ball`."""
        return build_tree(self.ball.vertices)


def relative_size(white: Surface) -> float:
    """Give the size of a `white` surface as a share of an adult's length."""
    return float(np.sqrt(white.areas.sum() / (4 * np.pi))) / RADIUS


@shared
def fold_features(white: Surface) -> Floats:
    """Give depth below the smoothed surface, much like `?h.sulc`, and curvature.

    They are the columns of an (n, 2) array, with mean 0, and SDs of 1 and 0.5.
    """
    smooth = unfold(white)
    sunk = row_dot(smooth.vertices - white.vertices, smooth.normals)
    maps = np.column_stack([sunk, steady_curvature(white, _CURVATURE_SIGMA * relative_size(white))])
    maps -= np.average(maps, axis=0, weights=white.areas)
    return np.asarray(maps / np.sqrt(np.average(maps**2, axis=0, weights=white.areas)) * [1, 0.5])


def relative_thickness(white: Surface, pial: Surface | None) -> Floats:
    """Give the distance (n,) from white to pial over its median; 1 everywhere with no `pial`."""
    if pial is None:
        return np.ones(len(white))
    thickness = row_norm(pial.vertices - white.vertices)
    # The medial wall has no thickness, and a badly placed pial can have any.
    return np.asarray((thickness / max(float(np.median(thickness)), 1e-9)).clip(0.5, 1.7))
