"""What is known of a hemisphere before any fold is measured."""

from collections.abc import Iterator
from typing import Self

from scipy.spatial import ConvexHull

from ..carrying import Carrier
from ..depth.travel import Depth
from ..known import Known, Map, Provenance, Result
from ..parcellation import lobes
from ..region import Region, Row
from . import AREA, CORTEX
from .defects import mesh_defects


class Mantle(Result):
    @classmethod
    def of(cls, known: Known) -> Self:
        return cls()

    def provenance(self, known: Known) -> Provenance:
        return {"Lobes": "the scan's own gyri"} if known.anatomy.gyri else {}

    def maps(self, known: Known) -> dict[str, Map]:
        return {AREA: known.pial.areas, CORTEX: known.cortex}

    def on_template(self, known: Known, carry: Carrier) -> dict[str, Map]:
        return {CORTEX: carry.mask(known.cortex), AREA: carry.shares @ known.pial.areas}

    def regions(self, known: Known) -> Iterator[Region]:
        yield Region.whole("hemisphere", 1, "cortex", known.pial, known.cortex)
        atlases = known.anatomy.atlases
        if gyri := known.anatomy.gyri:
            atlases = atlases | {"lobes": lobes(gyri)}
        for seg, atlas in atlases.items():
            for key, name in atlas.names.items():
                yield Region.whole(seg, key, name, known.pial, known.cortex & (atlas.labels == key))

    def row(self, known: Known, region: Region) -> Row:
        row: Row = {"area": region.areas.sum()}
        if region.seg == "hemisphere":
            # Vertices on the convex hull are on the closed hull too, which spares most of the work.
            hull = ConvexHull(known.pial.vertices[known[Depth].geodesic == 0])
            row["gyrification_index"] = known.pial.areas.sum() / hull.area
            row |= mesh_defects(known.white, known.pial, known.cortex)
        return row
