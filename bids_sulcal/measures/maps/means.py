"""The means of a map over a region, its fundi and its crowns."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from ...mesh.arrays import Floats
from ..known import Known, Result
from ..lines.curves import Lines
from ..region import Region, Row


class MapMeans(Result):
    @classmethod
    def of(cls, known: Known) -> Self:
        return cls()

    def row(self, known: Known, region: Region) -> Row:
        return means(known, region, maps) if (maps := known.anatomy.user_maps) else {}


def means(known: Known, region: Region, maps: Mapping[str, Floats]) -> Row:
    """Give ``<name>_mean``, ``_fundus`` and ``_crown`` of `maps` (n,), where those are not NaN."""
    parts = {"mean": region}
    if lines := known.find(Lines):
        parts |= {kind: on_line for kind, on_line, _ in lines.within(known, region)}
    row: Row = {}
    for name, values in maps.items():
        for place, part in parts.items():
            row |= part.only(np.isfinite(values[part.vertices])).mean(f"{name}_{place}", values)
    return row
