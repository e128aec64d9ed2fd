"""Spherical registration: where each vertex lies on a template's sphere.

An affine match of the smoothed surfaces gives a start. A smooth warp then aligns depth,
curvature and thickness from coarse to fine, by damped Gauss-Newton steps on a fixed grid.
The affine match is then made again from the folds that fit, and the warp with it.
Thickness anchors the central sulcus, whose front bank is much thicker than its back bank.
"""

from dataclasses import dataclass
from functools import cache

import igl
import numpy as np
from scipy import sparse

from ...mesh.arrays import Floats, Mask, ramp, row_dot, row_norm, sum_by, unit
from ...mesh.coarsening import Cells, coarsen
from ...mesh.inflation import unfold
from ...mesh.laplacian import Diffusion, Factored, Laplacian, cell_laplacian
from ...mesh.pointtree import PointTree, build_tree, nearest
from ...mesh.resampling import locate, walk_nearer
from ...mesh.sharing import shared
from ...mesh.surface import Surface
from ..parcellation import lobes_at
from .affine import Shape, match_part, match_shapes
from .template import RADIUS, Template, fold_features, relative_size, relative_thickness

_CELL, _START_SIGMA = 2.5, 12.0
#: From coarse to fine: the smoothing of the folds, and the stiffness of the warp.
_LEVELS = ((16.0, 1.0), (10.0, 1.0), (6.0, 0.7), (3.0, 0.4))
# More steps fit no better, but creep along the folds, by as much as noise in the mesh decides.
_STEPS, _BENDING = 8, 400.0
# The other starts that are tried shift the central sulcus this far, and cortex this far round it.
_NUDGE, _NUDGE_SIGMA = 30.0, 50.0
# The middle of fsaverage's central sulcus, in mm.
_CENTRAL = np.array([36.0, -20.0, 46.0])
#: The window in which fit and cover are judged.
_LOCAL_SIGMA = 12.0
# Thickness counts as a contrast with its mean over this scale, and this much beside depth.
_THICKNESS_SIGMA, _THICKNESS_WEIGHT = 15.0, 0.7
# Between these SDs of that contrast, a pial goes from a mere offset of the white to a real one.
_OFFSET_PIAL = (0.02, 0.05)
# A place earns trust between these values of its local fit, and of its cover.
_TRUSTED_FIT, _TRUSTED_COVER = (0.3, 1.0), (0.4, 0.8)
# With less cover than this somewhere, the shapes are matched so many more times.
_INCOMPLETE, _REMATCHES = 0.3, 3
# With less fit as well, other poses are tried first.
_LOST = 0.8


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
    size, grid, (cells, laplacian, shape) = relative_size(white), sphere_grid(), _sampled(white)
    features = [fold_features(white), relative_thickness(white, pial), np.ones(len(white))]
    weighted = np.column_stack(features) * (white.areas / white.areas.sum())[:, None]
    by_cell = np.column_stack([sum_by(cells.of_vertex, column, 0) for column in weighted.T])

    def on_grid(start: Floats) -> sparse.csr_array:
        # The warp lives on a fixed grid, so it owes nothing to how the scan was meshed.
        return locate(grid, _grid_tree(), RADIUS * unit(start))

    def roughly(places: Floats) -> tuple[sparse.csr_array, Warp]:
        shares = on_grid(laplacian.diffuse(places, _START_SIGMA * size))
        return shares, _warp(len(grid) * (shares.T @ by_cell), template, thorough=False)

    def rematch(shares: sparse.csr_array, warp: Warp) -> tuple[Floats, Floats]:
        trust = shares @ (ramp(warp.local_fit, *_TRUSTED_FIT) * ramp(warp.cover, *_TRUSTED_COVER))
        return match_part(shape, template, unit(shares @ warp.points), trust)

    shares, warp = roughly(match_shapes(shape, template)[0])
    if warp.cover[warp.cortex].min() < _INCOMPLETE:
        poses = match_shapes(shape, template, partial=True) if warp.fit < _LOST else []
        shares, warp = max(
            [(shares, warp), *map(roughly, poses)], key=lambda attempt: attempt[1].fit
        )
        for _ in range(_REMATCHES):
            shares, warp = roughly(rematch(shares, warp)[0])
    # Any lesion or bulge changes the outline, and the warp would keep a part of that error.
    places, axes = rematch(shares, warp)
    shares = on_grid(start := _start(white, places))
    warp = _warp(len(grid) * (shares.T @ weighted), template, thorough=True)
    shift = Diffusion(white)(shares @ (warp.points - grid.vertices), _CELL * size, np.float32)
    return Registration(unit(RADIUS * start + shift), axes, size, warp.fit, warp)


