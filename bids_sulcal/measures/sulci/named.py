"""The named sulci of a hemisphere, and their rows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...mesh.arrays import Floats, Ints, ramp, row_dot
from ...mesh.surface import Surface
from ...mesh.threads import each
from ..carrying import Carrier
from ..depth.travel import Depth
from ..known import Block, Known, Map, Result
from ..lines.curves import Lines
from ..parcellation import Parcellation
from ..region import Region, Row
from ..width.isoline_width import Width
from . import MEMBERSHIP, RIDGE_COLUMNS, RIDGES, SULCI, SulcusParameters
from .course import Course, trace_course
from .drawing import corrected_strip, define, drawn_floor, first_bank
from .floor import Floor, find_floor
from .frame import Frame, find_frame
from .ground import Ground, survey
from .membership import find_banks
from .nomenclature import Definition, nomenclature
from .placing import place_floors

#: A label that differs from ours by less than this share of its area is ours.
_UNCHANGED = 0.01


@dataclass(frozen=True)
class Sulci(Result):
    """The named sulci of a hemisphere.

    Attributes
    ----------
    labels : (n,) the number of each vertex's sulcus; 0 for none.
    membership : (n,) how far it belongs to that, from 0 to 1.
    courses : of each that was found.
    definitions : of all that were sought.
    frame : their anatomical directions.
    drawn : the numbers of those that are the user's.
    """

    labels: Ints
    membership: Floats
    courses: dict[int, Course]
    definitions: dict[int, Definition]
    frame: Frame
    drawn: frozenset[int] = frozenset()

    @cached_property
    def names(self) -> dict[int, str]:
        return {number: sulcus.name for number, sulcus in self.definitions.items()}

    def sides(self, white: Surface, number: int) -> tuple[Floats, Floats]:
        """The directions (3,) of a sulcus's first bank, and of its positive offsets."""
        if (sulcus := self.definitions[number]).bank:
            return self.frame.direction(sulcus.bank), self.frame.direction(sulcus.offset)
        side = first_bank(white, self.courses[number], self.frame)
        return side, side

    @classmethod
    def of(cls, known: Known) -> Self | None:
        parameters, sulci = known.parameters[SulcusParameters], nomenclature()
        ground = survey(
            known.white, known.pial, known.cortex, known[Depth].travel, known.parameters
        )
        if placed := place_floors(known, ground):
            floors, frame = placed
            buried = {number for number in floors if sulci[number].buried}
            banks, fundus = find_banks(ground, floors, buried, parameters), known[Lines].fundus
            numbers = np.unique(banks.labels[banks.labels > 0]).tolist()

            def course(k: int) -> Course:
                main = banks.main * (banks.labels == k)
                return trace_course(ground, fundus, floors[k], main, k in buried, parameters)

            courses = dict(zip(numbers, each(course, numbers), strict=True))
            mains = banks.main
            ours = cls(banks.labels, banks.membership, courses, sulci, frame)
        elif known.anatomy.drawn:
            none, floors, mains = np.zeros(len(known.pial), np.int64), {}, np.zeros(len(known.pial))
            ours = cls(
                none,
                np.zeros(len(none)),
                {},
                {},
                find_frame(known.white, none, sulci, known.anatomy.hemi),
            )
        else:
            return None
        return ours._with_drawn(known, ground, floors, mains) if known.anatomy.drawn else ours

    def _with_drawn(
        self, known: Known, ground: Ground, floors: dict[int, Floor], mains: Floats
    ) -> Self:
        """A label that is just ours, as when one of many was corrected, changes nothing."""
        parameters, areas = known.parameters[SulcusParameters], known.pial.areas
        labels, membership, courses = self.labels.copy(), self.membership.copy(), dict(self.courses)
        defined, changed = define(known.anatomy.drawn), {}
        for number, sulcus in defined.items():
            label, ours = known.anatomy.drawn[sulcus.name] & known.cortex, self.labels == number
            if (
                number not in self.names
                or areas[label ^ ours].sum() > _UNCHANGED * areas[ours].sum()
            ):
                changed[number], labels[ours], membership[ours] = label, 0, 0
                courses.pop(number, None)
        # Where labels overlap, a vertex goes to the smaller.
        for number, label in sorted(changed.items(), key=lambda item: -item[1].sum()):
            sulcus, ours, own = defined[number], self.labels == number, floors.get(number)
            labels[label], membership[label] = number, 1
            banks = label * ramp(ground.depth / parameters.min_depth, 2 / 3, 4 / 3)
            if own and (strip := corrected_strip(ground, own, ours, label)):
                floor, kept = find_floor(ground, strip, own.under, parameters), label & ours
                membership[kept], banks[kept] = self.membership[kept], mains[kept]
            else:
                floor = drawn_floor(known.white, ground, label, sulcus, self.frame, parameters)
            if floor:
                given = ground, known[Lines].fundus, floor, banks
                courses[number] = trace_course(*given, sulcus.buried, parameters)
            elif label.any():
                known.warn(
                    f"Hemisphere {known.anatomy.hemi}: the label of {sulcus.name} holds no floor "
                    f"{parameters.min_depth:g} mm deep and {parameters.min_length:g} mm long, so "
                    "it has no length, depth or profiles."
                )
        known.details["DrawnSulci"] = [defined[number].name for number in changed]
        courses = {number: courses[number] for number in sorted(courses) if number in labels}
        found = labels, membership, courses, self.definitions | defined
        return type(self)(*found, self.frame, frozenset(changed))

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
            return (
                {"sulcus_source": "drawn"}
                if region.key in self.drawn and region.seg == "sulci"
                else {}
            )
        return _medial_sheet(region, known[Width]) | {
            "sulcus_source": "drawn" if region.key in self.drawn else "found",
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
