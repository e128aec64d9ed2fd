"""A hemisphere's pictures for the review page, which colours them in itself.

Each view is a grey relief, and a map of the sulcus and the fold at each pixel.
"""

import base64
import gzip
import io
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PIL import Image

from ..measures.declaration import RIGHT_OFFSET
from ..mesh.arrays import Floats, Ints
from ..mesh.identity import mesh_identity
from ..mesh.threads import each
from .scene import Scene
from .views import View

#: Between them, they show each named sulcus face on.
_SIDES = {
    "inflated": ("lateral", "medial", "dorsolateral", "ventral", "anterior", "posterior"),
    "pial": ("lateral", "medial", "dorsal", "ventral"),
}
_QUALITY = 60
#: Views are shrunk by each of these in turn, until they fit their room.
_SCALES = (0.82, 0.7, 0.6)
#: Two hemispheres' views of so many bytes, with their tables, stay under 0.8 MB.
_ROOM = 355_000
#: A pixel shows a sulcus from this membership on.
_SHOWN = 1 / 3


class Sheet:
    """Collects the views of both surfaces, with the combinations of labels that they hold.

    Each is a fold, and then a sulcus of each set: ours, and those of the user's atlases.
    """

    def __init__(self, scene: Scene) -> None:
        self._scene, self._strokes = scene, defaultdict[str, list[Floats]](list)
        self._drawn: dict[str, tuple[Image.Image, Ints]] = {}
        columns = [codes := np.zeros(len(scene.found.pial), np.int64)]
        for place, (layer, named) in enumerate(scene.named.items()):
            shown = (named.sulci.labels > 0) & (named.membership >= _SHOWN)
            columns = [
                named.folds,
                *columns[1:],
                shown * (named.sulci.labels + place * RIGHT_OFFSET),
            ]
            for ink, curves in scene.strokes(layer, "inflated").items():
                self._strokes[ink] += curves
        for column in columns:
            _, first, codes = np.unique(codes * (column.max() + 1) + column, True, True)
        self._codes = codes + 1
        self._combinations = np.pad(np.column_stack(columns)[first], [(1, 0), (0, 0)])
        depth = scene.values("depth")
        # Depth darkens down to the deepest floors, so that buried gyri show within a sulcus.
        shade = 0.98 - 0.5 * (depth / np.quantile(depth, 0.97).clip(1)).clip(0, 1) ** 0.7
        self._relief = np.repeat(np.where(scene.found.cortex, shade, 0.44)[:, None], 3, axis=1)

    def draw(self, surface: str, view_of: Callable[[str], View]) -> None:
        for side in _SIDES[surface]:
            view, is_pial = view_of(side), surface == "pial"
            image = view.paint(self._relief, {} if is_pial else self._strokes).convert("L")
            pixels = view.nearest(self._codes)
            # Views from the front and from behind fill only the middle.
            (top, bottom), (left, right) = (
                np.flatnonzero(pixels.any(axis=k))[[0, -1]].tolist() for k in (1, 0)
            )
            cropped = image.crop((left, top, right + 1, bottom + 1))
            name = f"pial {side}" if is_pial else side
            self._drawn[name] = cropped, pixels[top : bottom + 1, left : right + 1]

    def as_json(self) -> dict[str, Any]:
        for scale in _SCALES:
            views = each(partial(self._pack, scale), self._drawn.values())
            if sum(len(view["relief"]) + len(view["codes"]) for view in views) <= _ROOM:
                break
        return {
            "mesh": mesh_identity(self._scene.found.pial),
            "sets": [layer.removeprefix("seg-") for layer in self._scene.named],
            "combinations": self._combinations.tolist(),
            "views": dict(zip(self._drawn, views, strict=True)),
        }

    def _pack(self, scale: float, drawn: tuple[Image.Image, Ints]) -> dict[str, Any]:
        image, sulci = drawn[0], self._combinations[:, 1:]
        size = round(scale * image.width), round(scale * image.height)
        labels = Image.fromarray(drawn[1].astype(np.int32))
        pixels = np.asarray(labels.resize(size, Image.Resampling.NEAREST))
        image = image.resize(size, Image.Resampling.BICUBIC)
        image.save(file := io.BytesIO(), "WEBP", quality=_QUALITY, method=2)
        counts = np.bincount(pixels.ravel(), minlength=len(sulci))
        areas = np.bincount(sulci.ravel(), counts.repeat(sulci.shape[1]))
        return {
            "width": pixels.shape[1],
            "height": pixels.shape[0],
            "relief": _text(file.getvalue()),
            "codes": _text(gzip.compress(pixels.astype("<u2").tobytes(), 6, mtime=0)),
            "areas": {k: int(areas[k]) for k in np.flatnonzero(areas).tolist() if k},
        }


def _text(content: bytes) -> str:
    return base64.b64encode(content).decode()
