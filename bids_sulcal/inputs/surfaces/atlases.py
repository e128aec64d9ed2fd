"""Reading an atlas that may be on the vertices of fsaverage or of fs_LR."""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ...errors import InputError
from ...folders import is_there
from ...measures.parcellation import Parcellation
from ...measures.registration.registered import Registered
from ...mesh.arrays import Floats, Ints
from ...mesh.pointtree import build_tree, nearest
from ..finding.fslr import DENSITIES, is_named_fslr, lacks_sphere
from ..scans import HemisphereFiles
from .formats import read_parcellation
from .spheres import read_sphere, read_template

#: fsaverage3 to 7. From 5 on, each has the first vertices of the next.
_TEMPLATE_SIZES = [10 * 4**order + 2 for order in range(3, 8)]
_NOT_NESTED = {642: "fsaverage3", 2562: "fsaverage4"}


def read_any_atlas(
    path: Path,
    n_vertices: int,
    files: HemisphereFiles,
    registered: Registered | None = None,
    hemi: str = "L",
) -> Parcellation:
    """An atlas on the hemisphere's vertices, carried over from a template if it is on one."""
    atlas = read_parcellation(path, n_vertices, *_TEMPLATE_SIZES, *DENSITIES, hemi=hemi).cortical()
    size = len(atlas.labels)
    said = is_named_fslr(path) or path.name.endswith(".dlabel.nii")
    on_fslr = size in DENSITIES and (said or size not in _TEMPLATE_SIZES)
    fits = size == n_vertices and path != files.template_atlas
    if fits and not (registered and _is_fsaverages(atlas.labels, registered.white.vertices, hemi)):
        return atlas
    own_sphere = files.atlas_spheres.get(f"own-{DENSITIES[size]}") if on_fslr else None
    if sphere := own_sphere or files.sphere:
        points = read_sphere(sphere, n_vertices)[0]
    elif registered and not registered.doubt:
        points = registered.sphere
    else:
        name = "fs_LR" if on_fslr else "fsaverage"
        raise InputError(path, f"is on {name}, and the scan has no registration sphere.")
    if not on_fslr:
        template = _fsaverage_points(path, size, files)
    elif sphere := files.atlas_spheres.get(DENSITIES[size]):
        template = read_sphere(sphere, size)[0]
    else:
        raise InputError(path, lacks_sphere(DENSITIES[size]))
    if _is_scattered(atlas.labels, template):
        problem = f"has {size:,} vertices, but its regions lie scattered on the template's."
        raise InputError(path, f"{problem} If it is on fs_LR, put fs_LR in its name.")
    return Parcellation(atlas.labels[nearest(build_tree(template), points)], atlas.names)


def _is_fsaverages(labels: Ints, points: Floats, hemi: str) -> bool:
    """Whether `labels` (n,) make regions on fsaverage, and none on a mesh of as many `points`.

    CIVET's meshes and fs_LR's finest have fsaverage's sizes, but not its order of vertices.
    """
    if len(labels) not in _TEMPLATE_SIZES[2:] or not _is_scattered(labels, points):
        return False
    sphere = read_template(hemi).sphere
    return not _is_scattered(labels[: len(sphere)], sphere)


def _is_scattered(labels: Ints, points: Floats) -> bool:
    """Whether neighbours among `points` (n, 3) share `labels` (n,) little more than by chance.

    That is by Cohen's kappa. An atlas whose regions have only a few vertices cannot be judged.
    """
    shares = np.unique(labels, return_counts=True)[1] / len(labels)
    if (chance := float(shares @ shares)) == 1 or len(labels) < 20 * len(shares):
        return False
    sample = np.arange(0, len(labels), 7)
    agreement = np.mean(labels[sample] == labels[KDTree(points).query(points[sample], 2)[1][:, 1]])
    return bool((agreement - chance) / (1 - chance) < 0.5)


def _fsaverage_points(path: Path, size: int, files: HemisphereFiles) -> Floats:
    """The vertices (size, 3) on the unit sphere of the fsaverage that an atlas is on."""
    if not files.template_sphere:
        raise InputError(path, "is on fsaverage, which was not found. Give --template-dir.")
    sphere = files.template_sphere
    if coarse := _NOT_NESTED.get(size):
        sphere = sphere.parents[2] / coarse / "surf" / sphere.name
        if not is_there(sphere):
            problem = (
                f"is on {coarse}, whose vertices are not fsaverage's, and {sphere} is missing."
            )
            raise InputError(path, f"{problem} Copy that folder from FreeSurfer's subjects.")
    template = read_sphere(sphere)[0]
    if len(template) < size:
        raise InputError(sphere, f"has fewer vertices than {path}. Use fsaverage's.")
    return template[:size]
