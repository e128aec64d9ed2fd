"""Each sulcus's medial sheet, as a mesh."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ....mesh.arrays import Floats, Ints, sum_by
from ....mesh.pointtree import build_tree, nearest
from ...known import Known
from ...width.width import Width
from .. import SulcusParameters
from ..named import Sulci

_LEVELS = 9


@dataclass(frozen=True)
class MedialSheet:
    """Of sulcus `number`: `points` (p, 3), `faces`, `depth` below the ridge and `width` (p,)."""

    number: int
    name: str
    points: Floats
    faces: Ints
    depth: Floats
    width: Floats


def ruled(ridge: Floats, fundus: Floats) -> tuple[Floats, Ints]:
    """Points (levels, s, 3) on the straight lines from ridge to fundus (s, 3), and their faces."""
    number = np.arange(_LEVELS * len(ridge)).reshape(_LEVELS, -1)
    a, b, c, d = number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]
    faces = np.concatenate([np.stack(t, axis=-1).reshape(-1, 3) for t in ((a, b, c), (a, c, d))])
    return np.linspace(ridge, fundus, _LEVELS), faces


def medial_sheets(known: Known) -> Iterator[MedialSheet]:
    """The ruled sheet, moved onto the middles of the width chords nearby; without interruptions."""
    sulci, width, reach = known[Sulci], known[Width], known.parameters[SulcusParameters].ridge_sigma
    for number, course in sulci.courses.items():
        grid, faces = ruled(course.ridge, course.fundus)
        points, shares = grid.reshape(-1, 3), np.linspace(0, 1, _LEVELS)[:, None]
        widths, chords = np.zeros(len(points)), width.valid[course.banks] & (course.bank_areas > 0)
        if chords.any():
            banks = course.banks[chords]
            middles = width.sheet.middles[banks]
            foot = nearest(build_tree(points), middles)
            near = np.exp(-cdist(points, points, "sqeuclidean") / (reach**2 / 2))
            areas = course.bank_areas[chords]
            parts = areas * np.vstack(
                [np.ones(len(banks)), width.reported[banks], *(middles - points[foot]).T]
            )
            sums = near @ np.column_stack([sum_by(foot, part, len(points)) for part in parts])
            widths = sums[:, 1] / sums[:, 0].clip(1e-300)
            points = points + sums[:, 2:] / (sums[:, :1] + areas.mean())
        depth = (shares * course.depth).ravel()
        used, faces = np.unique(faces[np.isfinite(depth[faces]).all(axis=1)], return_inverse=True)
        if len(used):
            mesh = points[used], faces.reshape(-1, 3), depth[used], widths[used]
            yield MedialSheet(number, sulci.names[number], *mesh)
