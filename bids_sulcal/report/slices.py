"""Sections through the surfaces, with the width chords that lie in them."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from ..measures.width import WIDTH_SOURCE
from ..measures.width.width import WidthSource
from ..mesh.arrays import Floats, Ints
from ..mesh.isolines import outlines
from .content import CHORD, PIAL, WHITE
from .scene import Scene

#: The axes that run right, up and through each kind of slice, and where it is cut.
_PLANES = {"coronal": ((0, 2, 1), (0.25, 0.45, 0.68)), "axial": ((0, 1, 2), (0.55, 0.8))}
_OVERSAMPLE, _BLANK = 2, 40
#: The T1 is shown this share of the hemisphere's length beyond the pial: 3 mm in an adult.
_MARGIN = 0.018


def draw_slices(scene: Scene, pixels: int) -> dict[str, Image.Image]:
    """Each slice by its caption. The hemisphere's length spans `pixels`; left is on the left."""
    low, high = scene.found.pial.bounds
    length = (high - low).max()
    bounds = low - length / 60, high + length / 60
    images, chords = {}, _chords(scene)
    for kind, (axes, shares) in _PLANES.items():
        for share in shares:
            level = low[axes[2]] + share * (high - low)[axes[2]]
            caption = f"{kind}, {'xyz'[axes[2]]} = {level:.1f} mm"
            images[caption] = _slice(scene, chords, axes, level, bounds, pixels / length)
    return images


def _chords(scene: Scene) -> tuple[Floats, Floats, Floats]:
    """The middles and directions (c, 3), and half the lengths (c,), of the measured widths."""
    if not scene.found.has("width"):
        return np.empty((0, 3)), np.empty((0, 3)), np.empty(0)
    sheet = scene.found.sheet()
    kept = scene.values("width", WIDTH_SOURCE) == WidthSource.MEASURED
    return sheet.middles[kept], sheet.normals[kept], scene.values("width")[kept] / 2


def _slice(
    scene: Scene,
    chords: tuple[Floats, Floats, Floats],
    axes: tuple[int, int, int],
    level: float,
    bounds: tuple[Floats, Floats],
    scale: float,
) -> Image.Image:
    (low, high), (right, up, through) = bounds, axes
    corner, signs = np.array([low[right], high[up]]), np.array([1, -1])
    size = np.ceil(scale * (high - low)[[right, up]]).astype(int)
    surfaces = {WHITE: scene.found.white, PIAL: scene.found.pial}
    curves = {
        ink: list(outlines(surface, surface.vertices[:, through], level))
        for ink, surface in surfaces.items()
    }
    grey = _background(scene, axes, level, corner, size, scale)
    few = np.array(grey.size) / size
    brain = [few * scale * signs * (curve[:, [right, up]] - corner) for curve in curves[PIAL]]
    grey = _only_within(grey, brain, _MARGIN * scale * few[0] * (high - low).max())
    image = grey.resize(tuple(_OVERSAMPLE * size), Image.Resampling.BILINEAR).convert("RGB")
    draw, fine = ImageDraw.Draw(image), _OVERSAMPLE * scale
    pen = max(round(scale * (high - low).max() / 290), 1)

    def line(points: Floats, colour: str) -> None:
        draw.line((fine * signs * (points[:, [right, up]] - corner)).ravel().tolist(), colour, pen)

    middles, normals, halves = chords
    slab, tilt = np.sqrt(scene.found.pial.areas.mean()) / 2, np.abs(normals[:, through])
    # Only a chord that stays near the plane can be seen to end on both banks.
    near = (np.abs(middles[:, through] - level) + tilt * halves / 2 < 1.5 * slab) & (tilt < 0.6)
    reach = normals[near] * halves[near, None]
    for chord in np.stack([middles[near] - reach, middles[near] + reach], axis=1):
        line(chord, CHORD)
    for colour, outline in curves.items():
        for curve in outline:
            line(curve, colour)
    return image.reduce(_OVERSAMPLE)


def _only_within(image: Image.Image, curves: list[Floats], margin: float) -> Image.Image:
    """Blank all but what lies within `margin` of closed `curves` (p, 2), all in pixels.

    A report is shared, and an unmasked T1 would show the face.
    """
    inside = Image.new("1", image.size)
    for curve in (curve for curve in curves if len(curve) > 1):
        ImageDraw.Draw(inside).polygon(curve.ravel().tolist(), 1, 1)
    near = ndimage.distance_transform_edt(~np.asarray(inside)) <= margin
    return Image.fromarray(
        np.where(near & bool(curves), np.asarray(image), _BLANK).astype(np.uint8)
    )


def _background(
    scene: Scene,
    axes: tuple[int, int, int],
    level: float,
    corner: Floats,
    size: Ints,
    scale: float,
) -> Image.Image:
    """The T1 image from a top left `corner`, windowed by its brightness at the white surface."""
    if (t1 := scene.t1) is None:
        return Image.new("L", tuple(-(-size // 2)), _BLANK)

    def at(points: Floats) -> Floats:
        values = ndimage.map_coordinates(t1.values, t1.voxels(points).T, np.float32, order=1)
        return np.asarray(np.nan_to_num(values))

    # A pixel is a small part of a voxel, so fewer samples show as much.
    few = -(-size // 2)
    grid = np.full((few[1], few[0], 3), level)
    steps = size / few / scale * np.array([1, -1])
    grid[..., axes[:2]] = corner + steps * (np.indices(few.tolist()).T + 0.5)
    white = max(1.6 * np.median(at(scene.found.white.vertices[::20])), 1e-30)
    grey = (255 * (at(grid.reshape(-1, 3)) / white).clip(0, 1)).astype(np.uint8)
    return Image.fromarray(grey.reshape(grid.shape[:2]))
