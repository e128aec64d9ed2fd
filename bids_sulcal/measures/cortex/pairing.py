"""The white and pial surfaces as a pair: their fit, their size, and the cortex between."""

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...mesh.arrays import Floats, Mask, row_dot, row_norm
from ...mesh.checks import MeshError, check_arrays, checked_surface, closed_surface
from ...mesh.mending import Mended, mend
from ...mesh.surface import Surface
from ..parameters import ADULT_LENGTH, USUAL_SIZES
from . import CortexParameters

#: The length, height and width of a typical adult hemisphere, in mm.
_ADULT_EXTENTS = np.array([ADULT_LENGTH, 114, 74])
#: A hemisphere that is shorter than this many mm is more likely in cm or metres.
SMALLEST_BRAIN = 25.0
#: Any tool's thickness lies within these multiples of the distance between white and pial.
_THICKNESS_RATIOS = (0.7, 1.4)
_SAME_RUN = "Take both from the same reconstruction, in the same space."

Mesh = tuple[ArrayLike, ArrayLike]


def pair_surfaces(
    white: Mesh, pial: Mesh, names: tuple[object, object] = ("white", "pial")
) -> tuple[Surface, Surface]:
    """Check two (vertices, faces) meshes, and return them as white and pial surfaces."""
    name = names[0]
    try:
        points, faces = check_arrays(*white)
        name = names[1]
        outer = closed_surface(*pial)
    except MeshError as error:
        cure = "Use the whole hemisphere as the reconstruction wrote it, or reconstruct it again."
        raise InputError(
            name, f"the surface {error}{'' if '?' in str(error) else '.'} {cure}"
        ) from None

    if len(points) != len(outer):
        problem = f"has {len(outer):,} vertices, but {names[0]} has {len(points):,}."
        cause = "Their vertices must correspond, which BrainVISA's, for one, never do."
        raise InputError(name, f"{problem} {cause} {_SAME_RUN}")
    if not _same_faces(faces, outer.faces):
        raise InputError(name, f"does not have the same faces as {names[0]}. {_SAME_RUN}")
    inner = Surface(points, outer.topology)

    growth = outer.vertices - inner.vertices
    thickness, length = row_norm(growth), brain_length(inner)
    apart = thickness > length / 500
    if apart.mean() < 0.25:
        raise InputError(name, f"lies on {names[0]} almost everywhere. Is one a copy of the other?")
    outwards = (row_dot(growth, inner.normals)[apart] > 0).mean()
    if outwards < 0.15:
        raise InputError(name, f"lies inside {names[0]}: white and pial are swapped. Rename them.")
    if outwards < 0.85 or np.median(thickness) > 0.06 * length:
        problem = (
            f"does not correspond to {names[0]}: it lies outside it at {outwards:.0%} of "
            f"vertices, a median of {np.median(thickness):.1f} mm away."
        )
        raise InputError(name, f"{problem} {_SAME_RUN}")
    return inner, outer


def mend_pair(white: Mesh, pial: Mesh, is_open: bool = False) -> Mended | None:
    """With pial, then white, as its layers; None unless a little mending is all that they need."""
    try:
        (points, faces), outer = check_arrays(*white), checked_surface(*pial)
    except MeshError:
        return None
    alike = len(points) == len(outer) and _same_faces(faces, outer.faces)
    return mend(outer, np.array(points, np.float64), is_open) if alike else None


def around_central(central: Surface, thickness: Floats) -> tuple[Floats, Floats]:
    """Give white and pial vertices (n, 3), half the `thickness` (n,) inside and outside."""
    half = thickness.clip(0)[:, None] / 2 * central.normals
    return central.vertices - half, central.vertices + half


def _same_faces(a: np.ndarray, b: np.ndarray) -> bool:
    if a.shape != b.shape:
        return False
    if np.array_equal(a, b):
        return True
    a, b = np.sort(a, axis=1), np.sort(b, axis=1)
    return np.array_equal(a, b) or np.array_equal(a[np.lexsort(a.T)], b[np.lexsort(b.T)])


def _extents(surface: Surface) -> Floats:
    """Along its principal axes (3,), the longest first."""
    centred = surface.vertices - surface.vertices.mean(axis=0)
    return np.asarray(np.ptp(np.linalg.eigh(centred.T @ centred)[1].T[::-1] @ centred.T, axis=1))


def brain_length(surface: Surface) -> float:
    """Extent along the first principal axis, in mm."""
    return float(_extents(surface)[0])


def brain_size(pial: Surface) -> float:
    """Give a hemisphere's size as a share of an adult's.

    A resection shortens it one way, so the largest share counts. The size of a patch or a block
    says nothing of its folds, and is 1.
    """
    shares = _extents(pial) / _ADULT_EXTENTS
    if shares.max() > 1.5 * shares.min() or not pial.topology.is_closed:
        return 1.0
    is_flat = row_dot(pial.normals[pial.faces[:, 0]], pial.face_normals) > 1 - 1e-7
    return 1.0 if is_flat.mean() > 0.3 else float(shares[:2].max())


def size_warning(length: float, scale: float) -> str | None:
    """What to tell the user if parameters at `scale` do not suit a brain of this length."""
    expected = ADULT_LENGTH * scale
    if USUAL_SIZES[0] <= length / expected <= USUAL_SIZES[1]:
        return None
    advice = (
        "The coordinates may not be in mm; if so, every result is wrong until they are converted."
        if length < SMALLEST_BRAIN
        else "For a brain of this size use --config auto; otherwise check that it is in mm."
    )
    return f"is {length:.3g} mm long, but the parameters suit about {expected:.0f} mm. {advice}"


def thickness_fault(thickness: Floats, white: Surface, pial: Surface) -> str:
    """Say how a map of `thickness` (n,) contradicts its surfaces; nothing if it does not."""
    apart = row_norm(pial.vertices - white.vertices)
    cortex = apart > np.median(apart) / 2
    given, measured = np.median(thickness[cortex]), np.median(apart[cortex])
    if _THICKNESS_RATIOS[0] < given / measured < _THICKNESS_RATIOS[1]:
        return ""
    return f"has a median of {given:.3g}, but white and pial are {measured:.3g} mm apart."


def estimate_cortex(white: Surface, pial: Surface, parameters: CortexParameters) -> Mask:
    """Cortex (n,): all but the large patches where white meets pial, and islands in those."""
    meeting = row_norm(pial.vertices - white.vertices) < parameters.wall_thickness
    wall = white.without_small_pieces(meeting, parameters.min_wall_area)
    return white.without_small_pieces(~wall, parameters.min_wall_area) if wall.any() else ~wall
