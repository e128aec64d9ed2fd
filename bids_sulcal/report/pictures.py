"""Everything that a worker draws of a hemisphere for its scan's report."""

import gzip
import io
from typing import Any

import numpy as np
from PIL import Image

from ..measures.depth.travel import Depth
from ..measures.profiles.sampled import Profiles
from ..measures.sulci.named import Sulci
from ..measures.width.isoline_width import Width
from ..mesh.arrays import row_norm
from ..mesh.coarsening import coarsen
from .content import SURFACES, VIEWS, Pictures, rounded
from .scene import Scene
from .slices import draw_slices
from .views import draw_views

_VIEW_PIXELS, _SLICE_PIXELS = 800, 1100
# About this many vertices keep the 3D view brisk, and the report small at any mesh density.
_MESH_VERTICES = 30_000
_MOST_STROKE_POINTS = 8_000


def _webp(image: Image.Image) -> bytes:
    content = io.BytesIO()
    image.save(content, "WEBP", quality=80, method=1)
    return content.getvalue()


def draw_hemisphere(scene: Scene) -> Pictures:
    """The views, slices and 3D mesh of a `scene`, with the profiles of its sulci."""
    views = {
        (layer, surface, view): _webp(image)
        for surface in SURFACES
        for (layer, view), image in draw_views(
            scene, scene.layers, surface, VIEWS, _VIEW_PIXELS
        ).items()
    }
    slices = {caption: _webp(image) for caption, image in draw_slices(scene, _SLICE_PIXELS).items()}
    sampled = scene.known.find(Profiles) or Profiles()
    along, across = sampled.along, sampled.across.get("sulci", {})
    profiles = {
        name: {
            "along": {key: rounded(getattr(profile, key)) for key in ("depth", "width", "offset")},
            "across": {
                path: {key: rounded(values) for key, values in own.maps.items()}
                for path, own in across.get(name, {}).items()
            },
        }
        for name, profile in along.items()
    }
    return Pictures(views, slices, scene.t1 is not None, *_packed(_mesh(scene)), profiles)


def _mesh(scene: Scene) -> dict[str, np.ndarray]:
    """A coarse mesh whose vertices are true ones, with their true values."""
    known, white, depth = scene.known, scene.known.white, scene.known[Depth].travel
    cells = coarsen(white, depth, np.sqrt(white.areas.sum() / _MESH_VERTICES))
    ranked = np.argsort(row_norm(white.vertices - cells.mean(white.vertices)[cells.of_vertex]))
    kept = ranked[np.unique(cells.of_vertex[ranked], return_index=True)[1]]
    # Cells in order of vertex number compress better.
    order = np.argsort(kept)
    kept, faces = kept[order], np.argsort(order)[cells.faces]
    arrays: dict[str, Any] = {"faces": np.uint32(faces.T), "vertex": np.uint32(kept)}
    for name in SURFACES:
        surface = scene.surface(name)
        middle = (surface.vertices.min(axis=0) + surface.vertices.max(axis=0)) / 2
        scale = 2000 / np.ptp(surface.vertices, axis=0).max()
        arrays[name] = np.int16(scale * (surface.vertices[kept] - middle).T)
        for layer in scene.layers:
            for colour, curves in scene.strokes(layer, surface).items():
                stride = sum(map(len, curves)) // _MOST_STROKE_POINTS + 1
                gap = np.full((1, 3), np.nan)
                parts = [part for c in curves for part in (c[:-1:stride], c[-1:], gap)] or [gap]
                points = np.rint(scale * (np.concatenate(parts) - middle))
                arrays[f"stroke {name} {layer} {colour}"] = np.float32(points.T)
    for layer in scene.layers:
        arrays[f"colour {layer}"] = np.uint8(255 * scene.colours(layer)[kept].T)
    arrays["depth"] = np.uint16(np.rint(100 * depth[kept]))
    if width := known.find(Width):
        arrays["width"] = np.uint16(np.rint(100 * width.values[kept]))
        arrays["source"] = np.uint8(width.source[kept])
    if sulci := known.find(Sulci):
        arrays["sulcus"] = np.uint16(sulci.labels[kept])
    return arrays


def _packed(arrays: dict[str, np.ndarray]) -> tuple[bytes, dict[str, Any]]:
    """`arrays` end to end, and the type, first byte and size of each."""
    content, index = b"", {}
    for name, array in arrays.items():
        index[name] = array.dtype.name, len(content), array.size
        content += array.tobytes() + bytes(-array.nbytes % 4)
    return gzip.compress(content, 4, mtime=0), index
