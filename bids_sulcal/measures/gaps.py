"""What lies straight ahead of each pial vertex."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

from ..mesh.arrays import Floats, Ints, Mask, row_dot
from ..mesh.surface import Surface

#: Rays start this far (mm) off the surface, so as not to hit the face they leave.
LIFT = 1e-3


@dataclass(frozen=True)
class Gaps:
    """The first face along each vertex's normal.

    Attributes
    ----------
    face : (n,) its number; -1 where none is in reach.
    length : (n,) its distance in mm; infinite where there is none.
    crossed : (n,) whether it is met from behind: the vertex lies inside another bank.
    """

    face: Ints
    length: Floats
    crossed: Mask


_known: WeakKeyDictionary[Surface, dict[float, Gaps]] = WeakKeyDictionary()


def find_gaps(pial: Surface, reach: float) -> Gaps:
    """Cast a ray of `reach` mm along every normal. Depth and width share the result."""
    known = _known.setdefault(pial, {})
    if reach not in known:
        normals = pial.normals
        face, fraction = pial.rays.first_hit(pial.vertices + LIFT * normals, reach * normals)
        crossed = (face >= 0) & (row_dot(pial.face_normals[face], normals) > 0)
        known[reach] = Gaps(face, LIFT + reach * fraction, crossed)
    return known[reach]
