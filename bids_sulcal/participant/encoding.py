"""A measured hemisphere as the content of files and the rows of tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..dataset import catalogue
from ..dataset.catalogue import CURVE_COLUMNS, HEMISPHERE_FILES, RIDGE_COLUMNS, RIGHT_OFFSET
from ..dataset.gifti import encode_labels, encode_shape
from ..dataset.nomenclature import nomenclature
from ..dataset.tsv import MISSING, encode_lines, encode_table
from ..measures.lines import Lines
from ..measures.morphometry import Morphometry
from ..measures.regions import Parcellation, lobes
from ..measures.sulci import Sulci


def _offset(hemi: str) -> int:
    return RIGHT_OFFSET * (hemi == "R")


def _basin_names(lines: Lines) -> dict[int, str]:
    return {basin: f"basin{basin}" for basin in range(1, lines.basins.max() + 1)}


def _sulcus_names() -> dict[int, str]:
    return {number: sulcus.name for number, sulcus in nomenclature().items()}


def encode_files(found: Morphometry, hemi: str) -> dict[str, bytes]:
    """The maps and curves, by the endings of their names."""
    maps: dict[str, np.ndarray] = {
        catalogue.TRAVEL_DEPTH: found.depth.travel,
        catalogue.GEODESIC_DEPTH: found.depth.geodesic,
        catalogue.AREA: found.pial.areas,
        catalogue.CORTEX: found.cortex,
    }
    files, regions, offset = {}, {}, _offset(hemi)
    if found.width:
        maps |= {catalogue.WIDTH: found.width.values, catalogue.WIDTH_SOURCE: found.width.source}
    if lines := found.lines:
        maps[catalogue.LINES] = lines.fundus + 2 * lines.crown
        regions[catalogue.BASINS] = Parcellation(lines.basins, _basin_names(lines))
        files[catalogue.CURVES] = encode_lines([list(CURVE_COLUMNS), *_curve_rows(lines, offset)])
    if found.thickness:
        maps[catalogue.THICKNESS] = found.thickness.values
        maps[catalogue.THICKNESS_SOURCE] = 2 * found.cortex - found.thickness.along_normals
    if found.sulcal_span and found.gyral_span:
        maps[catalogue.SULCAL_SPAN] = found.sulcal_span.values
        maps[catalogue.GYRAL_SPAN] = found.gyral_span.values
        maps[catalogue.SPAN_SOURCE] = found.sulcal_span.measured + 2 * found.gyral_span.measured
    if found.sulci:
        regions[catalogue.SULCI] = Parcellation(found.sulci.labels, _sulcus_names())
        files[catalogue.RIDGES] = encode_table(list(RIDGE_COLUMNS), _ridge_rows(found.sulci))

    for ending, values in maps.items():
        if ending.endswith(".shape.gii"):
            files[ending] = encode_shape(values, hemi, _title(ending))
        else:
            levels = HEMISPHERE_FILES[ending].levels
            files[ending] = encode_labels(values, hemi, _title(ending), levels)
    for ending, atlas in regions.items():
        names = {0: "none"} | {key + offset: name for key, name in atlas.names.items()}
        labels = atlas.labels + offset * (atlas.labels > 0)
        files[ending] = encode_labels(labels, hemi, _title(ending), names)
    return files


def _title(ending: str) -> str:
    return ending.split(".")[0].removeprefix("desc-").removesuffix("_dseg")


def _curve_rows(lines: Lines, offset: int) -> Iterator[list[str]]:
    for number, curve in enumerate(lines.curves, 1):
        lead = [str(number), curve.kind, str(curve.basin + offset) if curve.basin else MISSING]
        for vertex, point in zip(curve.vertices.tolist(), curve.points.tolist(), strict=True):
            yield [*lead, str(vertex), *(f"{x:.4f}" for x in point)]


def _ridge_rows(sulci: Sulci) -> Iterator[dict[str, Any]]:
    for number, course in sulci.courses.items():
        for values in np.column_stack([course.depth, course.ridge, course.fundus]).tolist():
            yield dict(zip(RIDGE_COLUMNS, [nomenclature()[number].name, *values], strict=True))


def table_rows(
    found: Morphometry, atlases: dict[str, Parcellation], hemi: str
) -> dict[str, list[dict[str, Any]]]:
    """The rows of each segmentation."""
    if gyri := atlases.get("desikan") or atlases.get("dkt"):
        atlases = atlases | {"lobes": lobes(gyri)}
    tables = {"hemisphere": ({1: "cortex"}, {1: found.of_hemisphere()})}
    tables |= {seg: (atlas.names, found.of_regions(atlas)) for seg, atlas in atlases.items()}
    if found.lines:
        tables["basins"] = _basin_names(found.lines), found.of_basins(found.lines)
    if found.sulci:
        tables["sulci"] = _sulcus_names(), found.of_sulci(found.sulci, _sulcus_names())
    return {
        seg: [
            {"index": key + _offset(hemi), "name": names[key], "hemi": hemi}
            | {column: np.asarray(value).item() for column, value in row.items()}
            for key, row in rows.items()
        ]
        for seg, (names, rows) in tables.items()
    }
