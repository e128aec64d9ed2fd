"""A hemisphere's pictures for the review page, which colours them in itself.

Each view is a grey relief, and a map of the sulcus and the fold at each pixel.
"""

import base64
import gzip
import io
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
from PIL import Image

from ..measures.declaration import RIGHT_OFFSET
from ..mesh.arrays import Floats, Ints
from ..mesh.identity import mesh_identity
from ..mesh.threads import each
from .scene import Scene
from .views import side_view

#: Between them, they show each named sulcus face on.
VIEWS: tuple[str, ...] = ("lateral", "medial", "dorsolateral", "ventral", "anterior", "posterior")
VIEWS += tuple(f"pial {name}" for name in ("lateral", "medial", "dorsal", "ventral"))
_PIXELS, _QUALITY = 620, 60
#: Views are shrunk by each of these in turn, until they fit their room.
_SCALES = (1, 0.86, 0.72)
#: Two hemispheres' views of so many bytes, with their tables, stay under 0.8 MB.
_ROOM = 355_000
#: A pixel shows a sulcus from this membership on.
_SHOWN = 1 / 3


def draw_sheet(scene: Scene) -> dict[str, Any]:
    """Give the views of both surfaces, with the combinations of labels that they hold.

    Each is a fold, and then a sulcus of each set: ours, and those of the user's atlases.
    """
    columns = [np.zeros(len(scene.found.pial), np.int64)]
    strokes = defaultdict[str, list[Floats]](list)
    for place, (layer, own) in enumerate(scene.named.items()):
        shown = (own.sulci.labels > 0) & (own.membership >= _SHOWN)
        columns = [own.folds, *columns[1:], shown * (own.sulci.labels + place * RIGHT_OFFSET)]
        for ink, curves in scene.strokes(layer, "inflated").items():
            strokes[ink] += curves
    codes = np.zeros(len(scene.found.pial), np.int64)
    for column in columns:
        _, first, codes = np.unique(codes * (column.max() + 1) + column, True, True)
    combinations = np.pad(np.column_stack(columns)[first], [(1, 0), (0, 0)])
    depth = scene.values("depth")
    # Depth darkens down to the deepest floors, so that buried gyri show within a sulcus.
    shade = 0.98 - 0.5 * (depth / np.quantile(depth, 0.97).clip(1)).clip(0, 1) ** 0.7
    relief = np.repeat(np.where(scene.found.cortex, shade, 0.44)[:, None], 3, axis=1)

    def draw(name: str) -> tuple[Image.Image, Ints]:
        surface, _, side = name.rpartition(" ")
        view = side_view(scene.surface(surface), scene.found.hemi, side, _PIXELS)
        image, pixels = (
            view.paint(relief, {} if surface else strokes).convert("L"),
            view.nearest(codes + 1),
        )
        # Views from the front and from behind fill only the middle.
        (top, bottom), (left, right) = (
            np.flatnonzero(pixels.any(axis=k))[[0, -1]].tolist() for k in (1, 0)
        )
        box = left, top, right + 1, bottom + 1
        return image.crop(box), pixels[top : bottom + 1, left : right + 1]

    def pack(scale: float, drawn: tuple[Image.Image, Ints]) -> dict[str, Any]:
        image, pixels = drawn
        if scale < 1:
            size = round(scale * image.width), round(scale * image.height)
            labels = Image.fromarray(pixels.astype(np.int32))
            image = image.resize(size, Image.Resampling.BICUBIC)
            pixels = np.asarray(labels.resize(size, Image.Resampling.NEAREST))
        image.save(file := io.BytesIO(), "WEBP", quality=_QUALITY, method=2)
        counts = np.bincount(pixels.ravel(), minlength=len(combinations))
        areas = np.bincount(combinations[:, 1:].ravel(), counts.repeat(len(columns) - 1))
        return {
            "width": pixels.shape[1],
            "height": pixels.shape[0],
            "relief": _text(file.getvalue()),
            "codes": _text(gzip.compress(pixels.astype("<u2").tobytes(), 7, mtime=0)),
            "areas": {k: int(areas[k]) for k in np.flatnonzero(areas).tolist() if k},
        }

    drawn = each(draw, VIEWS)
    for scale in _SCALES:
        views = dict(zip(VIEWS, each(partial(pack, scale), drawn), strict=True))
        if sum(len(own["relief"]) + len(own["codes"]) for own in views.values()) <= _ROOM:
            break
    return {
        "mesh": mesh_identity(scene.found.pial),
        "sets": [layer.removeprefix("seg-") for layer in scene.named],
        "combinations": combinations.tolist(),
        "views": views,
    }


def _text(content: bytes) -> str:
    return base64.b64encode(content).decode()
