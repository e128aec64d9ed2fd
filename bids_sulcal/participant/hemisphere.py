"""One hemisphere, from its files to the content of its outputs."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np

from ..dataset.catalogue import sampled_file
from ..dataset.hemisphere import read_anatomy, read_optional
from ..dataset.volumes import is_in_scanner, read_user_map, to_scanner
from ..errors import InputError
from ..measures.depth import measure_depth
from ..measures.lines import extract_lines
from ..measures.morphometry import Morphometry
from ..measures.spans import gyral_span, sulcal_span
from ..measures.sulci.frame import Frame
from ..measures.thickness import measure_thickness
from ..measures.width import measure_width
from ..mesh.arrays import Floats
from ..mesh.checks import MeshError
from . import encoding
from .jobs import Job, Measured
from .naming import name_sulci
from .profiles import Profiles, measure_profiles
from .template import template_files


def measure_hemisphere(job: Job) -> Measured:
    """Read, measure and encode. Nothing is written."""
    return _Work(job).run()


class _Work:
    def __init__(self, job: Job) -> None:
        self.job, self.request = job, job.request
        self.seconds: dict[str, float] = {}
        self.frame: Frame | None = None
        with self.stage("read"):
            self.anatomy = anatomy = read_anatomy(job.files, job.hemi, job.request.config)
            self.warnings = list(anatomy.warnings)
            self.user_maps = self.read_user_maps()
        self.details: dict[str, Any] = {
            "MedialWall": anatomy.cortex_source,
            "Parameters": asdict(anatomy.parameters),
            "LineMethod": job.request.line_method,
        }

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start = time.process_time()
        yield
        self.seconds[name] = round(time.process_time() - start, 3)

    def read_user_maps(self) -> dict[str, Floats]:
        maps = {}
        for wanted in self.request.maps:
            if path := self.job.files.user_maps.get(wanted.name):
                maps[wanted.name] = values = read_user_map(wanted, self.job.files, self.anatomy)
                size = np.abs(np.nan_to_num(values[self.anatomy.cortex]))
                if (empty := np.mean(size <= 1e-3 * size.max())) > 0.2 and wanted.is_volume:
                    self.warnings.append(
                        f"{path} is 0 or NaN on {empty:.0%} of hemisphere {self.job.hemi}. "
                        "Check that it is registered to the scan."
                    )
        return maps

    def run(self) -> Measured:
        job, request, found = self.job, self.request, self.measure()
        profiles = Profiles({}, {}, {}, [])
        if "profiles" in request.measures:
            with self.stage("profiles"):
                profiles = measure_profiles(
                    self.anatomy, found, self.frame, self.user_maps, request.absolute
                )
            self.warnings += [f"Hemisphere {job.hemi}: {text}" for text in profiles.warnings]
            self.details["AbsoluteLength"] = list(request.absolute)
            self.details["MapDepths"] = {wanted.name: wanted.depth for wanted in request.maps}
        with self.stage("outputs"):
            files, lines = self.encode(found), profiles.encode(job.hemi, request)
            rows = encoding.table_rows(found, self.anatomy, job.hemi)
            for row in rows.get("sulci", []):
                row |= profiles.landmarks if row["name"] == "central" else {}
        if request.spaces:
            with self.stage("template"):
                files |= template_files(job, found, self.warnings)
        pictures = None
        if request.report:
            with self.stage("report"):
                from ..report.pictures import draw_hemisphere
                from ..report.scene import read_scene

                scene = read_scene(job.hemi, job.files, self.anatomy, found, self.warnings)
                pictures = draw_hemisphere(scene, profiles.along, profiles.across.get("sulci", {}))
        return Measured(files, rows, lines, pictures, self.details, self.warnings, self.seconds)

    def measure(self) -> Morphometry:
        anatomy, wanted, path = self.anatomy, self.request.measures, self.job.files.pial
        white, pial, cortex = anatomy.white, anatomy.pial, anatomy.cortex
        parameters = anatomy.parameters
        with self.stage("depth"):
            try:
                depth = measure_depth(pial, parameters)
            except MeshError as error:
                raise InputError(path, f"{error}. Check that it is in mm.") from None
        found = Morphometry(pial, cortex, depth, anatomy.thickness, parameters)

        if "lines" in wanted:
            with self.stage("lines"):
                method = self.request.line_method
                found.lines = extract_lines(white, pial, cortex, depth, parameters.lines, method)
            if not found.lines.fundus.any():
                self.warnings.append(f"{path} has no sulcus deep enough for a fundus.")
        if "width" in wanted:
            with self.stage("width"):
                found.width = measure_width(pial, cortex, depth.travel, parameters)
            if not found.width.valid.any():
                self.warnings.append(f"{path} has no measurable width; its map is 0 throughout.")
        if "thickness" in wanted:
            with self.stage("thickness"):
                found.thickness = measure_thickness(white, pial, cortex, parameters.thickness)
        if "spans" in wanted and found.lines and found.width:
            with self.stage("spans"):
                known = found.width, found.lines, found.feet
                found.sulcal_span = sulcal_span(pial, cortex, *known, parameters)
                found.gyral_span = gyral_span(white, cortex, parameters)
        if "sulci" in wanted and anatomy.naming:
            with self.stage("sulci"):
                named = name_sulci(anatomy, found, self.job.hemi)
            found.sulci, self.frame = named.sulci, named.frame
            self.details |= {"SulcusNames": named.source, "Directions": named.frame.source}
            self.warnings += [f"{path} {named.warning}"] * bool(named.warning)
        elif "sulci" in wanted:
            self.warnings.append(
                f"{path} comes with no atlas, nor a registration sphere and fsaverage "
                "(--template-dir), so its sulci are not named. The basins table has them."
            )
        return found

    def encode(self, found: Morphometry) -> dict[str, bytes]:
        hemi, inputs = self.job.hemi, self.job.files
        sampled = {sampled_file(name): values for name, values in self.user_maps.items()}
        files = encoding.encode_maps(encoding.vertex_maps(found) | sampled, hemi)
        files |= encoding.encode_curves(found, hemi)
        if "freesurfer" in self.request.exports:
            files |= encoding.for_freesurfer(found, self.anatomy.white, is_in_scanner(inputs), hemi)
        if "vtk" in self.request.exports and found.lines:
            cost = "the VTK curves are in FreeSurfer's surface coordinates"
            affine = read_optional(lambda _: to_scanner(inputs), inputs.white, cost, self.warnings)
            files |= encoding.for_vtk(found.lines, np.eye(4) if affine is None else affine, hemi)
        return files
