"""A measured hemisphere as the content of files and the rows of tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from nibabel.affines import apply_affine

from ..dataset import catalogue
from ..dataset.catalogue import CURVE_COLUMNS, HEMISPHERE_FILES, RIDGE_COLUMNS, RIGHT_OFFSET
from ..dataset.exports import encode_annot, encode_label, encode_overlay, encode_polylines
from ..dataset.gifti import encode_labels, encode_shape
from ..dataset.hemisphere import Anatomy
from ..dataset.nomenclature import nomenclature, sulcus_names
from ..dataset.tsv import MISSING, encode_lines, encode_table
from ..measures.lines import Lines
from ..measures.morphometry import Morphometry
from ..measures.quality import mesh_defects
from ..measures.regions import lobes
from ..measures.sulci import Sulci
from ..mesh.arrays import Floats, Ints
from ..mesh.surface import Surface


def _offset(hemi: str) -> int:
    return RIGHT_OFFSET * (hemi == "R")


def basin_names(basins: Ints) -> dict[int, str]:
    return {basin: f"basin{basin}" for basin in range(1, basins.max() + 1)}


def vertex_maps(found: Morphometry) -> dict[str, np.ndarray]:
    """Every map (n,), by the ending of its file's name."""
    maps: dict[str, np.ndarray] = {
        catalogue.TRAVEL_DEPTH: found.depth.travel,
        catalogue.GEODESIC_DEPTH: found.depth.geodesic,
        catalogue.AREA: found.pial.areas,
        catalogue.CORTEX: found.cortex,
    }
    if found.width:
        maps |= {catalogue.WIDTH: found.width.values, catalogue.WIDTH_SOURCE: found.width.source}
    if lines := found.lines:
        maps[catalogue.LINES] = lines.fundus + 2 * lines.crown
        maps[catalogue.BASINS] = lines.basins
        maps[catalogue.FUNDUS_LENGTH] = found.shared_lengths["fundus"]
        maps[catalogue.CROWN_LENGTH] = found.shared_lengths["crown"]
    if found.thickness:
        maps[catalogue.THICKNESS] = found.thickness.values
        maps[catalogue.THICKNESS_SOURCE] = 2 * found.cortex - found.thickness.along_normals
    if found.sulcal_span and found.gyral_span:
        maps[catalogue.SULCAL_SPAN] = found.sulcal_span.values
        maps[catalogue.GYRAL_SPAN] = found.gyral_span.values
        maps[catalogue.SPAN_SOURCE] = found.sulcal_span.measured + 2 * found.gyral_span.measured
    if found.sulci:
        maps[catalogue.SULCI] = found.sulci.labels
        maps[catalogue.MEMBERSHIP] = found.sulci.membership
    return maps


def encode_maps(maps: dict[str, np.ndarray], hemi: str) -> dict[str, bytes]:
    """GIFTI files of `maps`, by the same endings."""
    files = {}
    for ending, values in maps.items():
        if ending.endswith(".shape.gii"):
            files[ending] = encode_shape(values, hemi, _title(ending))
        else:
            labels, names = _labelled(ending, values, hemi)
            files[ending] = encode_labels(labels, hemi, _title(ending), names)
    return files


def _labelled(ending: str, labels: Ints, hemi: str) -> tuple[Ints, dict[int, str]]:
    """A label map as files hold it, and the names of its labels."""
    if ending not in (catalogue.SULCI, catalogue.BASINS):
        return labels, HEMISPHERE_FILES[ending].levels
    names = sulcus_names() if ending == catalogue.SULCI else basin_names(labels)
    offset = _offset(hemi)
    return labels + offset * (labels > 0), {0: "none"} | {k + offset: n for k, n in names.items()}


def encode_curves(found: Morphometry, hemi: str) -> dict[str, bytes]:
    """The tables of curves, by the endings of their names."""
    files = {}
    if found.lines:
        rows = _curve_rows(found.lines, _offset(hemi))
        files[catalogue.CURVES] = encode_lines([list(CURVE_COLUMNS), *rows])
    if found.sulci:
        files[catalogue.RIDGES] = encode_table(list(RIDGE_COLUMNS), _ridge_rows(found.sulci))
    return files


def for_freesurfer(
    found: Morphometry, white: Surface, in_scanner: bool, hemi: str
) -> dict[str, bytes]:
    """The maps as overlays and annots, and the lines as labels."""
    files = {}
    for ending, values in vertex_maps(found).items():
        if ending.endswith(".shape.gii"):
            files[ending.replace(".shape.gii", ".mgh")] = encode_overlay(values)
        else:
            files[ending.replace(".label.gii", ".annot")] = encode_annot(
                *_labelled(ending, values, hemi)
            )
    if lines := found.lines:
        for ending, mask in zip(catalogue.LINE_LABELS, (lines.fundus, lines.crown), strict=True):
            files[ending] = encode_label(mask, white.vertices, in_scanner)
    return files


def for_vtk(lines: Lines, to_scanner: Floats, hemi: str) -> dict[str, bytes]:
    """The curves, moved by the affine (4, 4) `to_scanner`."""
    curves = [apply_affine(to_scanner, curve.points) for curve in lines.curves]
    labels = {
        "kind": [1 + (curve.kind == "crown") for curve in lines.curves],
        "basin": [curve.basin and curve.basin + _offset(hemi) for curve in lines.curves],
    }
    return {catalogue.CURVES.replace(".tsv", ".vtk"): encode_polylines(curves, labels)}


def _title(ending: str) -> str:
    return ending.split(".")[0].removeprefix("desc-").removesuffix("_dseg")


def _curve_rows(lines: Lines, offset: int) -> Iterator[list[str]]:
    for number, curve in enumerate(lines.curves, 1):
        lead = [str(number), curve.kind, str(curve.basin + offset) if curve.basin else MISSING]
        points = np.column_stack([curve.points, curve.weights]).tolist()
        for vertex, point in zip(curve.vertices.tolist(), points, strict=True):
            yield [*lead, str(vertex), *(f"{x:.4f}" for x in point)]


def _ridge_rows(sulci: Sulci) -> Iterator[dict[str, Any]]:
    for number, course in sulci.courses.items():
        for values in np.column_stack([course.depth, course.ridge, course.fundus]).tolist():
            yield dict(zip(RIDGE_COLUMNS, [nomenclature()[number].name, *values], strict=True))


def table_rows(found: Morphometry, anatomy: Anatomy, hemi: str) -> dict[str, list[dict[str, Any]]]:
    """The rows of each segmentation."""
    atlases = anatomy.atlases
    if gyri := atlases.get("desikan") or atlases.get("dkt"):
        atlases = atlases | {"lobes": lobes(gyri)}
    defects = mesh_defects(anatomy.white, anatomy.pial, anatomy.cortex)
    tables = {"hemisphere": ({1: "cortex"}, {1: found.of_hemisphere() | defects})}
    tables |= {seg: (atlas.names, found.of_regions(atlas)) for seg, atlas in atlases.items()}
    if found.lines:
        tables["basins"] = basin_names(found.lines.basins), found.of_basins(found.lines)
    if found.sulci:
        tables["sulci"] = sulcus_names(), found.of_sulci(found.sulci, sulcus_names())
    return {
        seg: [
            {"index": key + _offset(hemi), "name": names[key], "hemi": hemi}
            | {column: np.asarray(value).item() for column, value in row.items()}
            for key, row in rows.items()
        ]
        for seg, (names, rows) in tables.items()
    }
