"""A scan's hemispheres put together as files with sidecars."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs.finding.fslr import FSLR_SIZE
from ..inputs.finding.layouts.freesurfer import release_of
from ..inputs.finding.layouts.sources import surface_source
from ..inputs.scans import Scan
from ..measures.declaration import REGION_COLUMNS
from ..measures.profiles import ACROSS, PROFILES, profile_columns
from ..measures.thickness import BY_NORMALS, BY_NORMALS_FILE, NORMALS, THICKNESS_COLUMNS
from ..outputs.atomic import encode_json
from ..outputs.catalogue import (
    SCAN_FILES,
    describe,
    describe_file,
    dictionary,
    encode_regions,
    measure_columns,
    table_file,
)
from ..outputs.folder import KINDS_OF_MAPS, KINDS_OF_PLACING, Record
from ..outputs.names import HEMISPHERES
from ..outputs.sources import without_folders
from ..outputs.tsv import encode_lines, encode_table
from ..version import NAME, __version__
from .jobs import Measured, Request
from .planning import Task

if TYPE_CHECKING:
    from ..outputs.nifti import Volumes


def all_warnings(scan: Scan, measured: dict[str, Measured]) -> list[str]:
    return [
        *scan.warnings,
        *(text for hemi in sorted(measured) for text in measured[hemi].warnings),
    ]


def all_notes(measured: dict[str, Measured]) -> list[str]:
    return list(dict.fromkeys(note for side in measured.values() for note in side.notes))


def complete_record(task: Task, measured: dict[str, Measured], roots: list[Path]) -> Record:
    """Add what measuring has told to the planned record, with paths relative to the `roots`."""
    scan = task.scan

    def told(key: str) -> list[Any]:
        return sorted({side.details[key] for side in measured.values() if key in side.details})

    preset = next(iter(told("PresetBySize")), None)
    recons = (folder for files in scan.hemispheres.values() for folder in files.recon_folders)
    record = task.record | {
        "Parameters": task.request.parameters(preset),
        "Warnings": [without_folders(text, roots) for text in all_warnings(scan, measured)],
        "PassedOver": [without_folders(text, roots) for text in scan.passed_over],
        "Notes": all_notes(measured),
        "Faults": sorted({*scan.faults, *(x for side in measured.values() for x in side.faults)}),
        "SurfaceSource": surface_source(scan.kind, any(told("TemplateMesh"))),
        "Pipeline": next(filter(None, map(release_of, dict.fromkeys(recons))), ""),
        "CPUSeconds": {hemi: side.seconds for hemi, side in measured.items()},
        "Meshes": {hemi: measured[hemi].details["Mesh"] for hemi in task.record["Corrections"]},
        **{key: told(key) for key in (*KINDS_OF_PLACING, *KINDS_OF_MAPS)},
    }
    drawn = {name for side in measured.values() for name in side.details.get("DrawnSulci", ())}
    named = {
        atlas.name: [row["name"] for row in side.rows[atlas.name]]
        for atlas in task.request.sulci_atlases
        for side in measured.values()
        if atlas.name in side.rows
    }
    optional = {"PresetBySize": preset, "DrawnSulci": sorted(drawn), "AtlasSulci": named}
    return record | {key: value for key, value in optional.items() if value}


def assemble(
    scan: Scan, record: Record, measured: dict[str, Measured], request: Request
) -> dict[str, bytes]:
    """Every file of the scan but its provenance `record`, by the ending of its name."""
    paths = {key: entry["Path"] for key, entry in record["Inputs"].items()}
    details = {
        hemi: {"SourceFiles": {key[2:]: path for key, path in paths.items() if key[0] == hemi}}
        | measured[hemi].details
        for hemi in sorted(scan.hemispheres)
    }
    files = {}

    def add(ending: str, content: bytes, sidecar: dict[str, Any]) -> None:
        files.update(_with_sidecar(ending, content, sidecar, record))

    for hemi in details:
        for ending, content in measured[hemi].files.items():
            if ending.endswith((".mgh", ".annot", ".vtk")):  # it shares its twin's sidecar
                files[f"hemi-{hemi}_{ending}"] = content
                continue
            sidecar = describe_file(ending)
            sidecar |= {"Coordinates": scan.coordinates} if ending.endswith(".tsv") else {}
            add(f"hemi-{hemi}_{ending}", content, sidecar | details[hemi])
    if sides := {hemi: side.grayordinates for hemi, side in measured.items() if side.grayordinates}:
        for ending, content in _dense(sides, request).items():
            add(ending, content, describe_file(ending) | {"Hemispheres": details})
    for seg in dict.fromkeys(seg for hemi in details for seg in measured[hemi].rows):
        named = any(seg == atlas.name for atlas in request.sulci_atlases)
        columns = REGION_COLUMNS | measure_columns(
            seg, named, (user_map.name for user_map in request.maps)
        )
        rows = [row for hemi in details for row in measured[hemi].rows.get(seg, [])]
        sidecar = {
            "Description": describe(seg, named),
            **dictionary(columns),
            "Hemispheres": details,
        }
        add(table_file(seg), encode_regions(columns, rows, record["SurfaceSource"]), sidecar)
    if request.volumes:
        files |= volume_files([measured[hemi].volumes for hemi in details], record)
    if rows := list(_thickness_by_normals(measured)):
        content = encode_table(list(BY_NORMALS.columns), rows)
        add(BY_NORMALS_FILE, content, BY_NORMALS.as_json() | dictionary(BY_NORMALS.columns))
    for ending, description in PROFILES.items():
        lines = b"".join(measured[hemi].profiles.get(ending, b"") for hemi in details)
        if lines or (ending == ACROSS and "profiles" in request.measures):
            columns = profile_columns(ending, (wanted.name for wanted in request.maps))
            sidecar = {"Description": description, **dictionary(columns), "Hemispheres": details}
            sidecar |= {"Coordinates": scan.coordinates}
            add(ending, encode_lines([list(columns)]) + lines, sidecar)
    for ending, entry in SCAN_FILES.items():
        if parts := [
            of_side[ending] for h in details if ending in (of_side := measured[h].profiles)
        ]:
            sidecar = entry.as_json() | dictionary(entry.columns) | {"Hemispheres": details}
            content = encode_lines([list(entry.columns)]) + b"".join(parts)
            add(ending, content, sidecar | {"Coordinates": scan.coordinates})
    return files


def _with_sidecar(
    ending: str, content: bytes, sidecar: dict[str, Any], record: Record
) -> dict[str, bytes]:
    common = {"GeneratedBy": [{"Name": NAME, "Version": __version__}]} | {
        key: record[key] for key in ("SourceFolder", "SourceKind", "PassedOver", "Warnings")
    }
    return {ending: content, ending.split(".")[0] + ".json": encode_json(sidecar | common)}


def volume_files(sides: "Iterable[Volumes | None]", record: Record) -> dict[str, bytes]:
    """Put the hemispheres' parts together, as the files of ``--export nifti``."""
    from ..outputs.nifti import encode_volumes

    files: dict[str, bytes] = {}
    for ending, content, sidecar in encode_volumes([side for side in sides if side]):
        files |= _with_sidecar(ending, content, sidecar, record)
    return files


def _thickness_by_normals(measured: dict[str, Measured]) -> Iterator[dict[str, Any]]:
    for side in measured.values():
        for seg, rows in side.rows.items():
            for row in rows:
                if values := {c: row[k] for c in THICKNESS_COLUMNS if (k := NORMALS + c) in row}:
                    yield {"seg": seg, "index": row["index"]} | values


def _dense(sides: dict[str, Any], request: Request) -> dict[str, bytes]:
    from ..inputs.surfaces.formats import read_map
    from ..outputs.encoding import encode_grayordinates

    masks = (read_map(path, FSLR_SIZE) > 0 for path in request.fslr_cortex)
    return encode_grayordinates(sides, dict(zip(HEMISPHERES, masks, strict=True)))
