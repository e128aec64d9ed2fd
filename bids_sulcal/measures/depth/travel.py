"""The ways from the pial surface to its hull."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...mesh.arrays import Floats, Ints, row_dot, row_norm, unit
from ...mesh.checks import MeshError
from ...mesh.geodesics import distance_from, march
from ...mesh.hull import closing
from ...mesh.pointtree import build_tree, nearest
from ...mesh.surface import Surface
from ..gaps import LIFT, find_gaps
from ..known import Known, Map, Result
from ..region import Region, Row
from . import GEODESIC_DEPTH, TRAVEL_DEPTH, DepthParameters

# In a gap under this share of the hull's radius, the way along the wall is all but straight.
_OPEN = 0.3


@dataclass(frozen=True)
class Depth(Result):
    """Depth of each pial vertex (n,), in mm; 0 on the hull.

    Attributes
    ----------
    geodesic : distance over the pial surface to the nearest vertex on the hull.
    travel : length of the shortest way to the hull that never enters the brain.
    """

    geodesic: Floats
    travel: Floats

    @classmethod
    def of(cls, known: Known) -> "Depth":
        try:
            return measure_depth(known.pial, known.parameters[DepthParameters])
        except MeshError as error:
            raise InputError(known.anatomy.name, f"{error}. Check that it is in mm.") from None

    def maps(self, known: Known) -> dict[str, Map]:
        return {TRAVEL_DEPTH: self.travel, GEODESIC_DEPTH: self.geodesic}

    def row(self, known: Known, region: Region) -> Row:
        row: Row = {}
        for name, depth in (("depth", self.travel), ("geodesic_depth", self.geodesic)):
            row |= region.mean(f"{name}_mean", depth) | {f"{name}_max": depth[region.core].max()}
        return row


def measure_depth(pial: Surface, parameters: DepthParameters) -> Depth:
    """Both depths of a closed pial surface."""
    radius, vertices = parameters.hull_radius, pial.vertices
    balls = closing(pial, radius).balls(vertices)
    straight = row_norm(balls - vertices) - radius
    on_hull = straight <= parameters.hull_tolerance
    geodesic = distance_from(pial, on_hull)

    gaps = find_gaps(pial)
    sources = np.where(on_hull, 0.0, np.inf)

    def look(viewers: Ints, centres: Floats) -> None:
        """Make a source of each vertex whose straight line to its ball is clear."""
        towards = centres - vertices[viewers]
        ahead = ~gaps.crossed[viewers] & (row_dot(towards, pial.normals[viewers]) > 0)
        viewers, towards = viewers[ahead], towards[ahead]
        lengths = row_norm(towards) - radius
        origins = vertices[viewers] + LIFT * pial.normals[viewers]
        clear = pial.rays.is_clear(origins, origins + lengths[:, None] * unit(towards))
        sources[viewers[clear]] = lengths[clear]

    look(np.flatnonzero(~on_hull), balls[~on_hull])
    # From the floor of a wide sulcus the nearest ball may lie beyond the brain. Such a
    # vertex tries the ball of its nearest neighbour with a view.
    in_view = np.flatnonzero(np.isfinite(sources))
    hidden = np.flatnonzero(np.isinf(sources) & (gaps.length > _OPEN * radius))
    look(hidden, balls[in_view[nearest(build_tree(vertices[in_view]), vertices[hidden])]])

    bridged = np.flatnonzero(~gaps.crossed & (gaps.length <= parameters.max_chord))
    bridges = np.column_stack([bridged, gaps.face[bridged]])
    return Depth(geodesic, march(pial, sources, bridges, least=np.where(on_hull, 0, straight)))
