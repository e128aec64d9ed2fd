"""One sulcus, traced and measured from its weights: the same for found and drawn ones."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ....mesh.arrays import Floats, Ints, Mask, row_dot, sum_by
from ....mesh.polylines import beside, length
from ...region import Region, Row
from ...width.width import Width
from ..atlas.frame import Frame
from ..atlas.nomenclature import Definition
from ..costs import Costs
from ..folding.climbing import BankCosts
from ..folding.folds import Network
from ..tracing.averaging import Fundus
from ..tracing.trace import trace_fundus
from .course import STATIONS, Course, measure_course
from .landmarks import BURIED_GYRUS, PIT, Landmark, branch_lengths, find_landmarks


@dataclass(frozen=True)
class Sulcus:
    """A sulcus of m vertices.

    Attributes
    ----------
    definition : its name and directions.
    vertices, weights : (m,) in rising order, and how far each belongs, from 0 to 1.
    source : a level of the column `sulcus_source`.
    name_confidence : the probability that it is rightly named.
    course : None if it holds no floor, as a drawn label may not.
    places : (100,) how far along the usual course each station lies: 0 and 1 at its ends.
    branches : (b,) the length of each side branch, in mm.
    course_fit : the mean prior of its name along its main fundus; NaN if it has no prior.
    """

    definition: Definition
    vertices: Ints
    weights: Floats
    source: str = "found"
    name_confidence: float = 1.0
    course: Course | None = None
    places: Floats = field(default_factory=lambda: np.linspace(0, 1, STATIONS))
    landmarks: list[Landmark] = field(default_factory=list)
    branches: Floats = field(default_factory=lambda: np.empty(0))
    course_fit: float = np.nan

    def row(self, region: Region, width: Width, min_branch: float) -> Row:
        """Give its own columns of the sulci table, for its `region`."""
        if not (course := self.course):
            return {"sulcus_source": self.source}
        kinds = [mark.kind for mark in self.landmarks]
        return medial_sheet(region, width) | {
            "length": (course.ridge_length + course.fundus_length) / 2,
            "ridge_length": course.ridge_length,
            "main_fundus_length": course.fundus_length,
            "gap_length": course.gap_length,
            "n_pieces": len(course.piece_lengths),
            "sulcal_depth_mean": float(np.nanmean(course.depth)),
            "sulcal_depth_max": float(np.nanmax(course.depth)),
            "total_length": course.piece_lengths.sum() + self.branches.sum(),
            "longest_piece_length": course.piece_lengths.max(),
            "n_branches": int((self.branches >= min_branch).sum()),
            "n_pits": kinds.count(PIT),
            "n_buried_gyri": kinds.count(BURIED_GYRUS),
            "confidence": self.name_confidence * float(np.exp(-course.doubt)),
            "name_confidence": self.name_confidence,
            "course_fit": self.course_fit,
            "sulcus_source": self.source,
        }


@dataclass(frozen=True)
class Expected:
    """What an atlas says of one sulcus, in a hemisphere of n vertices.

    Attributes
    ----------
    places : (n, 3) where the vertices lie in that atlas.
    prior : gives the probability (m,) of its name at some vertices (m,), by place alone.
    course : (c, 3) its usual line, from its first end; None if that is not known.
    """

    places: Floats
    prior: Callable[[Ints], Floats]
    course: Floats | None


@dataclass(frozen=True)
class Tracer:
    """Traces and measures any sulcus of one hemisphere.

    Attributes
    ----------
    banks : the hemisphere's features, and the costs of its banks.
    network : its fundi.
    frame : its anatomical directions, which say from which end stations are counted.
    """

    banks: BankCosts
    network: Network
    frame: Frame

    @cached_property
    def _on_fundi(self) -> Mask:
        return np.bincount(self.network.vertices, minlength=len(self.banks.features.pial)) > 0

    def __call__(self, sulcus: Sulcus, expected: Expected | None = None) -> Sulcus:
        """Give the `sulcus` with its course and landmarks, if it holds a floor.

        What is `expected` turns the stations the usual way round, and moves nothing.
        """
        features, label = self.banks.features, (sulcus.vertices, sulcus.weights)
        heading = self.frame.direction(sulcus.definition.runs)
        axis = heading / np.linalg.norm(heading) if sulcus.definition.forked else None
        if not (fundus := trace_fundus(features, *label, axis)):
            return sulcus
        places = _places(fundus, expected)
        onwards = (fundus.points[-1] - fundus.points[0]) @ heading
        if (onwards if places is None else places[-1] - places[0]) < 0:
            fundus = fundus.reversed()
            places = None if places is None else places[::-1]
        course = measure_course(
            self.banks, fundus, *label, self._on_fundi, sulcus.definition.buried
        )
        return Sulcus(
            sulcus.definition,
            *label,
            sulcus.source,
            sulcus.name_confidence,
            course,
            sulcus.places if places is None else places,
            find_landmarks(features, course, *label),
            branch_lengths(features, self.network, course, *label),
            np.average(expected.prior(fundus.vertices), weights=fundus.shares)
            if expected
            else np.nan,
        )


def _places(fundus: Fundus, expected: Expected | None) -> Floats | None:
    """How far along the usual course each station lies; None if the fundus is far from it."""
    if expected is None or expected.course is None:
        return None
    progress, gaps = beside(expected.places[fundus.vertices], expected.course, 2.0)
    if np.average(gaps, weights=fundus.shares) > Costs().stray_distance:
        return None
    station = np.rint(fundus.places * (STATIONS - 1)).astype(np.int64)
    total, weight = (
        gaussian_filter1d(sum_by(station, fundus.shares * values, STATIONS), 2.0)
        for values in (progress / length(expected.course), 1.0)
    )
    met = np.flatnonzero(weight > 0)
    return np.asarray(np.interp(np.arange(STATIONS), met, total[met] / weight[met]))


def medial_sheet(region: Region, width: Width) -> Row:
    """Give the area of the sheet between a region's banks, and how far they stand apart."""
    region = region.where(width.valid)
    banks = region.vertices
    # Each bank, seen along the sheet's normal, covers the sheet once.
    facing = np.abs(row_dot(region.pial.normals[banks], width.sheet.normals[banks]))
    areas = region.areas * facing / 2
    if not areas.sum() > 0:
        return {}
    volume = areas @ width.reported[banks]
    return {"medial_area": areas.sum(), "fold_opening": float(volume / areas.sum())}
