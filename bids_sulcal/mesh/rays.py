"""Ray casting against a mesh, with libigl."""

import igl
import numpy as np

from .arrays import Floats, Ints, Mask


class RayCaster:
    """A bounding-box tree over a mesh's faces."""

    def __init__(self, vertices: Floats, faces: Ints) -> None:
        self._vertices = vertices
        self._faces = faces
        self._tree = igl.AABB()
        self._tree.init(vertices, faces)

    def first_hit(self, origins: Floats, segments: Floats) -> tuple[Ints, Floats]:
        """The first face on each segment (-1: none), and the fraction travelled to it.

        `origins` and `segments` are (n, 3); a ray ends at ``origin + segment``.
        """
        if len(origins) == 0:
            return np.empty(0, np.int64), np.empty(0)
        # libigl calls the far limit of the ray `min_t`.
        face, fraction, _ = self._tree.intersect_ray_first(
            self._vertices, self._faces, origins, segments, min_t=1.0
        )
        hit = (face >= 0) & (fraction <= 1)
        return np.where(hit, face, -1), np.where(hit, fraction, np.inf)

    def distance(self, points: Floats) -> Floats:
        """From each of `points` (n, 3) to the closest point of the mesh."""
        if len(points) == 0:
            return np.empty(0)
        return np.asarray(
            np.sqrt(self._tree.squared_distance(self._vertices, self._faces, points)[0])
        )

    def is_clear(self, origins: Floats, targets: Floats) -> Mask:
        """Whether each segment from `origins` to `targets` (n, 3) meets no face."""
        return self.first_hit(origins, targets - origins)[0] < 0
