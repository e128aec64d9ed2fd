"""Laplacian contraction of a patch to a skeleton (Au et al. 2008)."""

import igl
import numpy as np

from .arrays import Floats, Ints, group_by, row_norm, sum_by
from .graph import components
from .laplacian import EdgeSystem, degrees
from .surface import edge_lengths

_ATTRACTION = 1000.0
_FREEZE_ABOVE = 1e5
# A ring of faces with less area than this per squared edge (0.43 when regular) is already a
# line. Left free, it would shrink lengthwise, and side branches would vanish.
_LINE_LIKE = 0.05
_SETTLED_SHARE_OF_EDGE = 0.01
# A slight weight on every link carries along the points that belong to no face.
_TIE = 1e-4


def contract(start: Floats, faces: Ints, links: Ints, max_passes: int) -> Floats:
    """Contract a mesh from the positions `start` (n, 3), and return the new positions.

    Each pass solves ``(mu M - L) X' = mu M X``. Every connected piece has its own
    ``mu = 1000 / diameter**2``, as if it were contracted alone. `links` (l, 2), sorted,
    are the edges of `faces` and any others that hold the mesh together.
    """
    size = len(start)
    if len(faces) == 0:
        return start
    piece = components(links, np.ones(size, np.bool_))
    mu = _ATTRACTION / np.maximum(_diameters(start, piece)[piece], 1e-6) ** 2
    settled = _SETTLED_SHARE_OF_EDGE * edge_lengths(start, links).mean()
    # libigl lists a face's edges by opposite corner.
    a, b = faces[:, [1, 2, 0]].ravel(), faces[:, [2, 0, 1]].ravel()
    link_of = np.searchsorted(links @ [size, 1], np.minimum(a, b) * size + np.maximum(a, b))
    system = EdgeSystem(links, size)
    points = start
    for _ in range(max_passes):
        weights = sum_by(link_of, igl.cotmatrix_entries(points, faces).ravel(), len(links)) + _TIE
        frozen = ~(np.abs(degrees(links, weights, size)) <= _FREEZE_ABOVE)
        weights = np.where(np.isfinite(weights), weights, 0)
        areas = np.repeat(igl.doublearea(points, faces) / 2, 3)
        areas = sum_by(faces.ravel(), areas, size)
        spread = degrees(links, edge_lengths(points, links) ** 2, size)
        frozen |= (areas > 0) & (areas < _LINE_LIKE * spread)
        mass = mu * areas + 1e-12
        # Solving for the displacement lets a frozen vertex simply drop out of the system.
        pull = weights[:, None] * (points.take(links[:, 1], 0) - points.take(links[:, 0], 0))
        force = np.column_stack(
            [sum_by(links[:, 0], p, size) - sum_by(links[:, 1], p, size) for p in pull.T]
        )
        force[frozen] = 0
        step = system.solve(
            np.where(frozen[links[:, 0]] | frozen[links[:, 1]], 0, -weights),
            np.where(frozen, 1, mass + degrees(links, weights, size)),
            force,
        )
        points = points + step
        if row_norm(step).max() < settled:
            break
    return points


def _diameters(points: Floats, piece: Ints) -> Floats:
    """The distance between each piece's two most distant points, by two sweeps."""
    start, order = group_by(piece, piece.max() + 1)
    diameters = []
    for cloud in np.split(points[order], start[1:-1]):
        far = cloud[row_norm(cloud - cloud.mean(axis=0)).argmax()]
        diameters.append(row_norm(cloud - far).max())
    return np.array(diameters)
