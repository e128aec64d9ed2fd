"""The closing of a surface by a ball."""

import numpy as np
from scipy import ndimage

from .arrays import Floats, Ints, Mask, row_norm, unit
from .checks import MeshError
from .pointtree import build_tree, nearest
from .sharing import shared
from .surface import Surface, edge_lengths

_CELLS_PER_RADIUS = 7
_MAX_CELLS = 3e7


class Hull:
    """Where a ball of `radius` can reach a surface from outside: at these `centres` (c, 3)."""

    def __init__(self, centres: Floats, radius: float) -> None:
        self.radius, self._centres, self._tree = radius, centres, build_tree(centres)

    def balls(self, points: Floats) -> Floats:
        """Give the centre (p, 3) of the ball that is nearest to each of `points` (p, 3)."""
        return self._centres[nearest(self._tree, points)]

    def depth(self, points: Floats) -> Floats:
        """Give how far (p,) below the hull `points` (p, 3) near the surface lie, straight up."""
        return row_norm(self.balls(points) - points) - self.radius

    def closest(self, points: Floats) -> Floats:
        """Give the place (p, 3) on the hull above each of those."""
        balls = self.balls(points)
        return balls + self.radius * unit(points - balls)


@shared
def closing(surface: Surface, radius: float) -> Hull:
    """Close a surface with a ball.

    A grid only proposes places for the ball: each is then moved until it touches exactly.
    """
    points, axes, middle = _upright(surface)
    centres = _ball_centres(_obstacles(surface, points, radius), radius)[0]
    return Hull(centres @ axes.T + middle, radius)


def outer_surface(surface: Surface, radius: float) -> tuple[Surface, Floats]:
    """The hull as a mesh, and how far (n,) each vertex of `surface` lies below it."""
    from skimage.measure import marching_cubes

    points, axes, middle = _upright(surface)
    centres, free = _ball_centres(_obstacles(surface, points, radius), radius)
    cell, half = radius / _CELLS_PER_RADIUS, np.array(free.shape) // 2
    field = np.asarray(ndimage.distance_transform_edt(~free)) * cell - radius
    near = (field > -1.5 * cell) & (field < 2.5 * cell)
    field[near] = Hull(centres, radius).depth((np.argwhere(near) - half) * cell)
    corners, faces = marching_cubes(field, 0.0, allow_degenerate=False)[:2]
    hull = Surface((corners - half) * cell @ axes.T + middle, faces)
    depths = ndimage.map_coordinates(field, (points / cell + half).T, order=1)
    return hull if hull.volume > 0 else hull.flipped(), depths


def _upright(surface: Surface) -> tuple[Floats, Floats, Floats]:
    """The vertices (n, 3) on their principal axes, those axes, and their middle.

    A grid that is laid on these turns and mirrors with the surface.
    """
    middle = np.average(surface.vertices, axis=0, weights=surface.areas)
    centred = surface.vertices - middle
    axes = np.linalg.eigh((centred.T * surface.areas) @ centred)[1]
    return centred @ axes, axes, middle


def _obstacles(surface: Surface, points: Floats, radius: float) -> Floats:
    """Its `points` (n, 3), and more on any face that is so large that a ball could sink into it."""
    longest = edge_lengths(points, surface.edges)[surface.topology.face_edges].max(axis=1)
    if not (large := longest > radius).any():
        return points
    steps = int(4 * longest.max() / radius)
    shares = np.array([(a, b, steps - a - b) for a in range(steps) for b in range(steps - a)])
    return np.vstack([points, (shares / steps @ points[surface.faces[large]]).reshape(-1, 3)])


def _ball_centres(points: Floats, radius: float) -> tuple[Floats, Mask]:
    """Centres (c, 3) of balls that touch `points` from outside; and where on a grid a ball fits."""
    cell = radius / _CELLS_PER_RADIUS
    half = np.ceil((np.abs(points).max(axis=0) + radius) / cell).astype(np.int64) + 3
    if np.prod(2.0 * half + 1) > _MAX_CELLS:
        extent = 2 * np.abs(points).max()
        raise MeshError(f"spans about {extent:.0f} mm, too much for a hull radius of {radius} mm")
    clearance = _clearance(np.rint(points / cell).astype(np.int64) + half, 2 * half + 1) * cell

    # Rounding to the grid errs by under a cell, so only this shell needs true distances.
    shell = (clearance > radius - cell) & (clearance < radius + 1.5 * cell)
    places = (np.argwhere(shell) - half) * cell
    touched = points[nearest(build_tree(points), places)]
    clearance[shell] = row_norm(places - touched)

    spaces, _ = ndimage.label(clearance >= radius)
    free = spaces == spaces[0, 0, 0]
    return np.asarray((touched + radius * unit(places - touched))[free[shell]]), free


def _clearance(taken: Ints, shape: Ints) -> Floats:
    """Each cell's distance from the nearest `taken` (n, 3) one, up to two more than a radius.

    With that limit the squares fit in bytes, which is many times faster than a whole transform.
    """
    limit = _CELLS_PER_RADIUS + 2
    squares = np.full(shape, limit**2, np.uint8)
    squares[tuple(taken.T)] = 0
    for _ in range(3):
        squares = np.ascontiguousarray(squares.transpose(1, 2, 0))
        given = squares.copy()
        for shift in range(1, limit):
            further = given + np.uint8(shift**2)
            np.minimum(squares[shift:], further[:-shift], out=squares[shift:])
            np.minimum(squares[:-shift], further[shift:], out=squares[:-shift])
    return np.sqrt(squares, dtype=np.float64)
