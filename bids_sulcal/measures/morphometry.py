"""Statistics of the maps and lines within regions."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from ..mesh.arrays import Floats, Ints, Mask, row_dot
from ..mesh.laplacian import Diffusion
from ..mesh.surface import Surface
from .depth import Depth
from .lines import KINDS, Kind, Lines
from .parameters import Parameters
from .regions import Parcellation
from .spans import Span
from .sulci import Sulci, fundus_feet
from .thickness import Thickness
from .width import Width, WidthSource

Row = dict[str, float | str]


class Region(NamedTuple):
    """`vertices` (m,), and how far each belongs, from 0 to 1."""

    vertices: Ints
    shares: Floats

    @classmethod
    def whole(cls, mask: Mask) -> "Region":
        return cls(np.flatnonzero(mask), np.ones(np.count_nonzero(mask)))

    def where(self, mask: Mask) -> "Region":
        """Its part within a `mask` (n,)."""
        kept = mask[self.vertices]
        return Region(self.vertices[kept], self.shares[kept])

    @property
    def core(self) -> Ints:
        """The vertices that count where a statistic takes no weights."""
        return np.asarray(self.vertices[self.shares >= self.shares.max(initial=0) / 2])


@dataclass
class Morphometry:
    """What is known of a hemisphere, to be summed up by region.

    A statistic with nothing to go on is left out of its row.
    """

    pial: Surface
    cortex: Mask
    depth: Depth
    input_thickness: Floats | None
    parameters: Parameters
    lines: Lines | None = None
    width: Width | None = None
    thickness: Thickness | None = None
    sulcal_span: Span | None = None
    gyral_span: Span | None = None
    sulci: Sulci | None = None

    @cached_property
    def feet(self) -> Ints:
        """Each vertex's nearest fundus vertex (n,), or -1."""
        assert self.lines
        return fundus_feet(self.pial, self.lines)

    @property
    def best_thickness(self) -> Floats | None:
        """The reconstruction's own thickness (n,), or else ours."""
        if self.input_thickness is None and self.thickness:
            return self.thickness.values
        return self.input_thickness

    @cached_property
    def shared_lengths(self) -> dict[Kind, Floats]:
        """Weighted length of line (n,), spread over the cortex nearby with its total kept.

        Atlases draw their borders in fundi and on crowns, and a line weaves across them.
        """
        blur, sigma = Diffusion(self.pial, self.cortex), self.parameters.lines.sharing_sigma
        return {
            kind: (blur(lengths / blur.mass, sigma) * blur.mass).clip(0)
            for kind, lengths in self._lengths.items()
        }

    def of_hemisphere(self) -> Row:
        """The row of the whole cortex."""
        # Vertices on the convex hull are on the closed hull too, which spares most of the work.
        hull = ConvexHull(self.pial.vertices[self.depth.geodesic == 0])
        row = self._row(Region.whole(self.cortex), self._lengths)
        return row | {"gyrification_index": self.pial.areas.sum() / hull.area}

    def of_sulci(self, sulci: Sulci, names: dict[int, str]) -> dict[int, Row]:
        """A row for each of `names`, found or not."""
        rows = {}
        for number in names:
            vertices = np.flatnonzero(sulci.labels == number)
            region = Region(vertices, sulci.membership[vertices])
            rows[number] = self._row(region, self._lengths)
            if course := sulci.courses.get(number):
                rows[number] |= self._medial_sheet(region) | {
                    "length": (course.ridge_length + course.fundus_length) / 2,
                    "ridge_length": course.ridge_length,
                    "main_fundus_length": course.fundus_length,
                    "gap_length": course.gap_length,
                    "n_pieces": course.pieces,
                    "sulcal_depth_mean": float(np.nanmean(course.depth)),
                    "sulcal_depth_max": float(np.nanmax(course.depth)),
                    "confidence": course.confidence,
                }
        return rows

    def _medial_sheet(self, region: Region) -> Row:
        assert self.width
        region = region.where(self.width.valid)
        banks = region.vertices
        # Each bank, seen along the sheet's normal, covers the sheet once.
        facing = np.abs(row_dot(self.pial.normals[banks], self.width.sheet.normals[banks]))
        areas = self._areas(region) * facing / 2
        if not areas.sum() > 0:
            return {}
        volume = areas @ self.width.values[banks]
        return {"medial_area": areas.sum(), "fold_opening": float(volume / areas.sum())}

    def of_regions(self, regions: Parcellation) -> dict[int, Row]:
        """A row for each region, over its cortex."""
        return {
            key: self._row(Region.whole(self.cortex & (regions.labels == key)), self.shared_lengths)
            for key in regions.names
        }

    def of_basins(self, lines: Lines) -> dict[int, Row]:
        """A row for each basin. A crown counts for every basin that it borders."""
        pairs = np.concatenate([self.pial.edges, self.pial.edges[:, ::-1]])
        pairs = pairs[lines.crown[pairs[:, 0]]]
        rows = {}
        for basin in range(1, lines.basins.max() + 1):
            rim = np.unique(pairs[lines.basins[pairs[:, 1]] == basin, 0])
            rows[basin] = self._row(Region.whole(lines.basins == basin), self._lengths)
            rows[basin] |= self._line("crown", Region(rim, np.ones(len(rim))), self._lengths)
        return rows

    @cached_property
    def _lengths(self) -> dict[Kind, Floats]:
        return {kind: self.lines.lengths(kind) for kind in KINDS} if self.lines else {}

    def _areas(self, region: Region) -> Floats:
        return self.pial.areas[region.vertices] * region.shares

    def _row(self, region: Region, lengths: dict[Kind, Floats]) -> Row:
        if len(region.vertices) == 0:
            return {"n_vertices": 0}
        row: Row = {"n_vertices": len(region.vertices), "area": self._areas(region).sum()}
        for name, depth in (("depth", self.depth.travel), ("geodesic_depth", self.depth.geodesic)):
            row |= self._mean(f"{name}_mean", depth, region)
            row[f"{name}_max"] = depth[region.core].max()
        deep = region.where(self.depth.travel >= self.parameters.width.min_depth)
        row |= self._widths(region, deep) | self._thicknesses(region)
        row |= self._spans("sulcal_span", self.sulcal_span, region, deep)
        row |= self._spans("gyral_span", self.gyral_span, region, region)
        for kind in lengths:
            row |= self._line(kind, region, lengths)
        return row

    def _mean(self, name: str, values: Floats | Mask | None, over: Region) -> Row:
        areas = self._areas(over)
        if values is None or not areas.sum() > 0:
            return {}
        return {name: float(np.average(values[over.vertices], weights=areas))}

    def _mean_and_sd(self, name: str, values: Floats, over: Region) -> Row:
        areas = self._areas(over)
        if not areas.sum() > 0:
            return {}
        middle = float(np.average(values[over.vertices], weights=areas))
        variance = np.average((values[over.vertices] - middle) ** 2, weights=areas)
        return {f"{name}_mean": middle, f"{name}_sd": float(np.sqrt(variance))}

    def _widths(self, region: Region, deep: Region) -> Row:
        if not self.width:
            return {}
        values, valid = self.width.values, region.where(self.width.valid)
        row = self._mean("width_coverage", self.width.valid, deep)
        if len(valid.vertices):
            row |= self._mean("width_contact", self.width.source == WidthSource.CONTACT, valid)
            row |= self._mean_and_sd("width", values, valid)
            row["width_median"] = float(np.median(values[valid.core]))
        return row

    def _spans(self, name: str, span: Span | None, region: Region, among: Region) -> Row:
        if not span:
            return {}
        measured = region.where(span.measured)
        row = self._mean_and_sd(name, span.values, measured)
        row[f"{name}_count"] = len(measured.vertices)
        return row | self._mean(f"{name}_coverage", span.measured, among)

    def _thicknesses(self, region: Region) -> Row:
        row = self._mean("thickness_mean", self.best_thickness, region)
        if row:
            row["thickness_source"] = "normals" if self.input_thickness is None else "input"
        if self.thickness:
            row |= self._mean("thickness_coverage", self.thickness.along_normals, region)
        return row

    def _line(self, kind: Kind, region: Region, lengths: dict[Kind, Floats]) -> Row:
        assert self.lines
        on_line = region.where(getattr(self.lines, kind))
        total = float(lengths[kind][region.vertices] @ region.shares)
        # Sharing leaves a trace of length in regions that no line comes near.
        if len(on_line.vertices) == 0 and total < self.parameters.lines.curve_sigma:
            return {}
        row: Row = {f"{kind}_length": total}
        return row | self._mean(f"thickness_{kind}", self.best_thickness, on_line)
