"""One hemisphere, from its files to the content of its outputs."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

from ..dataset.hemisphere import Anatomy, read_anatomy
from ..dataset.nomenclature import nomenclature
from ..errors import InputError
from ..measures.depth import measure_depth
from ..measures.lines import extract_lines
from ..measures.morphometry import Morphometry
from ..measures.spans import gyral_span, sulcal_span
from ..measures.sulci import find_sulci, fundus_feet
from ..measures.sulci.names import from_destrieux, from_gyri
from ..measures.thickness import measure_thickness
from ..measures.width import measure_width
from ..mesh.arrays import Ints
from ..mesh.checks import MeshError
from .encoding import encode_files, table_rows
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
    white, pial, cortex = anatomy.white, anatomy.pial, anatomy.cortex
    parameters, warnings = anatomy.parameters, list(anatomy.warnings)
    details = {"MedialWall": anatomy.cortex_source, "Parameters": asdict(parameters)}
    with stage("depth"):
        try:
            depth = measure_depth(pial, parameters)
        except MeshError as error:
            raise InputError(job.files.pial, f"{error}. Check that it is in mm.") from None
    found = Morphometry(pial, cortex, depth, anatomy.thickness, parameters.width.min_depth)

    if "lines" in job.measures:
        with stage("lines"):
            found.lines = extract_lines(white, pial, cortex, depth, parameters.lines)
        if not found.lines.fundus.any():
            warnings.append(f"{job.files.pial} has no sulcus deep enough for a fundus.")
    if "width" in job.measures:
        with stage("width"):
            found.width = measure_width(pial, cortex, depth.travel, parameters)
        if not found.width.valid.any():
            warnings.append(f"{job.files.pial} has no measurable width; its map is 0 throughout.")
    if "thickness" in job.measures:
        with stage("thickness"):
            found.thickness = measure_thickness(white, pial, cortex, parameters.thickness)
    if (lines := found.lines) and (width := found.width) and {"spans", "sulci"} & {*job.measures}:
        feet = fundus_feet(pial, lines)
        if "spans" in job.measures:
            with stage("spans"):
                found.sulcal_span = sulcal_span(pial, cortex, width, lines, feet, parameters)
                found.gyral_span = gyral_span(white, cortex, parameters)
        if "sulci" in job.measures and anatomy.naming:
            with stage("sulci"):
                claims = _claims(anatomy)
                found.sulci = find_sulci(pial, depth.travel, lines, width, feet, claims, parameters)
            details["SulcusNames"] = anatomy.naming.source
        elif "sulci" in job.measures:
            warnings.append(
                f"{job.files.pial} comes with no atlas, nor a registration sphere and fsaverage "
                "(--template-dir), so its sulci are not named. The basins table has them."
            )

    with stage("outputs"):
        files = encode_files(found, job.hemi)
        rows = table_rows(found, anatomy.atlases, job.hemi)
    return Measured(files, rows, details, warnings, seconds)


def _claims(anatomy: Anatomy) -> Ints:
    assert anatomy.naming
    atlas, reach = anatomy.naming.atlas, anatomy.parameters.sulci.border_reach
    if "S_central" in atlas.names.values():
        return from_destrieux(atlas, nomenclature())
    return from_gyri(anatomy.pial, atlas, nomenclature(), reach)
