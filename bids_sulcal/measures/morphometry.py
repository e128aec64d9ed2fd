"""Statistics of the maps and lines within regions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..mesh.arrays import Floats, Ints, Mask, row_norm
from ..mesh.surface import Surface
from .depth import Depth
from .lines import Kind, Lines
from .regions import Parcellation
from .width import Width, WidthSource

Row = dict[str, float]


@dataclass(frozen=True)
class Morphometry:
    """What is known of a hemisphere, to be summed up by region.

    A statistic with nothing to go on is left out of its row.
    """

    pial: Surface
    cortex: Mask
    depth: Depth
    lines: Lines | None
    width: Width | None
    thickness: Floats | None
    min_width_depth: float

    def of_regions(self, regions: Parcellation) -> dict[int, Row]:
        """A row for each region, over its cortex."""
        members = {k: np.flatnonzero(self.cortex & (regions.labels == k)) for k in regions.names}
        return {key: self._row(vertices, vertices) for key, vertices in members.items()}

    def of_basins(self, lines: Lines) -> dict[int, Row]:
        """A row for each basin. A crown counts for every basin that it borders."""
        pairs = np.concatenate([self.pial.edges, self.pial.edges[:, ::-1]])
        pairs = pairs[lines.crown[pairs[:, 0]]]
        rows = {}
        for basin in range(1, lines.basins.max() + 1):
            rim = np.unique(pairs[lines.basins[pairs[:, 1]] == basin, 0])
            rows[basin] = self._row(np.flatnonzero(lines.basins == basin), rim)
        return rows

    @cached_property
    def _lengths(self) -> dict[Kind, Floats]:
        """Length of line at each vertex: half of each segment that ends there."""
        lengths: dict[Kind, Floats] = {
            kind: np.zeros(len(self.pial)) for kind in ("fundus", "crown")
        }
        for curve in self.lines.curves if self.lines else ():
            halves = row_norm(np.diff(curve.points, axis=0)) / 2
            np.add.at(lengths[curve.kind], curve.vertices[:-1], halves)
            np.add.at(lengths[curve.kind], curve.vertices[1:], halves)
        return lengths

    def _row(self, vertices: Ints, crown_vertices: Ints) -> Row:
        row: Row = {"n_vertices": len(vertices)}
        areas = self.pial.areas

        def mean(name: str, values: Floats | Mask, over: Ints) -> None:
            if areas[over].sum() > 0:
                row[name] = float(np.average(values[over], weights=areas[over]))

        if len(vertices) == 0:
            return row
        row["area"] = areas[vertices].sum()
        for name, depth in (("depth", self.depth.travel), ("geodesic_depth", self.depth.geodesic)):
            mean(f"{name}_mean", depth, vertices)
            row[f"{name}_max"] = depth[vertices].max()

        if self.width:
            values, valid = self.width.values, vertices[self.width.valid[vertices]]
            deep = vertices[self.depth.travel[vertices] >= self.min_width_depth]
            mean("width_coverage", self.width.valid, deep)
            mean("width_contact", self.width.source == WidthSource.CONTACT, valid)
            mean("width_mean", values, valid)
            if "width_mean" in row:
                row["width_median"] = float(np.median(values[valid]))
                squares = (values[valid] - row["width_mean"]) ** 2
                row["width_sd"] = np.sqrt(np.average(squares, weights=areas[valid]))

        for kind, lengths in self._lengths.items():
            on_line = crown_vertices if kind == "crown" else vertices
            on_line = on_line[lengths[on_line] > 0]
            if len(on_line):
                row[f"{kind}_length"] = lengths[on_line].sum()
                if self.thickness is not None:
                    mean(f"thickness_{kind}", self.thickness, on_line)
        return row
