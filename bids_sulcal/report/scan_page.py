"""The report of one scan."""

import gzip
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from operator import itemgetter
from typing import Any

from ..measures.declaration import RIGHT_OFFSET
from ..measures.examples import FOLD_NAMES_FILE
from ..measures.profiles import ACROSS, ACROSS_COLUMNS, ALONG, ALONG_COLUMNS
from ..measures.registry import DECLARED
from ..measures.sulci.atlas.nomenclature import BRAINVISA, OURS, qualified
from ..measures.width import WIDTH_SOURCE
from ..outputs.catalogue import HEMISPHERE_FILES, measure_columns, table_file
from ..outputs.folder import Record, Report
from ..outputs.names import ScanName
from ..outputs.tsv import read_numbers
from . import content
from .citation import methods
from .page import SIDES, fill
from .review_script import encode_sheet
from .verdicts import check_hemisphere

_HEADLINES = {
    column: text for measure in DECLARED.values() for column, text in measure.headlines.items()
}
_SEGMENTATIONS = "hemisphere", OURS, BRAINVISA, "folds"
_UNPLOTTED = ACROSS_COLUMNS.keys() - {"width", "thickness", "curvature", "lgi"}
_DOUBTFUL = 0.5
_SULCUS_COLUMNS = {
    "length": "Length",
    "sulcal_depth_mean": "Depth",
    "width_mean": "Width",
    "sulcal_span_mean": "Span",
    "thickness_mean": "Thickness",
    "n_pieces": "Pieces",
    "n_branches": "Branches",
    "n_pits": "Pits",
    "n_buried_gyri": "Buried gyri",
    "name_confidence": "Name",
    "confidence": "Confidence",
}
_LABEL_COLUMNS = {
    "area": "Area",
    "total_length": "Total length",
    "depth_max": "Greatest depth",
    "width_mean": "Width",
    "fold_opening": "Opening",
    "thickness_mean": "Thickness",
    "name_confidence": "Name",
}


def shown_tables(record: Record) -> list[str]:
    """Give the endings of the files that a scan's report shows, if it has them."""
    segs = *_SEGMENTATIONS, *record.get("AtlasSulci", ())
    return [*map(table_file, segs), ALONG, ACROSS, FOLD_NAMES_FILE]


def scan_report(
    scan: ScanName,
    record: Record,
    files: Mapping[str, bytes],
    pictures: dict[str, content.Pictures],
) -> Report:
    """From its provenance `record`, the `files` of `shown_tables`, and its `pictures`."""
    rows: dict[str, dict[str, list[dict[str, Any]]]] = {hemi: {} for hemi in pictures}
    atlases = list(record.get("AtlasSulci", ()))
    for row in _rows(files, FOLD_NAMES_FILE):
        rows[row["hemi"]].setdefault(FOLD_NAMES_FILE, []).append(row)
    for seg in (*_SEGMENTATIONS, *atlases):
        for row in _rows(files, table_file(seg)):
            rows[row["hemi"]].setdefault(seg, []).append(row)
    profiles = _profiles(files)
    checks = {hemi: check_hemisphere(row, record["Parameters"]) for hemi, row in rows.items()}
    problems = [
        f"{SIDES[hemi]} hemisphere. {check.problem}"
        for hemi, of_side in checks.items()
        for check in of_side
        if check.problem
    ]
    sulci = {
        (content.layer_of(seg), hemi): {qualified(seg, row["name"]): row for row in of_side[seg]}
        for seg in (OURS, *atlases, BRAINVISA)
        for hemi, of_side in rows.items()
        if seg in of_side
    }
    layers = content.layers_with(atlases)
    shown = {layer for picture in pictures.values() for layer, _, _ in picture.views}
    text, references = methods(record["Measures"], record["Parameters"])
    central = {hemi: sulci.get((OURS, hemi), {}).get("central", {}) for hemi in rows}
    data = {
        "scan": str(scan),
        "layers": {
            name: {
                "title": layer.title,
                "keys": layer.keys,
                "ticks": layer.ticks,
                "colours": content.palette(layer) if layer.palette else [],
            }
            for name, layer in layers.items()
        },
        "meshes": {hemi: picture.mesh_index for hemi, picture in pictures.items()},
        "landmarks": {
            hemi: [row.get(key) for key in row if key.endswith("_position") and row[key] > 0]
            for hemi, row in central.items()
        },
        "sulci": {
            layer: {
                row["index"] % RIGHT_OFFSET: name
                for hemi in rows
                for name, row in sulci.get((layer, hemi), {}).items()
            }
            for layer, _ in sulci
        },
        "sources": HEMISPHERE_FILES[WIDTH_SOURCE].levels,
        "units": {name: entry.units for name, entry in (ALONG_COLUMNS | ACROSS_COLUMNS).items()},
    }
    page = fill(
        "scan.html",
        title=str(scan),
        record=record,
        problems=problems,
        checks=checks,
        whole={hemi: row["hemisphere"][0] for hemi, row in rows.items()},
        headlines=_HEADLINES,
        columns=measure_columns("hemisphere") | measure_columns("sulci"),
        sulcus_columns=_SULCUS_COLUMNS,
        label_columns=_LABEL_COLUMNS,
        sulci=sulci,
        doubtful=_DOUBTFUL,
        layers={name: layer for name, layer in layers.items() if name in shown},
        content=content,
        pictures=pictures,
        methods=text,
        references=references.values(),
        data=data,
        profiled=list(profiles),
        profiles=gzip.compress(json.dumps(profiles, separators=(",", ":")).encode(), 4, mtime=0),
    )
    review = {
        h: encode_sheet(str(scan), h, picture.sheet, rows[h]) for h, picture in pictures.items()
    }
    return Report(page, review)


def _rows(files: Mapping[str, bytes], ending: str, start: str = "") -> Iterator[dict[str, Any]]:
    return read_numbers(files[ending], start) if ending in files else iter(())


def _profiles(files: Mapping[str, bytes]) -> dict[str, Any]:
    """The values to plot, by sulcus and hemisphere."""

    def series(rows: list[dict[str, Any]], maps: Iterable[str]) -> dict[str, list[float | None]]:
        return {key: content.rounded((r.get(key, math.nan) for r in rows), 4) for key in maps}

    found: dict[str, Any] = {}
    for (name, hemi), rows in groupby(_rows(files, ALONG), itemgetter("name", "hemi")):
        along = series(list(rows), ("depth", "width", "offset"))
        found.setdefault(name, {})[hemi] = {"along": along, "across": {}}
    banks = groupby(_rows(files, ACROSS, "sulci\t"), itemgetter("name", "hemi", "path"))
    for (name, hemi, path), rows in banks:
        if path != "depth_path" and hemi in found.get(name, ()):
            of_path = list(rows)
            maps = dict.fromkeys(key for row in of_path for key in row if key not in _UNPLOTTED)
            found[name][hemi]["across"][path] = series(of_path, maps)
    return found
