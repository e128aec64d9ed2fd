"""The cohort's maps on a template, smoothed within their mask."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...inputs.formats import read_map, read_parcellation, read_surface
from ...inputs.reconstruction import read_optional
from ...inputs.spheres import fsaverage5
from ...inputs.templates import COARSE
from ...measures.carrying import MaskedSmoother
from ...measures.cortex import CORTEX
from ...measures.declaration import RIGHT_OFFSET
from ...measures.parcellation import Parcellation
from ...measures.sulci import SULCI
from ...measures.sulci.nomenclature import sulcus_names
from ...measures.width import WIDTH, WIDTH_SOURCE
from ...measures.width.isoline_width import WidthSource
from ...mesh.arrays import Floats, Ints, Mask
from ...mesh.inflation import inflate
from ...mesh.surface import Surface
from ...outputs.catalogue import on_template
from ...outputs.folder import OutputFolder
from ...outputs.names import HEMISPHERES
from ..cohort import Member

#: Smoothing stays where this share of the scans have data, and tests where the next then do.
_SMOOTHED_SHARE, _TESTED_SHARE = 0.5, 0.8


def has_map(member: Member, space: str, ending: str) -> bool:
    """Whether the scan has it for both hemispheres."""
    name = on_template(space, ending)
    return all(f"hemi-{hemi}_{name}" in member.files for hemi in HEMISPHERES)


@dataclass(frozen=True)
class Maps:
    """Smoothed `values` (scans, v) at the vertices of `mask` (n,), and `counts` (v,) not NaN."""

    values: np.ndarray
    mask: Mask
    counts: Ints


class Space:
    """Both hemispheres of a `space` as one surface, the left first."""

    def __init__(self, output: OutputFolder, space: str, folder: Path | None) -> None:
        if space != COARSE and not folder:
            raise InputError(
                f"--output-spaces {space}", "needs the fsaverage folder. Give --template-dir."
            )
        self._output, self.space, self._folder = output, space, folder
        self.sides = {}
        for hemi in HEMISPHERES:
            own = folder / f"surf/{hemi.lower()}h.white" if folder and space != COARSE else None
            self.sides[hemi] = Surface(*read_surface(own or fsaverage5("white", hemi)))
        left, right = self.sides.values()
        self._size = len(left)
        points = np.vstack([left.vertices, right.vertices])
        self.surface = Surface(points, np.vstack([left.faces, right.faces + len(left)]))

    def split(self, values: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        """Each hemisphere, and its part of `values` (n,)."""
        return zip(HEMISPHERES, np.split(values, [self._size]), strict=True)

    def place(self, vertex: int) -> tuple[str, int]:
        """A vertex's hemisphere, and its number there."""
        return HEMISPHERES[vertex // self._size], vertex % self._size

    def _read(self, member: Member, ending: str) -> Floats:
        name = on_template(self.space, ending)
        paths = (self._output.path(member.name, f"hemi-{hemi}_{name}") for hemi in HEMISPHERES)
        return np.concatenate([read_map(path, self._size) for path in paths])

    def _known(self, member: Member, ending: str) -> Mask:
        if ending != WIDTH:
            return self._read(member, CORTEX) > 0
        source = self._read(member, WIDTH_SOURCE)
        return np.isin(source, [WidthSource.MEASURED, WidthSource.CONTACT])

    def smoothed(
        self, members: list[Member], ending: str, fwhm: float, at: Mask | None = None
    ) -> Maps:
        """A map of all `members`, where enough of them have it, or else `at` given vertices."""
        known = np.array([self._known(member, ending) for member in members])
        within = known.mean(axis=0) >= _SMOOTHED_SHARE
        smooth, mask = MaskedSmoother(self.surface, within, fwhm), within if at is None else at
        values = np.empty((len(members), mask.sum()), np.float32)
        for row, member in enumerate(members):
            values[row] = smooth(self._read(member, ending), known[row])[mask]
        counts = np.isfinite(values).sum(axis=0)
        if at is None:
            kept = counts >= _TESTED_SHARE * len(members)
            values, counts, mask = values[:, kept], counts[kept], mask.copy()
            mask[mask] = kept
        return Maps(values, mask, counts)

    def usual_sulci(self, members: list[Member]) -> Parcellation:
        """The sulcus that most scans have at each vertex, if a quarter of them have any."""
        names, rows = sulcus_names(), np.arange(len(self.surface))
        votes = np.zeros((len(rows), len(names) + 1))
        named = [member for member in members if has_map(member, self.space, SULCI)]
        for member in named:
            labels = self._read(member, SULCI).astype(np.int64)
            votes[rows, labels % RIGHT_OFFSET] += 1
        votes[:, 0] = len(named) / 4
        return Parcellation(votes.argmax(axis=1), names)

    def gyri(self, warnings: list[str]) -> Parcellation:
        """fsaverage's Desikan regions; none if its folder is not known."""
        labels, names = np.full(len(self.surface), -1), {}
        for hemi, own in self.split(labels):
            path = self._folder / f"label/{hemi.lower()}h.aparc.annot" if self._folder else None
            if atlas := read_optional(self._read_gyri, path, "clusters name no regions", warnings):
                own[:], names = atlas.labels[: self._size], atlas.names
        return Parcellation(labels, names)

    def _read_gyri(self, path: Path) -> Parcellation:
        # fsaverage5 has the first vertices of fsaverage.
        return read_parcellation(path, self._size, 163_842).cortical()

    @cached_property
    def inflated(self) -> dict[str, Surface]:
        return {hemi: inflate(surface) for hemi, surface in self.sides.items()}
