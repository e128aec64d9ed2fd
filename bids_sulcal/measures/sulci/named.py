"""The named sulci of a hemisphere, as maps and rows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import final

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, group_by, sum_by
from ...mesh.surface import Surface
from ..carrying import Carrier
from ..choices import Correction
from ..known import Block, Known, Map, Provenance, Result, Unmeasured
from ..lines.curves import Lines
from ..parcellation import Parcellation
from ..region import Region, Row
from ..width.width import Width
from . import (
    DRAWN,
    FOLD_NAMES,
    FOLDS,
    LABELS_OF,
    LANDMARKS,
    MEMBERSHIP_OF,
    PARACINGULATE_LENGTH,
    RIDGE_COLUMNS,
    RIDGES,
    SulcusParameters,
)
from .atlas.atlas import SulcalAtlas
from .atlas.drawing import define, first_bank
from .atlas.frame import Frame
from .atlas.nomenclature import (
    BRAINVISA,
    DIVISIONS,
    OURS,
    Definition,
    qualified,
    sulcus_numbers,
    unqualified,
)
from .costs import Costs
from .folding.climbing import Floors
from .folding.folds import Folds, Network, find_folds
from .measuring.course import Course
from .measuring.divisions import find_divisions
from .measuring.landmarks import PIT, Landmark, landmark_places, list_pits
from .measuring.sulcus import Sulcus, Tracer, medial_sheet
from .naming.banks import climb_banks, likeliest_sulci
from .naming.choosing import choose_atlas, claimed_atlas
from .naming.correcting import choose, correct, with_names
from .naming.identify import identify
from .naming.labelling import Labelled, label_folds, measure_sulci
from .naming.placing import Placement
from .tracing.trace import floor_mass

_PARACINGULATE = sulcus_numbers()["paracingulate"]


@final
@dataclass(frozen=True)
class Sulci(Result):
    """The named sulci of a hemisphere of `size` vertices.

    Attributes
    ----------
    atlas : what they were sought by. Its name is that of their table.
    found : each sulcus that has any vertices, by its number.
    definitions : of all that were sought, or drawn.
    divisions : their wholes and parts, by name.
    brainvisa : every fold under one of the atlas's labels; None if that has none.
    folds : the nameless folds, with the probabilities of their names.
    pits : those of the hemisphere, in any sulcus or in none.
    frame : the anatomical directions.
    costs : the constants that were used.
    placed_by : what said where to seek them; empty if all are drawn or corrected.
    """

    size: int
    atlas: SulcalAtlas
    found: dict[int, Sulcus]
    definitions: dict[int, Definition]
    divisions: dict[str, Sulcus]
    brainvisa: Labelled | None
    folds: Folds
    pits: list[Landmark]
    frame: Frame
    costs: Costs
    placed_by: str = ""

    @classmethod
    def of(cls, known: Known) -> "Sulci | Unmeasured":
        """Identify, trace and measure our sulci; or say why nothing can place them."""
        anatomy, features = known.anatomy, known[Floors].features
        corrections = [
            c for c in anatomy.corrections if unqualified(c.name)[0] in (OURS, BRAINVISA)
        ]
        if isinstance(chosen := choose_atlas(known), Unmeasured):
            if not (anatomy.drawn or corrections):
                return chosen
            chosen.tell(known)
            nothing = np.zeros(len(known.pial), np.int64)
            atlas, placed = claimed_atlas(known[Floors].banks, nothing, anatomy.hemi)
            named = define(
                {correction.name for correction in corrections} & sulcus_numbers().keys()
            )
            chosen = replace(atlas, definitions=named, divisions=()), placed, ""
        atlas, placed, source = chosen
        if paracingulate := atlas.definitions.get(_PARACINGULATE):
            least = replace(paracingulate, min_length=features.parameters.min_paracingulate)
            atlas = replace(atlas, definitions=atlas.definitions | {_PARACINGULATE: least})
        return replace(
            name_sulci(known, atlas, placed, corrections, anatomy.drawn), placed_by=source
        )

    @property
    def seg(self) -> str:
        """The segmentation: ``sulci``, or the name of the user's atlas."""
        return self.atlas.name

    def provenance(self, known: Known) -> Provenance:
        told: Provenance = {"SulcusCosts": asdict(self.costs)}
        if self.placed_by:
            told |= {"SulcusNames": self.placed_by, "Directions": self.frame.source}
        if drawn := known.anatomy.drawn:
            told["DrawnSulci"] = [definition.name for definition in define(drawn).values()]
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
        return {number: sulcus.course for number, sulcus in self.found.items() if sulcus.course}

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
        """Where sulci overlap, the map shows one with a name of the atlas, or else the smaller."""
        labels, membership = np.zeros(self.size, np.int64), np.zeros(self.size)
        for k in sorted(
            numbers, key=lambda k: (k in self.atlas.definitions, -len(self.found[k].vertices))
        ):
            labels[self.found[k].vertices] = k
            membership[self.found[k].vertices] = self.found[k].weights
        return labels, membership

    def layers(self) -> Iterator[tuple[Ints, dict[int, Course]]]:
        """Give the traced sulci in groups that do not overlap, each with its labels (n,)."""
        groups: list[tuple[Ints, dict[int, Course]]] = []
        for number, course in self.courses.items():
            vertices = self.found[number].vertices
            ours = number in self.atlas.definitions
            fitting = (
                group
                for group in groups
                if (min(group[1]) in self.atlas.definitions) == ours
                and not group[0][vertices].any()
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
        if drawn := {
            k: self.names[k] for k, sulcus in self.found.items() if sulcus.source == "drawn"
        }:
            maps[DRAWN] = Parcellation(self._paint(drawn)[0], drawn)
        if self.brainvisa:
            maps[LABELS_OF.format(BRAINVISA)] = Parcellation(
                self.brainvisa.labels, self.brainvisa.names
            )
        return maps

    def on_template(self, known: Known, carry: Carrier) -> dict[str, Map]:
        return {LABELS_OF.format(self.seg): Parcellation(carry.labels(self.labels), self.names)}

    def tables(self, known: Known) -> dict[str, Iterable[Block]]:
        names = self.qualified_names
        ridges = (
            dict(zip(RIDGE_COLUMNS, [names[k], c.depth, *c.ridge.T, *c.fundus.T], strict=True))
            for k, c in self.courses.items()
        )
        marks = [(names[k], mark) for k, sulcus in self.found.items() for mark in sulcus.landmarks]
        listed = {mark.vertex for _, mark in marks if mark.kind == PIT}
        marks += [
            (qualified(self.seg, "none"), pit) for pit in self.pits if pit.vertex not in listed
        ]
        folds = np.where(self.folds.labels, self.folds.labels + known.anatomy.offset, 0)
        places = landmark_places(known, np.array([mark.vertex for _, mark in marks], np.int64))
        landmarks = (
            vars(mark)
            | {"hemi": known.anatomy.hemi, "name": name, "fold": int(folds[mark.vertex]) or None}
            | {column: values[[k]] for column, values in places.items()}
            for k, (name, mark) in enumerate(marks)
        )
        return {RIDGES: ridges, LANDMARKS: landmarks}

    def sulcus_regions(self, pial: Surface, divisions_seg: str) -> Iterator[Region]:
        """Give each sulcus, and each division as a region of `divisions_seg`."""

        def region(seg: str, key: int, name: str, sulcus: Sulcus | None) -> Region:
            label = (sulcus.vertices, sulcus.weights) if sulcus else (np.empty(0, int), np.empty(0))
            return Region(seg, key, name, pial, *label)

        for number, name in self.names.items():
            yield region(self.seg, number, name, self.found.get(number))
        first = max(self.names) + 1 if divisions_seg == self.seg else 1
        for key, division in enumerate(self.atlas.divisions, first):
            yield region(divisions_seg, key, division.name, self.divisions.get(division.name))

    def sulcus_row(self, known: Known, region: Region) -> Row:
        """Give the columns of one of those."""
        is_sulcus = region.seg == self.seg and region.key in self.names
        sulcus = self.found[region.key] if is_sulcus else self.divisions[region.name]
        return sulcus.row(region, known[Width], self.costs.min_branch)

    def regions(self, known: Known) -> Iterator[Region]:
        yield from self.sulcus_regions(known.pial, DIVISIONS)
        if labelled := self.brainvisa:
            yield from _regions(
                BRAINVISA, known.pial, labelled.labels, labelled.names, labelled.membership
            )
        yield from _regions(
            "folds", known.pial, self.folds.labels, self.folds.names, np.ones(self.size)
        )

    def row(self, known: Known, region: Region) -> Row:
        if region.seg in (OURS, DIVISIONS):
            return self.sulcus_row(known, region)
        if region.seg == BRAINVISA and self.brainvisa:
            fundi = next(
                (x for kind, _, x in known[Lines].within(known, region) if kind == "fundus"), 0.0
            )
            confidence = self.brainvisa.confidence[region.key]
            return medial_sheet(region, known[Width]) | {
                "total_length": fundi,
                "name_confidence": confidence,
            }
        if region.seg == "hemisphere":
            return self._paracingulate(known.parameters[SulcusParameters].min_paracingulate)
        if region.seg != "folds":
            return {}
        row: Row = {"vertex": int(self.folds.deepest[region.key - 1])}
        row["n_pits"] = self._pit_folds.count(region.key)
        if self.brainvisa:
            areas = sum_by(self.brainvisa.labels[region.vertices], region.areas, 2)
            if areas[label := int(areas[1:].argmax()) + 1]:
                row |= {
                    "label": self.brainvisa.names[label],
                    "label_share": areas[label] / areas.sum(),
                }
        for rank, (name, probability) in enumerate(self.likeliest_names(region.key - 1), 1):
            row |= {f"name_{rank}": name, f"probability_{rank}": probability}
        return row

    @cached_property
    def _pit_folds(self) -> list[int]:
        return [int(self.folds.labels[pit.vertex]) for pit in self.pits]

    def _paracingulate(self, least: float) -> Row:
        """Its length, which is 0 if it is absent, and its class. Nothing if it was not sought."""
        if _PARACINGULATE not in (*self.atlas.sulcus_of, *self.found):
            return {}
        course = self.courses.get(_PARACINGULATE)
        length = course.floor_length if course else 0.0
        kind = "absent" if length < least else "present" if length < 2 * least else "prominent"
        return {PARACINGULATE_LENGTH: length, "paracingulate_class": kind}

    def likeliest_names(self, place: int) -> Iterator[tuple[str, float]]:
        """Give a few names for the fold at this `place` from 0, each with its probability."""
        probability = self.folds.probability[place]
        for column in np.argsort(-probability, kind="stable")[:FOLD_NAMES]:
            if probability[column] >= 5e-5:  # less would be written as 0
                yield self.names.get(self.folds.numbers[column], "none"), probability[column]


def _regions(
    seg: str, pial: Surface, labels: Ints, names: dict[int, str], membership: Floats
) -> Iterator[Region]:
    start, members = group_by(labels, len(names) + 1)
    for key, name in names.items():
        vertices = members[start[key] : start[key + 1]]
        yield Region(seg, key, name, pial, vertices, membership[vertices])


def name_sulci(
    known: Known,
    atlas: SulcalAtlas,
    placed: Placement,
    corrections: Sequence[Correction],
    drawn: Mapping[str, Mask],
) -> Sulci:
    """Identify, trace and measure the sulci of one atlas.

    Parameters
    ----------
    known : the hemisphere, of n vertices.
    atlas, placed : what is sought, and where the hemisphere lies in that.
    corrections : the user's names for some folds.
    drawn : the user's own sulci (n,), by name.

    Returns
    -------
    Sulci
    """
    floors = known[Floors]
    features, tracer = floors.features, Tracer(floors.banks, Network.of(known[Lines]), placed.frame)
    names = identify(features, atlas, placed)
    banks = climb_banks(floors.banks, names)
    folds = find_folds(floors.banks, tracer.network, banks)
    chosen = choose(folds, corrections, atlas.definitions, names)
    corrected = correct(features, folds, chosen, *likeliest_sulci(features, banks))

    defined = define(drawn)
    masks = {number: drawn[sulcus.name] for number, sulcus in defined.items()}
    for number in defined.keys() - set(atlas.sulcus_of.tolist()):
        vertices = np.flatnonzero(masks[number])
        mass = floor_mass(features, vertices, np.ones(len(vertices)))
        buried = defined[number].buried or atlas.is_buried(placed.places[vertices], mass)
        defined[number] = replace(defined[number], buried=buried)
    definitions = atlas.definitions | defined
    found = measure_sulci(tracer, names, placed, definitions, masks, corrected)
    for text in _lapses(found, defined, corrected.named, features.parameters):
        known.warn(f"Hemisphere {known.anatomy.hemi}: {text}")
    return Sulci(
        size=len(known.pial),
        atlas=atlas,
        found=found,
        definitions=definitions,
        divisions=find_divisions(
            tracer, atlas.divisions, (found[k] for k in found if k in atlas.definitions)
        ),
        brainvisa=label_folds(tracer, names, placed, found, corrected) if atlas.labels else None,
        folds=with_names(folds, chosen),
        pits=list_pits(features),
        frame=placed.frame,
        costs=features.costs,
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
    for name in (sulcus.definition.name for sulcus in found.values() if not sulcus.course):
        yield (
            f"the label of {name} holds no floor {parameters.min_depth:g} mm deep and "
            f"{parameters.min_length:g} mm long, so it has no length, depth or profiles."
        )
