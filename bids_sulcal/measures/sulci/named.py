"""The named sulci of a hemisphere, and their rows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...mesh.arrays import Floats, Ints, row_dot
from ..carrying import Carrier
from ..depth.travel import Depth
from ..known import Block, Known, Map, Result
from ..lines.curves import Lines
from ..parcellation import Parcellation
from ..region import Region, Row
from ..width.isoline_width import Width
from . import MEMBERSHIP, RIDGE_COLUMNS, RIDGES, SULCI, SulcusParameters
from .course import Course, trace_course
from .frame import Frame
from .ground import survey
from .membership import find_banks
from .nomenclature import nomenclature, sulcus_names
from .placing import place_floors


@dataclass(frozen=True)
class Sulci(Result):
    """The named sulci of a hemisphere.

    Attributes
    ----------
    labels : (n,) the number of each vertex's sulcus; 0 for none.
    membership : (n,) how far it belongs to that, from 0 to 1.
    courses : of each that was found.
    names : of all that were sought.
    frame : their anatomical directions.
    """

    labels: Ints
    membership: Floats
    courses: dict[int, Course]
    names: dict[int, str]
    frame: Frame

    @classmethod
    def of(cls, known: Known) -> Self | None:
        parameters, sulci = known.parameters[SulcusParameters], nomenclature()
        ground = survey(
            known.white, known.pial, known.cortex, known[Depth].travel, known.parameters
        )
        if not (placed := place_floors(known, ground)):
            return None
        floors, frame = placed
        buried = {number for number in floors if sulci[number].buried}
        banks, fundus = find_banks(ground, floors, buried, parameters), known[Lines].fundus
        courses = {}
        for number in np.unique(banks.labels[banks.labels > 0]).tolist():
            main = banks.main * (banks.labels == number)
            courses[number] = trace_course(
                ground, fundus, floors[number], main, number in buried, parameters
            )
        return cls(banks.labels, banks.membership, courses, sulcus_names(), frame)

    def maps(self, known: Known) -> dict[str, Map]:
        return {SULCI: Parcellation(self.labels, self.names), MEMBERSHIP: self.membership}

    def on_template(self, known: Known, carry: Carrier) -> dict[str, Map]:
        return {SULCI: Parcellation(carry.labels(self.labels), self.names)}

    def tables(self, known: Known) -> dict[str, Iterable[Block]]:
        blocks = (
            dict(zip(RIDGE_COLUMNS, [self.names[k], c.depth, *c.ridge.T, *c.fundus.T], strict=True))
            for k, c in self.courses.items()
        )
        return {RIDGES: blocks}

    def regions(self, known: Known) -> Iterator[Region]:
        for number, name in self.names.items():
            vertices = np.flatnonzero(self.labels == number)
            yield Region("sulci", number, name, known.pial, vertices, self.membership[vertices])

    def row(self, known: Known, region: Region) -> Row:
        if region.seg != "sulci" or not (course := self.courses.get(region.key)):
            return {}
        return _medial_sheet(region, known[Width]) | {
            "length": (course.ridge_length + course.fundus_length) / 2,
            "ridge_length": course.ridge_length,
            "main_fundus_length": course.fundus_length,
            "gap_length": course.gap_length,
            "n_pieces": course.pieces,
            "sulcal_depth_mean": float(np.nanmean(course.depth)),
            "sulcal_depth_max": float(np.nanmax(course.depth)),
            "confidence": course.confidence,
        }


def _medial_sheet(region: Region, width: Width) -> Row:
    region = region.where(width.valid)
    banks = region.vertices
    # Each bank, seen along the sheet's normal, covers the sheet once.
    facing = np.abs(row_dot(region.pial.normals[banks], width.sheet.normals[banks]))
    areas = region.areas * facing / 2
    if not areas.sum() > 0:
        return {}
    volume = areas @ width.values[banks]
    return {"medial_area": areas.sum(), "fold_opening": float(volume / areas.sum())}
