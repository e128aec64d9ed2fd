"""Reading an atlas that may be on fsaverage's vertices."""

from pathlib import Path

from ..errors import InputError
from ..measures.parcellation import Parcellation
from ..measures.registration.registered import Registered
from ..mesh.pointtree import build_tree, nearest
from .formats import read_parcellation
from .scans import HemisphereFiles
from .spheres import read_sphere

#: fsaverage3 to 7. From 5 on, each has the first vertices of the next.
_TEMPLATE_SIZES = [10 * 4**order + 2 for order in range(3, 8)]
_NOT_NESTED = {642: "fsaverage3", 2562: "fsaverage4"}


def read_any_atlas(
    path: Path, n_vertices: int, files: HemisphereFiles, registered: Registered | None = None
) -> Parcellation:
    """An atlas on the hemisphere's vertices, carried over from fsaverage if it is on that."""
    atlas = read_parcellation(path, n_vertices, *_TEMPLATE_SIZES).cortical()
    if len(atlas.labels) == n_vertices and path != files.template_atlas:
        return atlas
    if files.sphere:
        own = read_sphere(files.sphere, n_vertices)[0]
    elif registered and not registered.doubt:
        own = registered.sphere
    else:
        raise InputError(path, "is on fsaverage, and the scan has no registration sphere.")
    if not files.template_sphere:
        raise InputError(path, "is on fsaverage, which was not found. Give --template-dir.")
    sphere = files.template_sphere
    if coarse := _NOT_NESTED.get(len(atlas.labels)):
        sphere = sphere.parents[2] / coarse / "surf" / sphere.name
        if not sphere.exists():
            problem = (
                f"is on {coarse}, whose vertices are not fsaverage's, and {sphere} is missing."
            )
            raise InputError(path, f"{problem} Copy that folder from FreeSurfer's subjects.")
    template = read_sphere(sphere)[0]
    if len(template) < len(atlas.labels):
        raise InputError(sphere, f"has fewer vertices than {path}. Use fsaverage's.")
    closest = nearest(build_tree(template[: len(atlas.labels)]), own)
    return Parcellation(atlas.labels[closest], atlas.names)
