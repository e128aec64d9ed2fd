"""Views put together as one image, with their key."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..measures.declaration import Layer
from .scene import shade


def compose(panels: Sequence[Image.Image], layer: Layer, columns: int, pixels: int) -> Image.Image:
    """`panels` in rows of `columns`, above the layer's title, colour bar and keys."""
    rows = [panels[k : k + columns] for k in range(0, len(panels), columns)]
    heights = [max(panel.height for panel in row) for row in rows]
    em, width = max(pixels // 30, 8), max(pixels, *(sum(p.width for p in row) for row in rows))
    image = Image.new("RGB", (width, sum(heights) + 5 * em), "white")
    for row, top in zip(rows, np.cumsum([0, *heights]).tolist(), strict=False):
        left = (width - sum(panel.width for panel in row)) // 2
        for panel in row:
            image.paste(panel, (left, top))
            left += panel.width

    draw, font = ImageDraw.Draw(image), ImageFont.load_default(em)
    bar = 12 * em if layer.palette else 0
    keys = [draw.textlength(name, font) + 3 * em for name, _ in layer.keys]
    left, top = int(width - bar - sum(keys)) // 2, sum(heights) + 2 * em
    draw.text((width / 2, top - em), layer.title, "black", font, "mm")
    if bar:
        colours = 255 * shade(layer, np.linspace(layer.low, layer.high, bar))
        image.paste(Image.fromarray(np.tile(colours.astype(np.uint8), (em, 1, 1))), (left, top))
        for place, tick in zip(np.linspace(0, bar, len(layer.ticks)), layer.ticks, strict=True):
            draw.text((left + place, top + 1.8 * em), tick, "black", font, "mm")
    x = float(left + bar + em)
    for (name, colour), room in zip(layer.keys, keys, strict=True):
        draw.rectangle((x, top, x + em, top + em), colour)
        draw.text((x + 1.4 * em, top + em / 2), name, "black", font, "lm")
        x += room
    return image
