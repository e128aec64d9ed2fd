"""The page of one scan's deviations from the norms. A cohort needs thousands, so it is cheap."""

import io
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from ..measures.declaration import Layer
from ..mesh.surface import Surface
from .page import fill
from .scene import shade
from .views import side_view

_SCALE = Layer("z", "", (("no score", "#b4b4b4"),), "RdBu_r", -4, 4)
_PIXELS, _STEPS, _LIGHTS, _FARTHEST = 300, 17, 14, 10


class Tally(NamedTuple):
    """Of the `scores`, those `beyond` 1.96; and the share that 1 in 20 reference people exceed."""

    title: str
    scores: int
    beyond: int
    rare: float


class Deviation(NamedTuple):
    table: str
    name: str
    hemi: str
    measure: str
    value: float
    median: float
    z: float
    unit: str

    @property
    def score(self) -> str:
        """As text. Past `_FARTHEST`, no reference is large enough to tell one z from another."""
        if abs(self.z) <= _FARTHEST:
            return f"{self.z:.1f}"
        return f"> {_FARTHEST}" if self.z > 0 else f"< -{_FARTHEST}"

    @property
    def centile(self) -> str:
        centile = 100 * NormalDist().cdf(self.z)
        return "< 0.1" if centile < 0.1 else "> 99.9" if centile > 99.9 else f"{centile:.1f}"


class Painter:
    """Draws maps of z on both `surfaces`, as four views in a PNG of few colours."""

    def __init__(self, surfaces: dict[str, Surface], smooth: bool = True) -> None:
        self._views = [
            (hemi, *side_view(surface, hemi, name, _PIXELS).lighting(smooth))
            for hemi, surface in surfaces.items()
            for name in ("lateral", "medial")[:: 1 if hemi == "L" else -1]
        ]
        self._height = max(len(hit) for _, hit, _, _ in self._views)
        colours = shade(
            _SCALE,
            np.append(np.linspace(_SCALE.low, _SCALE.high, _STEPS), np.nan),
            _SCALE.keys[0][1],
        )
        lit = colours[:, None] * np.linspace(0.45, 1, _LIGHTS)[:, None]
        self._palette = bytes([*np.uint8(255 * lit).flat, 255, 255, 255])

    def __call__(self, z: dict[str, np.ndarray]) -> bytes:
        canvas = np.full(
            (self._height, len(self._views), _PIXELS), (_STEPS + 1) * _LIGHTS, np.uint8
        )
        for place, (hemi, hit, weights, light) in enumerate(self._views):
            share = ((weights @ z[hemi] - _SCALE.low) / (_SCALE.high - _SCALE.low)).clip(0, 1)
            step = np.nan_to_num(np.rint(share * (_STEPS - 1)), nan=_STEPS)
            canvas[: len(hit), place][hit] = (
                step * _LIGHTS + ((light - 0.45) / 0.55).clip(0, 0.999) * _LIGHTS
            )
        image, content = Image.fromarray(canvas.reshape(self._height, -1)), io.BytesIO()
        image.putpalette(self._palette)
        image.save(content, "PNG", compress_level=2)
        return content.getvalue()


def deviation_page(scan: str, **content: Any) -> bytes:
    return fill(
        "deviations.html",
        title=f"{scan} against the norms",
        scan=scan,
        scale=_SCALE,
        data={},
        **content,
    )
