"""Everything that a worker draws of a hemisphere for its scan's report."""

import io
from collections.abc import Mapping
from functools import cache, partial
from typing import TypeVar

from PIL import Image

from ..mesh.threads import each
from .content import SURFACES, VIEWS, Pictures
from .review_pictures import Sheet
from .scene import Scene
from .slices import draw_slices
from .turntable import pack_mesh
from .views import draw_views, side_view

_Key = TypeVar("_Key")
_VIEW_PIXELS, _SLICE_PIXELS = 700, 1100
#: Two hemispheres of so many bytes, as text and with their page, stay under 5 MB.
_ROOM = 1_780_000
_QUALITIES = (50, 30, 15)


def draw_hemisphere(scene: Scene) -> Pictures:
    """The views, slices and 3D mesh of a `scene`."""
    sheet, views = Sheet(scene), {}
    for surface in SURFACES:
        # The review page's views are mostly the same, and each is laid out once.
        view_of = cache(
            partial(side_view, scene.surface(surface), scene.found.hemi, pixels=_VIEW_PIXELS)
        )
        paints = {layer: scene.paint(layer, surface) for layer in scene.layers}
        for (layer, side), image in draw_views(paints, VIEWS, view_of).items():
            views[layer, surface, side] = image
        sheet.draw(surface, view_of)
        view_of.cache_clear()
    slices, (mesh, index) = draw_slices(scene, _SLICE_PIXELS), pack_mesh(scene)
    packed_slices = _webp(slices, _QUALITIES[0])
    packed_views = _within(views, _ROOM - len(mesh) - sum(map(len, packed_slices.values())))
    return Pictures(packed_views, packed_slices, scene.t1 is not None, mesh, index, sheet.as_json())


def _within(images: Mapping[_Key, Image.Image], room: int) -> dict[_Key, bytes]:
    """Encoding takes long, so only as many are done again, the largest first, as `room` demands."""
    packed = _webp(images, _QUALITIES[0])
    for quality in _QUALITIES[1:]:
        for key in sorted(packed, key=lambda key: -len(packed[key])):
            if sum(map(len, packed.values())) > room:
                packed |= _webp({key: images[key]}, quality)
    return packed


def _webp(images: Mapping[_Key, Image.Image], quality: int) -> dict[_Key, bytes]:
    def encode(image: Image.Image) -> bytes:
        image.save(file := io.BytesIO(), "WEBP", quality=quality, method=2)
        return file.getvalue()

    return dict(zip(images, each(encode, images.values()), strict=True))
