"""What is known of a hemisphere before any fold is measured."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from scipy.spatial import ConvexHull

from ...mesh.arrays import Mask, row_dot
from ...mesh.surface import Surface
from ..carrying import Carrier
from ..depth.travel import Depth
from ..gaps import find_gaps
from ..known import Known, Map, Provenance, Result
from ..parcellation import lobes
from ..region import Region, Row
from . import AREA, CORTEX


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


_SHARP = np.cos(np.radians(60))


def mesh_defects(white: Surface, pial: Surface, cortex: Mask) -> dict[str, float]:
    """Counts of handles and flat triangles, and shares (0 to 1) of the `cortex` (n,)."""
    faces = pial.topology.faces_within(cortex)
    normals = pial.normals[pial.faces[faces]]
    creased = np.einsum("fkx,fx->fk", normals, pial.face_normals[faces]).min(axis=1) < _SHARP
    growth = row_dot(pial.vertices - white.vertices, white.normals)
    return {
        "n_handles": (2 - len(pial) + len(pial.edges) - len(pial.faces)) // 2,
        "n_degenerate_faces": int((pial.face_areas < 1e-6 * np.median(pial.face_areas)).sum()),
        "crossed_share": float(find_gaps(pial).crossed[cortex].mean()),
        "inverted_share": float((growth[cortex] < 0).mean()),
        "creased_share": float(creased.mean()),
    }
