"""Rays and closest points on a mesh, by libigl's tree of boxes."""

import igl
import numpy as np

from .arrays import Floats, Ints, Mask


class RayCaster:
    """Searches the `faces` (f, 3) among some `vertices` (n, 3)."""

    def __init__(self, vertices: Floats, faces: Ints) -> None:
        self._mesh, self._tree = (vertices, faces), igl.AABB()
        self._tree.init(*self._mesh)

    def first_hit(self, origins: Floats, segments: Floats) -> tuple[Ints, Floats]:
        """Give the first face on each segment (-1: none), and the fraction travelled to it.

        `origins` and `segments` are (n, 3); a ray ends at ``origin + segment``.
        """
        if not len(origins):
            return np.empty(0, np.int64), np.empty(0)
        order, back = _by_place(origins)
        rays = origins.take(order, axis=0), segments.take(order, axis=0)
        face, fraction, _ = self._tree.intersect_ray_first(*self._mesh, *rays, 1.0)
        return np.asarray(face[back], np.int64), np.where(face >= 0, fraction, np.inf)[back]

    def first_hit_within(
        self, origins: Floats, directions: Floats, usual: float, reach: float
    ) -> tuple[Ints, Floats]:
        """The same along unit `directions` (n, 3), with the distance in place of the fraction.

        A ray costs by its length, so only those that miss within the `usual` one go on to `reach`.
        """
        face, distance = np.full(len(origins), -1), np.full(len(origins), np.inf)
        for length in (usual, reach):
            rays = np.flatnonzero(face < 0)
            face[rays], fraction = self.first_hit(origins[rays], length * directions[rays])
            distance[rays] = length * fraction
        return face, distance

    def all_hits(self, origins: Floats, directions: Floats) -> tuple[Ints, Ints, Floats]:
        """Give the ray, the face and the distance (h,) of every hit of endless rays (n, 3)."""
        rays = self._tree.intersect_ray(*self._mesh, origins, directions)
        face, distance = np.array([hit[:2] for hits in rays for hit in hits]).reshape(-1, 2).T
        return (
            np.repeat(np.arange(len(rays)), list(map(len, rays))),
            face.astype(np.int64),
            distance,
        )

    def is_clear(self, origins: Floats, targets: Floats) -> Mask:
        """Tell whether each segment from `origins` to `targets` (n, 3) meets no face."""
        return self.first_hit(origins, targets - origins)[0] < 0

    def closest(self, points: Floats) -> tuple[Ints, Floats]:
        """Give the face (n,) that is closest to each of `points` (n, 3), and where (n, 3)."""
        if not len(points):
            return np.empty(0, np.int64), points
        order, back = _by_place(points)
        _, face, places = self._tree.squared_distance(*self._mesh, points.take(order, axis=0))
        return face[back], places.take(back, axis=0)

    def distance(self, points: Floats) -> Floats:
        return np.asarray(np.linalg.norm(self.closest(points)[1] - points, axis=1))


def _by_place(points: Floats) -> tuple[Ints, Ints]:
    """An order (n,) that keeps near `points` (n, 3) together, and the way back from it.

    Searches that follow each other then find their boxes in the CPU's cache, and take a fifth less.
    """
    cells = np.nan_to_num(points * (40 / (np.ptp(points) + 1e-9))).astype(np.int32) % 40
    order = np.argsort((cells @ np.array([1600, 40, 1], np.int32)).astype(np.uint16), kind="stable")
    back = np.empty_like(order)
    back[order] = np.arange(len(order))
    return order, back
