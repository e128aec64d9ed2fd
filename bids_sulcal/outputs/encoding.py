"""A hemisphere's maps and tables as the content of files."""

from collections.abc import Iterable, Mapping
from itertools import repeat

import numpy as np
from nibabel.affines import apply_affine

from ..measures.declaration import RIGHT_OFFSET, Entry
from ..measures.known import Anatomy, Block, Map
from ..measures.lines import CURVES, LINES
from ..measures.lines.curves import Lines
from ..measures.parcellation import Parcellation
from ..mesh.arrays import Floats, Ints, Mask
from .catalogue import FSLR, HEMISPHERE_FILES, LINE_LABELS, on_template
from .cifti import encode_dense
from .exports import encode_annot, encode_label, encode_overlay, encode_polylines
from .gifti import encode_labels, encode_shape
from .names import HEMISPHERES
from .tsv import MISSING, as_cell, quoted

Dense = dict[str, tuple[np.ndarray, dict[int, str]]]


def encode_maps(maps: Mapping[str, Map], anatomy: Anatomy) -> dict[str, bytes]:
    """GIFTI files of `maps`, by the same endings."""
    files = {}
    for ending, values in maps.items():
        title = _title(ending)
        if ending.endswith(".shape.gii"):
            files[ending] = encode_shape(np.asarray(values), anatomy.hemi, title)
        else:
            labels, names = _labelled(ending, values, anatomy.offset)
            files[ending] = encode_labels(labels, anatomy.hemi, title, names)
    return files


def _title(ending: str) -> str:
    return ending.split(".")[0].removeprefix("desc-").removesuffix("_dseg")


def as_written(maps: Mapping[str, Map], offset: int) -> Dense:
    """Each of a hemisphere's `maps` with the names of its labels, if it has any."""
    return {
        ending: (np.asarray(values), {})
        if ending.endswith(".shape.gii")
        else _labelled(ending, values, offset)
        for ending, values in maps.items()
    }


def encode_grayordinates(
    sides: Mapping[str, Dense], cortex: Mapping[str, Mask]
) -> dict[str, bytes]:
    """CIFTI files of both hemispheres' maps on fsLR."""
    files = {}
    for ending in dict.fromkeys(ending for side in sides.values() for ending in side):
        having = {hemi: side[ending] for hemi, side in sides.items() if ending in side}
        names = {key: name for _, of_side in having.values() for key, name in of_side.items()}
        if any(key >= RIGHT_OFFSET for key in names):  # Workbench needs distinct names
            names = {
                k: f"{HEMISPHERES[k >= RIGHT_OFFSET]}_{n}" if k else n for k, n in names.items()
            }
        values = {hemi: side_values for hemi, (side_values, _) in having.items()}
        files[on_template(FSLR, ending)] = encode_dense(values, cortex, _title(ending), names)
    return files


def _labelled(ending: str, values: Map, offset: int) -> tuple[Ints, dict[int, str]]:
    """A label map as files hold it, and the names of its labels."""
    if not isinstance(values, Parcellation):
        return values, HEMISPHERE_FILES[ending].levels
    names = {key + offset: name for key, name in values.names.items()}
    return values.labels + offset * (values.labels > 0), {0: "none"} | names


def encode_blocks(columns: dict[str, Entry], blocks: Iterable[Block]) -> bytes:
    """The lines of a table, without its header. What a block lacks is n/a."""

    def cells(value: object, style: str) -> Iterable[str]:
        if not isinstance(value, np.ndarray):
            return repeat(quoted(as_cell(value)))
        if value.dtype.kind != "f":
            return map(str, value.tolist())
        texts = list(map(format, value.tolist(), repeat("z" + style)))
        for k in (~np.isfinite(value)).nonzero()[0].tolist():
            texts[k] = MISSING
        return texts

    lines: list[str] = []
    for block in blocks:
        by_column = (cells(block.get(column), entry.style) for column, entry in columns.items())
        lines += map("\t".join, zip(*by_column, strict=False))
    return "\n".join([*lines, ""]).encode(errors="replace")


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
