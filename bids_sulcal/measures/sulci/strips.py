"""Where each sulcus is to be expected: a grid laid along its usual course.

The grid is the same however the scan was meshed, and so is all that is searched on it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from ...mesh.arrays import Floats, Ints, ramp, row_norm, unit
from ...mesh.pointtree import build_tree, nearest
from ...mesh.polylines import beside, principal_curve, resample, smooth
from ...mesh.surface import Surface
from ..registration.warping import RADIUS
from .frame import Frame
from .nomenclature import Definition

#: Lengths on a strip are in mm of an adult brain. Its rows are 1 apart, and its columns this.
STEP = 0.5
SIDEWAYS = np.arange(-15, 15 + STEP, STEP)
#: The rows beyond each end of the usual course.
MARGIN = 16
# A floor this far from a course is as likely to be nameless; beyond an end, distance counts more.
_FAR, _BEYOND, _SOFTNESS = 10.5, 2.0, 1.2
# Belief in a second sulcus rises and falls between these distances from its host.
_BESIDE, _BRANCH_ROWS = (6.0, 12.0, 30.0, 40.0), 7
# What 15 to 20 mm of shallow floor gain. Folds that run across the strip gain less.
_PARALLEL = 7.0
_TURNING_SIGMA, _BEND_SIGMA = 8.0, 6.0
# How far (p,) some points (p, 3) are from where a sulcus is expected.
_Gaps = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Strip:
    """`points` (t, u, 3) on a smooth copy of the cortex, in rows from the first end to the last.

    `belief` (t, u) is from 0 to 1, that a floor there would be this sulcus's. A way that gains less
    than `least_gain` is no sulcus.
    """

    points: Floats
    belief: Floats
    least_gain: float = 1.5


def template_strips(sulci: dict[int, Definition]) -> dict[int, Strip]:
    """On the template's sphere, of `RADIUS`."""
    grids, gaps = {}, {}
    for number, sulcus in sulci.items():
        control = RADIUS * unit(np.array(sulcus.course, np.float64))
        course = resample(RADIUS * unit(smooth(resample(control, 1.0), 3.0)), 1.0)
        middle, heading = _extended(course, 1.0)
        grid = _grid(RADIUS * unit(middle), heading, unit(middle), 1.0)
        grids[number] = RADIUS * unit(grid.reshape(-1, 3)).reshape(grid.shape)
        if not sulcus.beside:
            gaps[number] = _from_course(course)
    return _with_beliefs(grids, gaps)


def outside_of(strip: Strip, host: Floats, depth: Floats) -> Strip:
    """The `strip` of a sulcus that lies outside another, whose floor is the line `host` (p, 3).

    A gyrus must part the two, and none may cross it. `depth` (t, u) is in shares of the least.
    """
    points, (rows, columns) = strip.points.reshape(-1, 3), strip.belief.shape
    away = (points - host[nearest(build_tree(host), points)]).reshape(rows, columns, 3)
    outwards = unit(strip.points[:, -1] - strip.points[:, 0])[:, None]
    gap = (away * outwards).sum(axis=2) * np.sign((away * outwards).sum())
    beyond = np.abs(np.arange(rows) - (rows - 1) / 2) - (rows / 2 - MARGIN)
    belief = ramp(gap, *_BESIDE[:2]) * ramp(gap, *_BESIDE[:1:-1]) * ramp(beyond, MARGIN, 0)[:, None]
    way = slice(None, None, 1 if gap[:, 0].mean() < gap[:, -1].mean() else -1)
    crest = np.minimum.accumulate(np.where(gap > 0, depth, 9.0)[:, way], axis=1)[:, way]
    # A branch of the host may cut through that gyrus.
    crest = minimum_filter1d(crest, _BRANCH_ROWS, axis=0)
    return Strip(
        strip.points, belief * ramp(crest, 2, 1) * ramp(depth - crest, 0.3, 1.3), _PARALLEL
    )


