"""Closing a few small holes and taking in stray pieces, with every vertex keeping its number."""

from dataclasses import dataclass

import igl
import numpy as np

from .arrays import Floats, Ints, Mask, row_norm
from .graph import components
from .surface import Surface

_MOST_HOLES, _LONGEST_RIM, _MOST_STRAY, _TRIES = 20, 30, 0.01, 10


@dataclass(frozen=True)
class Mended:
    """The `layers`' vertices, each (n, 3), on new `faces`; the `holes` closed; the `stray` (n,)."""

    layers: list[Floats]
    faces: Ints
    holes: int
    stray: Mask


def mend(surface: Surface, other: Floats) -> Mended | None:
    """Of an oriented `surface` and the `other` (n, 3) layer on its faces; None if too much."""
    piece = components(surface.edges, np.ones(len(surface), np.bool_))
    stray = piece != np.bincount(piece).argmax()
    faces = surface.faces[surface.topology.faces_within(~stray)]
    rims = [rim for rim in igl.boundary_loop_all(faces) if len(rim)]
    too_much = len(rims) > _MOST_HOLES or any(len(rim) > _LONGEST_RIM for rim in rims)
    if too_much or stray.mean() > _MOST_STRAY or not (rims or stray.any()):
        return None
    if rims:
        if (closed := _closed(surface.vertices, faces)) is None:
            return None
        faces = closed

    # Each stray vertex splits a face, where the layers are closest: in the medial wall.
    layers, moved = [surface.vertices.copy(), other.copy()], np.flatnonzero(stray)
    apart = row_norm(surface.vertices - other)[faces].max(axis=1)
    hosts = np.argsort(apart, kind="stable")[: len(moved)]
    for layer in layers:
        layer[moved] = layer[faces[hosts]].mean(axis=1)
    thirds = [np.column_stack([np.roll(faces[hosts], k, axis=1)[:, :2], moved]) for k in range(3)]
    faces = np.concatenate([np.delete(faces, hosts, axis=0), *thirds])
    return Mended(layers, faces, len(rims), stray)


def _closed(points: Floats, faces: Ints) -> Ints | None:
    """`faces` and a fan over each hole. A fan may repeat an edge; other orders give other fans."""
    import trimesh

    order = np.arange(len(faces))
    for seed in range(_TRIES):
        mesh = trimesh.Trimesh(points, faces[order], process=False)
        if trimesh.repair.fill_holes(mesh, use_fan=True):
            return np.concatenate([faces, mesh.faces[len(faces) :]])
        order = np.random.default_rng(seed).permutation(len(faces))
    return None
