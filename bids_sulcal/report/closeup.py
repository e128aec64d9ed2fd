"""One region, filling a picture from the side that shows it."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..mesh.arrays import Floats, Mask, row_norm, unit
from ..mesh.isolines import outlines
from ..mesh.pointtree import build_tree, nearest
from ..mesh.surface import Surface
from .lettering import write_names
from .scene import Paint, Scene, Strokes
from .views import Camera, View

#: Its surroundings reach this share of the hemisphere's length: about 12 mm in an adult.
_REACH = 0.06
#: The rest of the brain is cut away if it leaves less than this share of the region in sight.
_IN_SIGHT = 0.8
_OUTLINE = "#e6007e"
_ENDS = ("lateral", "medial"), ("anterior", "posterior"), ("superior", "inferior")


def draw_closeup(scene: Scene, paint: Paint, surface: str, focus: Mask, pixels: int) -> Image.Image:
    """Draw the vertices in `focus` (n,) with a line round them, and what lies beside them."""
    whole, inflated = scene.surface(surface), scene.inflated
    # On the inflated surface, what overhangs a buried sulcus lies far from it.
    focused = inflated.vertices[focus := _without_specks(whole, focus)]
    gaps = row_norm(inflated.vertices - focused[nearest(build_tree(focused), inflated.vertices)])
    reach = _REACH * np.ptp(inflated.bounds, axis=0).max()
    near = gaps < reach
    camera = _facing(whole, near, gaps < reach / 2, pixels)
    patch, kept = whole.patch(near)
    view, alone = View(whole, camera), View(patch, camera)
    strokes = paint.strokes
    if view.nearest(focus * 1).sum() < _IN_SIGHT * alone.nearest(focus[kept] * 1).sum():
        view, strokes = alone, _within(strokes, whole, near)
    else:
        kept = np.arange(len(whole))
    lifted = Surface(
        whole.vertices + 0.3 * np.sqrt(whole.areas.mean()) * whole.normals, whole.topology
    )
    image = view.paint(
        paint.colours[kept], strokes | {_OUTLINE: outlines(lifted, np.where(focus, 1.0, 0.0), 0.5)}
    )
    if regions := paint.regions:
        beside = np.where(np.isin(regions.labels, regions.labels[near]), regions.labels, 0)
        write_names([(image, view.nearest(beside[kept]))], regions.names)
    _write_directions(image, camera.frame * [-1 if scene.found.hemi == "L" else 1, 1, 1])
    return image


def _without_specks(surface: Surface, region: Mask) -> Mask:
    kept = surface.without_small_pieces(region, 0.02 * surface.areas[region].sum())
    return kept if kept.any() else region


def _facing(surface: Surface, region: Mask, framed: Mask, pixels: int) -> Camera:
    """The walls of a fold cancel in the sum of its normals, which leaves the way that it opens."""
    away = -unit(surface.area_vectors[region].sum(axis=0)[None])[0]
    upwards = np.array([0.0, 0, 1] if abs(away[2]) < 0.8 else [0.0, 1, 0])
    right = unit(np.cross(away, upwards)[None])[0]
    frame = np.array([right, np.cross(right, away), away])
    seen = surface.vertices[framed] @ frame.T
    low, high = seen.min(axis=0), seen.max(axis=0)
    width, height, _ = high - low
    scale = 0.95 * pixels / max(width, height)
    rows = min(round(scale * height + 0.1 * pixels), pixels)
    return Camera(frame, (low + high) / 2 @ frame, scale, (rows, pixels))


def _within(strokes: Strokes, surface: Surface, kept: Mask) -> Strokes:
    """The stretches that lie on the `kept` (n,) part."""
    tree = build_tree(surface.vertices)

    def stretches(curve: Floats) -> list[Floats]:
        is_on = kept[nearest(tree, curve)]
        return np.split(curve, np.flatnonzero(np.diff(is_on)) + 1)[0 if is_on[0] else 1 :: 2]

    return {
        ink: [part for curve in curves for part in stretches(curve)]
        for ink, curves in strokes.items()
    }


def _write_directions(image: Image.Image, frame: Floats) -> None:
    """Say what lies to the right and above, since the view is none of the usual ones."""

    def end(direction: Floats) -> str:
        axis = int(np.abs(direction).argmax())
        return _ENDS[axis][int(direction[axis] < 0)]

    draw, em = ImageDraw.Draw(image), max(image.width // 50, 6)
    places = {"ma": (image.width / 2, em / 2), "rm": (image.width - em / 2, image.height / 2)}
    for (anchor, place), direction in zip(places.items(), (frame[1], frame[0]), strict=True):
        font = ImageFont.load_default(em)
        draw.text(
            place,
            end(direction),
            "#555555",
            font,
            anchor,
            stroke_width=em // 8,
            stroke_fill="white",
        )
