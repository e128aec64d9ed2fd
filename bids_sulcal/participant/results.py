"""A scan's hemispheres put together as files with sidecars."""

from typing import Any

from ..dataset.atomic import encode_json
from ..dataset.catalogue import (
    CURVE_COLUMNS,
    CURVES,
    HEMISPHERE_FILES,
    REGION_COLUMNS,
    RIDGE_COLUMNS,
    RIDGES,
    describe,
    dictionary,
    measure_columns,
)
from ..dataset.scans import Scan
from ..dataset.tsv import encode_table
from ..version import NAME, __version__
from .jobs import Measured


def all_warnings(scan: Scan, measured: dict[str, Measured]) -> list[str]:
    return [
        *scan.warnings,
        *(text for hemi in sorted(measured) for text in measured[hemi].warnings),
    ]


def assemble(scan: Scan, measured: dict[str, Measured]) -> dict[str, bytes]:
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
            sidecar = HEMISPHERE_FILES[ending].as_json()
            if ending in (CURVES, RIDGES):
                sidecar |= dictionary(CURVE_COLUMNS if ending == CURVES else RIDGE_COLUMNS)
                sidecar |= {"Coordinates": scan.coordinates}
            add(f"hemi-{hemi}_{ending}", content, sidecar | details[hemi])
    for seg in dict.fromkeys(seg for hemi in details for seg in measured[hemi].rows):
        columns = REGION_COLUMNS | measure_columns(seg)
        rows = [row for hemi in details for row in measured[hemi].rows.get(seg, [])]
        sidecar = {"Description": describe(seg), **dictionary(columns), "Hemispheres": details}
        add(f"seg-{seg}_morph.tsv", encode_table(list(columns), rows), sidecar)
    return files
