"""The mesh of a report's 3D view, packed for turntable.js."""

import gzip
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..measures.width import WIDTH_SOURCE
from ..mesh.arrays import Floats, Ints, row_norm
from ..mesh.coarsening import coarsen
from ..mesh.surface import Surface
from .content import SURFACES
from .scene import Scene

# About this many vertices keep the 3D view brisk, and the report small at any mesh density.
_VERTICES = 30_000
_MOST_STROKE_POINTS = 5_000
#: A surface's length, in the whole units of its coordinates.
_LENGTH = 1000


def pack_mesh(scene: Scene) -> tuple[bytes, dict[str, Any]]:
    """A coarse mesh whose vertices are true ones, with their true values; and what it holds."""
    kept, faces = _thinned(scene.found.white, scene.values("depth"))
    # A face is told by its lowest corner, and how far the others lie from that.
    faces[:, 1:] -= faces[:, :1]
    arrays: dict[str, np.ndarray] = {"faces": faces.T, "vertex": kept}
    palettes = {}
    for layer in scene.layers:
        colours = 255 * scene.colours(layer)[kept]
        coarse = (colours // 8).astype(np.int64) @ [1 << 5, 1 << 10, 1]
        _, first, arrays[f"colour {layer}"] = np.unique(
            coarse, return_index=True, return_inverse=True
        )
        palettes[layer] = colours[first].astype(np.int64).tolist()
    for name in SURFACES:
        surface = scene.surface(name)
        middle, scale = np.mean(surface.bounds, axis=0), _LENGTH / np.ptp(surface.bounds, 0).max()
        arrays[name] = scale * (surface.vertices[kept] - middle).T
        for layer in scene.layers:
            for colour, curves in scene.strokes(layer, name).items():
                stride = sum(map(len, curves)) // _MOST_STROKE_POINTS + 1
                runs = [np.concatenate([curve[:-1:stride], curve[-1:]]) for curve in curves]
                points = np.concatenate([np.empty((0, 3)), *runs])
                arrays[f"stroke {name} {layer} {colour}"] = scale * (points - middle).T
                arrays[f"ends {name} {layer} {colour}"] = np.cumsum([len(run) for run in runs])
    arrays["depth"] = 10 * scene.values("depth")[kept]
    if scene.found.has("width"):
        arrays["width"] = 100 * scene.values("width")[kept]
        arrays["source"] = scene.values("width", WIDTH_SOURCE)[kept]
    if scene.found.has("lgi"):
        arrays["lgi"] = 100 * np.nan_to_num(scene.values("lgi")[kept])
    arrays |= {f"sulcus {layer}": named.sulci.labels[kept] for layer, named in scene.named.items()}
    content = gzip.compress(b"".join(map(_packed, arrays.values())), 4, mtime=0)
    sizes = [[name, array.size] for name, array in arrays.items()]
    return content, {"sizes": sizes, "palettes": palettes, "length": _LENGTH}


def _thinned(white: Surface, depth: Floats) -> tuple[Ints, Ints]:
    """Some vertices (k,), and faces (f, 3) among those, in an order that compresses well."""
    cells = coarsen(white, depth, np.sqrt(white.areas.sum() / _VERTICES))
    ranked = np.argsort(-row_norm(white.vertices - cells.mean(white.vertices)[cells.of_vertex]))
    kept = np.empty(cells.of_vertex.max() + 1, np.int64)
    kept[cells.of_vertex[ranked]] = ranked  # the last is the most central
    links = sparse.csr_array((np.ones(len(cells.links)), tuple(cells.links.T)), (len(kept),) * 2)
    order = reverse_cuthill_mckee(links)
    faces = np.argsort(order)[cells.faces]
    faces = np.take_along_axis(faces, (faces.argmin(axis=1)[:, None] + np.arange(3)) % 3, axis=1)
    return kept[order], faces[np.argsort(faces[:, 0] * len(kept) + faces[:, 1])]


def _packed(array: np.ndarray) -> bytes:
    """Rounded, as steps from one to the next with the sign in the lowest bit, byte by byte."""
    steps = np.diff(np.rint(array).astype(np.int32).ravel(), prepend=np.int32(0))
    folded = np.asarray((steps << 1) ^ (steps >> 31), "<i4")
    return folded.view(np.uint8).reshape(-1, 4).T.tobytes()
