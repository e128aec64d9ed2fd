"""Spherical registration: where each vertex lies on a template's sphere.

An affine match of the smoothed surfaces gives a start. A smooth warp then aligns depth,
curvature and thickness from coarse to fine, by damped Gauss-Newton steps on a fixed grid.
Thickness anchors the central sulcus, whose front bank is much thicker than its back bank.
"""

from dataclasses import dataclass
from functools import cache

import igl
import numpy as np
import qdldl
from scipy import sparse

from ...mesh.arrays import Floats, Ints, Mask, ramp, row_dot, sum_by, unit
from ...mesh.coarsening import coarsen
from ...mesh.inflation import unfold
from ...mesh.laplacian import Diffusion
from ...mesh.pointtree import build_tree, nearest
from ...mesh.resampling import barycentric
from ...mesh.sharing import shared
from ...mesh.surface import Surface
from ..parcellation import lobes_at
from .affine import Shape, match_part, match_shapes
from .template import RADIUS, Template, fold_features, relative_size, relative_thickness

_CELL, _START_SIGMA = 2.5, 12.0
#: From coarse to fine: the smoothing of the folds, and the stiffness of the warp.
_LEVELS = ((16.0, 1.0), (10.0, 1.0), (6.0, 0.7), (3.0, 0.4))
_STEPS, _BENDING = 16, 400.0
#: The window in which fit and cover are judged.
_LOCAL_SIGMA = 12.0
# Thickness counts as a contrast with its mean over this scale, and this much beside depth.
_THICKNESS_SIGMA, _THICKNESS_WEIGHT = 15.0, 0.7
# Between these SDs of that contrast, a pial goes from a mere offset of the white to a real one.
_OFFSET_PIAL = (0.02, 0.05)
# With less cover than this somewhere, the shapes are matched again by what fits, so many times.
_INCOMPLETE, _REMATCHES = 0.3, 4


@dataclass(frozen=True)
class Warp:
    """A deformed grid of g nodes, and how well the hemisphere fits the template at each.

    Attributes
    ----------
    points : (g, 3) where each node has gone, on the sphere of `RADIUS`.
    depths : (g, 2) the hemisphere's depth and the template's there, each with an SD of about 1.
    local_fit : (g,) their correlation nearby.
    cover : (g,) the area that the hemisphere brings nearby, as a share of the usual.
    cortex : (g,) false on the template's medial wall.
    """

    points: Floats
    depths: Floats
    local_fit: Floats
    cover: Floats
    cortex: Mask

    @property
    def fit(self) -> float:
        """The correlation of the two depths over the whole sphere."""
        return float(np.corrcoef(self.depths[:, 0], self.depths[:, 1])[0, 1])


@dataclass(frozen=True)
class Registration:
    """A hemisphere laid on the template, mirrored if it is of the other side.

    Attributes
    ----------
    sphere : (n, 3) each vertex's place on the unit sphere.
    axes : (3, 3) the template's x, y and z axes, in the hemisphere's own space.
    size : the hemisphere's, as a share of an adult's length.
    fit : the correlation of its folds with the template's.
    warp : the same place by place.
    """

    sphere: Floats
    axes: Floats
    size: float
    fit: float
    warp: Warp


@shared
def register(white: Surface, template: Template, pial: Surface | None = None) -> Registration:
    """Register a hemisphere in any pose, and of either side, to a template.

    Parameters
    ----------
    white : the surface whose folds are aligned.
    template : what they are aligned with.
    pial : gives thickness as a further cue. One that is only an offset of `white` is ignored.

    Returns
    -------
    Registration
    """
    smooth, size, blur = unfold(white), relative_size(white), Diffusion(white)
    folds, grid = fold_features(white), sphere_grid()
    cells = coarsen(white, folds[:, 0], _CELL * size)
    areas = sum_by(cells.of_vertex, white.areas, 0)
    shape = Shape(cells.mean(smooth.vertices), cells.mean(smooth.normals), areas)
    features = cells.mean(np.column_stack([folds, relative_thickness(white, pial)]))
    weighted = np.column_stack([features, np.ones(len(areas))]) * (areas / areas.sum())[:, None]

    def from_match(match: Ints) -> tuple[Floats, sparse.csr_array, Warp]:
        start = RADIUS * unit(blur(template.sphere[match][cells.of_vertex], _START_SIGMA * size))
        # The warp lives on a fixed grid, so it owes nothing to how the scan was meshed.
        shares = barycentric((grid.vertices, grid.faces), RADIUS * unit(cells.mean(start)))
        return start, shares, _warp(len(grid) * (shares.T @ weighted), template)

    match, axes = match_shapes(shape, template)
    start, shares, warp = from_match(match)
    if warp.cover[warp.cortex].min() < _INCOMPLETE:
        for _ in range(_REMATCHES):
            trust = shares @ (ramp(warp.local_fit, 0.75, 0.95) * ramp(warp.cover, 0.4, 0.8))
            match = nearest(build_tree(template.ball.vertices), shares @ warp.points)
            match, axes = match_part(shape, template, match, trust)
            start, shares, warp = from_match(match)
    shift = blur((shares @ (warp.points - grid.vertices))[cells.of_vertex], _CELL * size)
    return Registration(unit(start + shift), axes, size, warp.fit, warp)


