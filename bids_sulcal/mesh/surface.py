"""A triangle mesh, caching what several algorithms share."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints, Mask, group_by, row_dot, row_norm, sum_by, unit
from .compiling import kernel
from .graph import Adjacency, adjacency, components
from .rays import RayCaster


class Topology:
    """Connectivity alone, shared by surfaces with the same faces.

    Half-edge ``3 * f + k`` runs from corner k of face f to its next corner.

    Attributes
    ----------
    edges : (e, 2) vertex pairs, the lower number first.
    face_edges : (f, 3) the edge under each half-edge.
    corner_start, corners : the half-edges that leave vertex v are
        ``corners[corner_start[v]:corner_start[v + 1]]``.
    """

    def __init__(self, faces: Ints, n_vertices: int) -> None:
        self.faces = faces
        self.n_vertices = n_vertices
        self.corner_start, self.corners = group_by(faces.ravel(), n_vertices)
        self.edges, self.face_edges = _number_edges(faces, self.corner_start, self.corners)

    def __reduce__(self) -> tuple[type["Topology"], tuple[Ints, int]]:
        return Topology, (self.faces, self.n_vertices)

    @cached_property
    def adjacency(self) -> Adjacency:
        return adjacency(self.edges, self.n_vertices)

    @cached_property
    def faces_per_edge(self) -> Ints:
        return np.bincount(self.face_edges.ravel(), minlength=len(self.edges))

    @property
    def is_closed(self) -> bool:
        return bool((self.faces_per_edge > 1).all())

    @property
    def is_icosahedral(self) -> bool:
        """Whether it is a divided icosahedron, as templates are and no reconstruction is."""
        return int(np.count_nonzero(np.diff(self.corner_start) != 6)) == 12

    def faces_within(self, mask: Mask) -> Mask:
        """Faces whose three vertices are all in `mask`."""
        return mask[self.faces[:, 0]] & mask[self.faces[:, 1]] & mask[self.faces[:, 2]]

    def edges_within(self, mask: Mask) -> Mask:
        """Edges whose two vertices are both in `mask`."""
        return mask[self.edges[:, 0]] & mask[self.edges[:, 1]]

    def dilate(self, mask: Mask) -> Mask:
        """`mask` and its neighbours."""
        return _dilate(self.edges, np.ascontiguousarray(mask))


@kernel
def _dilate(edges: Ints, mask: Mask) -> Mask:
    grown = mask.copy()
    for e in range(len(edges)):
        grown[edges[e, 0]] |= mask[edges[e, 1]]
        grown[edges[e, 1]] |= mask[edges[e, 0]]
    return grown


class Surface:
    """Vertices (n, 3) and faces (f, 3), counter-clockwise seen from outside."""

    def __init__(self, vertices: ArrayLike, faces: ArrayLike | Topology) -> None:
        self.vertices: Floats = np.array(vertices, np.float64, order="C")
        if not isinstance(faces, Topology):
            faces = Topology(np.array(faces, np.int64, order="C"), len(self.vertices))
        self.topology = faces
        self.faces = faces.faces
        self.edges = faces.edges
        #: For `sharing.shared`.
        self.known: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[type["Surface"], tuple[Floats, Topology]]:
        """A copy leaves behind what was computed from it, which is large and holds locks."""
        return Surface, (self.vertices, self.topology)

    def __len__(self) -> int:
        return len(self.vertices)

    @cached_property
    def _area_vectors(self) -> tuple[Floats, Floats]:
        return _area_vectors(self.vertices, self.faces)

    @cached_property
    def face_areas(self) -> Floats:
        return row_norm(self._area_vectors[0])

    @cached_property
    def face_normals(self) -> Floats:
        return unit(self._area_vectors[0])

    @property
    def area_vectors(self) -> Floats:
        """Normal times area (n, 3), for a third of each face that meets at a vertex."""
        return self._area_vectors[1] / 3

    @cached_property
    def normals(self) -> Floats:
        """Unit vertex normals (n, 3), weighted by face area."""
        return unit(self._area_vectors[1])

    @cached_property
    def areas(self) -> Floats:
        """Vertex areas (n,): a third of each face that meets there."""
        return sum_by(self.faces.ravel(), np.repeat(self.face_areas / 3, 3), len(self))

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest corner (2, 3) of its box."""
        return np.array([(x.min(), x.max()) for x in self.vertices.T]).T

    @cached_property
    def volume(self) -> float:
        """Enclosed volume; negative if the faces point inwards."""
        corner = self.vertices[self.faces[:, 0]] - self.vertices.mean(axis=0)
        return float(row_dot(corner, self._area_vectors[0]).sum() / 3)

    @cached_property
    def rays(self) -> RayCaster:
        return RayCaster(self.vertices, self.faces)

    def flipped(self) -> "Surface":
        """The same surface with its faces pointing the other way."""
        return Surface(self.vertices, self.faces[:, ::-1])

    def patch(self, mask: Mask) -> tuple["Surface", Ints]:
        """The faces within `mask` as a surface, and its vertices' numbers in this one."""
        faces = self.faces[self.topology.faces_within(mask)]
        used = np.zeros(len(self), np.bool_)
        used[faces] = True
        return Surface(self.vertices[used], (np.cumsum(used) - 1)[faces]), np.flatnonzero(used)

    def without_small_pieces(self, mask: Mask, min_area: float) -> Mask:
        """`mask` less its connected pieces of under `min_area`."""
        piece = components(self.edges, mask) + 1
        return mask & (np.bincount(piece, self.areas)[piece] >= min_area)


def edge_lengths(vertices: Floats, edges: Ints) -> Floats:
    """Length of each of `edges` (e, 2) between `vertices` (n, 3)."""
    return row_norm(vertices.take(edges[:, 0], axis=0) - vertices.take(edges[:, 1], axis=0))


@kernel
def _number_edges(faces: Ints, start: Ints, corners: Ints) -> tuple[Ints, Ints]:
    edges = np.empty((faces.size, 2), np.int64)
    face_edges = np.empty_like(faces)
    latest = np.full(len(start) - 1, -1)
    count = 0
    for v in range(len(start) - 1):
        first = count
        for corner in corners[start[v] : start[v + 1]]:
            f, k = corner // 3, corner % 3
            for step in (1, 2):
                u = faces[f, (k + step) % 3]
                if u < v:
                    continue
                if latest[u] < first:
                    latest[u] = count
                    edges[count, 0], edges[count, 1] = v, u
                    count += 1
                face_edges[f, k if step == 1 else (k + 2) % 3] = latest[u]
    return edges[:count].copy(), face_edges


@kernel
def _area_vectors(vertices: Floats, faces: Ints) -> tuple[Floats, Floats]:
    """Normal times area of each face, and the sum of those at each vertex."""
    of_face = np.empty((len(faces), 3))
    of_vertex = np.zeros((len(vertices), 3))
    for f in range(len(faces)):
        a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
        for x in range(3):
            y, z = (x + 1) % 3, (x + 2) % 3
            of_face[f, x] = 0.5 * (
                (vertices[b, y] - vertices[a, y]) * (vertices[c, z] - vertices[a, z])
                - (vertices[b, z] - vertices[a, z]) * (vertices[c, y] - vertices[a, y])
            )
            for v in (a, b, c):
                of_vertex[v, x] += of_face[f, x]
    return of_face, of_vertex
