"""One hemisphere, from its files to the content of its outputs. Nothing is written."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..hemisphere import LazyHemisphere, result_class
from ..inputs.reconstruction import read_anatomy, read_optional
from ..inputs.volumes import is_in_scanner, to_scanner
from ..measures.lines.curves import Lines
from ..measures.profiles import PROFILES, profile_columns
from ..measures.sulci.medial import medial_sheets
from ..measures.sulci.named import Sulci
from ..outputs.catalogue import HEMISPHERE_FILES, sampled_file
from ..outputs.encoding import encode_blocks, encode_maps, for_freesurfer, for_vtk
from ..outputs.exports import encode_sheets
from ..outputs.tsv import encode_lines
from .jobs import Job, Measured, Request
from .spaces import Spaces


def measure_hemisphere(job: Job) -> Measured:
    request, seconds = job.request, dict[str, float]()

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        start = time.process_time()
        yield
        seconds[name] = round(time.process_time() - start, 3)

    with stage("read"):
        anatomy = read_anatomy(job.files, job.hemi, request.config, request.maps)
    warnings, pictures = list(anatomy.warnings), None
    known = LazyHemisphere(anatomy, warnings.append, request.measures, request.choices)
    for name in request.measures:
        with stage(name):
            known.find(result_class(name))
    if "profiles" in request.measures:
        known.details["MapDepths"] = {wanted.name: wanted.depth for wanted in request.maps}
    with stage("outputs"):
        files, profiles = _encode_tables(known, request)
        files, rows = _encode_maps(known, job, warnings) | files, known.rows
    with stage("template"):
        spaces = Spaces(known, job, warnings)
    if request.report:
        with stage("report"):
            from ..report.findings import Fresh
            from ..report.pictures import draw_hemisphere
            from ..report.scene import read_scene

            pictures = draw_hemisphere(read_scene(Fresh(known), job.files, warnings))
    told = known.details, warnings, known.notes, seconds
    return Measured(files | spaces.files, rows, profiles, pictures, spaces.grayordinates, *told)


def _encode_tables(
    known: LazyHemisphere, request: Request
) -> tuple[dict[str, bytes], dict[str, bytes]]:
    """The hemisphere's own files, and its lines of the scan's profiles."""
    files, profiles = {}, {}
    for ending, blocks in known.tables().items():
        if ending in PROFILES:
            columns = profile_columns(ending, (wanted.name for wanted in request.maps))
            profiles[ending] = encode_blocks(columns, blocks)
        else:
            columns = HEMISPHERE_FILES[ending].columns
            files[ending] = encode_lines([list(columns)]) + encode_blocks(columns, blocks)
    return files, profiles


def _encode_maps(known: LazyHemisphere, job: Job, warnings: list[str]) -> dict[str, bytes]:
    anatomy, inputs, maps = known.anatomy, job.files, known.maps()
    sampled = {sampled_file(name): values for name, values in anatomy.user_maps.items()}
    files = encode_maps(maps | sampled, anatomy)
    if "freesurfer" in job.request.exports:
        files |= for_freesurfer(maps, anatomy, is_in_scanner(inputs))
    if {"vtk", "sheets"} & set(job.request.exports):
        cost = "exported curves and sheets are in FreeSurfer's surface coordinates"
        affine = read_optional(lambda _: to_scanner(inputs), inputs.white, cost, warnings)
        affine = np.eye(4) if affine is None else affine
        if "vtk" in job.request.exports and (lines := known.find(Lines)):
            files |= for_vtk(lines, affine, anatomy.offset)
        if "sheets" in job.request.exports and (sulci := known.find(Sulci)) and sulci.courses:
            files |= encode_sheets(medial_sheets(known), affine, anatomy.offset)
    return files
