"""The cohort's maps on a template, smoothed within their mask."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...inputs.finding.fslr import FSLR_SIZE
from ...inputs.surfaces.formats import read_parcellation, read_surface
from ...inputs.surfaces.reconstruction import read_optional
from ...inputs.surfaces.spheres import fsaverage5, read_sphere
from ...measures.carrying import MaskedSmoother
from ...measures.cortex import CORTEX
from ...measures.declaration import RIGHT_OFFSET
from ...measures.parcellation import Parcellation
from ...measures.sulci import SULCI
from ...measures.sulci.atlas.nomenclature import sulcus_names
from ...measures.width import WIDTH, WIDTH_SOURCE
from ...measures.width.width import WidthSource
from ...mesh.arrays import Floats, Ints, Mask
from ...mesh.inflation import inflate
from ...mesh.resampling import barycentric
from ...mesh.surface import Surface
from ...outputs.catalogue import FSLR, FULL, map_file, on_template
from ...outputs.cifti import decode_dense, encode_dense
from ...outputs.folder import OutputFolder
from ...outputs.gifti import decode_map, encode_labels, encode_shape
from ...outputs.names import HEMISPHERES
from ..cohort.member import Member
from ..plan import Plan

#: Smoothing stays where this share of the scans have data, and tests where the next then do.
_SMOOTHED_SHARE, _TESTED_SHARE = 0.5, 0.8


def has_map(member: Member, space: str, ending: str) -> bool:
    """Whether the scan has it for both hemispheres, registered as the others are."""
    files = (map_file(hemi, space, ending) for hemi in HEMISPHERES)
    return space not in member.unlike_spaces and member.files.issuperset(files)


@dataclass(frozen=True)
class Maps:
    """Smoothed `values` (scans, v) at the vertices of `mask` (n,), and `counts` (v,) not NaN.

    They were smoothed `within` (n,).
    """

    values: np.ndarray
    mask: Mask
    counts: Ints
    within: Mask


class Space:
    """Both hemispheres of a `space` as one surface, the left first."""

    def __init__(self, output: OutputFolder, space: str, plan: Plan) -> None:
        self._threads = plan.nprocs
        if space == FULL and not plan.template_dir:
            raise InputError(
                f"--output-spaces {space}", "needs the fsaverage folder. Give --template-dir."
            )
        self._output, self.space, self._folder = output, space, plan.template_dir
        self.sides, self._on_fsaverage = {}, {}
        self._grayordinates: dict[str, Mask] = {}
        for place, hemi in enumerate(HEMISPHERES):
            path = (
                self._folder / f"surf/{hemi.lower()}h.white"
                if self._folder and space == FULL
                else None
            )
            self.sides[hemi] = white = Surface(*read_surface(path or fsaverage5("white", hemi)))
            self._on_fsaverage[hemi] = np.arange(len(white))
            if space == FSLR and plan.fslr_spheres:
                # fsaverage's shape on fsLR's mesh, so that mm mean the same in every space.
                points, faces = read_sphere(plan.fslr_spheres[place], FSLR_SIZE)
                under = barycentric(read_sphere(fsaverage5("sphere", hemi)), points)
                self.sides[hemi] = Surface(under @ white.vertices, faces)
                self._on_fsaverage[hemi] = under.argmax(axis=1)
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
        files = (map_file(hemi, self.space, ending) for hemi in HEMISPHERES)
        if self.space != FSLR:
            return np.concatenate(
                [decode_map(self._output.read(member.name, file)) for file in files],
                dtype=np.float64,
            )
        sides = decode_dense(self._output.read(member.name, next(files)))
        if ending.endswith(".label.gii"):  # those have a value at every grayordinate
            self._grayordinates = {hemi: np.isfinite(side) for hemi, side in sides.items()}
        return np.nan_to_num(np.concatenate(list(sides.values()), dtype=np.float64))

    def encode(
        self, stem: str, values: np.ndarray, names: dict[int, str]
    ) -> Iterator[tuple[str, str, bytes]]:
        """Each file of a map (n,), or with `names` of labels: its name, hemisphere and bytes."""
        ending, sides = stem + (".label.gii" if names else ".shape.gii"), dict(self.split(values))
        if self.space == FSLR:
            yield (
                on_template(FSLR, ending),
                "",
                encode_dense(sides, self._grayordinates, stem, names),
            )
            return
        for hemi, side in sides.items():
            content = (
                encode_labels(side, hemi, stem, names) if names else encode_shape(side, hemi, stem)
            )
            yield map_file(hemi, self.space, ending), hemi, content

    def _known(self, member: Member, ending: str) -> Mask:
        kept = np.repeat([not member.lacks("", hemi) for hemi in HEMISPHERES], self._size)
        if ending != WIDTH:
            return np.asarray(kept & (self._read(member, CORTEX) > 0))
        source = self._read(member, WIDTH_SOURCE)
        return np.asarray(kept & np.isin(source, [WidthSource.MEASURED, WidthSource.CONTACT]))

    def smoothed(
        self,
        members: list[Member],
        ending: str,
        fwhm: float,
        at: Mask | None = None,
        within: Mask | None = None,
    ) -> Maps:
        """A map of all `members`, where enough of them have it, or else `at` given vertices."""
        known = np.array([self._known(member, ending) for member in members])
        within = known.mean(axis=0) >= _SMOOTHED_SHARE if within is None else within
        smooth, mask = MaskedSmoother(self.surface, within, fwhm), within if at is None else at
        values = np.empty((len(members), mask.sum()), np.float32)

        def fill(row: int) -> None:
            values[row] = smooth(self._read(members[row], ending), known[row])[mask]

        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(fill, range(len(members))))
        counts = np.isfinite(values).sum(axis=0)
        if at is None:
            kept = counts >= _TESTED_SHARE * len(members)
            values, counts, mask = values[:, kept], counts[kept], mask.copy()
            mask[mask] = kept
        return Maps(values, mask, counts, within)

    def usual_sulci(self, members: list[Member]) -> Parcellation:
        """The sulcus that most scans have at each vertex, if a quarter of them have any."""
        names, rows = sulcus_names(), np.arange(len(self.surface))
        votes = np.zeros((len(rows), len(names) + 1))
        named = [member for member in members if has_map(member, self.space, SULCI)]
        for member in named:
            labels = self._read(member, SULCI).astype(np.int64)
            labels %= RIGHT_OFFSET
            votes[rows, labels * (labels <= len(names))] += 1  # drawn sulci have other numbers
        votes[:, 0] = len(named) / 4
        return Parcellation(votes.argmax(axis=1), names)

    def gyri(self, warnings: list[str]) -> Parcellation:
        """fsaverage's Desikan regions; none if its folder is not known."""
        labels, names = np.full(len(self.surface), -1), {}
        for hemi, side_labels in self.split(labels):
            path = self._folder / f"label/{hemi.lower()}h.aparc.annot" if self._folder else None
            if atlas := read_optional(self._read_gyri, path, "clusters name no regions", warnings):
                side_labels[:], names = atlas.labels[self._on_fsaverage[hemi]], atlas.names
        return Parcellation(labels, names)

    def _read_gyri(self, path: Path) -> Parcellation:
        # fsaverage5 has the first vertices of fsaverage.
        return read_parcellation(
            path, 10_242 if self.space != FULL else self._size, 163_842
        ).cortical()

    @cached_property
    def inflated(self) -> dict[str, Surface]:
        return {hemi: inflate(surface) for hemi, surface in self.sides.items()}
