"""Checks that turn arrays of unknown quality into a surface."""

import igl
import numpy as np
from numpy.typing import ArrayLike

from .graph import components
from .limits import MAX_EXTENT, MAX_VERTICES
from .surface import Surface


class MeshError(ValueError):
    """The arrays are not a usable surface."""


def check_counts(n_vertices: int, n_faces: int = 0) -> None:
    """Refuse a mesh over the size limit; readers call this before they allocate."""
    if n_vertices > MAX_VERTICES or n_faces > 2 * MAX_VERTICES:
        count = f"{n_faces:,} faces" if n_vertices <= MAX_VERTICES else f"{n_vertices:,} vertices"
        raise MeshError(f"has {count}, over the limit of {MAX_VERTICES:,} vertices")


def checked_surface(vertices: ArrayLike, faces: ArrayLike) -> Surface:
    """A surface with every edge in at most two faces, all wound the same way.

    Faces that repeat a vertex are dropped; other faces of no area are kept.
    """
    points, triangles = check_arrays(vertices, faces)
    surface = Surface(points, triangles)
    crowded = np.flatnonzero(surface.topology.faces_per_edge > 2)
    if len(crowded):
        a, b = surface.edges[crowded[0]]
        raise MeshError(
            f"is not manifold: {len(crowded)} edges are in more than two faces, "
            f"the first between vertices {a} and {b}"
        )
    if not _is_oriented(surface):
        surface = Surface(points, igl.bfs_orient(surface.faces)[0])
        if not _is_oriented(surface):
            raise MeshError("has faces that cannot all be turned the same way")
    return surface


def closed_surface(vertices: ArrayLike, faces: ArrayLike) -> Surface:
    """A checked surface in one closed piece, facing outwards."""
    surface = checked_surface(vertices, faces)
    border = np.flatnonzero(surface.topology.faces_per_edge == 1)
    if len(border):
        raise MeshError(
            f"has holes: {len(border)} edges are in one face only, "
            f"the first at vertex {surface.edges[border[0], 0]}"
        )
    pieces = components(surface.edges, np.ones(len(surface), np.bool_)).max() + 1
    if pieces > 1:
        raise MeshError(f"is in {pieces} separate pieces, counting vertices that are in no face")
    return surface if surface.volume > 0 else surface.flipped()


def check_arrays(vertices: ArrayLike, faces: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Finite vertices (n, 3) within the limits, and faces (f, 3) of distinct vertices."""
    points, triangles = np.asarray(vertices), np.asarray(faces)
    for name, array in (("vertices", points), ("faces", triangles)):
        if array.ndim != 2 or array.shape[1] != 3 or len(array) == 0:
            raise MeshError(f"has {name} of shape {array.shape}, not (n, 3)")
    check_counts(len(points), len(triangles))
    if not np.isfinite(points).all():
        bad = np.flatnonzero(~np.isfinite(points).all(axis=1))
        raise MeshError(f"has NaN or infinite coordinates at {len(bad)} vertices, first {bad[0]}")
    extent = max(float(x.max()) - float(x.min()) for x in points.T)
    if extent > MAX_EXTENT:
        raise MeshError(
            f"spans {extent:,.0f} mm, over the limit of {MAX_EXTENT:,.0f} mm; is it in mm?"
        )
    if triangles.dtype.kind not in "iu":
        raise MeshError(f"has faces of type {triangles.dtype}, not integers")
    for index in (triangles.min(), triangles.max()):
        if not 0 <= index < len(points):
            raise MeshError(f"has a face with vertex {index}, outside 0 to {len(points) - 1}")
    a, b, c = triangles.T
    proper = (a != b) & (b != c) & (c != a)
    if not proper.any():
        raise MeshError("has no face of three distinct vertices")
    return points, triangles if proper.all() else triangles[proper]


def _is_oriented(surface: Surface) -> bool:
    ascending = surface.faces < np.roll(surface.faces, -1, axis=1)
    balance = np.bincount(surface.topology.face_edges.ravel(), np.where(ascending, 1, -1).ravel())
    return bool(np.abs(balance).max() < 2)
