"""Figures of the group level's results, as PNG files or images for its page."""

import io
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..measures.declaration import Layer
from ..measures.lines import COLOURS
from ..measures.parcellation import Parcellation
from ..mesh.arrays import Floats, Mask
from ..mesh.isolines import outlines
from ..mesh.surface import Surface
from ..stats.agreement import differences
from .bundle import Bundle
from .figure import compose
from .page import SIDES
from .scene import shade
from .views import side_view

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNTESTED = (("not tested", "#b4b4b4"),)
_SCALES = {
    "t": Layer("t", "", _UNTESTED, "RdBu_r", -6, 6),
    "fisher": Layer("-2 sum of log p", "", _UNTESTED, "Reds", 0, 40),
    "F": Layer("F", "", _UNTESTED, "Reds", 0, 20),
}
_COLOURS = {"L": "#0072b2", "R": "#d55e00", "mean": "#1c2129"}
_ENDS = {"lowest fifth": "#0072b2", "highest fifth": "#d55e00"}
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
            panels.append(side_view(surface, hemi, name, _PIXELS).paint(colours, strokes))
    content = io.BytesIO()
    scale = replace(scale, keys=(*scale.keys, ("line round p_cluster < 0.05", "black")))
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
            image, light = side_view(surface, hemi, name, _PIXELS).regions(labels)
            views.append(
                {"hemi": hemi, "name": name, "names": list(atlas.names.values())}
                | {"height": len(image), "width": _PIXELS, "labels": bundle.shorts(image)}
                | {"light": bundle.octets(3 * np.rint(85 * light))}
            )
    return views


def _grid(count: int, columns: int) -> tuple["Figure", list[Any]]:
    from matplotlib.figure import Figure

    rows = -(-count // columns)
    figure = Figure(figsize=(4 * columns, 2.6 * rows), dpi=130)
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
    figure.savefig(content, format="png")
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
    for style, meaning in (("-", "mean difference"), ("--", "95% limits of agreement")):
        axes[0].plot([], [], style, color="black", linewidth=0.8, label=meaning)
    axes[0].legend(fontsize="x-small")
    return _png(figure)


def loadings_figure(loadings: dict[str, Floats]) -> bytes:
    """For each title, the loadings (stations, factors)."""
    figure, axes = _grid(len(loadings), 3)
    for panel, (title, factors) in zip(axes, loadings.items(), strict=True):
        for number, (line, peak) in enumerate(
            zip(factors.T, factors.argmax(axis=0), strict=True), 1
        ):
            (drawn,) = panel.plot(np.arange(len(line)) + 1, line, linewidth=1.2)
            panel.text(
                peak + 1, line[peak] + 0.03, str(number), color=drawn.get_color(), ha="center"
            )
        panel.set_ylim(-1, 1.15)
        _label(panel, title, "station", "loading")
    return _png(figure)


@dataclass(frozen=True)
class Trend:
    """Thickness at fundi and at crowns in r regions, against a `variable`.

    Attributes
    ----------
    levels : its groups, which lie at 0, 1 and so on; none if it is a number.
    steps, band : (s,) places along it, and (3, s, r, 2) the lower limit, mean and upper limit.
    places, values : (d,) and (d, r, 2) of some scans.
    """

    variable: str
    levels: list[str]
    steps: Floats
    band: Floats
    places: Floats
    values: Floats


def location_figure(titles: list[str], trend: Trend) -> "Figure":
    """Give each region a panel with two lines."""
    figure, axes = _grid(len(titles), min(len(titles), 3))
    for region, (panel, title) in enumerate(zip(axes, titles, strict=True)):
        for k, (kind, colour) in enumerate(COLOURS.items()):
            low, mean, high = trend.band[:, :, region, k]
            panel.plot(trend.places, trend.values[:, region, k], ".", color=colour, alpha=0.3)
            panel.fill_between(trend.steps, low, high, color=colour, alpha=0.2, linewidth=0)
            panel.plot(trend.steps, mean, color=colour, label=kind)
        if trend.levels:
            panel.set_xticks(trend.steps, trend.levels, parse_math=False)
        _label(panel, title, trend.variable, "thickness (mm)")
    axes[0].legend(title="mean, 95% band", fontsize="small", title_fontsize="small")
    return figure


def extremes_figure(
    depths: dict[str, Floats], shapes: dict[str, Floats], depth_title: str
) -> "Figure":
    """Draw the low and the high end of each axis, by its name.

    `depths` are profiles (2, stations). `shapes` are ridges and fundi (2, 2, stations, 3), whose
    coordinates run along the sulcus, out of it and across it.
    """
    figure, axes = _grid(len(depths) + len(shapes), 4)
    for panel, (name, ends) in zip(axes, shapes.items(), strict=False):
        # The view from outside stands above that from the side, at the same scale.
        lift = ends[..., 1].max() - ends[..., 0, :, 2].min() + 4
        for (ridge, fundus), (end, colour) in zip(ends, _ENDS.items(), strict=True):
            panel.fill(*np.vstack([ridge, fundus[::-1]]).T[:2], color=colour, alpha=0.3, label=end)
            panel.plot(ridge[:, 0], ridge[:, 2] + lift, color=colour)
        panel.set_aspect("equal", "datalim")
        _label(panel, name, "mm; from the side, and its ridge from outside", "mm")
    for panel, (name, ends) in zip(axes[len(shapes) :], depths.items(), strict=True):
        for profile, (end, colour) in zip(ends, _ENDS.items(), strict=True):
            panel.plot(np.arange(len(profile)) + 1, profile, color=colour, label=end)
        _label(panel, name, "station", depth_title)
    axes[0].legend(fontsize="small")
    return figure
