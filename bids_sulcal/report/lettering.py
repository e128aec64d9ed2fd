"""Writing the names of regions on their pictures, so that none is left out or overwritten."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..mesh.arrays import Ints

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
        own = [key for key in names if sizes[place, key]]
        # Small regions have the least room to choose from, so they go first.
        needed = sorted((k for k in own if sizes[:, k].argmax() == place), key=sizes[place].item)
        large = [k for k in own if k not in needed and sizes[place, k] > image.width**2 / 450]
        page = _Page(image, seen)
        for key in (*needed, *sorted(large, key=sizes[place].item, reverse=True)):
            page.place(key, names[key].replace("_", " "), aside=key in needed)
        page.write()
        found.append(page.boxes)
    return found


class _Page:
    def __init__(self, image: Image.Image, seen: Ints) -> None:
        self._draw, self._size = ImageDraw.Draw(image), np.array(image.size)
        self._font, self._halo = (
            ImageFont.load_default(max(image.width // 46, 6)),
            image.width // 400,
        )
        rows, columns = np.nonzero(seen[::2, ::2])
        self._spots, self._labels = (
            2 * np.column_stack([columns, rows]),
            seen[::2, ::2][rows, columns],
        )
        self._seen, self._texts = seen, list[tuple[str, Ints, Ints]]()
        self.boxes: dict[int, Box] = {}

    def place(self, key: int, text: str, aside: bool) -> None:
        """Find room on the region or, if it may stand `aside`, as near to it as can be."""
        own = self._spots[self._labels == key]
        own = own if len(own) else np.argwhere(self._seen == key)[:, ::-1]
        own = own[np.argsort(np.abs(own - own.mean(axis=0)).sum(axis=1))][:: len(own) // 60 + 1]
        left, top, right, bottom = self._draw.textbbox((0, 0), text, self._font, "mm")
        half = np.array([right - left, bottom - top]) / 2 + 3 * self._halo + 1
        places = own
        if aside:
            steps = np.mgrid[-12:13, -12:13].reshape(2, -1).T * max(self._size[0] // 60, 1)
            places = np.vstack([own, own[0] + steps[np.argsort(np.hypot(*steps.T))]])
        places = np.minimum(np.maximum(places, half), self._size - half).round().astype(np.int64)
        taken = np.array(list(self.boxes.values())).reshape(-1, 4)
        overlaps = (places[:, None] - half < taken[:, 2:]) & (taken[:, :2] < places[:, None] + half)
        if (free := ~overlaps.all(axis=2).any(axis=1)).any():
            at = places[free.argmax()]
            self.boxes[key] = tuple(np.r_[at - half, at + half].tolist())
            self._texts.append((text, at, at if free.argmax() < len(own) else own[0]))

    def write(self) -> None:
        """Draw the names, each with a line to its region if it stands aside."""
        for _, at, target in self._texts:
            if (at != target).any():
                self._draw.line([*at.tolist(), *target.tolist()], "black", max(self._halo, 1))
                self._draw.ellipse(
                    [*(target - self._halo - 1), *(target + self._halo + 1)], "black"
                )
        for text, at, _ in self._texts:
            place, halo = tuple(at.tolist()), self._halo
            self._draw.text(
                place, text, "black", self._font, "mm", stroke_width=halo, stroke_fill="white"
            )
