"""One hemisphere, from its files to the content of its outputs."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np

from ..dataset import catalogue
from ..dataset.catalogue import CURVE_COLUMNS, HEMISPHERE_FILES, RIGHT_OFFSET
from ..dataset.gifti import encode_labels, encode_shape
from ..dataset.hemisphere import read_anatomy
from ..dataset.tsv import MISSING, encode_lines
from ..errors import InputError
from ..measures.depth import measure_depth
from ..measures.lines import Lines, extract_lines
from ..measures.morphometry import Morphometry
from ..measures.regions import Parcellation, lobes
from ..measures.width import measure_width
from ..mesh.checks import MeshError
from .jobs import Job, Measured


def measure_hemisphere(job: Job) -> Measured:
    """Read, measure and encode. Nothing is written."""
    seconds: dict[str, float] = {}

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        start = time.process_time()
        yield
        seconds[name] = round(time.process_time() - start, 3)

    with stage("read"):
        anatomy = read_anatomy(job.files, job.config)
    pial, cortex, parameters = anatomy.pial, anatomy.cortex, anatomy.parameters
    with stage("depth"):
        try:
            depth = measure_depth(pial, parameters)
        except MeshError as error:
            raise InputError(job.files.pial, f"{error}. Check that it is in mm.") from None
    lines = width = None
    warnings = list(anatomy.warnings)
    if "lines" in job.measures:
        with stage("lines"):
            lines = extract_lines(anatomy.white, pial, cortex, depth, parameters.lines)
        if not lines.fundus.any():
            warnings.append(f"{job.files.pial} has no sulcus deep enough for a fundus.")
    if "width" in job.measures:
        with stage("width"):
            width = measure_width(pial, cortex, depth.travel, parameters)
        if not width.valid.any():
            warnings.append(f"{job.files.pial} has no measurable width; its map is 0 throughout.")

    with stage("outputs"):
        found = Morphometry(
            pial, cortex, depth, lines, width, anatomy.thickness, parameters.width.min_depth
        )
        offset = RIGHT_OFFSET * (job.hemi == "R")
        files = _files(found, job.hemi, offset)
        rows = _rows(found, anatomy.atlases, job.hemi, offset)
    details = {"MedialWall": anatomy.cortex_source, "Parameters": asdict(parameters)}
    return Measured(files, rows, details, warnings, seconds)


def _basin_names(lines: Lines, offset: int) -> dict[int, str]:
    return {basin + offset: f"basin{basin}" for basin in range(1, lines.basins.max() + 1)}


def _files(found: Morphometry, hemi: str, offset: int) -> dict[str, bytes]:
    maps: dict[str, np.ndarray] = {
        catalogue.TRAVEL_DEPTH: found.depth.travel,
        catalogue.GEODESIC_DEPTH: found.depth.geodesic,
        catalogue.AREA: found.pial.areas,
        catalogue.CORTEX: found.cortex,
    }
    files, basin_names = {}, {0: "none"}
    if found.width:
        maps |= {catalogue.WIDTH: found.width.values, catalogue.WIDTH_SOURCE: found.width.source}
    if lines := found.lines:
        maps[catalogue.LINES] = lines.fundus + 2 * lines.crown
        maps[catalogue.BASINS] = lines.basins + offset * (lines.basins > 0)
        basin_names |= _basin_names(lines, offset)
        files[catalogue.CURVES] = encode_lines([list(CURVE_COLUMNS), *_curve_rows(lines, offset)])
    for ending, values in maps.items():
        name = ending.split(".")[0].removeprefix("desc-").removesuffix("_dseg")
        if ending.endswith(".shape.gii"):
            files[ending] = encode_shape(values, hemi, name)
        else:
            names = HEMISPHERE_FILES[ending].levels or basin_names
            files[ending] = encode_labels(values, hemi, name, names)
    return files


def _curve_rows(lines: Lines, offset: int) -> Iterator[list[str]]:
    for number, curve in enumerate(lines.curves, 1):
        lead = [str(number), curve.kind, str(curve.basin + offset) if curve.basin else MISSING]
        for vertex, point in zip(curve.vertices.tolist(), curve.points.tolist(), strict=True):
            yield [*lead, str(vertex), *(f"{x:.4f}" for x in point)]


def _rows(
    found: Morphometry, atlases: dict[str, Parcellation], hemi: str, offset: int
) -> dict[str, list[dict[str, Any]]]:
    whole = Parcellation(found.cortex.astype(np.int64), {1: "cortex"})
    parcellations = {"hemisphere": whole, **atlases}
    if gyri := atlases.get("desikan") or atlases.get("dkt"):
        parcellations["lobes"] = lobes(gyri)
    tables = {seg: (p.names, found.of_regions(p)) for seg, p in parcellations.items()}
    if found.lines:
        tables["basins"] = (_basin_names(found.lines, 0), found.of_basins(found.lines))
    return {
        seg: [
            {"index": key + offset, "name": names[key], "hemi": hemi}
            | {column: np.asarray(value).item() for column, value in row.items()}
            for key, row in rows.items()
        ]
        for seg, (names, rows) in tables.items()
    }
