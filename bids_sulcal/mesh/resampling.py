"""Carrying maps from one sphere's vertices to another's."""

import igl
import numpy as np
from scipy import sparse

from .arrays import Floats, Ints, squared_distance
from .compiling import kernel
from .pointtree import PointTree, nearest
from .rays import RayCaster
from .surface import Surface


def resampling_weights(
    source: tuple[Floats, Ints], target: tuple[Floats, Ints], areas: Floats
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Weights (t, s) between two unit spheres (vertices, faces): for means, and for amounts.

    The rows of the first sum to 1, and the columns of the second.
    Where the target is coarser, a vertex takes the mean of the source vertices round it, by
    their anatomical `areas` (s,), so that none is skipped. Elsewhere it interpolates.
    """
    scatter = barycentric(target, source[0]).T.tocsr()
    coarser = np.diff(scatter.indptr) > 3
    finer = sparse.eye_array(len(coarser), format="csr")[~coarser]
    gather = finer.T @ barycentric(source, target[0][~coarser])
    pooled = sparse.diags_array(1.0 * coarser) @ scatter @ sparse.diags_array(areas + 1e-12)
    weights = pooled + gather
    means = sparse.csr_array(sparse.diags_array(1 / weights.sum(axis=1)) @ weights)
    # Gathering fills the holes that scattering leaves in a target as fine as the source.
    shares = scatter + gather
    return means, sparse.csr_array(shares @ sparse.diags_array(1 / shares.sum(axis=0)))


def barycentric(mesh: tuple[Floats, Ints], points: Floats) -> sparse.csr_array:
    """Weights (p, n) of the corners of the face under each of `points` (p, 3)."""
    vertices, faces = mesh
    if not len(points):
        return sparse.csr_array((0, len(vertices)))
    vertices = np.array(vertices, np.float64)
    face, places = RayCaster(vertices, faces).closest(points)
    corners = faces[face]
    shares = igl.barycentric_coordinates(places, *(vertices[corner] for corner in corners.T))
    shares = np.where(np.isfinite(shares).all(axis=1, keepdims=True), shares.clip(0, 1), 1 / 3)
    rows = np.repeat(np.arange(len(points)), 3)
    return sparse.csr_array((shares.ravel(), (rows, corners.ravel())), (len(points), len(vertices)))


def locate(surface: Surface, tree: PointTree, points: Floats) -> sparse.csr_array:
    """The same for `points` close to a smooth `surface`, and much faster. `tree` is over it."""
    topology = surface.topology
    round_each = topology.corner_start, topology.corners
    corners, shares = _under(
        surface.vertices, surface.faces, *round_each, nearest(tree, points), points
    )
    rows = np.arange(0, shares.size + 1, 3)
    return sparse.csr_array((shares.ravel(), corners.ravel(), rows), (len(points), len(surface)))


def walk_nearer(surface: Surface, guesses: Ints, points: Floats) -> Ints:
    """Walk from the vertices `guesses` (p,) to those nearest the `points` (p, 3).

    That is quicker than a tree where the guesses are good, and exact on a regular sphere.
    """
    start, node, _ = surface.topology.adjacency
    return _walk(surface.vertices, start, node, guesses.copy(), points)


@kernel
def _walk(vertices: Floats, start: Ints, node: Ints, found: Ints, points: Floats) -> Ints:
    for p in range(len(points)):
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        v, best = -1, found[p]
        least = squared_distance(vertices, best, x, y, z)
        while v != best:
            v = best
            for k in range(start[v], start[v + 1]):
                gap = squared_distance(vertices, node[k], x, y, z)
                if gap < least:
                    best, least = node[k], gap
        found[p] = best
    return found


@kernel
def _under(
    vertices: Floats, faces: Ints, start: Ints, corners: Ints, closest: Ints, points: Floats
) -> tuple[Ints, Floats]:
    """Walk from each point's `closest` vertex towards the face that it is least outside."""
    found, shares = np.empty((len(points), 3), np.int64), np.zeros((len(points), 3))
    for p in range(len(points)):
        found[p], shares[p, 0], best = closest[p], 1.0, -np.inf
        for turn in range(4):
            if best >= 0:
                break
            v = found[p, max(turn - 1, 0)]
            for corner in corners[start[v] : start[v + 1]]:
                a, b, c = faces[corner // 3, 0], faces[corner // 3, 1], faces[corner // 3, 2]
                bb = bc = cc = pb = pc = 0.0
                for x in range(3):
                    to_b, to_c = vertices[b, x] - vertices[a, x], vertices[c, x] - vertices[a, x]
                    to_p = points[p, x] - vertices[a, x]
                    bb, bc, cc = bb + to_b * to_b, bc + to_b * to_c, cc + to_c * to_c
                    pb, pc = pb + to_p * to_b, pc + to_p * to_c
                square = bb * cc - bc * bc
                of_b, of_c = (cc * pb - bc * pc) / square, (bb * pc - bc * pb) / square
                least = min(of_b, of_c, 1 - of_b - of_c)
                if square > 0 and least > best:
                    best, found[p, 0], found[p, 1], found[p, 2] = least, a, b, c
                    shares[p, 0] = max(1 - of_b - of_c, 0.0)
                    shares[p, 1], shares[p, 2] = max(of_b, 0.0), max(of_c, 0.0)
        total = shares[p, 0] + shares[p, 1] + shares[p, 2]
        for x in range(3):
            shares[p, x] /= total
    return found, shares
