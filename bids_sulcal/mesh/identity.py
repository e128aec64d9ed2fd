"""Telling whether vertex numbers that were noted on one surface hold on another."""

import hashlib

import numpy as np

from .surface import Surface


def mesh_identity(surface: Surface) -> str:
    """Give a checksum of the faces and the area in mm², as in ``m3fa9c1d2-104233``.

    Neither changes with the format, the winding or the coordinates' origin. The area tells apart
    people whose surfaces were resampled to one mesh.
    """
    corners = np.sort(surface.faces, axis=1).astype("<i8")
    return f"m{hashlib.sha256(corners.tobytes()).hexdigest()[:8]}-{surface.areas.sum():.0f}"


def is_same_mesh(one: str, other: str) -> bool:
    """Tell whether two such identities agree, but for rounding."""
    (faces, area), (other_faces, other_area) = one.split("-"), other.split("-")
    return faces == other_faces and abs(int(area) - int(other_area)) <= 2
