"""The report of one scan."""

from typing import Any

from ..inputs.scans import Scan
from ..measures.declaration import RIGHT_OFFSET
from ..measures.profiles import ACROSS_COLUMNS, ALONG_COLUMNS
from ..measures.registry import DECLARED
from ..measures.width import WIDTH_SOURCE
from ..outputs.catalogue import HEMISPHERE_FILES, measure_columns
from ..outputs.folder import Record
from . import content
from .citation import methods
from .page import SIDES, fill
from .verdicts import check_hemisphere

_HEADLINES = {column: text for own in DECLARED.values() for column, text in own.headlines.items()}
_DOUBTFUL = 0.5
_SULCUS_COLUMNS = {
    "length": "Length",
    "sulcal_depth_mean": "Depth",
    "width_mean": "Width",
    "sulcal_span_mean": "Span",
    "thickness_mean": "Thickness",
    "n_pieces": "Pieces",
    "confidence": "Confidence",
}


def scan_page(
    scan: Scan,
    record: Record,
    rows: dict[str, dict[str, list[dict[str, Any]]]],
    pictures: dict[str, content.Pictures],
) -> bytes:
    """From its provenance `record`, and each hemisphere's table `rows` and `pictures`."""
    checks = {hemi: check_hemisphere(own) for hemi, own in rows.items()}
    problems = [
        f"{SIDES[hemi]} hemisphere. {check.problem}"
        for hemi, own in checks.items()
        for check in own
        if check.problem
    ]
    sulci = {
        hemi: {row["name"]: row for row in own["sulci"]}
        for hemi, own in rows.items()
        if "sulci" in own
    }
    shown = {layer for own in pictures.values() for layer, _, _ in own.views}
    text, references = methods(record["Measures"], record["Parameters"])
    central = {hemi: own.get("central", {}) for hemi, own in sulci.items()}
    data = {
        "meshes": {hemi: own.mesh_index for hemi, own in pictures.items()},
        "profiles": {hemi: own.profiles for hemi, own in pictures.items()},
        "landmarks": {
            hemi: [row.get(key) for key in row if key.endswith("_position") and row[key] > 0]
            for hemi, row in central.items()
        },
        "sulci": {
            row["index"] % RIGHT_OFFSET: name for own in sulci.values() for name, row in own.items()
        },
        "sources": HEMISPHERE_FILES[WIDTH_SOURCE].levels,
        "units": {name: entry.units for name, entry in (ALONG_COLUMNS | ACROSS_COLUMNS).items()},
    }
    return fill(
        "scan.html",
        title=str(scan.name),
        scan=scan,
        record=record,
        problems=problems,
        checks=checks,
        whole={hemi: own["hemisphere"][0] for hemi, own in rows.items()},
        headlines=_HEADLINES,
        columns=measure_columns("hemisphere") | measure_columns("sulci"),
        sulcus_columns=_SULCUS_COLUMNS,
        sulci=sulci,
        doubtful=_DOUBTFUL,
        layers={name: layer for name, layer in content.LAYERS.items() if name in shown},
        content=content,
        pictures=pictures,
        methods=text,
        references=references.values(),
        data=data,
    )
