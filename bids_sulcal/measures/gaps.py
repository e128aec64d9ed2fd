"""What lies straight ahead of each pial vertex."""

from dataclasses import dataclass

import numpy as np

from ..mesh.arrays import Floats, Ints, Mask, row_dot
from ..mesh.sharing import shared
from ..mesh.surface import Surface

#: Rays start this far (mm) off the surface, so as not to hit the face they leave.
LIFT = 1e-3


@dataclass(frozen=True)
class Gaps:
    """The first face along each vertex's normal.

    Attributes
    ----------
    face : (n,) its number; -1 where there is none.
    length : (n,) its distance in mm; infinite where there is none.
    crossed : (n,) whether it is met from behind: the vertex lies inside another bank.
    """

    face: Ints
    length: Floats
    crossed: Mask


@shared
def find_gaps(pial: Surface) -> Gaps:
    """Cast a ray along every normal."""
    normals = pial.normals
    # A vertex inside another bank shows only where its ray leaves the far side of that gyrus.
    size = float(np.linalg.norm(np.ptp(pial.vertices, axis=0)))
    face, length = pial.rays.first_hit_within(
        pial.vertices + LIFT * normals, normals, size / 50, size
    )
    crossed = (face >= 0) & (row_dot(pial.face_normals[face], normals) > 0)
    return Gaps(face, LIFT + length, crossed)
