"""Sections through the surfaces, with the width chords that lie in them."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from ..measures.sampling import Volume
from ..measures.width.isoline_width import Width, WidthSource
from ..mesh.arrays import Floats
from ..mesh.isolines import outlines
from .content import CHORD, PIAL, WHITE
from .scene import Scene

#: The axes that run right, up and through each kind of slice, and where it is cut.
_PLANES = {"coronal": ((0, 2, 1), (0.25, 0.45, 0.68)), "axial": ((0, 1, 2), (0.55, 0.8))}
_OVERSAMPLE = 2


def draw_slices(scene: Scene, pixels: int) -> dict[str, Image.Image]:
    """Each slice by its caption. The hemisphere's length spans `pixels`; left is on the left."""
    low, high = scene.known.pial.vertices.min(axis=0), scene.known.pial.vertices.max(axis=0)
    length = (high - low).max()
    bounds = low - length / 60, high + length / 60
    images = {}
    for kind, (axes, shares) in _PLANES.items():
        for share in shares:
            level = low[axes[2]] + share * (high - low)[axes[2]]
            caption = f"{kind}, {'xyz'[axes[2]]} = {level:.1f} mm"
            images[caption] = _slice(scene, axes, level, bounds, pixels / length)
    return images


def _slice(
    scene: Scene,
    axes: tuple[int, int, int],
    level: float,
    bounds: tuple[Floats, Floats],
    scale: float,
) -> Image.Image:
    (low, high), (right, up, through) = bounds, axes
    corner, signs = np.array([low[right], high[up]]), np.array([1, -1])
    size = np.ceil(scale * (high - low)[[right, up]]).astype(int)
    grid = np.full((size[1], size[0], 3), level)
    grid[..., [right, up]] = corner + signs * (np.indices(size.tolist()).T + 0.5) / scale
    image = _background(scene.t1, grid, scene.known.white.vertices)
    image = image.resize(tuple(_OVERSAMPLE * size), Image.Resampling.BILINEAR).convert("RGB")
    draw, fine = ImageDraw.Draw(image), _OVERSAMPLE * scale
    pen = max(round(scale * (high - low).max() / 290), 1)

    def line(points: Floats, colour: str) -> None:
        draw.line((fine * signs * (points[:, [right, up]] - corner)).ravel().tolist(), colour, pen)

    if width := scene.known.find(Width):
        middles, normals = width.sheet.middles, width.sheet.normals
        halves = normals * width.values[:, None] / 2
        slab = np.sqrt(scene.known.pial.areas.mean()) / 2
        # Only a chord that stays near the plane can be seen to end on both banks.
        near = np.abs(middles[:, through] - level) + np.abs(halves[:, through]) / 2 < 1.5 * slab
        near &= np.abs(normals[:, through]) < 0.6
        chords = np.flatnonzero(near & (width.source == WidthSource.MEASURED))
        for v in chords:
            line(np.array([middles[v] - halves[v], middles[v] + halves[v]]), CHORD)
    for colour, surface in ((WHITE, scene.known.white), (PIAL, scene.known.pial)):
        for curve in outlines(surface, surface.vertices[:, through], level):
            line(curve, colour)
    return image.reduce(_OVERSAMPLE)


def _background(t1: Volume | None, grid: Floats, white: Floats) -> Image.Image:
    """The image at `grid` (rows, columns, 3), windowed by its brightness at `white` (n, 3)."""
    if t1 is None:
        return Image.new("L", grid.shape[1::-1], 40)

    def at(points: Floats) -> Floats:
        values = ndimage.map_coordinates(t1.values, t1.voxels(points).T, order=1)
        return np.asarray(np.nan_to_num(values))

    grey = at(grid.reshape(-1, 3)) / max(1.6 * np.median(at(white[::20])), 1e-30)
    return Image.fromarray((255 * grey.clip(0, 1)).astype(np.uint8).reshape(grid.shape[:2]))
