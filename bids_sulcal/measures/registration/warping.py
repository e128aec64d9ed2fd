"""Where each vertex lies on the template's sphere."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import igl
import numpy as np
import qdldl
from scipy import sparse
from scipy.linalg import orthogonal_procrustes
from scipy.spatial import KDTree

from ...mesh.arrays import Floats, row_dot, sum_by, unit
from ...mesh.coarsening import coarsen
from ...mesh.curvature import steady_curvature
from ...mesh.inflation import unfold
from ...mesh.laplacian import Diffusion
from ...mesh.pointtree import build_tree, nearest
from ...mesh.resampling import barycentric
from ...mesh.sharing import shared
from ...mesh.surface import Surface
from ..parcellation import lobes_at

#: A sphere of this radius in mm has an adult's white area. Lengths here are at that size.
RADIUS = 85.0
_CELL, _START_SIGMA, _CURVATURE_SIGMA = 2.5, 12.0, 2.0
# In matching the smoothed surfaces, normals 60 degrees apart count as this many mm.
_NORMAL_WORTH = 15.0
#: From coarse to fine: the smoothing of the folds, and the stiffness of the warp.
_LEVELS = ((8.0, 2.0), (4.0, 1.0), (2.0, 0.6))
_STEPS, _BENDING, _COVER_SIGMA = 20, 100.0, 12.0


@dataclass(frozen=True, eq=False)
class Template:
    """A mean hemisphere: its `white` surface, and the same vertices on a unit `sphere` (t, 3).

    The left one has the points (k, 3) of its `lobes`.
    """

    white: Surface
    sphere: Floats
    lobes: dict[str, Floats]

    @cached_property
    def ball(self) -> Surface:
        return Surface(RADIUS * self.sphere, self.white.topology)

    @cached_property
    def folds(self) -> Floats:
        return _folds(self.white)


@dataclass(frozen=True)
class Registration:
    """A hemisphere laid on the template, mirrored if it is of the other side.

    Attributes
    ----------
    sphere : (n, 3) each vertex's place on the unit sphere.
    axes : (3, 3) the template's x, y and z axes, in the hemisphere's own space.
    size : the hemisphere's, as a share of an adult's length.
    fit : the correlation of its folds with the template's.
    cover : the least area that it brings to any part of the template, as a share of the usual.
    """

    sphere: Floats
    axes: Floats
    size: float
    fit: float
    cover: float


@shared
def register(white: Surface, template: Template) -> Registration:
    """Match the smoothed shapes, then warp the sphere until the folds agree. Any pose will do."""
    smooth, size, blur = unfold(white), relative_size(white), Diffusion(white)
    folds = _folds(white)
    cells = coarsen(white, folds[:, 0], _CELL * size)
    areas = sum_by(cells.of_vertex, white.areas, 0)
    shape = cells.mean(smooth.vertices), cells.mean(smooth.normals), areas
    start, axes = _match_shapes(*shape, template)
    start = RADIUS * unit(blur(start[cells.of_vertex], _START_SIGMA * size))

    # The warp lives on a fixed grid, so it owes nothing to how the scan was meshed.
    grid = _grid()
    shares = barycentric((grid.vertices, grid.faces), RADIUS * unit(cells.mean(start)))
    pooled = shares.T @ (areas[:, None] * np.column_stack([cells.mean(folds), np.ones(len(areas))]))
    pooled *= len(grid) / areas.sum()
    shift, fit = _warp(grid, pooled, template)
    stretched = Surface(grid.vertices + shift, grid.topology).areas / grid.areas.mean()
    brought, usual = Diffusion(grid)(np.column_stack([pooled[:, 2], stretched]), _COVER_SIGMA).T
    cortex = (
        lobes_at(grid.vertices + shift, template.lobes).labelled if template.lobes else usual > 0
    )
    shift = blur((shares @ shift)[cells.of_vertex], _CELL * size)
    return Registration(
        unit(start + shift), axes, size, fit, float((brought / usual)[cortex].min())
    )


def relative_size(white: Surface) -> float:
    """As a share of an adult's length."""
    return float(np.sqrt(white.areas.sum() / (4 * np.pi))) / RADIUS


@cache
def _grid() -> Surface:
    nodes, faces = igl.upsample(*igl.icosahedron(), 4)
    return Surface(RADIUS * unit(nodes), faces)


@shared
def _folds(white: Surface) -> Floats:
    """Depth below the smoothed surface, which is much like `?h.sulc`, and curvature: (n, 2)."""
    smooth = unfold(white)
    sunk = row_dot(smooth.vertices - white.vertices, smooth.normals)
    maps = np.column_stack([sunk, steady_curvature(white, _CURVATURE_SIGMA * relative_size(white))])
    maps -= np.average(maps, axis=0, weights=white.areas)
    return np.asarray(maps / np.sqrt(np.average(maps**2, axis=0, weights=white.areas)) * [1, 0.5])


