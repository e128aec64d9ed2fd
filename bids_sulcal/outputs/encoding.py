"""A hemisphere's maps and tables as the content of files."""

import math
from collections.abc import Iterable, Mapping
from itertools import repeat

import numpy as np
from nibabel.affines import apply_affine

from ..measures.declaration import Entry
from ..measures.known import Anatomy, Block, Map
from ..measures.lines import CURVES, LINES
from ..measures.lines.curves import Lines
from ..measures.parcellation import Parcellation
from ..mesh.arrays import Floats, Ints
from .catalogue import HEMISPHERE_FILES, LINE_LABELS
from .exports import encode_annot, encode_label, encode_overlay, encode_polylines
from .gifti import encode_labels, encode_shape
from .tsv import MISSING, as_cell, encode_lines


def encode_maps(maps: Mapping[str, Map], anatomy: Anatomy) -> dict[str, bytes]:
    """GIFTI files of `maps`, by the same endings."""
    files = {}
    for ending, values in maps.items():
        title = ending.split(".")[0].removeprefix("desc-").removesuffix("_dseg")
        if ending.endswith(".shape.gii"):
            files[ending] = encode_shape(np.asarray(values), anatomy.hemi, title)
        else:
            labels, names = _labelled(ending, values, anatomy.offset)
            files[ending] = encode_labels(labels, anatomy.hemi, title, names)
    return files


def _labelled(ending: str, own: Map, offset: int) -> tuple[Ints, dict[int, str]]:
    """A label map as files hold it, and the names of its labels."""
    if not isinstance(own, Parcellation):
        return own, HEMISPHERE_FILES[ending].levels
    names = {key + offset: name for key, name in own.names.items()}
    return own.labels + offset * (own.labels > 0), {0: "none"} | names


def encode_blocks(columns: dict[str, Entry], blocks: Iterable[Block]) -> bytes:
    """The lines of a table, without its header. What a block lacks is n/a."""

    def cells(value: object, style: str) -> Iterable[str]:
        if not isinstance(value, np.ndarray):
            return repeat(as_cell(value))
        if value.dtype.kind != "f":
            return map(str, value.tolist())
        return [format(x, style) if math.isfinite(x) else MISSING for x in value.tolist()]

    return encode_lines(
        row
        for block in blocks
        for row in zip(*(cells(block.get(c), e.style) for c, e in columns.items()), strict=False)
    )


def for_freesurfer(maps: Mapping[str, Map], anatomy: Anatomy, in_scanner: bool) -> dict[str, bytes]:
    """The maps as overlays and annots, and the lines as labels."""
    files = {}
    for ending, values in maps.items():
        if ending.endswith(".shape.gii"):
            files[ending.replace(".shape.gii", ".mgh")] = encode_overlay(np.asarray(values))
        else:
            labelled = _labelled(ending, values, anatomy.offset)
            files[ending.replace(".label.gii", ".annot")] = encode_annot(*labelled)
    for kind, ending in enumerate(LINE_LABELS if LINES in maps else (), 1):
        mask = np.asarray(maps[LINES]) == kind
        files[ending] = encode_label(mask, anatomy.white.vertices, in_scanner)
    return files


def for_vtk(lines: Lines, to_scanner: Floats, offset: int) -> dict[str, bytes]:
    """The curves, moved by the affine (4, 4) `to_scanner`."""
    curves = [apply_affine(to_scanner, curve.points) for curve in lines.curves]
    labels = {
        "kind": [1 + (curve.kind == "crown") for curve in lines.curves],
        "basin": [curve.basin and curve.basin + offset for curve in lines.curves],
    }
    return {CURVES.replace(".tsv", ".vtk"): encode_polylines(curves, labels)}
