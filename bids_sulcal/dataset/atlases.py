"""Reading an atlas that may be on fsaverage's vertices."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from ..measures.regions import Parcellation
from ..mesh.arrays import Floats, row_norm, unit
from ..mesh.pointtree import build_tree, nearest
from .formats import read_parcellation, read_surface
from .scans import HemisphereFiles

#: fsaverage3 to 7. Each has the first vertices of the next.
_TEMPLATE_SIZES = [10 * 4**order + 2 for order in range(3, 8)]


def read_any_atlas(path: Path, n_vertices: int, files: HemisphereFiles) -> Parcellation:
    """An atlas on the hemisphere's vertices, carried over from fsaverage if it is on that."""
    atlas = read_parcellation(path, n_vertices, *_TEMPLATE_SIZES).cortical()
    if len(atlas.labels) == n_vertices and path != files.template_atlas:
        return atlas
    if not files.sphere:
        raise InputError(path, "is on fsaverage, and the scan has no registration sphere.")
    if not files.template_sphere:
        raise InputError(path, "is on fsaverage, which was not found. Give --template-dir.")
    own, template = _sphere(files.sphere), _sphere(files.template_sphere)
    if len(own) != n_vertices:
        problem = f"has {len(own):,} vertices, but the surface has {n_vertices:,}."
        raise InputError(files.sphere, f"{problem} Take both from the same reconstruction.")
    if len(template) < len(atlas.labels):
        raise InputError(files.template_sphere, f"has fewer vertices than {path}. Use fsaverage's.")
    closest = nearest(build_tree(template[: len(atlas.labels)]), own)
    return Parcellation(atlas.labels[closest], atlas.names)


def _sphere(path: Path) -> Floats:
    points = np.array(read_surface(path)[0], np.float64, order="C")
    if points.ndim == 2 and points.shape[1] == 3 and len(points):
        points -= (points.max(axis=0) + points.min(axis=0)) / 2
        if np.ptp(row_norm(points)) < 0.1 * row_norm(points).mean():
            return unit(points)
    raise InputError(path, "is not a sphere. Copy it again from the reconstruction.")
