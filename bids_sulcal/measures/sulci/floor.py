"""The floor of one sulcus: the way that gets furthest along its strip for the least effort.

No single way is chosen. Each counts by how little worse it is than the best, so a fork or an
end that is in doubt moves the result smoothly.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.special import softmax

from ...mesh.arrays import Floats, ramp, row_dot
from ...mesh.compiling import kernel
from ...mesh.polylines import arc_lengths, at
from . import SulcusParameters
from .ground import Ground
from .strips import SIDEWAYS, STEP, Strip, middle_rows

# A mm along the strip gains 1. These are the efforts of a mm: anywhere, on a wall, at the hull,
# on a floor too shallow for a sulcus, where another name is certain, and 10 mm off the course.
_BASE, _WALL, _HIGH, _SHALLOW, _FOREIGN, _ASIDE = 0.04, 0.45, 0.32, 0.65, 4.5, 0.065
# A way that is this much worse than the best counts 1/e: for the ends, and for the line.
_END_SOFTNESS, _LINE_SOFTNESS = 2.5, 0.45
_ROW_SIGMA = 1.4


@dataclass(frozen=True)
class Floor:
    """A sulcus from end to end.

    Attributes
    ----------
    points, depth : (p, 3) and (p,) at even steps, in mm.
    places : (p,) how far along the usual course each lies: 0 and 1 at its ends.
    seeds : (n,) how much worse than the best a way through each vertex is, in mm.
    weights : (n,) how much of the line each vertex holds.
    shares : (n,) how far along it those lie, from 0 to 1.
    way : (t, 3) where it crosses each row of its strip.
    strip, under : where it was sought.
    confidence : from 0 to 1.
    """

    points: Floats
    depth: Floats
    places: Floats
    seeds: Floats
    weights: Floats
    shares: Floats
    way: Floats
    strip: Strip
    under: sparse.csr_array
    confidence: float


def find_floor(
    ground: Ground, strip: Strip, under: sparse.csr_array, parameters: SulcusParameters
) -> Floor | None:
    """None if there is none. `under` (t * u, n) carries maps onto the `strip`."""
    shape, shallow = strip.belief.shape, parameters.min_depth
    depth, floor = ((under @ values).reshape(shape) for values in (ground.depth, ground.floor))
    effort = _BASE + _WALL * (1 - floor) + _HIGH * np.exp(-depth / parameters.usual_depth)
    effort += _SHALLOW * ramp(depth / shallow, 5 / 3, 1 / 3)
    effort += _FOREIGN * (1 - strip.belief) ** 2 + _ASIDE * (SIDEWAYS / 10) ** 2
    excess = _sweep(effort, STEP) + _sweep(effort[::-1].copy(), STEP)[::-1]
    if (gain := -excess.min()) < strip.least_gain:
        return None
    # A small sulcus has little to gain, and would otherwise seem to go on for ever.
    excess = (excess + gain) / np.tanh(gain / 3 / _END_SOFTNESS)
    weights = softmax(0.75 * np.log(floor + 0.01) - excess / _LINE_SOFTNESS, axis=1)

    points = (under @ ground.pial.vertices).reshape(*shape, 3)
    # A mean across a floor would be shallower than the floor.
    maps = np.dstack([points, maximum_filter1d(depth, 5, axis=1), strip.belief, (points**2).sum(2)])
    rows = np.einsum("tu,tuk->tk", weights, maps)
    rows[:, 5] = np.sqrt((rows[:, 5] - row_dot(rows[:, :3], rows[:, :3])).clip(0))
    rows = gaussian_filter1d(rows, _ROW_SIGMA, axis=0, mode="nearest")
    present = np.exp(-((excess.min(axis=1) / _END_SOFTNESS) ** 2))
    present *= ramp(rows[:, 3] / shallow, 0.6, 1.8)
    if present.max() < 0.3:
        return None
    begun, unended = (np.maximum.accumulate(present[::way])[::way] for way in (1, -1))
    begun, unended = begun / present.max(), unended / present.max()
    ends = np.array([len(rows) - 1 - np.trapezoid(begun), np.trapezoid(unended)])
    order, along = np.arange(len(rows), dtype=np.float64), arc_lengths(rows[:, :3])
    first, last = np.interp(ends, order, along)
    if last - first < parameters.min_length:
        return None
    steps = np.linspace(first, last, int(2 * np.ptp(ends)) + 3)
    line = at(steps, along, np.column_stack([rows, middle_rows(strip)]))

    within = (begun * unended)[:, None] * weights
    held = under.T @ within.ravel()
    shares = ((along - first) / (last - first)).clip(0, 1)
    shares = under.T @ (shares[:, None] * within).ravel() / held.clip(1e-300)
    beyond = np.maximum(first - along, along - last).clip(0)
    seeds = _at_vertices(under, (excess + beyond[:, None]).ravel())
    unsure = np.trapezoid(begun * (1 - begun) + unended * (1 - unended), along) / (last - first)
    # Doubt comes from the ends, from the name, from a way that is torn, and from having little.
    doubt = 5 * unsure + 1.5 * (1 - line[:, 4].mean()) + line[:, 5].mean() / parameters.usual_depth
    confidence = float(np.exp(-doubt - 3 / gain))
    points = np.ascontiguousarray(line[:, :3])
    way = np.einsum("tu,tux->tx", weights, strip.points)
    return Floor(points, line[:, 3], line[:, 6], seeds, held, shares, way, strip, under, confidence)


def _at_vertices(under: sparse.csr_array, costs: Floats) -> Floats:
    """The least (n,) of the `costs` of the grid's points nearest to each vertex."""
    corners, shares = under.indices.reshape(-1, 3), under.data.reshape(-1, 3)
    least = np.full(under.shape[1], np.inf)
    np.minimum.at(least, corners[np.arange(len(corners)), shares.argmax(axis=1)], costs)
    return least


@kernel
def _sweep(effort: Floats, step: float) -> Floats:
    """The least cost (t, u) of a way that ends at each point, and never turns back."""
    rows, columns = effort.shape
    cost = np.zeros((rows, columns))
    for t in range(1, rows):
        for u in range(columns):
            for way in (-1, 1):
                total = 0.0
                for aside in range(min(5, u + 1 if way < 0 else columns - u)):
                    start = u + way * aside
                    total += effort[t - 1, start] + effort[t, start]
                    corners = effort[t - 1, u] + effort[t, start] if aside else 0.0
                    mean = (total - corners) / (2 * max(aside, 1))
                    spent = mean * np.sqrt(1 + (aside * step) ** 2)
                    cost[t, u] = min(cost[t, u], cost[t - 1, start] + spent - 1)
        for u in range(1, columns):
            spent = step * (effort[t, u] + effort[t, u - 1]) / 2
            cost[t, u] = min(cost[t, u], cost[t, u - 1] + spent)
        for u in range(columns - 2, -1, -1):
            spent = step * (effort[t, u] + effort[t, u + 1]) / 2
            cost[t, u] = min(cost[t, u], cost[t, u + 1] + spent)
    return cost
