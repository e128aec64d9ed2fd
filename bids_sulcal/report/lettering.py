"""Writing the names of regions on their pictures, so that none is left out or overwritten."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..mesh.arrays import Floats, Ints, Mask

#: Left, top, right and bottom, in pixels.
Box = tuple[float, float, float, float]


def write_names(
    views: Sequence[tuple[Image.Image, Ints]], names: dict[int, str]
) -> list[dict[int, Box]]:
    """Name each region in the view that shows most of it, and in others where it is large.

    Parameters
    ----------
    views : each image, and the label (rows, columns) at its pixels; 0 for none.
    names : by label.

    Returns
    -------
    For each view, the box round each name that it got.
    """
    count = max(names, default=0) + 1
    sizes = np.array([np.bincount(seen.ravel(), minlength=count)[:count] for _, seen in views])
    found = []
    for place, (image, seen) in enumerate(views):
        in_sight = [key for key in names if sizes[place, key]]
        # Small regions have the least room to choose from, so they go first.
        needed = sorted(
            (k for k in in_sight if sizes[:, k].argmax() == place), key=sizes[place].item
        )
        large = [k for k in in_sight if k not in needed and sizes[place, k] > image.width**2 / 450]
        page = _Page(image, seen)
        for key in (*needed, *sorted(large, key=sizes[place].item, reverse=True)):
            page.place(key, names[key].replace("_", " "), aside=key in needed)
        page.write()
        found.append(page.boxes)
    return found


def _overlapping(places: Ints, half: Floats, taken: Floats) -> Mask:
    """Whether a box round each of `places` (p, 2) meets one of those `taken` (t, 4)."""
    overlaps = (places[:, None] - half < taken[:, 2:]) & (taken[:, :2] < places[:, None] + half)
    return np.asarray(np.any(overlaps.all(axis=2), axis=1))


class _Page:
    def __init__(self, image: Image.Image, seen: Ints) -> None:
        self._draw, self._size = ImageDraw.Draw(image), np.array(image.size)
        self._image, self._em, self._halo = image, max(image.width // 46, 6), image.width // 340
        rows, columns = np.nonzero(seen[::2, ::2])
        self._spots, self._labels = (
            2 * np.column_stack([columns, rows]),
            seen[::2, ::2][rows, columns],
        )
        self._seen, self._texts = seen, list[tuple[str, Ints, Ints]]()
        self.boxes: dict[int, Box] = {}

    def place(self, key: int, text: str, aside: bool) -> None:
        """Find room on the region or, if it may stand `aside`, as near to it as can be."""
        spots = self._spots[self._labels == key]
        spots = spots if len(spots) else np.argwhere(self._seen == key)[:, ::-1]
        spots = spots[np.argsort(np.abs(spots - spots.mean(axis=0)).sum(axis=1))][
            :: len(spots) // 60 + 1
        ]
        half = np.array(_sprite(text, self._em, self._halo).size) / 2 + 2 * self._halo + 1
        places = self._inside(spots, half)
        taken = np.array(list(self.boxes.values())).reshape(-1, 4)
        if aside and _overlapping(places, half, taken).all():
            steps = np.mgrid[-12:13, -12:13].reshape(2, -1).T * max(self._size[0] // 60, 1)
            places = np.vstack([spots, spots[0] + steps[np.argsort(np.hypot(*steps.T))]])
        places = self._inside(places, half)
        if (free := ~_overlapping(places, half, taken)).any():
            at = places[free.argmax()]
            self.boxes[key] = tuple(np.r_[at - half, at + half].tolist())
            self._texts.append((text, at, at if free.argmax() < len(spots) else spots[0]))

    def _inside(self, places: Ints, half: Floats) -> Ints:
        return np.asarray(np.minimum(np.maximum(places, half), self._size - half).round(), np.int64)

    def write(self) -> None:
        """Draw the names, each with a line to its region if it stands aside."""
        for _, at, target in self._texts:
            if (at != target).any():
                self._draw.line([*at.tolist(), *target.tolist()], "black", max(self._halo, 1))
                self._draw.ellipse(
                    [*(target - self._halo - 1), *(target + self._halo + 1)], "black"
                )
        for text, at, _ in self._texts:
            sprite = _sprite(text, self._em, self._halo)
            self._image.paste(sprite, tuple((at - np.array(sprite.size) // 2).tolist()), sprite)


@lru_cache(maxsize=512)
def _sprite(text: str, em: int, halo: int) -> Image.Image:
    """Black `text` in a white `halo`. Every view and scan has the same names."""
    font = ImageFont.load_default(em)
    left, top, right, bottom = font.getbbox(text, anchor="mm", stroke_width=halo)
    half = int(max(-left, right)), int(max(-top, bottom))
    sprite = Image.new("RGBA", (2 * half[0], 2 * half[1]), (255, 255, 255, 0))
    ImageDraw.Draw(sprite).text(
        half, text, "black", font, "mm", stroke_width=halo, stroke_fill="white"
    )
    return sprite