@cache
def sphere_grid() -> Surface:
    """The undeformed grid: 2,562 nodes on a sphere of `RADIUS`."""
    nodes, faces = igl.upsample(*igl.icosahedron(), 4)
    return Surface(RADIUS * unit(nodes), faces)


def _warp(pooled: Floats, template: Template) -> Warp:
    """The deformation that best trades the mismatch of the features against strain.

    `pooled` (g, 4) holds each node's three features times its weight, and that weight.
    """
    grid, ball, tree = sphere_grid(), template.ball, build_tree(template.ball.vertices)
    blur, weights = Diffusion(grid), pooled[:, 3:]
    stretching = -igl.cotmatrix(grid.vertices, grid.faces) / grid.areas.mean()
    strain = stretching + _BENDING * stretching @ stretching
    contrast = _thickness_contrast(grid, pooled[:, :3] / weights.clip(1e-9), weights[:, 0])
    spread = float(np.sqrt(np.average(contrast**2, weights=weights[:, 0])))
    cue = [1, 1, _THICKNESS_WEIGHT * float(ramp(np.array(spread), *_OFFSET_PIAL))]
    features = np.column_stack([pooled[:, :2], weights[:, 0] * contrast / max(spread, 1e-9)])
    shift = np.zeros((len(grid), 3))
    for sigma, stiffness in _LEVELS:
        own = blur(features, sigma) / blur(weights, sigma).clip(1e-9)
        own *= np.divide(cue, own[:, 0].std())
        theirs, slopes = (maps * cue for maps in _smoothed_features(ball, template, sigma))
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
    points, depths = grid.vertices + shift, np.column_stack([own[:, 0], met[:, 0]])
    stretched = Surface(points, grid.topology).areas / grid.areas.mean()
    brought, usual = blur(np.column_stack([weights, stretched]), _LOCAL_SIGMA).T
    cortex = lobes_at(points, template.lobes).labelled if template.lobes else usual > 0
    return Warp(points, depths, _local_correlation(blur, depths), brought / usual, cortex)


def _local_correlation(blur: Diffusion, pair: Floats) -> Floats:
    """Of the two columns of `pair` (g, 2), in a window round each node."""
    a, b = blur(pair, _LOCAL_SIGMA).T
    aa, ab, bb = blur(pair[:, [0, 0, 1]] * pair[:, [0, 1, 1]], _LOCAL_SIGMA).T
    return np.asarray((ab - a * b) / np.sqrt(((aa - a * a) * (bb - b * b)).clip(1e-12)))


def _thickness_contrast(ball: Surface, features: Floats, weights: Floats) -> Floats:
    """Thickness (m,) less its mean nearby, and less what depth and curvature explain.

    `features` (m, 3) are depth, curvature and thickness on a `ball`, with `weights` (m,).
    """
    both = np.column_stack([features[:, 2] * weights, weights])
    total, weight = Diffusion(ball)(both, _THICKNESS_SIGMA).T
    contrast, root = features[:, 2] - total / weight.clip(1e-9), np.sqrt(weights)
    slopes = np.linalg.lstsq(root[:, None] * features[:, :2], root * contrast)[0]
    return np.asarray(contrast - features[:, :2] @ slopes)


@shared
def _template_features(ball: Surface, template: Template) -> Floats:
    """Depth, curvature and the contrast of thickness (t, 3), the last with an SD of 1."""
    folds, thickness = (
        fold_features(template.white),
        relative_thickness(template.white, template.pial),
    )
    contrast = _thickness_contrast(ball, np.column_stack([folds, thickness]), np.ones(len(ball)))
    return np.column_stack([folds, contrast / max(contrast.std(), _OFFSET_PIAL[1])])


@shared
def _smoothed_features(ball: Surface, template: Template, sigma: float) -> tuple[Floats, Floats]:
    """The template's features (t, 3) on its `ball` at one level, and their slopes (t, 3, 3)."""
    features = Diffusion(ball)(_template_features(ball, template), np.hypot(sigma, 2))
    features /= features[:, 0].std()
    return features, _slopes(ball, features)


def _slopes(surface: Surface, maps: Floats) -> Floats:
    """The gradient (n, 3, k) of `maps` (n, k) at each vertex."""
    on_faces = (igl.grad(surface.vertices, surface.faces) @ maps).reshape(3, len(surface.faces), -1)
    slopes = np.zeros((len(surface), 3, maps.shape[1]))
    for corner in surface.faces.T:
        np.add.at(slopes, corner, (on_faces * surface.face_areas[:, None] / 3).swapaxes(0, 1))
    return np.asarray(slopes / surface.areas[:, None, None])
