"""Registration spheres, and the templates: their surfaces, and our atlas of sulci."""

import tomllib
from functools import cache
from importlib import resources
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...measures.registration.template import Template
from ...measures.sulci.atlas.atlas import SulcalAtlas
from ...measures.sulci.atlas.nomenclature import OURS
from ...mesh.arrays import Floats, Ints, row_norm, unit
from ...mesh.checks import MeshError, check_arrays
from ...mesh.surface import Surface
from ...outputs.atlas_file import decode_atlas
from .formats import read_surface

_SIDES = {"L": "left", "R": "right"}
ATLAS_FILE = Path(__file__).with_name("atlas.npz")


def read_sphere(path: Path, n_vertices: int | None = None) -> tuple[Floats, Ints]:
    """Unit vectors (n, 3) and faces (f, 3)."""
    try:
        points, faces = check_arrays(*read_surface(path))
        points = np.array(points - (points.max(axis=0) + points.min(axis=0)) / 2, order="C")
        if not np.ptp(row_norm(points)) < 0.1 * row_norm(points).mean():
            raise MeshError
    except MeshError:
        raise InputError(path, "is not a sphere. Copy it again from the reconstruction.") from None
    if n_vertices not in (None, len(points)):
        problem = f"has {len(points):,} vertices, but the surface has {n_vertices:,}."
        raise InputError(path, f"{problem} Take both from the same reconstruction.")
    return unit(points), np.array(faces, np.int64, order="C")


def fsaverage5(kind: str, hemi: str) -> Path:
    """nilearn's copy of the ``sphere``, ``white``, ``pial`` or ``infl`` surface."""
    name, package = f"{kind}_{_SIDES[hemi]}", find_spec("nilearn")
    # Importing nilearn takes seconds, so the file is first sought where it has long been.
    if package and package.origin:
        path = Path(package.origin).parent / f"datasets/data/fsaverage5/{name}.gii.gz"
        if path.is_file():
            return path
    from nilearn.datasets import fetch_surf_fsaverage

    return Path(fetch_surf_fsaverage("fsaverage5")[name])


@cache
def read_template(hemi: str) -> Template:
    """A hemisphere of fsaverage5. The sulci and lobes of both sides are defined on the left."""
    white, pial = (Surface(*read_surface(fsaverage5(kind, hemi))) for kind in ("white", "pial"))
    text = (
        resources.files(__package__).joinpath("lobes.toml").read_text("utf-8")
        if hemi == "L"
        else ""
    )
    lobes = {
        name: unit(np.array(points, np.float64)) for name, points in tomllib.loads(text).items()
    }
    sphere = np.array(read_sphere(fsaverage5("sphere", hemi))[0], np.float64)
    return Template(white, pial, sphere, lobes)


@cache
def read_our_atlas() -> SulcalAtlas:
    """Give the atlas that scripts/derive_atlas.py has made."""
    return decode_atlas(OURS, ATLAS_FILE.read_bytes())
