"""Defects of a reconstruction that its checks let through."""

import numpy as np

from ...mesh.arrays import Mask, row_dot
from ...mesh.surface import Surface
from ..gaps import find_gaps

_SHARP = np.cos(np.radians(60))


def mesh_defects(white: Surface, pial: Surface, cortex: Mask) -> dict[str, float]:
    """Counts of handles and flat triangles, and shares (0 to 1) of the `cortex` (n,)."""
    faces = pial.topology.faces_within(cortex)
    normals = pial.normals[pial.faces[faces]]
    creased = np.einsum("fkx,fx->fk", normals, pial.face_normals[faces]).min(axis=1) < _SHARP
    growth = row_dot(pial.vertices - white.vertices, white.normals)
    return {
        "n_handles": (2 - len(pial) + len(pial.edges) - len(pial.faces)) // 2,
        "n_degenerate_faces": int((pial.face_areas < 1e-6 * np.median(pial.face_areas)).sum()),
        "crossed_share": float(find_gaps(pial).crossed[cortex].mean()),
        "inverted_share": float((growth[cortex] < 0).mean()),
        "creased_share": float(creased.mean()),
    }
