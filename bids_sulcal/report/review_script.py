"""A hemisphere's pictures for the review page as a script, with its sulci and folds.

A script is the only kind of file that a page with no server may read.
"""

import json
import zlib
from typing import Any

from ..measures.declaration import RIGHT_OFFSET
from ..measures.examples import FOLD_NAMES_FILE
from ..measures.sulci import FOLD_NAMES
from ..measures.sulci.atlas.nomenclature import BRAINVISA, qualified
from ..outputs.colours import label_colour

_ROW = ("length", "n_pieces", "name_confidence", "course_fit", "sulcus_source")


def region_digest(row: dict[str, Any]) -> str:
    """Give a text that changes when the extent of a region does, from its `row` of a table."""
    return f"s{zlib.crc32(str([row.get('n_vertices'), row.get('area')]).encode()):08x}"


def encode_sheet(
    scan: str, hemi: str, drawn: dict[str, Any], rows: dict[str, list[dict[str, Any]]]
) -> bytes:
    """Give the script of what a `Sheet` has `drawn`, with the hemisphere's `rows` by table."""
    sulci = {}
    for place, seg in enumerate(drawn["sets"]):
        for row in rows.get(seg, ()):
            colour = label_colour(number := row["index"] % RIGHT_OFFSET)
            sulci[number + place * RIGHT_OFFSET] = {c: row[c] for c in _ROW if c in row} | {
                "name": qualified(seg, row["name"]),
                "results": region_digest(row),
                "colour": [round(255 * (0.3 + 0.7 * part)) for part in colour],
            }
    ranks = [(f"name_{rank}", f"probability_{rank}") for rank in range(1, FOLD_NAMES + 1)]
    folds = {
        row["index"] % RIGHT_OFFSET: {
            "vertex": row["vertex"],
            "names": [[row[name], round(row[share], 2)] for name, share in ranks if name in row]
            + [
                [qualified(BRAINVISA, row[c]), round(row["label_share"], 2)]
                for c in ["label"]
                if c in row
            ],
        }
        for row in rows.get("folds", ())
        if "vertex" in row
    }
    for row in rows.get(FOLD_NAMES_FILE, ()):
        fold = folds.setdefault(row["fold"] % RIGHT_OFFSET, {"vertex": row["vertex"], "names": []})
        fold["names"].append([row["name"], round(row["probability"], 2)])
    content = drawn | {"scan": scan, "hemi": hemi, "sulci": sulci, "folds": folds}
    return f"receivePictures({json.dumps(content, separators=(',', ':'))});\n".encode()
