"""Changes to a hemisphere that leave its anatomy as it is, or change it in a known way."""

import igl
import numpy as np
from scipy.spatial.distance import cdist

from bids_sulcal.mesh.arrays import ramp, row_dot, unit
from bids_sulcal.mesh.geodesics import distance_from
from bids_sulcal.mesh.laplacian import Diffusion, fill
from bids_sulcal.mesh.pointtree import build_tree, nearest
from bids_sulcal.mesh.polylines import arc_lengths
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


def filled(white, pial, banks, fundus, start, stop):
    """Both surfaces with a lid over a sulcus's `banks` (n,), between two shares of its `fundus`.

    The lid is the harmonic surface on the crowns round it. It fades in over 4 mm.
    """
    under = banks
    for _ in range(4):
        under = pial.topology.dilate(under)
    along = arc_lengths(fundus)
    place = along[nearest(build_tree(fundus), pial.vertices)]
    place = Diffusion(pial, under)(place, 3.0)
    after = ramp(place - start * along[-1], -2, 2) if start > 0 else 1
    before = ramp(stop * along[-1] - place, -2, 2) if stop < 1 else 1
    share = (under * after * before)[:, None]
    return [
        Surface(own.vertices + share * (_lid(own, under) - own.vertices), own.topology)
        for own in (white, pial)
    ]


def _lid(surface, under):
    return np.column_stack([fill(surface.topology, x, ~under, under) for x in surface.vertices.T])


def warped(white, pial, random):
    """Both surfaces with six regions, of SD 30 mm, pushed 10 mm aside."""
    centres = pial.vertices[random.integers(len(pial), size=6)]
    pushes = 10 * unit(random.normal(size=(6, 3)))
    return [
        Surface(
            own.vertices + np.exp(-cdist(own.vertices, centres, "sqeuclidean") / 1800) @ pushes,
            own.topology,
        )
        for own in (white, pial)
    ]


def resected(white, pial, gone, hollow=0.0):
    """Both surfaces with smooth wall in place of the vertices `gone` (n,), sunk by `hollow` mm."""
    gone = ~white.without_small_pieces(~white.without_small_pieces(gone, 500), 2000)
    flat = Surface(_lid(white, gone), white.topology)
    inwards = -unit((flat.normals * flat.areas[:, None])[gone].sum(axis=0, keepdims=True))
    rim = distance_from(flat, ~gone)
    sunk = hollow * np.sqrt(1 - (1 - rim / rim.max()) ** 2)[:, None] * inwards
    wall = Surface(flat.vertices + sunk, white.topology)
    outer = np.where(gone[:, None], wall.vertices + wall.normals, pial.vertices)
    return wall, Surface(outer, white.topology)
