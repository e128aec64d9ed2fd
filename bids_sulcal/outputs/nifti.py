"""Volumes of labels, with both hemispheres in each."""

import gzip
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from nibabel.affines import from_matvec
from nibabel.nifti1 import Nifti1Image

from ..measures.declaration import REGION_COLUMNS
from ..mesh.arrays import Floats, Ints
from .catalogue import describe_volume, dictionary, volume_file
from .tsv import encode_table

# In voxels, round the brain on a grid of our own.
_MARGIN = 5


@dataclass(frozen=True)
class Grid:
    """The `affine` (4, 4) from voxels to RAS, and the T1's `shape`; None for a grid of 1 mm."""

    affine: Floats
    shape: tuple[int, ...] | None
    is_in_scanner: bool = True

    def as_json(self) -> dict[str, str]:
        return {
            "Grid": "that of the T1" if self.shape else "1 mm, in the surfaces' space, with no T1",
            "Coordinates": "scanner RAS" if self.is_in_scanner else "those of the input surfaces",
        }


@dataclass(frozen=True)
class VoxelLabels:
    """Some `voxels` (v, 3) with their `labels` (v,), and the `rows` that name those."""

    voxels: Ints
    labels: Ints
    rows: list[dict[str, Any]]


@dataclass(frozen=True)
class Volumes:
    """One hemisphere's part of each volume, by that one's `desc`."""

    grid: Grid
    parts: dict[str, VoxelLabels]


def encode_volumes(sides: Sequence[Volumes]) -> Iterator[tuple[str, bytes, dict[str, Any]]]:
    """Give the ending, content and sidecar of each volume, and of the table of its labels."""
    grid = sides[0].grid
    first, shape = np.zeros(3, np.int64), grid.shape
    if shape is None:
        used = np.concatenate(
            [voxel_labels.voxels for side in sides for voxel_labels in side.parts.values()]
        )
        first = used.min(axis=0) - _MARGIN if len(used) else first
        shape = tuple(np.vstack([used, first]).max(axis=0) + _MARGIN + 1 - first)
    for desc in dict.fromkeys(desc for side in sides for desc in side.parts):
        parts = [side.parts[desc] for side in sides if desc in side.parts]
        rows = {row["index"]: row for part in parts for row in part.rows}
        # NIfTI's first axis runs fastest, so this order is written without a copy.
        values = np.zeros(shape, np.int16 if max(rows, default=0) < 2**15 else np.int32, "F")
        for part in parts:
            voxels = part.voxels - first
            within = ((voxels >= 0) & (voxels < shape)).all(axis=1)
            values[tuple(voxels[within].T)] = part.labels[within]
        image = Nifti1Image(values, affine := grid.affine @ from_matvec(np.eye(3), first))
        space = "scanner" if grid.is_in_scanner else "aligned"
        image.set_sform(affine, space)
        image.set_qform(affine, space)
        image.header.set_xyzt_units("mm")
        sidecar = {
            "Description": describe_volume(desc),
            **grid.as_json(),
            **dictionary(REGION_COLUMNS),
        }
        yield volume_file(desc), gzip.compress(image.to_bytes(), 1, mtime=0), sidecar
        yield volume_file(desc, ".tsv"), encode_table(list(REGION_COLUMNS), rows.values()), sidecar
