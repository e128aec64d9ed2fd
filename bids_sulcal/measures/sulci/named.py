"""The named sulci of a hemisphere, as maps and rows."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import final

import numpy as np

from ...mesh.arrays import Floats, Ints, group_by
from ...mesh.surface import Surface
from ..carrying import Carrier
from ..choices import Correction
from ..known import Anatomy, Block, Known, Map, Provenance, Result, Unmeasured
from ..lines.curves import Lines
from ..parcellation import Parcellation
from ..region import Region, Row
from ..width.isoline_width import Width
from . import (
    DRAWN,
    FOLD_NAMES,
    FOLDS,
    LABELS_OF,
    LANDMARKS,
    MEASURE,
    MEMBERSHIP_OF,
    RIDGE_COLUMNS,
    RIDGES,
    SulcusParameters,
)
from .atlas.drawing import define, first_bank
from .atlas.frame import Frame, find_frame
from .atlas.nomenclature import (
    DIVISION_NAMES,
    OURS,
    Definition,
    nomenclature,
    qualified,
    unqualified,
)
from .costs import Costs
from .folding.floors import Floors
from .folding.folds import Folds, Network, find_folds
from .measuring.course import Course
from .measuring.divisions import find_divisions
from .measuring.sulcus import Sulcus, Tracer
from .naming.confidence import placing_confidence
from .naming.correcting import correct, fold_names, with_names
from .naming.identify import identify, vertex_weights
from .naming.labelling import label_sulci
from .naming.placing import Placement, place_sulci


@final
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
    placed_by : what said where to seek them; empty if all are drawn or corrected.
    seg : the segmentation: ``sulci``, or the name of the user's atlas.
    """

    size: int
    found: dict[int, Sulcus]
    definitions: dict[int, Definition]
    divisions: dict[str, Sulcus]
    folds: Folds
    frame: Frame
    costs: Costs
    placed_by: str
    seg: str = OURS

    @classmethod
    def of(cls, known: Known) -> "Sulci | Unmeasured":
        """Identify, trace and measure; or say why nothing can place the sulci."""
        anatomy, definitions = known.anatomy, nomenclature()
        given = {own.name for own in _corrections(anatomy, OURS)}
        if isinstance(placed := place_sulci(known, known[Floors].features), Unmeasured):
            if not (anatomy.drawn or given):
                return placed
            placed.tell(known)
            frame = find_frame(known.white, np.zeros(0, np.int64), {}, anatomy.hemi)
            placed, definitions = Placement({}, frame, known.cortex, ""), define(given - {"none"})
        return name_sulci(known, placed, definitions, OURS)

    def provenance(self, known: Known) -> Provenance:
        told: Provenance = {"SulcusCosts": asdict(self.costs)}
        if self.seg == OURS and self.placed_by:
            told |= {"SulcusNames": self.placed_by, "Directions": self.frame.source}
        if self.seg == OURS and known.anatomy.drawn:
            told["DrawnSulci"] = [own.name for own in define(known.anatomy.drawn).values()]
        return told

    @cached_property
    def names(self) -> dict[int, str]:
        """The name of each number in `labels`."""
        return {number: sulcus.name for number, sulcus in self.definitions.items()}

    @property
    def qualified_names(self) -> dict[int, str]:
        """The same in tables that hold the sulci of atlases too."""
        return {number: qualified(self.seg, name) for number, name in self.names.items()}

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
            LABELS_OF.format(self.seg): Parcellation(self.labels, self.names),
            MEMBERSHIP_OF.format(self.seg): self.membership,
            FOLDS: Parcellation(self.folds.labels, self.folds.names),
        }
        if drawn := {k: self.names[k] for k, own in self.found.items() if own.source == "drawn"}:
            maps[DRAWN] = Parcellation(self._paint(drawn)[0], drawn)
        return maps

    def on_template(self, known: Known, carry: Carrier) -> dict[str, Map]:
        return {LABELS_OF.format(self.seg): Parcellation(carry.labels(self.labels), self.names)}

    def tables(self, known: Known) -> dict[str, Iterable[Block]]:
        names = self.qualified_names
        ridges = (
            dict(zip(RIDGE_COLUMNS, [names[k], c.depth, *c.ridge.T, *c.fundus.T], strict=True))
            for k, c in self.courses.items()
        )
        landmarks = (
            vars(mark)
            | {"hemi": known.anatomy.hemi, "name": names[number]}
            | dict(zip("xyz", known.pial.vertices[[mark.vertex]].T, strict=True))
            for number, sulcus in self.found.items()
            for mark in sulcus.landmarks
        )
        return {RIDGES: ridges, LANDMARKS: landmarks}

    def regions(self, known: Known) -> Iterator[Region]:
        def region(seg: str, key: int, name: str, sulcus: Sulcus | None) -> Region:
            label = (sulcus.vertices, sulcus.weights) if sulcus else (np.empty(0, int), np.empty(0))
            return Region(seg, key, name, known.pial, *label)

        for number, name in self.names.items():
            yield region(self.seg, number, name, self.found.get(number))
        if self.seg != OURS:
            return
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
        if region.seg == self.seg:
            return self.found[region.key].row(region, known[Width], self.costs.min_branch)
        if region.seg in known.anatomy.atlases or region.seg not in MEASURE.segmentations:
            return {}
        if region.seg == "divisions":
            return self.divisions[region.name].row(region, known[Width], self.costs.min_branch)
        row: Row = {"vertex": int(self.folds.deepest[region.key - 1])}
        for rank, (name, probability) in enumerate(self.likeliest_names(region.key - 1), 1):
            row |= {f"name_{rank}": name, f"probability_{rank}": probability}
        return row

    def likeliest_names(self, place: int) -> Iterator[tuple[str, float]]:
        """Give a few names for the fold at this `place` from 0, each with its probability."""
        probability = self.folds.probability[place]
        for column in np.argsort(-probability, kind="stable")[:FOLD_NAMES]:
            if probability[column] >= 5e-5:  # less would be written as 0
                yield self.names.get(self.folds.numbers[column], "none"), probability[column]


