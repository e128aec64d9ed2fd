"""A scan's hemispheres put together as files with sidecars."""

from typing import Any

from ..inputs.fslr import FSLR_SIZE
from ..inputs.layouts.sources import surface_source
from ..inputs.scans import Scan
from ..measures.declaration import REGION_COLUMNS
from ..measures.profiles import ACROSS, PROFILES, profile_columns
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
from ..outputs.names import HEMISPHERES
from ..outputs.tsv import encode_lines
from ..version import NAME, __version__
from .jobs import Measured, Request


def all_warnings(scan: Scan, measured: dict[str, Measured]) -> list[str]:
    return [
        *scan.warnings,
        *(text for hemi in sorted(measured) for text in measured[hemi].warnings),
    ]


def assemble(scan: Scan, measured: dict[str, Measured], request: Request) -> dict[str, bytes]:
    """Every file of the scan but its provenance record, by the ending of its name."""
    common = {
        "GeneratedBy": [{"Name": NAME, "Version": __version__}],
        "SourceFolder": str(scan.origin),
        "SourceKind": scan.kind,
        "PassedOver": scan.passed_over,
        "Warnings": all_warnings(scan, measured),
    }
    details = {
        hemi: {"SourceFiles": {role: str(path) for role, path in files.by_role().items()}}
        | measured[hemi].details
        for hemi, files in sorted(scan.hemispheres.items())
    }
    files = {}

    def add(ending: str, content: bytes, sidecar: dict[str, Any]) -> None:
        files[ending] = content
        files[ending.split(".")[0] + ".json"] = encode_json(sidecar | common)

    for hemi in details:
        for ending, content in measured[hemi].files.items():
            if ending.endswith((".mgh", ".annot", ".vtk")):  # it shares its twin's sidecar
                files[f"hemi-{hemi}_{ending}"] = content
                continue
            sidecar = describe_file(ending)
            sidecar |= {"Coordinates": scan.coordinates} if ending.endswith(".tsv") else {}
            add(f"hemi-{hemi}_{ending}", content, sidecar | details[hemi])
    if sides := {hemi: own.grayordinates for hemi, own in measured.items() if own.grayordinates}:
        for ending, content in _dense(sides, request).items():
            add(ending, content, describe_file(ending) | {"Hemispheres": details})
    for seg in dict.fromkeys(seg for hemi in details for seg in measured[hemi].rows):
        named = any(seg == own.name for own in request.sulci_atlases)
        columns = REGION_COLUMNS | measure_columns(seg, named)
        rows = [row for hemi in details for row in measured[hemi].rows.get(seg, [])]
        sidecar = {
            "Description": describe(seg, named),
            **dictionary(columns),
            "Hemispheres": details,
        }
        add(table_file(seg), encode_regions(columns, rows, surface_source(scan.kind)), sidecar)
    for ending, description in PROFILES.items():
        lines = b"".join(measured[hemi].profiles.get(ending, b"") for hemi in details)
        if lines or (ending == ACROSS and "profiles" in request.measures):
            columns = profile_columns(ending, (wanted.name for wanted in request.maps))
            sidecar = {"Description": description, **dictionary(columns), "Hemispheres": details}
            sidecar |= {"Coordinates": scan.coordinates}
            add(ending, encode_lines([list(columns)]) + lines, sidecar)
    for ending, entry in SCAN_FILES.items():
        if parts := [own[ending] for h in details if ending in (own := measured[h].profiles)]:
            sidecar = entry.as_json() | dictionary(entry.columns) | {"Hemispheres": details}
            content = encode_lines([list(entry.columns)]) + b"".join(parts)
            add(ending, content, sidecar | {"Coordinates": scan.coordinates})
    return files


def _dense(sides: dict[str, Any], request: Request) -> dict[str, bytes]:
    from ..inputs.formats import read_map
    from ..outputs.encoding import encode_grayordinates

    masks = (read_map(path, FSLR_SIZE) > 0 for path in request.fslr_cortex)
    return encode_grayordinates(sides, dict(zip(HEMISPHERES, masks, strict=True)))
