"""Closing a few small holes and taking in stray pieces, with every vertex keeping its number."""

from collections.abc import Sequence
from dataclasses import dataclass

import igl
import numpy as np

from .arrays import Floats, Ints, Mask, row_norm
from .graph import components
from .surface import Surface

_MOST_HOLES, _LONGEST_RIM, _MOST_STRAY = 20, 30, 0.01


@dataclass(frozen=True)
class Mended:
    """The `layers`' vertices, each (n, 3), on new `faces`; and the small `holes` closed.

    `stray` (n,) marks the stray pieces, and `rim` (n,) the border of an opening.
    """

    layers: list[Floats]
    faces: Ints
    holes: int
    stray: Mask
    rim: Mask


def mend(surface: Surface, other: Floats, is_open: bool = False) -> Mended | None:
    """Of an oriented `surface` and the `other` (n, 3) layer on its faces; None if too much.

    If it `is_open`, its largest hole may have any size.
    """
    piece = components(surface.edges, np.ones(len(surface), np.bool_))
    stray = piece != np.bincount(piece).argmax()
    faces = surface.faces[surface.topology.faces_within(~stray)]
    rims = [rim for rim in igl.boundary_loop_all(faces) if len(rim)]
    rims.sort(key=len)
    small, opening = (rims[:-1], rims[-1:]) if is_open else (rims, [])
    too_much = len(small) > _MOST_HOLES or any(len(rim) > _LONGEST_RIM for rim in small)
    if too_much or stray.mean() > _MOST_STRAY or not (rims or stray.any()):
        return None
    for rim in rims:
        if (cap := _cap(surface, rim)) is None:
            return None
        faces = np.concatenate([faces, cap])

    # Each stray vertex splits a face, where the layers are closest: in the medial wall.
    layers, moved = [surface.vertices.copy(), other.copy()], np.flatnonzero(stray)
    apart = row_norm(surface.vertices - other)[faces].max(axis=1)
    hosts = np.argsort(apart, kind="stable")[: len(moved)]
    for layer in layers:
        layer[moved] = layer[faces[hosts]].mean(axis=1)
    thirds = [np.column_stack([np.roll(faces[hosts], k, axis=1)[:, :2], moved]) for k in range(3)]
    faces = np.concatenate([np.delete(faces, hosts, axis=0), *thirds])
    return Mended(layers, faces, len(small), stray, np.isin(np.arange(len(surface)), opening))


def _cap(surface: Surface, rim: Sequence[int]) -> Ints | None:
    """Faces over the hole within a `rim`, by cutting off the corner with the shortest cut first.

    trimesh's fan would repeat edges, and span a long opening with slivers.
    """
    ring, faces = list(rim), []
    inside = surface.edges[np.isin(surface.edges, ring).all(axis=1)]
    taken = set(map(frozenset, inside.tolist()))
    while len(ring) > 3:
        points = surface.vertices[ring]
        for k in np.argsort(row_norm(np.roll(points, 1, axis=0) - np.roll(points, -1, axis=0))):
            before, after = ring[k - 1], ring[(k + 1) % len(ring)]
            if before != after and {before, after} not in taken:
                break
        else:
            return None
        taken.add(frozenset((before, after)))
        faces.append([after, ring.pop(k), before])
    return np.array([*faces, ring[::-1]]) if len(ring) == 3 else None
