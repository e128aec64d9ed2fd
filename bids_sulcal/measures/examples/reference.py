"""An example as the reference of a registration, for brains that fsaverage does not fit."""

import numpy as np

from ...mesh.arrays import Floats, unit
from ...mesh.laplacian import Diffusion
from ...mesh.resampling import locate, resampling_weights
from ...mesh.surface import Surface
from ...mesh.untangling import untangle
from ..registration.template import RADIUS, Template
from ..registration.warping import spread_on_sphere
from ..sulci.atlas.atlas import Reference
from ..sulci.costs import Costs
from ..sulci.folding.features import rms_radius

#: The scales in mm at which area is spread evenly over the sphere, from coarse to fine.
_SCALES = (40.0, 20.0, 20.0, 20.0, 12.0, 12.0, 12.0, 8.0, 8.0, 8.0)


def as_reference(white: Surface, pial: Surface, hemi: str, grid: Template) -> Reference:
    """Resample a hemisphere to an even sphere, as a left one of an adult's size.

    Parameters
    ----------
    white, pial, hemi : the hemisphere, whose axes are taken for right, anterior and superior.
    grid : lends its mesh, and its outline for a first map to the sphere. Its folds play no part.

    Returns
    -------
    Reference
    """
    sphere, mirror = spread_on_sphere(white, grid), np.array([-1.0, 1, 1])
    if Surface(sphere, white.topology).volume < 0:
        sphere = sphere * mirror
    side = mirror if hemi == "R" else np.ones(3)
    source = untangle(_evened(sphere, white.areas, grid), white.topology) * side, white.faces
    weights = resampling_weights(source, (grid.sphere, grid.white.faces), white.areas)[0]
    middle = np.average(white.vertices, axis=0, weights=white.areas)
    scale = side * Costs.adult_radius / rms_radius(white)
    inner, outer = (
        Surface(scale * (weights @ surface.vertices - middle), grid.white.topology)
        for surface in (white, pial)
    )
    return Reference(Template(inner, outer, grid.sphere, {}), rms_radius(white))


def _evened(sphere: Floats, areas: Floats, grid: Template) -> Floats:
    """Let the vertices (n, 3) flow down the gradient of their density, against the mean shift."""
    blur = Diffusion(grid.ball)
    for sigma in _SCALES:
        shares = locate(grid.ball, grid.tree, RADIUS * sphere)
        density = shares.T @ areas / grid.ball.areas
        denser = unit(blur(grid.sphere * density[:, None], sigma))
        sphere = unit(sphere - shares @ (denser - unit(blur(grid.sphere, sigma))))
    return sphere
