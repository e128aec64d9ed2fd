"""A hemisphere's pictures for the review page, which colours them in itself.

Each view is a grey relief, and a map of the sulcus and the fold at each pixel. They are kept as
a script, since that is the only kind of file that a page with no server may read.
"""

import base64
import gzip
import io
import json
from functools import partial
from typing import Any

import numpy as np

from ..measures.declaration import RIGHT_OFFSET
from ..measures.sulci import FOLD_NAMES, FOLDS, MEMBERSHIP
from ..mesh.identity import mesh_identity
from ..mesh.threads import each
from ..outputs.gifti import label_colour
from .scene import Scene
from .views import View

#: Between them, they show each named sulcus face on.
VIEWS = ("lateral", "medial", "dorsolateral", "ventral", "anterior", "posterior")
_PIXELS, _QUALITY = (720, 620, 520), 60
#: Two hemispheres' views of so many bytes, with their tables, stay under 0.5 MB.
_ROOM = 222_000
#: A pixel shows a sulcus from this membership on.
_SHOWN = 1 / 3
_ROW = ("length", "n_pieces", "name_confidence", "course_fit", "sulcus_source")


def draw_sheet(scene: Scene) -> dict[str, Any]:
    """Give the views of the inflated surface, with the pairs of sulcus and fold that they hold."""
    sulci = folds = np.zeros(len(scene.found.pial), np.int64)
    strokes = {}
    if scene.found.has("sulci"):
        sulci = scene.sulci.labels * (scene.values("sulci", MEMBERSHIP) >= _SHOWN)
        folds, strokes = scene.labels("sulci", FOLDS), scene.strokes("sulci", "inflated")
    pairs, codes = np.unique(sulci * RIGHT_OFFSET + folds, return_inverse=True)
    relief, surface = scene.colours("relief"), scene.inflated

    def draw(size: int, name: str) -> dict[str, Any]:
        view = View(surface, scene.found.hemi, name, size)
        image, pixels = view.paint(relief, strokes).convert("L"), view.nearest(codes + 1)
        # Views from the front and from behind fill only the middle.
        (top, bottom), (left, right) = (
            np.flatnonzero(pixels.any(axis=k))[[0, -1]].tolist() for k in (1, 0)
        )
        pixels = pixels[top : bottom + 1, left : right + 1]
        image.crop((left, top, right + 1, bottom + 1)).save(
            file := io.BytesIO(), "WEBP", quality=_QUALITY, method=2
        )
        areas = np.bincount(np.r_[0, pairs // RIGHT_OFFSET][pixels].ravel())
        return {
            "width": pixels.shape[1],
            "height": pixels.shape[0],
            "relief": _text(file.getvalue()),
            "pairs": _text(gzip.compress(pixels.astype("<u2").tobytes(), 7, mtime=0)),
            "areas": {k: int(areas[k]) for k in np.flatnonzero(areas).tolist() if k},
        }

    for size in _PIXELS:
        views = dict(zip(VIEWS, each(partial(draw, size), VIEWS), strict=True))
        if sum(len(own["relief"]) + len(own["pairs"]) for own in views.values()) <= _ROOM:
            break
    return {
        "mesh": mesh_identity(scene.found.pial),
        "pairs": np.column_stack(np.divmod(np.r_[0, pairs], RIGHT_OFFSET)).tolist(),
        "views": views,
    }


def _text(content: bytes) -> str:
    return base64.b64encode(content).decode()


def encode_sheet(
    scan: str, hemi: str, drawn: dict[str, Any], rows: dict[str, list[dict[str, Any]]]
) -> bytes:
    """Give the script of what `draw_sheet` has `drawn`, with the hemisphere's `rows` by table."""
    sulci = {
        (number := row["index"] % RIGHT_OFFSET): {c: row[c] for c in ("name", *_ROW) if c in row}
        | {"colour": [round(255 * (0.3 + 0.7 * part)) for part in label_colour(number)]}
        for row in rows.get("sulci", ())
    }
    ranks = [(f"name_{rank}", f"probability_{rank}") for rank in range(1, FOLD_NAMES + 1)]
    folds = {
        row["index"] % RIGHT_OFFSET: {
            "vertex": row["vertex"],
            "names": [[row[name], round(row[share], 2)] for name, share in ranks if name in row],
        }
        for row in rows.get("folds", ())
        if "vertex" in row
    }
    content = drawn | {"scan": scan, "hemi": hemi, "sulci": sulci, "folds": folds}
    return f"receivePictures({json.dumps(content, separators=(',', ':'))});\n".encode()