def label_strips(
    chart: Surface,
    labels: Ints,
    weights: Floats,
    sulci: dict[int, Definition],
    frame: Frame,
    size: float,
) -> dict[int, Strip]:
    """On a smoothed surface, the `chart`, through the middle of each sulcus's `labels` (n,).

    `weights` (n,) are the areas of floor, and the brain is `size` times as long as an adult's.
    """
    grids, gaps, tree = {}, {}, build_tree(chart.vertices)
    for number, sulcus in sulci.items():
        own = np.flatnonzero((labels == number) & (weights > 0))
        if len(own) < 3:
            continue
        points, heading = chart.vertices[own], frame.direction(sulcus.runs)
        # A course that bent more finely than its label is wide would weave between its floors.
        breadth = np.sqrt(np.linalg.eigvalsh(np.cov(points.T, aweights=weights[own], ddof=0))[1])
        sigma = max(_BEND_SIGMA * size, 1.5 * breadth)
        curve = resample(principal_curve(points, weights[own], heading, sigma), size)
        aside = np.sqrt(np.average(beside(points, curve, sigma)[1] ** 2, weights=weights[own]))
        middle, headings = _extended(curve, size)
        outwards = chart.normals[nearest(tree, middle)]
        outwards = gaussian_filter1d(outwards, _TURNING_SIGMA, axis=0, mode="nearest")
        grids[number] = _grid(middle, headings, outwards, max(size, 2.5 * aside / SIDEWAYS[-1]))
        gaps[number] = _from_label(chart.vertices[own], size)
    return _with_beliefs(grids, gaps)


def middle_rows(strip: Strip) -> Floats:
    """How far along the usual course each row (t,) lies: 0 and 1 at its ends."""
    return (np.arange(len(strip.belief)) - MARGIN) / (len(strip.belief) - 2 * MARGIN - 1)


def _extended(course: Floats, size: float) -> tuple[Floats, Floats]:
    """A `course` run on straight beyond both ends, and its smoothed heading: each (t, 3)."""
    heading = unit(np.gradient(smooth(course, _TURNING_SIGMA * size), axis=0))
    steps = size * np.arange(1, MARGIN + 1)[:, None]
    ends = course[0] - steps[::-1] * heading[0], course[-1] + steps * heading[-1]
    heading = np.pad(heading, ((MARGIN, MARGIN), (0, 0)), mode="edge")
    heading = gaussian_filter1d(heading, _TURNING_SIGMA, axis=0, mode="nearest")
    return np.concatenate([ends[0], course, ends[1]]), heading


def _grid(middle: Floats, heading: Floats, outwards: Floats, size: float) -> Floats:
    sideways = unit(np.cross(outwards, heading))
    return middle[:, None] + size * SIDEWAYS[:, None] * sideways[:, None]


def _from_course(course: Floats) -> _Gaps:
    tree, out = build_tree(course), unit(course[[0, -1]] - course[[1, -2]])

    def gaps(points: Floats) -> Floats:
        foot = nearest(tree, points)
        away = points - course[foot]
        beyond = (away @ out[0]) * (foot == 0) + (away @ out[1]) * (foot == len(course) - 1)
        return np.asarray(np.hypot(row_norm(away), _BEYOND * beyond.clip(0)))

    return gaps


def _from_label(label: Floats, size: float) -> _Gaps:
    tree = build_tree(label)
    return lambda points: _FAR / 2 + row_norm(points - label[nearest(tree, points)]) / size


def _with_beliefs(grids: dict[int, Floats], gaps: dict[int, _Gaps]) -> dict[int, Strip]:
    """Each sulcus votes for the points near it, against the others and against no name at all."""
    strips = {}
    for number, grid in grids.items():
        if number not in gaps:
            strips[number] = Strip(grid, np.ones(grid.shape[:2]))
            continue
        points, few = grid.reshape(-1, 3), np.ascontiguousarray(grid[::4, ::6].reshape(-1, 3))
        votes = {
            other: np.exp(-gap(points) / _SOFTNESS)
            for other, gap in gaps.items()
            if other == number or gap(few).min() < 1.8 * _FAR
        }
        belief = votes[number] / (sum(votes.values()) + np.exp(-_FAR / _SOFTNESS))
        strips[number] = Strip(grid, belief.reshape(grid.shape[:2]))
    return strips
