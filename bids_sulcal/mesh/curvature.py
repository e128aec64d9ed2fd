"""Mean curvature at a fixed scale."""

import numpy as np

from .arrays import Floats, Ints
from .compiling import kernel
from .laplacian import Diffusion
from .sharing import shared
from .surface import Surface


@shared
def mean_curvature(surface: Surface, sigma: float) -> Floats:
    """Mean curvature (n,), positive where concave, under a Gaussian of `sigma`."""
    return _smoothed(surface, _from_edges(surface), sigma)


@shared
def steady_curvature(surface: Surface, sigma: float) -> Floats:
    """The same from the vertex normals, which flat and folded triangles hardly disturb.

    It blunts a sharp crease, so it suits the white surface better than the pial.
    """
    return _smoothed(surface, _shrinking(surface.vertices, surface.faces, surface.normals), sigma)


def _smoothed(surface: Surface, integrals: Floats, sigma: float) -> Floats:
    smooth = Diffusion(surface)
    return smooth(integrals / smooth.mass, sigma)


def _from_edges(surface: Surface) -> Floats:
    edges = surface.topology.face_edges, len(surface.edges)
    return _bending(surface.vertices, surface.faces, surface.face_normals, *edges)


@kernel
def _shrinking(vertices: Floats, faces: Ints, normals: Floats) -> Floats:
    """Curvature integrated round each vertex: half the area lost per mm moved outwards."""
    bending = np.zeros(len(vertices))
    for f in range(len(faces)):
        growth, squared = 0.0, 1e-300
        for x in range(3):
            y, z = (x + 1) % 3, (x + 2) % 3
            outwards = normals[faces[f, 0], x] + normals[faces[f, 1], x] + normals[faces[f, 2], x]
            squared += outwards**2
            for k in range(3):
                a, b, c = faces[f, k], faces[f, (k + 1) % 3], faces[f, (k + 2) % 3]
                growth += outwards * normals[a, y] * (vertices[b, z] - vertices[c, z])
                growth -= outwards * normals[a, z] * (vertices[b, y] - vertices[c, y])
        for k in range(3):
            bending[faces[f, k]] -= growth / np.sqrt(squared) / 12
    return bending


@kernel
def _bending(vertices: Floats, faces: Ints, normals: Floats, face_edges: Ints, n: int) -> Floats:
    """Curvature integrated round each vertex, from the dihedral angles of its edges."""
    bending = np.zeros(len(vertices))
    first_face = np.full(n, -1)
    for f in range(len(faces)):
        for k in range(3):
            g = first_face[face_edges[f, k]]
            first_face[face_edges[f, k]] = f
            if g < 0:
                continue
            a, b = faces[f, k], faces[f, (k + 1) % 3]
            sine = cosine = squared = 0.0
            for x in range(3):
                y, z = (x + 1) % 3, (x + 2) % 3
                along = vertices[b, x] - vertices[a, x]
                sine += along * (normals[g, y] * normals[f, z] - normals[g, z] * normals[f, y])
                cosine += normals[f, x] * normals[g, x]
                squared += along * along
            if sine != 0:
                length = np.sqrt(squared)
                share = length * np.arctan2(sine, cosine * length) / 4
                bending[a] += share
                bending[b] += share
    return bending
