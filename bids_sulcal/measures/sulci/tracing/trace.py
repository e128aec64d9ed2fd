"""Stage two: a sulcus's main fundus, from a weight at each vertex.

A principal curve through the weighted floor says which way is along. The main fundus is the path
that gets furthest that way while keeping to the floor. No single path is chosen: each counts by
how little worse it is than the best, so a doubtful fork or end moves the result smoothly.
"""

import numpy as np

from ....mesh.arrays import Floats, Ints, ramp, sum_by
from ....mesh.inflation import unfold
from ....mesh.polylines import beside, principal_curve
from ....mesh.subgraph import Patch, within_box
from ..folding.features import Features
from .averaging import Bundle, Fundus, mean_path
from .paths import best_paths
from .pieces import find_pieces


def trace_fundus(
    features: Features, vertices: Ints, weights: Floats, axis: Floats | None = None
) -> Fundus | None:
    """Trace the main fundus of a sulcus, whether it was found, corrected or drawn.

    Parameters
    ----------
    features : of the hemisphere.
    vertices : (m,) those of the sulcus, in rising order.
    weights : (m,) how far each belongs to it, from 0 to 1.
    axis : (3,) which way is along, for a sulcus whose shape does not tell, such as an H.

    Returns
    -------
    Fundus, in either direction; or None if there is no floor of `min_depth` and `min_length`.
    """
    costs, parameters = features.costs, features.parameters
    mass = floor_mass(features, vertices, weights)
    if np.count_nonzero(mass) < 3:
        return None
    region = _surroundings(features, vertices)
    patch, weight = Patch.of(features.pial, region), np.zeros(len(region))
    weight[np.searchsorted(region, vertices)] = weights
    if axis is None:
        progress = progress_along(features, region, vertices[mass > 0], mass[mass > 0])
    else:
        progress = features.white.vertices[region] @ axis

    depth = features.depth[region]
    reward = weight * ramp(depth / parameters.min_depth, 1 / 3, 5 / 3)
    cost = costs.trace_base + costs.trace_wall * (1 - features.floor[region])
    cost += costs.trace_high * np.exp(-depth / parameters.usual_depth)
    cost *= costs.trace_gap + (1 - costs.trace_gap) * reward
    paths = best_paths(patch, progress, cost, reward)
    if paths.gain < parameters.min_length / 100:
        return None
    # A small sulcus has little to gain, and would otherwise seem to go on for ever.
    excess = paths.excess / np.tanh(paths.gain / 3 / costs.end_softness)
    near = np.flatnonzero(excess < 4 * costs.end_softness)
    order = progress[near] + costs.sideways * paths.spent[near]
    spacing = max(costs.row_sigma, 0.5 * float(patch.lengths.mean())) / 2
    pieces, position = find_pieces(features, patch, weight), (order - order.min()) / spacing
    bundle = Bundle(region[near], weight[near], excess[near], pieces[near], position, spacing)
    return mean_path(features, bundle)


def floor_mass(features: Features, vertices: Ints, weights: Floats) -> Floats:
    """Give the weighted area (m,) of floor at each of `vertices` (m,), in mm²."""
    deep = ramp(features.depth[vertices] / features.parameters.min_depth, 1, 2)
    return weights * deep * features.pial.areas[vertices] * features.floor[vertices] ** 2


def progress_along(features: Features, wanted: Ints, floor: Ints, mass: Floats) -> Floats:
    """Give how far (r,) the `wanted` vertices lie along the principal curve of a floor, in mm.

    The floor has the vertices `floor` (f,), each of some `mass` (f,).
    """
    sigma, white = features.costs.bend_sigma, features.white.vertices
    # Pooled in small cubes, so that the fit costs the same on any mesh.
    cubes = np.floor((white[floor] - np.average(white[floor], axis=0, weights=mass)) / (sigma / 4))
    cube = np.unique(cubes @ [1e10, 1e5, 1], return_inverse=True)[1]
    masses = sum_by(cube, mass, 0)
    points = np.column_stack([sum_by(cube, mass * x, 0) / masses for x in white[floor].T])
    curve = principal_curve(points, masses, np.ones(3), sigma)
    return beside(white[wanted], curve, sigma / 4)[0]


def _surroundings(features: Features, vertices: Ints) -> Ints:
    """The `vertices` and all cortex among them, through which a path may cross a gap."""
    chart, margin = unfold(features.white).vertices, features.costs.bend_sigma / 4
    charted = chart[vertices]
    axes = np.linalg.eigh(np.cov(charted.T))[1]
    boxed = within_box(chart, charted.min(axis=0) - margin, charted.max(axis=0) + margin)
    low, high = (charted @ axes).min(axis=0) - margin, (charted @ axes).max(axis=0) + margin
    return np.asarray(boxed[within_box(chart[boxed] @ axes, low, high)])
