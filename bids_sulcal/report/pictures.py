"""Everything that a worker draws of a hemisphere for its scan's report."""

import io
from collections.abc import Mapping
from typing import TypeVar

from PIL import Image

from ..mesh.threads import each
from .content import SURFACES, VIEWS, Pictures
from .scene import Scene
from .sheet import draw_sheet
from .slices import draw_slices
from .turntable import pack_mesh
from .views import draw_views

_Key = TypeVar("_Key")
_VIEW_PIXELS, _SLICE_PIXELS = 800, 1100
#: Two hemispheres of so many bytes, as text and with their page, stay under 5 MB.
_ROOM = 1_780_000
_QUALITIES = (65, 50, 35)


def draw_hemisphere(scene: Scene) -> Pictures:
    """The views, slices and 3D mesh of a `scene`."""
    views = {
        (layer, surface, view): image
        for surface in SURFACES
        for (layer, view), image in draw_views(
            scene.surface(surface),
            scene.found.hemi,
            {own: scene.paint(own, surface) for own in scene.layers},
            VIEWS,
            _VIEW_PIXELS,
        ).items()
    }
    slices, (mesh, index) = draw_slices(scene, _SLICE_PIXELS), pack_mesh(scene)
    for quality in _QUALITIES:
        packed = _webp(views, quality), _webp(slices, quality)
        if len(mesh) + sum(len(own) for kind in packed for own in kind.values()) <= _ROOM:
            break
    return Pictures(*packed, scene.t1 is not None, mesh, index, draw_sheet(scene))


def _webp(images: Mapping[_Key, Image.Image], quality: int) -> dict[_Key, bytes]:
    def encode(image: Image.Image) -> bytes:
        image.save(file := io.BytesIO(), "WEBP", quality=quality, method=2)
        return file.getvalue()

    return dict(zip(images, each(encode, images.values()), strict=True))
