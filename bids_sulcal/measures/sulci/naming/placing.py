"""Where a hemisphere lies in an atlas."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from ....mesh.arrays import Floats, Mask, row_dot
from ....mesh.grid import Grid
from ....mesh.resampling import locate
from ...registration.template import RADIUS, Template
from ...registration.warping import Registration
from ..atlas.frame import Frame
from ..costs import Costs
from ..folding.features import Features


@dataclass(frozen=True)
class Placement:
    """A hemisphere of n vertices in the space of an atlas.

    Attributes
    ----------
    places : (n, 3) of its pial vertices, in mm.
    close_places : (n, 3) the same after the closest warp, which lays its floors on the reference's.
    frame : its anatomical directions.
    intact : (n,) false on the medial wall, and where cortex is missing.
    misfit : the RMS distance in mm between where the registration and an affine map put it.
    """

    places: Floats
    close_places: Floats
    frame: Frame
    intact: Mask
    misfit: float = 0.0


def place(
    features: Features, registration: Registration, template: Template, missing: Mask, scale: float
) -> Placement:
    """Carry a hemisphere to the space of the template that it is registered to.

    The registration gives each white vertex a place on the template's white surface. An affine
    map is fitted to those places, and what is left over is smoothed and added. Smoothing in space
    keeps two banks together, and leaves each sulcus the extent that it has in this person.

    Parameters
    ----------
    features : of the hemisphere, which has n vertices.
    registration, template : where it lies on which sphere.
    missing : (n,) the vertices that stand where cortex is missing.
    scale : of that smoothing, in mm.

    Returns
    -------
    Placement
    """
    # The medial wall counts, so that it does not matter where a label says that it is.
    some = np.flatnonzero(~missing)
    weights, sphere = features.white.areas[some], RADIUS * registration.sphere[some]
    targets = locate(template.ball, template.tree, sphere) @ template.white.vertices
    middle = np.average(features.white.vertices[some], axis=0, weights=weights)
    white, centre = features.white.vertices[some] - middle, weights @ targets / weights.sum()
    matrix = np.linalg.lstsq((weights * white.T) @ white, (weights * white.T) @ targets)[0]
    white, pial = centre + white @ matrix, centre + (features.pial.vertices - middle) @ matrix
    left_over = targets - white
    scales = scale, Costs().close_alignment
    warped = {
        sigma: pial + _smoothed(white, left_over, weights, sigma, pial) for sigma in set(scales)
    }
    return Placement(
        warped[scales[0]],
        warped[scales[1]],
        Frame(registration.axes * [[-1], [1], [1]], "the template's axes"),
        features.cortex & ~missing,
        float(np.sqrt(np.average(row_dot(left_over, left_over), weights=weights))),
    )


def _smoothed(points: Floats, values: Floats, weights: Floats, sigma: float, at: Floats) -> Floats:
    """Give `values` (m, k) at `points` (m, 3), smoothed in space by `sigma`, `at` (w, 3) others.

    What a first pass leaves is smoothed again and added (Tukey's twicing), since one Gaussian would
    also flatten the bulge of a whole lobe.
    """
    grid = Grid.around(np.vstack([points, at]), sigma * 2 / 3)
    shares = grid.shares(points)

    def blurred(columns: Floats) -> Floats:
        sums = (shares.T @ (weights[:, None] * columns)).reshape(*grid.shape, -1)
        # Spreading and interpolating smooth a little themselves.
        sums = gaussian_filter(sums, [1.4, 1.4, 1.4, 0], mode="constant")
        return np.asarray(sums.reshape(-1, columns.shape[1]))

    total = blurred(np.ones((len(points), 1)))
    total += 1e-6 * total.max()
    first = blurred(values) / total
    return np.asarray(grid.shares(at) @ (first + blurred(values - shares @ first) / total))