def spread_on_sphere(white: Surface, template: Template) -> Floats:
    """Map a hemisphere smoothly to the unit sphere (n, 3), by its outline and not its folds."""
    return _start(white, match_shapes(_sampled(white)[2], template)[0])


def _start(white: Surface, places: Floats) -> Floats:
    """Each vertex (n, 3) on the unit sphere, from the rough `places` (c, 3) of the cells.

    Smoothing among the cells is quicker, but lets noise in the mesh move the result twice as far.
    """
    rough = places[_sampled(white)[0].of_vertex]
    return unit(Diffusion(white)(rough, _START_SIGMA * relative_size(white), np.float32))


@shared
def _sampled(white: Surface) -> tuple[Cells, Laplacian, Shape]:
    smooth = unfold(white)
    cells = coarsen(white, fold_features(white)[:, 0], _CELL * relative_size(white))
    areas = sum_by(cells.of_vertex, white.areas, 0)
    shape = Shape(cells.mean(smooth.vertices), cells.mean(smooth.normals), areas)
    return cells, cell_laplacian(white, cells), shape


@cache
def _grid_tree() -> PointTree:
    return build_tree(sphere_grid().vertices)


@cache
def sphere_grid() -> Surface:
    """The undeformed grid: 2,562 nodes on a sphere of `RADIUS`."""
    nodes, faces = igl.upsample(*igl.icosahedron(), 4)
    return Surface(RADIUS * unit(nodes), faces)


def _warp(pooled: Floats, template: Template, thorough: bool) -> Warp:
    """The deformation that best trades the mismatch of the features against strain.

    `pooled` (g, 4) holds each node's three features times its weight, and that weight.
    A `thorough` search also starts from either side of the central sulcus.
    """
    grid, weights = sphere_grid(), pooled[:, 3]
    contrast = _thickness_contrast(grid, pooled[:, :3] / weights.clip(1e-9)[:, None], weights)
    spread = float(np.sqrt(np.average(contrast**2, weights=weights)))
    cue = _THICKNESS_WEIGHT * float(ramp(np.array(spread), *_OFFSET_PIAL))
    features = np.column_stack([pooled[:, :2], weights * contrast / max(spread, 1e-9)])
    coarse, *middle, fine = (_Level(features, weights, cue, template, *level) for level in _LEVELS)

    shifts = [first := coarse.descend(np.zeros((len(grid), 3)))]
    if thorough:  # three like folds lie side by side there, so the wrong one may have been caught
        nudge = _across_central(grid.vertices + first, template)
        shifts += [first + nudge, first - nudge]
    for level in middle:
        shifts = [level.descend(shift) for shift in shifts]
    points = grid.vertices + fine.descend(min(shifts, key=middle[-1].energy))

    blur, depths = (
        Diffusion(grid),
        np.column_stack([fine.features[:, 0], fine.sample(points)[0][:, 0]]),
    )
    stretched = Surface(points, grid.topology).areas / grid.areas.mean()
    brought, usual = blur(np.column_stack([weights, stretched]), _LOCAL_SIGMA).T
    cortex = lobes_at(points, template.lobes).labelled if template.lobes else usual > 0
    return Warp(points, depths, _local_correlation(blur, depths), brought / usual, cortex)


