"""The start of a registration: an affine match of two smoothed hemispheres."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.spatial import KDTree
from scipy.special import softmax

from ...mesh.arrays import Floats, Ints
from ...mesh.inflation import unfold
from ...mesh.resampling import locate
from ...mesh.sharing import shared
from ...mesh.surface import Surface
from .template import RADIUS, Template

# Normals 60 degrees apart count as this many mm.
_NORMAL_WORTH = 15.0
_POSES = 4
# Each round of a match takes every so-manyth sample.
_STRIDES = [4, 4, 2, 2, 1, 1]
# A sample lands among so many template vertices, weighted by a Gaussian of this many mm.
_SHARED, _SHARING_SIGMA = 4, 2.0


@dataclass(frozen=True)
class Shape:
    """Samples of a smoothed hemisphere: `points` and `normals` (c, 3), and `areas` (c,)."""

    points: Floats
    normals: Floats
    areas: Floats


@shared
def _search_tree(smooth: Surface) -> KDTree:
    return KDTree(np.column_stack([smooth.vertices, _NORMAL_WORTH * smooth.normals]))


def _closest(
    template: Template, points: Floats, normals: Floats, count: int = 1
) -> tuple[Floats, Ints]:
    """The distances to the `count` nearest template vertices that face the same way, and those."""
    tree = _search_tree(unfold(template.white))
    gaps, match = tree.query(np.column_stack([points, _NORMAL_WORTH * normals]), count)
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


def match_shapes(shape: Shape, template: Template, partial: bool = False) -> list[Floats]:
    """Match a `shape` in any pose to the template, by iterated closest points.

    Parameters
    ----------
    shape, template : what is matched to what.
    partial : whether the shape may lack a lobe. Its principal axes may then be in another order,
        and its outline no longer says which pose is right.

    Returns
    -------
    The best match, or for a partial shape several. Each is the place (c, 3) of every sample on the
    template's unit sphere.
    """
    goal = unfold(template.white)
    middle, axes, spread = _principal_axes(shape.points, shape.areas)
    goal_middle, goal_axes, goal_spread = _principal_axes(goal.vertices, template.white.areas)

    def fitted(pose: Floats, strides: list[int]) -> tuple[float, Ints]:
        centred, turn = shape.points - middle, axes @ pose @ goal_axes.T
        moved = goal_middle + centred @ (axes / spread) @ pose @ (goal_axes * goal_spread).T
        for stride in strides:
            some = slice(None, None, stride)
            gaps, match = _closest(template, moved[some], shape.normals[some] @ turn)
            moved, turn = _affine(centred, goal.vertices[match], shape.areas, some)
        return float(np.average(gaps**2, weights=shape.areas[some])), match

    # Principal axes have no direction, so each is tried both ways.
    orders = [[0, 1, 2], [0, 2, 1]][: 1 + partial]
    poses = [np.eye(3)[order] * signs for order in orders for signs in product((1, -1), repeat=3)]
    poses.sort(key=lambda pose: fitted(pose, [16] * 3)[0])
    return [
        template.sphere[fitted(pose, _STRIDES)[1]] for pose in poses[: _POSES if partial else 1]
    ]


def match_part(
    shape: Shape, template: Template, places: Floats, trust: Floats
) -> tuple[Floats, Floats]:
    """Match again, by the samples that earn `trust` (c,) at their `places` (c, 3) on the sphere.

    A hemisphere that lacks a lobe would otherwise be stretched to fill the template.

    Returns
    -------
    Their new places (c, 3), and the template's x, y and z axes (3, 3) in the shape's space.
    """
    targets = (
        locate(template.ball, template.tree, RADIUS * places) @ unfold(template.white).vertices
    )
    moved, turn = _affine(shape.points, targets, shape.areas * (trust + 1e-6))
    gaps, match = _closest(template, moved, shape.normals @ turn, _SHARED)
    weights = softmax(-((gaps / _SHARING_SIGMA) ** 2) / 2, axis=1)
    return np.einsum("ck,ckx->cx", weights, template.sphere[match]), turn.T
