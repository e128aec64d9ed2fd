"""Changes to a hemisphere that leave its anatomy as it is."""

import igl
import numpy as np

from bids_sulcal.mesh.arrays import row_dot
from bids_sulcal.mesh.surface import Surface

SHAKE = 0.05


def shaken(surface, random):
    """The vertices (n, 3) with smooth noise of a twentieth of a voxel."""
    start, node, _ = surface.topology.adjacency
    noise = random.normal(size=(len(surface), 3))
    for _ in range(10):
        noise = np.add.reduceat(noise[node], start[:-1]) / np.diff(start)[:, None]
    return surface.vertices + SHAKE * noise / noise.std()


def subdivided(white, pial):
    """The very same surfaces with each triangle cut in four, and each vertex's old one."""
    both = np.column_stack([white.vertices, pial.vertices])
    points, faces = igl.upsample(both, white.faces)
    old = np.arange(len(points))
    edges = Surface(points[:, :3], faces).edges
    halves = edges[edges[:, 0] < len(white)]
    old[halves[:, 1]] = halves[:, 0]
    return Surface(points[:, :3], faces), Surface(points[:, 3:], faces), old


def resampled(white, pial):
    """The same on as many vertices as before, but all in new places. Creases are rounded off."""
    middle = (white.vertices + pial.vertices) / 2
    fine, faces = igl.upsample(middle, white.faces)
    points, faces = igl.decimate(fine, faces, len(white.faces))[:2]
    _, face, closest = igl.point_mesh_squared_distance(points, middle, white.faces)
    corners = white.faces[face]
    arms = middle[corners] - closest[:, None]
    shares = np.linalg.norm(np.cross(np.roll(arms, 1, 1), np.roll(arms, 2, 1)), axis=2) + 1e-30
    shares /= shares.sum(axis=1, keepdims=True)

    def carried(surface):
        # On flat triangles, every curved part would shrink by the chord's sag.
        flat = np.einsum("pk,pkx->px", shares, surface.vertices[corners])
        points = flat.copy()
        for share, corner in zip(shares.T, corners.T, strict=True):
            normals = surface.normals[corner]
            below = row_dot(surface.vertices[corner] - flat, normals)
            points += (share * below / 2)[:, None] * normals
        return Surface(points, faces)

    return carried(white), carried(pial), corners[np.arange(len(corners)), shares.argmax(axis=1)]