class _Level:
    """The features of a hemisphere (`features`, on the grid) and of the template, at one scale."""

    def __init__(
        self,
        features: Floats,
        weights: Floats,
        cue: float,
        template: Template,
        sigma: float,
        stiffness: float,
    ) -> None:
        blur, scale = Diffusion(sphere_grid()), np.array([1, 1, cue])
        blurred = blur(features, sigma) / blur(weights, sigma).clip(1e-9)[:, None]
        self.features, self._weights = blurred * scale / blurred[:, 0].std(), weights[:, None]
        theirs, slopes = _smoothed_features(template.ball, template, sigma)
        self._ball, self._theirs, self._slopes = template.ball, theirs * scale, slopes * scale
        self._strain = stiffness * _strain()
        self._solver = _damped_strain(template.ball, template, sigma, stiffness)
        self._nearest = nearest(template.tree, sphere_grid().vertices)

    def sample(self, points: Floats) -> tuple[Floats, Floats]:
        """The template's features (g, 3) at `points` (g, 3), and their slopes (g, 3, 3)."""
        v = self._nearest = walk_nearer(self._ball, self._nearest, points)
        met, at, slope = (
            x.take(v, axis=0) for x in (self._theirs, self._ball.vertices, self._slopes)
        )
        return met + np.einsum("nx,nxk->nk", points - at, slope), slope

    def energy(self, shift: Floats) -> float:
        mismatch = self.features - self.sample(sphere_grid().vertices + shift)[0]
        return float((self._weights * mismatch**2).sum() + (shift * (self._strain @ shift)).sum())

    def descend(self, shift: Floats) -> Floats:
        """Lower the energy from a `shift` (g, 3) of the nodes."""
        nodes = sphere_grid().vertices
        points = RADIUS * unit(nodes + shift)
        for _ in range(_STEPS):
            met, slope = self.sample(points)
            push = np.einsum("nk,nxk->nx", self._weights * (self.features - met), slope)
            push -= self._strain @ (points - nodes)
            push -= points * row_dot(push, points)[:, None] / RADIUS**2
            points = RADIUS * unit(points + self._solver.solve(push))
        return points - nodes


@cache
def _strain() -> sparse.csr_matrix:
    """The quadratic form (g, g) of stretching and bending."""
    grid = sphere_grid()
    stretching = -igl.cotmatrix(grid.vertices, grid.faces) / grid.areas.mean()
    return stretching + _BENDING * stretching @ stretching


@shared
def _damped_strain(ball: Surface, template: Template, sigma: float, stiffness: float) -> Factored:
    """One bound on the mismatch's second derivative serves every step of a level."""
    slopes = _smoothed_features(ball, template, sigma)[1] * [1, 1, _THICKNESS_WEIGHT]
    damping = 1.5 * (slopes**2).sum(axis=(1, 2)).mean()
    return Factored(stiffness * _strain() + damping * sparse.eye(len(sphere_grid())))


def _across_central(points: Floats, template: Template) -> Floats:
    """A shift (g, 3) forwards of the `points` round the central sulcus, by about one gyrus."""
    usual = template.white.vertices
    # The same place on either side.
    middle = int(row_norm(np.column_stack([np.abs(usual[:, 0]), usual[:, 1:]]) - _CENTRAL).argmin())
    offsets = template.ball.vertices - template.ball.vertices[middle]
    near = row_norm(offsets) < _NUDGE
    forwards = unit((usual[near, 1] - usual[near, 1].mean())[None] @ offsets[near])
    away = points - template.ball.vertices[middle]
    bump = np.exp(-row_dot(away, away) / (2 * _NUDGE_SIGMA**2))
    return np.asarray(_NUDGE * bump[:, None] * forwards)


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
