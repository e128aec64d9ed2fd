"""Figures of the group level's results, as PNG files or images for its page."""

import io
from typing import TYPE_CHECKING, Any

import numpy as np

from ..measures.declaration import Layer
from ..measures.parcellation import Parcellation
from ..mesh.arrays import Floats, Mask
from ..mesh.isolines import outlines
from ..mesh.surface import Surface
from ..stats.agreement import differences
from .bundle import Bundle
from .figure import compose
from .page import SIDES
from .scene import shade
from .views import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNTESTED = (("not tested", "#b4b4b4"),)
_SCALES = {
    "t": Layer("t", "", _UNTESTED, "RdBu_r", -6, 6),
    "fisher": Layer("-2 sum of log p", "", _UNTESTED, "Reds", 0, 40),
    "F": Layer("F", "", _UNTESTED, "Reds", 0, 20),
}
_COLOURS = {"L": "#0072b2", "R": "#d55e00", "mean": "#1c2129"}
_PIXELS = 600


def statistic_figure(
    surfaces: dict[str, Surface], kind: str, values: dict[str, Floats], outlined: dict[str, Mask]
) -> bytes:
    """Each hemisphere's t or F (n,; NaN where untested), with a line round the `outlined` (n,)."""
    panels, scale = [], _SCALES[kind]
    for hemi, surface in surfaces.items():
        strokes = {"black": outlines(surface, outlined[hemi].astype(np.float64), 0.5)}
        colours = shade(scale, values[hemi], scale.keys[0][1])
        for name in ("lateral", "medial")[:: 1 if hemi == "L" else -1]:
            panels.append(View(surface, hemi, name, _PIXELS).paint(colours, strokes))
    content = io.BytesIO()
    compose(panels, scale, 4, 3 * _PIXELS // 2).save(content, "PNG")
    return content.getvalue()


def region_views(
    sides: dict[str, tuple[Surface, Parcellation]], bundle: Bundle
) -> list[dict[str, Any]]:
    """Images for a page to colour: 0 is background, 1 no region, and the `names` follow."""
    views = []
    for hemi, (surface, atlas) in sides.items():
        labels = np.ones(len(surface), np.int64)
        for number, key in enumerate(atlas.names, 2):
            labels[atlas.labels == key] = number
        for name in ("lateral", "medial")[:: 1 if hemi == "L" else -1]:
            image, light = View(surface, hemi, name, _PIXELS).regions(labels)
            views.append(
                {"hemi": hemi, "name": name, "names": list(atlas.names.values())}
                | {"height": len(image), "width": _PIXELS, "labels": bundle.shorts(image)}
                | {"light": bundle.octets(3 * np.rint(85 * light))}
            )
    return views


def _grid(count: int, columns: int) -> tuple["Figure", list[Any]]:
    from matplotlib.figure import Figure

    rows = -(-count // columns)
    figure = Figure(figsize=(4 * columns, 2.6 * rows))
    # Fixed margins: a layout engine would draw everything twice.
    places = (divmod(place, columns) for place in range(count))
    axes = [
        figure.add_axes(((x + 0.24) / columns, 1 - (y + 0.79) / rows, 0.7 / columns, 0.66 / rows))
        for y, x in places
    ]
    for panel in axes:
        panel.locator_params(nbins=5)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _label(panel: Any, title: str, across: str, up: str) -> None:
    """At fixed places, or each would have the ticks measured again."""
    panel.set_title(title.replace("_", " "), y=1)
    panel.set(xlabel=across.replace("_", " "), ylabel=up)
    panel.xaxis.set_label_coords(0.5, -0.17)
    panel.yaxis.set_label_coords(-0.26, 0.5)


def _png(figure: "Figure") -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=130)
    return content.getvalue()


def bland_altman_figure(panels: dict[tuple[str, str], dict[str, Floats]]) -> bytes:
    """For each region and measure, each hemisphere's values (people, 2)."""
    figure, axes = _grid(len(panels), len({measure for _, measure in panels}))
    for panel, ((name, measure), sides) in zip(axes, panels.items(), strict=True):
        for hemi, values in sides.items():
            first, second, colour = values[:, 0], values[:, 1], _COLOURS[hemi]
            panel.plot(
                (first + second) / 2,
                second - first,
                ".",
                color=colour,
                alpha=0.7,
                label=SIDES[hemi],
            )
            found = differences(first[:, None], second[:, None])
            for level, style in (("bias", "-"), ("loa_low", "--"), ("loa_high", "--")):
                if np.isfinite(found[level][0]):
                    panel.axhline(found[level][0], color=colour, linestyle=style, linewidth=0.8)
        _label(panel, name, measure, "second less first")
    axes[0].legend(fontsize="small")
    return _png(figure)


def loadings_figure(loadings: dict[str, Floats]) -> bytes:
    """For each title, the loadings (stations, factors)."""
    figure, axes = _grid(len(loadings), 3)
    for panel, (title, own) in zip(axes, loadings.items(), strict=True):
        for number, (line, peak) in enumerate(zip(own.T, own.argmax(axis=0), strict=True), 1):
            (drawn,) = panel.plot(np.arange(len(line)) + 1, line, linewidth=1.2)
            panel.text(
                peak + 1, line[peak] + 0.03, str(number), color=drawn.get_color(), ha="center"
            )
        panel.set_ylim(-1, 1.15)
        _label(panel, title, "station", "loading")
    return _png(figure)
