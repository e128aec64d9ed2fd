"""The start of a registration: an affine match of two smoothed hemispheres."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.spatial import KDTree

from ...mesh.arrays import Floats, Ints
from ...mesh.inflation import unfold
from ...mesh.sharing import shared
from ...mesh.surface import Surface
from .template import Template

# Normals 60 degrees apart count as this many mm.
_NORMAL_WORTH = 15.0
_POSES = 4


@dataclass(frozen=True)
class Shape:
    """Samples of a smoothed hemisphere: `points` and `normals` (c, 3), and `areas` (c,)."""

    points: Floats
    normals: Floats
    areas: Floats


@shared
def _search_tree(smooth: Surface) -> KDTree:
    return KDTree(np.column_stack([smooth.vertices, _NORMAL_WORTH * smooth.normals]))


def _closest(template: Template, points: Floats, normals: Floats) -> tuple[Floats, Ints]:
    """The distance to the nearest template vertex that faces the same way, and that vertex."""
    tree = _search_tree(unfold(template.white))
    gaps, match = tree.query(np.column_stack([points, _NORMAL_WORTH * normals]))
    return gaps, match


def _principal_axes(points: Floats, areas: Floats) -> tuple[Floats, Floats, Floats]:
    """The middle (3,), the axes as columns (3, 3), and the spread (3,) along each."""
    middle = np.average(points, axis=0, weights=areas)
    variances, axes = np.linalg.eigh(np.cov(points.T, aweights=areas))
    return middle, axes, np.sqrt(variances.clip(1e-12))


def _affine(
    points: Floats, targets: Floats, weights: Floats, some: slice = slice(None)
) -> tuple[Floats, Floats]:
    """`points` (c, 3) after the affine map that fits `some` to `targets`; its rotation (3, 3)."""
    centred = points - np.average(points[some], axis=0, weights=weights[some])
    design, root = np.column_stack([centred, np.ones(len(points))]), np.sqrt(weights[some, None])
    moved = design @ np.linalg.lstsq(root * design[some], root * targets)[0]
    return moved, orthogonal_procrustes(root * centred[some], root * moved[some])[0]


def match_shapes(
    shape: Shape, template: Template, partial: bool = False
) -> list[tuple[Ints, Floats]]:
    """Match a `shape` in any pose to the template, by iterated closest points.

    Parameters
    ----------
    shape, template : what is matched to what.
    partial : whether the shape may lack a lobe. Its principal axes may then be in another order,
        and its outline no longer says which pose is right.

    Returns
    -------
    The best match, or for a partial shape several. Each is the template vertex (c,) of every
    sample, and the template's x, y and z axes (3, 3) in the shape's space.
    """
    goal = unfold(template.white)
    middle, axes, spread = _principal_axes(shape.points, shape.areas)
    goal_middle, goal_axes, goal_spread = _principal_axes(goal.vertices, template.white.areas)

    def fitted(pose: Floats, strides: list[int]) -> tuple[float, Ints, Floats]:
        own, turn = shape.points - middle, axes @ pose @ goal_axes.T
        moved = goal_middle + own @ (axes / spread) @ pose @ (goal_axes * goal_spread).T
        for stride in strides:
            some = slice(None, None, stride)
            gaps, match = _closest(template, moved[some], shape.normals[some] @ turn)
            moved, turn = _affine(own, goal.vertices[match], shape.areas, some)
        return float(np.average(gaps**2, weights=shape.areas[some])), match, turn.T

    # Principal axes have no direction, so each is tried both ways.
    orders = [[0, 1, 2], [0, 2, 1]][: 1 + partial]
    poses = [np.eye(3)[order] * signs for order in orders for signs in product((1, -1), repeat=3)]
    poses.sort(key=lambda pose: fitted(pose, [16] * 3)[0])
    return [fitted(pose, [4, 4, 4, 4, 2, 1])[1:] for pose in poses[: _POSES if partial else 1]]


def match_part(shape: Shape, template: Template, match: Ints, trust: Floats) -> tuple[Ints, Floats]:
    """Match again, by the samples that earn `trust` (c,) in an earlier `match` (c,).

    A hemisphere that lacks a lobe would otherwise be stretched to fill the template.
    """
    goal = unfold(template.white).vertices
    moved, turn = _affine(shape.points, goal[match], shape.areas * (trust + 1e-6))
    return _closest(template, moved, shape.normals @ turn)[1], turn.T
