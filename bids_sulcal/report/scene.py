"""A hemisphere as it is drawn: its shapes, colours and strokes."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile

import numpy as np
from PIL.ImageColor import getrgb

from ..inputs.scans import HemisphereFiles
from ..inputs.surfaces.formats import read_points
from ..inputs.surfaces.reconstruction import read_optional
from ..inputs.surfaces.volumes import read_volume
from ..measures.declaration import UNMEASURED, Layer
from ..measures.known import Map
from ..measures.lines import COLOURS
from ..measures.parcellation import Parcellation
from ..measures.registry import MAIN_MAPS
from ..measures.sampling import Volume
from ..mesh.arrays import Floats, Ints
from ..mesh.inflation import inflate
from ..mesh.polylines import smooth
from ..mesh.surface import Surface
from ..outputs.colours import label_colour
from .content import LAYERS, WALL_COLOUR, layer_of, palette, shows_sulci
from .findings import Findings, Named

_INK = "#20242b"
#: Polylines (p, 3), by colour.
Strokes = dict[str, list[Floats]]


def colour_of(text: str) -> Floats:
    """Red, green and blue (3,) from 0 to 1."""
    return np.array(getrgb(text), np.float64) / 255


def shade(layer: Layer, values: Floats, blank: str = UNMEASURED) -> Floats:
    """The colours (n, 3) of `values` (n,) on the layer's scale; `blank` where they are NaN."""
    stops = np.array([colour_of(text) for text in palette(layer)])
    places = np.linspace(layer.low, layer.high, len(stops))
    colours = np.column_stack([np.interp(values, places, part) for part in stops.T])
    return np.where(np.isnan(values)[:, None], colour_of(blank), colours)


@dataclass(frozen=True)
class Paint:
    """The `colours` (n, 3) of a surface, the `strokes` above it, and any `regions` to name."""

    colours: Floats
    strokes: Strokes = field(default_factory=dict)
    regions: Parcellation | None = None


@dataclass
class Scene:
    """A hemisphere's findings, with what its input offers for display."""

    found: Findings
    given_inflated: Floats | None = None
    t1: Volume | None = None
    _maps: dict[str, Map] = field(default_factory=dict, init=False)
    _painted: dict[str, Floats] = field(default_factory=dict, init=False)
    _drawn: dict[tuple[str, str], Strokes] = field(default_factory=dict, init=False)

    @cached_property
    def inflated(self) -> Surface:
        if self.given_inflated is None:
            return inflate(self.found.white)
        return Surface(self.given_inflated, self.found.white.topology)

    def surface(self, name: str) -> Surface:
        return self.found.pial if name == "pial" else self.inflated

    @property
    def layers(self) -> list[str]:
        """Those of `LAYERS` that have been measured, and those of the user's atlases."""
        return list(dict.fromkeys([*filter(self.found.has, LAYERS), *self.named]))

    def _map(self, measure: str, ending: str) -> Map:
        if ending not in self._maps:
            self._maps |= self.found.maps(measure)
        return self._maps[ending]

    def values(self, measure: str, ending: str = "") -> np.ndarray:
        """One of a measure's maps (n,): by default, its main one."""
        return np.asarray(self._map(measure, ending or MAIN_MAPS[measure]))

    @cached_property
    def named(self) -> dict[str, Named]:
        """Each set of named sulci, by its layer."""
        return {layer_of(seg): named for seg, named in self.found.named().items()}

    def paint(self, layer: str, surface: str) -> Paint:
        """One of `layers`, on the pial or the inflated `surface`."""
        sulci = self.named[layer].sulci if shows_sulci(layer) else None
        regions = sulci and Parcellation(sulci.labels, _brief(sulci.names))
        return Paint(self.colours(layer), self.strokes(layer, surface), regions)

    def paint_values(self, values: Floats, scale: Layer) -> Paint:
        return Paint(self._with_wall(shade(scale, values)))

    def paint_regions(self, regions: Parcellation) -> Paint:
        return Paint(
            self._on_relief(regions.labels, np.where(regions.labels, 1.0, 0.0)), {}, regions
        )

    def colours(self, layer: str) -> Floats:
        """Of each vertex (n, 3). A layer that has no scale and no sulci is the plain relief."""
        if layer not in self._painted:
            self._painted[layer] = self._colours(layer)
        return self._painted[layer]

    def _colours(self, layer: str) -> Floats:
        if shows_sulci(layer):
            return self._on_relief(self.named[layer].sulci.labels, self.named[layer].membership)
        if layer not in LAYERS or not LAYERS[layer].palette:
            return self._with_wall(np.repeat(self._relief, 3, axis=1))
        values = self.values(layer)
        for ending, level in LAYERS[layer].blank:
            values = np.where(self.values(layer, ending) == level, np.nan, values)
        return self.paint_values(values, LAYERS[layer]).colours

    def _with_wall(self, colours: Floats) -> Floats:
        colours[~self.found.cortex] = colour_of(WALL_COLOUR)
        return colours

    @cached_property
    def _relief(self) -> Floats:
        """A grey (n, 1) that darkens with depth."""
        depth = self.values("depth")
        return np.asarray(0.97 - 0.34 * np.tanh(depth / np.quantile(depth, 0.6).clip(1))[:, None])

    def _on_relief(self, labels: Ints, membership: Floats) -> Floats:
        table = 0.3 + 0.7 * np.array([label_colour(key) for key in range(labels.max() + 1)])
        share = membership[:, None]
        return self._with_wall(share * table[labels] + (1 - share) * (0.3 + 0.67 * self._relief))

    def strokes(self, layer: str, surface: str) -> Strokes:
        """What to draw just above that surface."""
        if (layer, surface) not in self._drawn:
            self._drawn[layer, surface] = self._strokes(layer, self.surface(surface))
        return self._drawn[layer, surface]

    def _strokes(self, layer: str, surface: Surface) -> Strokes:
        runs: dict[str, list[Ints]] = {}
        if layer == "lines":
            curves = list(self.found.curves())
            runs = {
                ink: [v for curve_kind, v, _ in curves if curve_kind == kind]
                for kind, ink in COLOURS.items()
            }
        elif shows_sulci(layer):
            runs[_INK] = [run for run in self.named[layer].trunks if len(run) > 1]
        if not runs:
            return {}
        unit = np.sqrt(surface.areas.mean())
        lifted = surface.vertices + 0.4 * unit * surface.normals
        return {
            colour: [smooth(lifted[run], unit) for run in of_colour]
            for colour, of_colour in runs.items()
        }


def read_scene(found: Findings, files: HemisphereFiles, warnings: list[str]) -> Scene:
    """A scene with the input's inflated surface and T1 image, where those can be read."""
    size, cortex = len(found.pial), found.white.vertices[found.cortex]
    inflated = read_optional(
        lambda path: read_points(path, size), files.inflated, "another is made", warnings
    )
    t1 = read_optional(
        lambda path: read_volume(path, files, cortex), files.t1, "slices show no image", warnings
    )
    return Scene(found, inflated, t1)


def _brief(names: dict[int, str]) -> dict[int, str]:
    """Without a long start that all share, as the files of a published atlas often do."""
    words = zip(*(name.split("_")[:-1] for name in names.values()), strict=False)
    lead = "".join(f"{same[0]}_" for same in takewhile(lambda column: len(set(column)) == 1, words))
    lead *= len(names) > 2 and len(lead) > 10
    return {number: name.removeprefix(lead) for number, name in names.items()}
