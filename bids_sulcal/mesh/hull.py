"""The closing of a surface by a ball."""

import numpy as np
from scipy import ndimage

from .arrays import Floats, row_norm, unit
from .checks import MeshError
from .pointtree import build_tree, nearest
from .surface import Surface

_CELLS_PER_RADIUS = 7
_MAX_CELLS = 3e7


def nearest_balls(surface: Surface, radius: float) -> Floats:
    """The centre (n, 3) of the ball nearest each vertex, of those that form the hull.

    The hull is where a ball of `radius` can reach from outside. A grid only proposes
    places for the ball: each is then moved until it touches the surface exactly.
    """
    # A grid centred on the principal axes turns and mirrors with the surface.
    middle = np.average(surface.vertices, axis=0, weights=surface.areas)
    centred = surface.vertices - middle
    axes = np.linalg.eigh((centred.T * surface.areas) @ centred)[1]
    points = centred @ axes
    centres = _ball_centres(points, radius)
    return np.asarray(centres[nearest(build_tree(centres), points)] @ axes.T + middle)


def _ball_centres(points: Floats, radius: float) -> Floats:
    """Centres (c, 3) of balls that touch `points` from outside."""
    cell = radius / _CELLS_PER_RADIUS
    half = np.ceil((np.abs(points).max(axis=0) + radius) / cell).astype(np.int64) + 3
    if np.prod(2.0 * half + 1) > _MAX_CELLS:
        extent = 2 * np.abs(points).max()
        raise MeshError(f"spans about {extent:.0f} mm, too much for a hull radius of {radius} mm")
    empty = np.ones(2 * half + 1, np.bool_)
    empty[tuple((np.rint(points / cell).astype(np.int64) + half).T)] = False
    clearance = ndimage.distance_transform_edt(empty) * cell

    # Rounding to the grid errs by under a cell, so only this shell needs true distances.
    shell = (clearance > radius - cell) & (clearance < radius + 1.5 * cell)
    places = (np.argwhere(shell) - half) * cell
    touched = points[nearest(build_tree(points), places)]
    clearance[shell] = row_norm(places - touched)

    spaces, _ = ndimage.label(clearance >= radius)
    outside = spaces[shell] == spaces[0, 0, 0]
    return np.asarray((touched + radius * unit(places - touched))[outside])