def _corrections(anatomy: Anatomy, seg: str) -> list[Correction]:
    return [own for own in anatomy.corrections if unqualified(own.name)[0] == seg]


def name_sulci(
    known: Known, placed: Placement, definitions: dict[int, Definition], seg: str
) -> Sulci:
    """Identify, trace and measure one set of sulci, with what the user has drawn or corrected.

    Parameters
    ----------
    known : the hemisphere.
    placed : where each sulcus is expected.
    definitions : of the sulci, by the same numbers.
    seg : ``sulci`` for ours, or the name of the atlas that they come from.

    Returns
    -------
    Sulci
    """
    anatomy, floors = known.anatomy, known[Floors]
    features, banks = floors.features, floors.banks
    names = identify(banks, placed.priors, definitions, placed.intact)
    tracer = Tracer(banks, Network.of(known[Lines]), placed.frame)
    folds, (labels, probability) = find_folds(banks, tracer.network, names), names.likeliest()
    chosen = fold_names(folds, _corrections(anatomy, seg), definitions)
    corrected = correct(features, folds, chosen, labels, vertex_weights(features, probability))

    defined = define(anatomy.drawn) if seg == OURS else {}
    drawn = {number: anatomy.drawn[sulcus.name] for number, sulcus in defined.items()}
    definitions = definitions | defined
    # An atlas may have too few sulci, or too small ones, to tell whether its priors lie rightly.
    sure = placing_confidence(names) if seg == OURS else 1.0
    found = label_sulci(tracer, names, placed.priors, definitions, drawn, corrected, sure)
    for text in _lapses(found, defined, corrected.named, features.parameters):
        known.warn(f"Hemisphere {anatomy.hemi}: {text}")
    ours = [sulcus for number, sulcus in found.items() if seg == OURS and number in nomenclature()]
    return Sulci(
        size=len(known.pial),
        found=found,
        definitions=definitions,
        divisions=find_divisions(tracer, ours),
        folds=with_names(folds, chosen),
        frame=placed.frame,
        costs=features.costs,
        placed_by=placed.source,
        seg=seg,
    )


def _lapses(
    found: dict[int, Sulcus],
    drawn: dict[int, Definition],
    corrected: frozenset[int],
    parameters: SulcusParameters,
) -> Iterator[str]:
    """What the user has drawn or corrected in vain."""
    for name in (drawn[number].name for number in corrected & drawn.keys()):
        yield f"{name} is drawn, so the folds that are corrected to that name have none."
    if empty := ", ".join(sulcus.name for number, sulcus in drawn.items() if number not in found):
        yield f"the label of {empty} has no vertex in the cortex, so the sulcus counts as absent."
    for name in (own.definition.name for own in found.values() if not own.course):
        yield (
            f"the label of {name} holds no floor {parameters.min_depth:g} mm deep and "
            f"{parameters.min_length:g} mm long, so it has no length, depth or profiles."
        )
