"""The named sulci of a hemisphere, as maps and rows."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...mesh.arrays import Floats, Ints, group_by
from ...mesh.surface import Surface
from ..carrying import Carrier
from ..depth.travel import Depth
from ..known import Block, Known, Map, Result
from ..lines.curves import Lines
from ..parcellation import Parcellation
from ..region import Region, Row
from ..width.isoline_width import Width
from . import DRAWN, FOLD_NAMES, FOLDS, LANDMARKS, MEASURE, MEMBERSHIP, RIDGE_COLUMNS, RIDGES, SULCI
from .climbing import BankCosts
from .correcting import correct, fold_names, with_names
from .costs import Costs
from .course import Course
from .divisions import find_divisions
from .drawing import define, first_bank
from .features import find_features
from .folds import Folds, Network, find_folds
from .frame import Frame, find_frame
from .identify import identify, vertex_weights
from .labelling import label_sulci
from .nomenclature import DIVISION_NAMES, Definition, nomenclature
from .placing import Placement, place_sulci
from .sulcus import Sulcus, Tracer


@dataclass(frozen=True)
class Sulci(Result):
    """The named sulci of a hemisphere of `size` vertices.

    Attributes
    ----------
    found : each sulcus that has any vertices, by its number.
    definitions : of all that were sought.
    divisions : their wholes and parts, by name.
    folds : the nameless folds, with the probabilities of their names.
    frame : the anatomical directions.
    costs : the constants that were used.
    """

    size: int
    found: dict[int, Sulcus]
    definitions: dict[int, Definition]
    divisions: dict[str, Sulcus]
    folds: Folds
    frame: Frame
    costs: Costs

    @classmethod
    def of(cls, known: Known) -> Self | None:
        """Identify, trace and measure. None, with a warning, if nothing can place the sulci."""
        given, anatomy = (known.white, known.pial, known.cortex), known.anatomy
        features = find_features(*given, known[Depth].travel, known.parameters)
        definitions = nomenclature()
        if placed := place_sulci(known, features):
            known.details |= {"SulcusNames": placed.source, "Directions": placed.frame.source}
        elif anatomy.drawn or anatomy.corrections:
            frame = find_frame(known.white, np.zeros(0, np.int64), {}, anatomy.hemi)
            placed, given_names = (
                Placement({}, frame, known.cortex, ""),
                {c.name for c in anatomy.corrections},
            )
            definitions = define(given_names - {"none"})
        else:
            return None
        known.details["SulcusCosts"] = asdict(features.costs)

        banks = BankCosts.of(features)
        names = identify(banks, placed.priors, definitions, placed.intact)
        tracer, defined = (
            Tracer(banks, Network.of(known[Lines]), placed.frame),
            define(anatomy.drawn),
        )
        drawn = {number: anatomy.drawn[sulcus.name] for number, sulcus in defined.items()}
        definitions = definitions | defined
        folds, (labels, probability) = find_folds(banks, tracer.network, names), names.likeliest()
        chosen, weights = (
            fold_names(folds, anatomy.corrections),
            vertex_weights(features, probability),
        )
        corrected = correct(features, folds, chosen, labels, weights)
        found = label_sulci(tracer, names, placed.priors, definitions, drawn, corrected)
        for number in corrected.named & drawn.keys():
            known.warn(
                f"Hemisphere {anatomy.hemi}: {definitions[number].name} is drawn, so the folds "
                "that are corrected to that name have none."
            )
        if drawn:
            known.details["DrawnSulci"] = [sulcus.name for sulcus in defined.values()]
        if empty := [sulcus.name for number, sulcus in defined.items() if number not in found]:
            known.warn(
                f"Hemisphere {anatomy.hemi}: the label of {', '.join(empty)} has no vertex in the "
                "cortex, so the sulcus counts as absent."
            )
        for name in (own.definition.name for own in found.values() if not own.course):
            known.warn(
                f"Hemisphere {anatomy.hemi}: the label of {name} holds no floor "
                f"{features.parameters.min_depth:g} mm deep and {features.parameters.min_length:g} "
                "mm long, so it has no length, depth or profiles."
            )
        ours = [sulcus for number, sulcus in found.items() if number in nomenclature()]
        parts = find_divisions(tracer, ours), with_names(folds, chosen)
        return cls(len(known.pial), found, definitions, *parts, placed.frame, features.costs)

    @cached_property
    def names(self) -> dict[int, str]:
        """The name of each number in `labels`."""
        return {number: sulcus.name for number, sulcus in self.definitions.items()}

    @cached_property
    def courses(self) -> dict[int, Course]:
        """Of each sulcus that holds a floor."""
        return {number: own.course for number, own in self.found.items() if own.course}

    @property
    def labels(self) -> Ints:
        """The number (n,) of each vertex's sulcus; 0 for none."""
        return self._painted[0]

    @property
    def membership(self) -> Floats:
        """How far (n,) each vertex belongs to that sulcus, from 0 to 1."""
        return self._painted[1]

    @cached_property
    def _painted(self) -> tuple[Ints, Floats]:
        return self._paint(self.found)

    def _paint(self, numbers: Iterable[int]) -> tuple[Ints, Floats]:
        """Where sulci overlap, the map shows one with a name of ours, or else the smaller."""
        labels, membership = np.zeros(self.size, np.int64), np.zeros(self.size)
        for k in sorted(numbers, key=lambda k: (k in nomenclature(), -len(self.found[k].vertices))):
            labels[self.found[k].vertices] = k
            membership[self.found[k].vertices] = self.found[k].weights
        return labels, membership

    def layers(self) -> Iterator[tuple[Ints, dict[int, Course]]]:
        """Give the traced sulci in groups that do not overlap, each with its labels (n,)."""
        groups: list[tuple[Ints, dict[int, Course]]] = []
        for number, course in self.courses.items():
            vertices = self.found[number].vertices
            ours = number in nomenclature()
            fitting = (
                group
                for group in groups
                if (min(group[1]) in nomenclature()) == ours and not group[0][vertices].any()
            )
            if not (group := next(fitting, None)):
                groups.append(group := (np.zeros(self.size, np.int64), {}))
            group[0][vertices], group[1][number] = number, course
        return iter(groups)

    def sides(self, white: Surface, number: int) -> tuple[Floats, Floats]:
        """Give the directions (3,) of a sulcus's first bank, and of its positive offsets."""
        if (sulcus := self.definitions[number]).bank:
            return self.frame.direction(sulcus.bank), self.frame.direction(sulcus.offset)
        side = first_bank(white, self.courses[number], self.frame)
        return side, side

    def maps(self, known: Known) -> dict[str, Map]:
        maps: dict[str, Map] = {
            SULCI: Parcellation(self.labels, self.names),
            MEMBERSHIP: self.membership,
            FOLDS: Parcellation(self.folds.labels, self.folds.names),
        }
        if drawn := {k: self.names[k] for k, own in self.found.items() if own.source == "drawn"}:
            maps[DRAWN] = Parcellation(self._paint(drawn)[0], drawn)
        return maps

    def on_template(self, known: Known, carry: Carrier) -> dict[str, Map]:
        return {SULCI: Parcellation(carry.labels(self.labels), self.names)}

    def tables(self, known: Known) -> dict[str, Iterable[Block]]:
        ridges = (
            dict(zip(RIDGE_COLUMNS, [self.names[k], c.depth, *c.ridge.T, *c.fundus.T], strict=True))
            for k, c in self.courses.items()
        )
        landmarks = (
            vars(mark)
            | {"hemi": known.anatomy.hemi, "name": sulcus.definition.name}
            | dict(zip("xyz", known.pial.vertices[[mark.vertex]].T, strict=True))
            for sulcus in self.found.values()
            for mark in sulcus.landmarks
        )
        return {RIDGES: ridges, LANDMARKS: landmarks}

    def regions(self, known: Known) -> Iterator[Region]:
        def region(seg: str, key: int, name: str, sulcus: Sulcus | None) -> Region:
            label = (sulcus.vertices, sulcus.weights) if sulcus else (np.empty(0, int), np.empty(0))
            return Region(seg, key, name, known.pial, *label)

        for number, name in self.names.items():
            yield region("sulci", number, name, self.found.get(number))
        theirs = known.anatomy.atlases.keys() & {"divisions", "folds"}
        for seg in theirs:
            known.warn(f"An atlas is called {seg}, so our own {seg} table is not written.")
        if self.definitions.keys() >= nomenclature().keys() and "divisions" not in theirs:
            for key, name in enumerate(DIVISION_NAMES, 1):
                yield region("divisions", key, name, self.divisions.get(name))
        start, members = group_by(self.folds.labels, len(self.folds.deepest) + 1)
        for key, name in self.folds.names.items() if "folds" not in theirs else ():
            own = members[start[key] : start[key + 1]]
            yield Region("folds", key, name, known.pial, own, np.ones(len(own)))

    def row(self, known: Known, region: Region) -> Row:
        if region.seg in known.anatomy.atlases or region.seg not in MEASURE.segmentations:
            return {}
        if region.seg == "folds":
            return self._fold_row(region.key - 1)
        own = self.found[region.key] if region.seg == "sulci" else self.divisions[region.name]
        return own.row(region, known[Width], self.costs.min_branch)

    def _fold_row(self, place: int) -> Row:
        row: Row = {"vertex": int(self.folds.deepest[place])}
        probability = self.folds.probability[place]
        for rank, column in enumerate(np.argsort(-probability, kind="stable")[:FOLD_NAMES], 1):
            if probability[column] >= 5e-5:  # less would be written as 0
                row[f"name_{rank}"] = self.names.get(self.folds.numbers[column], "none")
                row[f"probability_{rank}"] = probability[column]
        return row
