"""What there is to draw of a hemisphere: just measured, or read back from its results."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Protocol

import numpy as np

from ..hemisphere import LazyHemisphere, result_class
from ..measures.cortex import CORTEX
from ..measures.declaration import RIGHT_OFFSET
from ..measures.depth import TRAVEL_DEPTH
from ..measures.examples.transfer import all_sulci
from ..measures.known import Map
from ..measures.lines import CURVES
from ..measures.lines.curves import Lines
from ..measures.parameters import Parameters
from ..measures.parcellation import Parcellation
from ..measures.registry import DECLARED
from ..measures.sulci import FOLDS, LABELS_OF, MEMBERSHIP_OF, RIDGES
from ..measures.sulci.atlas.nomenclature import BRAINVISA, OURS, unqualified
from ..measures.width import WidthParameters
from ..measures.width.chords import Sheet
from ..measures.width.width import Width, measure_width
from ..mesh.arrays import Floats, Ints, Mask
from ..mesh.pointtree import build_tree, nearest
from ..mesh.surface import Surface
from ..outputs.gifti import decode_labels, decode_map
from ..outputs.tsv import read_numbers


@dataclass(frozen=True)
class Named:
    """One set of named sulci, on n vertices.

    Attributes
    ----------
    sulci, membership, folds : (n,) as their maps hold them, numbered alike in both hemispheres.
    trunks : the vertices of each unbroken stretch of a main fundus.
    """

    sulci: Parcellation
    membership: Floats
    folds: Ints
    trunks: list[Ints]


class Findings(Protocol):
    """Of a hemisphere with n vertices."""

    hemi: str
    white: Surface
    pial: Surface
    cortex: Mask
    parameters: Parameters

    def has(self, measure: str) -> bool: ...

    def maps(self, measure: str) -> Mapping[str, Map]:
        """By the endings of their files' names."""

    def curves(self) -> Iterator[tuple[str, Ints, Floats]]:
        """The kind, the vertices (p,) and the smoothed points (p, 3) of each fundus and crown."""

    def named(self) -> dict[str, Named]:
        """Our sulci, BrainVISA's labels and each atlas's sulci, by segmentation."""

    def sheet(self) -> Sheet:
        """Where the chords of width lie."""


class Fresh:
    """`Findings` that are measured as they are asked for."""

    def __init__(self, known: LazyHemisphere) -> None:
        self._known, self.hemi = known, known.anatomy.hemi
        self.white, self.pial, self.cortex = known.white, known.pial, known.cortex
        self.parameters = known.parameters

    def has(self, measure: str) -> bool:
        if measure == "width" and self._known.anatomy.are_offsets:
            return False
        return self._known.find(result_class(measure)) is not None

    def maps(self, measure: str) -> Mapping[str, Map]:
        return self._known[result_class(measure)].maps(self._known)

    def curves(self) -> Iterator[tuple[str, Ints, Floats]]:
        return ((curve.kind, curve.vertices, curve.points) for curve in self._known[Lines].curves)

    def named(self) -> dict[str, Named]:
        found = {}
        for sulci in all_sulci(self._known):
            trunks = [run for course in sulci.courses.values() for run in course.trunk]
            labels, folds = Parcellation(sulci.labels, sulci.names), sulci.folds.labels
            found[sulci.seg] = Named(labels, sulci.membership, folds, trunks)
            if labelled := sulci.brainvisa:
                labels = Parcellation(labelled.labels, labelled.names)
                found[BRAINVISA] = Named(labels, np.where(labelled.labels, 1.0, 0.0), folds, [])
        return found

    def sheet(self) -> Sheet:
        return self._known[Width].sheet


@dataclass
class Stored:
    """`Findings` from a scan's files, which `read` gives by their `endings`."""

    hemi: str
    white: Surface
    pial: Surface
    parameters: Parameters
    atlases: Collection[str]
    endings: Collection[str]
    read: Callable[[str], bytes]

    def __post_init__(self) -> None:
        self.cortex: Mask = decode_map(self._own(CORTEX)) > 0

    def _own(self, ending: str) -> bytes:
        return self.read(f"hemi-{self.hemi}_{ending}")

    def has(self, measure: str) -> bool:
        return self._holds(next(iter(DECLARED[measure].files)))

    def _holds(self, ending: str) -> bool:
        return f"hemi-{self.hemi}_{ending}" in self.endings

    def maps(self, measure: str) -> Mapping[str, Map]:
        return {
            ending: decode_map(self._own(ending))
            for ending in DECLARED[measure].files
            if ending.endswith(".gii") and self._holds(ending)
        }

    def named(self) -> dict[str, Named]:
        found = {}
        for seg in (
            seg for seg in (OURS, BRAINVISA, *self.atlases) if self._holds(LABELS_OF.format(seg))
        ):
            labels, names = decode_labels(self._own(LABELS_OF.format(seg)))
            by_key = {key % RIGHT_OFFSET: name for key, name in names.items() if key}
            membership = MEMBERSHIP_OF.format(seg)
            found[seg] = Named(
                Parcellation(labels % RIGHT_OFFSET, by_key),
                decode_map(self._own(membership))
                if self._holds(membership)
                else np.where(labels, 1.0, 0.0),
                decode_map(self._own(FOLDS)).astype(np.int64) % RIGHT_OFFSET,
                list(self._trunks(seg)),
            )
        return found

    def curves(self) -> Iterator[tuple[str, Ints, Floats]]:
        for (_, kind), rows in groupby(
            read_numbers(self._own(CURVES)), itemgetter("curve", "kind")
        ):
            table = np.array([[row[column] for column in ("vertex", *"xyz")] for row in rows])
            yield kind, table[:, 0].astype(np.int64), table[:, 1:]

    def _trunks(self, seg: str) -> Iterator[Ints]:
        """Those nearest to the stations."""
        tree, stations = build_tree(self.pial.vertices), read_numbers(self._own(RIDGES))
        for (name, is_deep), rows in groupby(stations, lambda row: (row["name"], "depth" in row)):
            if is_deep and unqualified(str(name))[0] == seg:
                points: list[Floats] = [np.array([r[f"fundus_{x}"] for x in "xyz"]) for r in rows]
                closest = nearest(tree, np.array(points))
                yield closest[np.diff(closest, prepend=-1) != 0]

    def sheet(self) -> Sheet:
        """No file holds the chords' directions, so they are found again from the stored depth."""
        depth = decode_map(self._own(TRAVEL_DEPTH)).astype(np.float64)
        return measure_width(self.pial, self.cortex, depth, self.parameters[WidthParameters]).sheet
