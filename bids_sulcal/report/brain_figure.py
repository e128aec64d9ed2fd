"""A brain with a colour bar, at the size at which it is printed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from ..mesh.arrays import Floats, Ints, Mask
from ..mesh.surface import Surface
from .page import SIDES
from .views import View, side_view

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI, _POINTS, _GREY, _INCH = 300, 8, 0.8, 25.4
#: Heights in mm: of the titles, and of the colour bar with its lettering.
_HEAD, _FOOT = 4.5, 13.0


@dataclass(frozen=True)
class Painted:
    """A `surface` with `values` (n,). For regions: those `outlined`, and all `labels`."""

    surface: Surface
    values: Floats
    outlined: Sequence[Mask] = ()
    labels: Ints | None = None


def brain_figure(
    sides: dict[str, Painted],
    views: Sequence[str],
    threshold: float | None = None,
    cmap: Any = None,
    limits: tuple[float, float] | None = None,
    label: str = "",
    width: float = 85.0,
) -> "Figure":
    """Draw a column for each hemisphere and a row for each view, `width` mm wide in all."""
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

    given = np.concatenate(
        [painted.values[np.isfinite(painted.values)] for painted in sides.values()]
    )
    low, high = limits or _limits(given)
    colours = colormaps.get_cmap(cmap or ("RdBu_r" if low < 0 < high else "viridis"))
    scale, least = ScalarMappable(Normalize(low, high), colours), threshold or 0.0
    panel = width / len(sides)
    pixels = round(2 * _DPI * panel / _INCH)  # twice as many, for smooth edges
    rows = [
        [
            _image(side_view(painted.surface, hemi, view, pixels), painted, scale, least)
            for hemi, painted in sides.items()
        ]
        for view in views
    ]
    heights = [panel * max(map(len, row)) / pixels for row in rows]
    height = _HEAD + sum(heights) + _FOOT
    figure = Figure(figsize=(width / _INCH, height / _INCH), dpi=_DPI)
    for row, bottom, tall in zip(rows, height - _HEAD - np.cumsum(heights), heights, strict=True):
        for k, image in enumerate(row):
            axes = figure.add_axes((k / len(row), bottom / height, 1 / len(row), tall / height))
            axes.imshow(image)
            axes.set_axis_off()
    for k, hemi in enumerate(sides):
        place = (k + 0.5) / len(sides), 1 - 1 / height
        figure.text(*place, SIDES[hemi], ha="center", va="top", size=_POINTS)
    axes = figure.add_axes((0.2, 9.5 / height, 0.6, 2.2 / height))
    ends = {(0, 0): "neither", (1, 0): "min", (0, 1): "max", (1, 1): "both"}
    beyond = ends[int(given.min() < low), int(given.max() > high)]
    bar = figure.colorbar(scale, axes, orientation="horizontal", extend=beyond)
    if max(-least, low) < min(least, high):
        axes.axvspan(max(-least, low), min(least, high), color=str(_GREY), linewidth=0)
    bar.set_label(label, size=_POINTS, labelpad=2)
    axes.tick_params(labelsize=_POINTS - 1, length=2, width=0.5, pad=1.5)
    axes.locator_params(nbins=5)
    axes.spines["outline"].set_linewidth(0.5)
    return figure


def _limits(values: Floats) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    if low < 0 or low == high:
        size = max(-low, high) or 1.0
        return -size, size
    return low, high


def _image(view: View, side: Painted, scale: Any, least: float) -> np.ndarray:
    """Each pixel takes its colour from a value, so that none is a blend that the bar lacks."""
    labels = np.zeros(len(side.values), np.int64) if side.labels is None else side.labels
    _, first, numbers = np.unique(labels, return_index=True, return_inverse=True)
    regions, light = view.regions(numbers + 1)
    if side.labels is None:
        hit, weights, _ = view.lighting(smooth=True)
        known, values = np.isfinite(side.values), np.full(hit.shape, np.nan)
        share = weights @ known.astype(np.float64)
        values[hit] = (
            weights @ np.where(known, side.values, 0) / np.where(share > 0.5, share, np.nan)
        )
    else:
        values = np.append(np.nan, side.values[first])[regions]
    shown = np.abs(values) >= least
    image = np.where(shown[..., None], scale.to_rgba(np.nan_to_num(values))[..., :3], _GREY)
    # Less shadow than in the reports, to keep the colours near those of the bar.
    image *= (0.4 + 0.6 * light)[..., None]
    image[regions == 0], reach = 1, max(round(regions.shape[1] / 500), 1)
    for inside in side.outlined:
        in_region = regions == numbers[inside.argmax()] + 1
        image[
            ndimage.maximum_filter(in_region, 2 * reach + 1)
            & ~ndimage.minimum_filter(in_region, 2 * reach + 1)
        ] = 0
    return np.asarray(np.rint(255 * image), np.uint8)
