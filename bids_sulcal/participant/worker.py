"""One hemisphere, from its files to the content of its outputs. Nothing is written."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..hemisphere import LazyHemisphere, result_class
from ..inputs.surfaces.reconstruction import read_anatomy, read_optional
from ..inputs.surfaces.volumes import is_in_scanner, to_scanner
from ..measures.known import Provenance
from ..measures.lines.curves import Lines
from ..measures.profiles import PROFILES, profile_columns
from ..measures.registry import DECLARED
from ..measures.sulci.measuring.medial import medial_sheets
from ..measures.sulci.named import Sulci
from ..measures.thickness.normals import best_thickness, thickness_source
from ..mesh.identity import mesh_identity
from ..mesh.threads import each, use_threads
from ..outputs.catalogue import HEMISPHERE_FILES, SCAN_FILES, sampled_file
from ..outputs.encoding import encode_blocks, encode_maps, for_freesurfer, for_vtk
from ..outputs.exports import encode_sheets
from ..outputs.tsv import encode_lines
from ..report.content import Pictures
from ..report.findings import Fresh
from .atlas_files import read_atlas
from .jobs import Job, Measured, Request
from .spaces import Spaces
from .volumes import find_volumes

_Result = TypeVar("_Result")
_FIRST = ("depth", "width"), ("registration",)


def measure_hemisphere(job: Job) -> Measured:
    request, seconds = job.request, dict[str, float]()
    use_threads(job.threads)

    def stage(name: str, work: Callable[[], _Result]) -> _Result:
        start = time.thread_time()
        result = work()
        seconds[name] = round(time.thread_time() - start, 3)
        return result

    anatomy = stage("read", lambda: read_anatomy(job.files, job.hemi, request.config, request.maps))
    atlases = tuple(read_atlas(atlas.name, atlas.path) for atlas in request.sulci_atlases)
    anatomy, warnings = replace(anatomy, sulci_atlases=atlases), list[str]()
    known = LazyHemisphere(anatomy, warnings.append, request.measures, request.choices)
    kinds = {name: result_class(name) for name in (*request.measures, "examples")}

    def measure(names: Iterable[str]) -> None:
        for name in names:
            stage(name, partial(known.find, kinds.pop(name)))

    # Width takes the most memory, so little else runs beside it.
    each(measure, ([name for name in chain if name in kinds] for chain in _FIRST))
    # Lines lead to most of the rest, which would start by waiting for them.
    each(measure, ([k] for k in sorted(kinds, key=lambda k: (k != "lines", DECLARED[k].needs))))

    paint = _painter() if request.report else None
    last: dict[str, Callable[[], Any]] = {
        "tables": lambda: (*_encode_tables(known, request), known.rows),
        "maps": lambda: _encode_maps(known, job, warnings),
        "template": lambda: Spaces(known, job, warnings),
        "volumes": lambda: (
            find_volumes(Fresh(known), job.files, anatomy.atlases, warnings)
            if request.volumes
            else None
        ),
        "report": lambda: paint and paint(known, job, warnings),
    }
    (tables, profiles, rows), maps, spaces, volumes, pictures = each(
        lambda k: stage(k, last[k]), last
    )
    # Sorted, since threads end in any order.
    provenance = known.provenance() | spaces.provenance | _of_request(known, job)
    details, notes = dict(sorted(provenance.items())), sorted(known.notes)
    told = details, anatomy.warnings + sorted(warnings), notes, known.faults, seconds
    files = maps | tables | spaces.files
    return Measured(files, rows, profiles, pictures, volumes, spaces.grayordinates, *told)


def _of_request(known: LazyHemisphere, job: Job) -> Provenance:
    told: Provenance = {"TemplateMesh": known.pial.topology.is_icosahedral}
    if best_thickness(known) is not None:
        told["ThicknessSource"] = thickness_source(known)
    if known.anatomy.preset:
        told["PresetBySize"] = known.anatomy.preset
    if job.files.corrections:
        told["Mesh"] = mesh_identity(known.pial)
        told["Corrections"] = [
            [correction.vertex, correction.name] for correction in job.files.corrections
        ]
    if "profiles" in job.request.measures:
        told["MapDepths"] = {wanted.name: wanted.depth for wanted in job.request.maps}
    return told


def _painter() -> Callable[[LazyHemisphere, Job, list[str]], Pictures]:
    """Imported before the threads start, since two that import at once can trip each other."""
    from ..report.pictures import draw_hemisphere
    from ..report.scene import read_scene

    return lambda known, job, said: draw_hemisphere(read_scene(Fresh(known), job.files, said))


def _encode_tables(
    known: LazyHemisphere, request: Request
) -> tuple[dict[str, bytes], dict[str, bytes]]:
    """The hemisphere's own files, and its lines of the tables that hold both sides."""
    files, profiles = {}, {}
    for ending, blocks in known.tables().items():
        if ending in PROFILES:
            columns = profile_columns(ending, (wanted.name for wanted in request.maps))
            profiles[ending] = encode_blocks(columns, blocks)
        elif ending in SCAN_FILES:
            profiles[ending] = encode_blocks(SCAN_FILES[ending].columns, blocks)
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
