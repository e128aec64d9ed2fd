"""Which paths make up the profiles of each basin and named sulcus."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask
from ...mesh.surface import Surface
from ..lines.curves import Descent, Lines
from ..sulci.atlas.frame import OPPOSITE
from ..sulci.atlas.nomenclature import Definition
from ..sulci.measuring.course import Course
from ..sulci.named import Sulci
from .across import (
    Across,
    Paths,
    bank_sides,
    basin_trunks,
    profile_across,
    split_banks,
    trace_paths,
)

#: For each region, the profile of its depth path and of each bank, by name.
ByRegion = dict[int, dict[str, Across]]
DEPTH_PATH, NAMELESS = "depth_path", ("bank1", "bank2")
# A path under this share of its sulcus's median slope runs along a side branch, not down a bank.
_LEAST_SLOPE = 2 / 3


def bank_names(sulcus: Definition) -> tuple[str, str]:
    if not sulcus.bank:
        return NAMELESS
    side = sulcus.bank.split()[0]
    return side, OPPOSITE[side]


@dataclass(frozen=True)
class Crossing:
    """Profiles of `maps` (n,) from crown to fundus; `depth` (n,) is travel depth."""

    white: Surface
    pial: Surface
    lines: Lines
    depth: Floats
    maps: dict[str, Floats]

    def of_basins(self, descent: Descent) -> ByRegion:
        """To all of a basin's fundi. Its banks have no names; the first is the larger."""
        basins, paths = self.lines.basins, trace_paths(self.pial, self.lines, descent)
        sides = bank_sides(self.white, basins, basin_trunks(self.pial, self.lines))
        owner = basins[paths.feet]
        return {
            basin: dict(self._region(paths, owner == basin, sides, NAMELESS, None))
            for basin in np.unique(owner).tolist()
        }

    def of_sulci(self, sulci: Sulci) -> ByRegion:
        """To each main fundus alone: a side branch's banks face neither way.

        A path counts if, halfway down, it is on the sulcus's own bank.
        """
        found = (self._of_layer(sulci, *layer) for layer in sulci.layers())
        return dict(sorted(item for by_key in found for item in by_key.items()))

    def _of_layer(self, sulci: Sulci, labels: Ints, courses: dict[int, Course]) -> ByRegion:
        runs: list[Ints] = []
        owner = np.zeros(len(self.pial), np.int64)
        for number, course in courses.items():
            runs += course.trunk
            for run in course.trunk:
                owner[run] = number
        descent = Descent.to((owner > 0) & ~self.lines.crown, self.pial, self.lines.basins)
        paths = trace_paths(self.pial, self.lines, descent)
        sides = bank_sides(self.white, self.lines.basins, runs)
        slopes = (self.depth[paths.feet] - self.depth[paths.before[:, 0]]) / paths.lengths.clip(
            1e-9
        )
        profiles = {}
        for number in courses:
            chosen = (owner[paths.feet] == number) & (labels[paths.waists] == number)
            if chosen.any():
                chosen &= slopes >= _LEAST_SLOPE * np.median(slopes[chosen])
            names, towards = (
                bank_names(sulci.definitions[number]),
                sulci.sides(self.white, number)[0],
            )
            profiles[number] = dict(self._region(paths, chosen, sides, names, towards))
        return profiles

    def _region(
        self,
        paths: Paths,
        chosen: Mask,
        sides: Floats,
        names: tuple[str, str],
        towards: Floats | None,
    ) -> Iterator[tuple[str, Across]]:
        if not chosen.any():
            return
        longest = np.where(chosen, paths.lengths, -1).argmax(axis=0, keepdims=True)
        coordinates = dict(zip("xyz", self.pial.vertices.T, strict=True))
        yield DEPTH_PATH, profile_across(paths, longest, coordinates | self.maps)
        banks = split_banks(self.pial, paths, chosen, sides, towards)
        for name, bank in zip(names, banks, strict=True):
            if len(bank):
                yield name, profile_across(paths, bank, self.maps)