def _principal_axes(points: Floats, areas: Floats) -> tuple[Floats, Floats, Floats]:
    """The middle (3,), the axes as columns (3, 3), and the spread (3,) along each."""
    middle = np.average(points, axis=0, weights=areas)
    variances, axes = np.linalg.eigh(np.cov(points.T, aweights=areas))
    return middle, axes, np.sqrt(variances.clip(1e-12))


def _match_shapes(
    points: Floats, normals: Floats, areas: Floats, template: Template
) -> tuple[Floats, Floats]:
    """The place on the sphere (c, 3) of points of a smoothed surface, and the template's axes."""
    goal = unfold(template.white)
    tree = KDTree(np.column_stack([goal.vertices, _NORMAL_WORTH * goal.normals]))
    middle, axes, spread = _principal_axes(points, areas)
    goal_middle, goal_axes, goal_spread = _principal_axes(goal.vertices, template.white.areas)
    centred = points - middle

    def fitted(signs: tuple[int, ...], stride: int, rounds: int) -> tuple[float, Floats, Floats]:
        own, weights = centred[::stride], areas[::stride]
        turn = axes * signs @ goal_axes.T
        moved = goal_middle + own @ (axes * signs * goal_spread / spread) @ goal_axes.T
        design, root = np.column_stack([own, np.ones(len(own))]), np.sqrt(weights)[:, None]
        for _ in range(rounds):
            facing = _NORMAL_WORTH * normals[::stride] @ turn
            gaps, match = tree.query(np.column_stack([moved, facing]))
            moved = design @ np.linalg.lstsq(root * design, root * goal.vertices[match])[0]
            turn = orthogonal_procrustes(root * own, root * (moved - goal_middle))[0]
        return float(np.average(gaps**2, weights=weights)), template.sphere[match], turn.T

    # Principal axes have no direction, so each is tried both ways.
    signs = min(product((1, -1), repeat=3), key=lambda signs: fitted(signs, 8, 3)[0])
    return fitted(signs, 1, 6)[1:]


def _warp(grid: Surface, pooled: Floats, template: Template) -> tuple[Floats, float]:
    """The shift (g, 3) of each node that best trades the folds' mismatch against strain.

    `pooled` (g, 3) holds each node's folds times its weight, and that weight.
    """
    ball, tree = template.ball, build_tree(template.ball.vertices)
    stretching = -igl.cotmatrix(grid.vertices, grid.faces) / grid.areas.mean()
    strain = stretching + _BENDING * stretching @ stretching
    shift, weights = np.zeros((len(grid), 3)), pooled[:, 2:]
    for sigma, stiffness in _LEVELS:
        own = Diffusion(grid)(pooled, sigma)
        own = own[:, :2] / own[:, 2:].clip(1e-9)
        own /= own[:, 0].std()
        theirs, slopes = _smoothed_folds(ball, template, sigma)
        # One bound on the mismatch's second derivative serves every step of a level.
        damping = 1.5 * (slopes**2).sum(axis=(1, 2)).mean() * sparse.eye(len(grid))
        solver = qdldl.Solver(sparse.csc_matrix(stiffness * strain + damping))
        for _ in range(_STEPS):
            points = grid.vertices + shift
            v = nearest(tree, points)
            met, at, slope = (x.take(v, axis=0) for x in (theirs, ball.vertices, slopes))
            met += np.einsum("nx,nxk->nk", points - at, slope)
            push = np.einsum("nk,nxk->nx", weights * (own - met), slope)
            push -= stiffness * (strain @ shift)
            push -= points * row_dot(push, points)[:, None] / RADIUS**2
            points += np.column_stack([solver.solve(x) for x in push.T])
            shift = RADIUS * unit(points) - grid.vertices
    return shift, float(np.corrcoef(own[:, 0], met[:, 0])[0, 1])


@shared
def _smoothed_folds(ball: Surface, template: Template, sigma: float) -> tuple[Floats, Floats]:
    """The template's folds (t, 2) on its `ball` at one level, and their slopes (t, 3, 2)."""
    folds = Diffusion(ball)(template.folds, np.hypot(sigma, 2))
    folds /= folds[:, 0].std()
    return folds, _slopes(ball, folds)


def _slopes(surface: Surface, maps: Floats) -> Floats:
    """The gradient (n, 3, k) of `maps` (n, k) at each vertex."""
    on_faces = (igl.grad(surface.vertices, surface.faces) @ maps).reshape(3, len(surface.faces), -1)
    slopes = np.zeros((len(surface), 3, maps.shape[1]))
    for corner in surface.faces.T:
        np.add.at(slopes, corner, (on_faces * surface.face_areas[:, None] / 3).swapaxes(0, 1))
    return np.asarray(slopes / surface.areas[:, None, None])
