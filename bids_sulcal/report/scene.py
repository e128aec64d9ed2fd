"""A hemisphere as it is drawn: its shapes, colours and strokes."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from PIL.ImageColor import getrgb

from ..hemisphere import LazyHemisphere, result_class
from ..inputs.formats import read_points
from ..inputs.reconstruction import read_optional
from ..inputs.scans import HemisphereFiles
from ..inputs.volumes import read_volume
from ..measures.declaration import UNMEASURED, Layer
from ..measures.depth.travel import Depth
from ..measures.lines import COLOURS
from ..measures.lines.curves import Lines
from ..measures.sampling import Volume
from ..measures.sulci.named import Sulci
from ..mesh.arrays import Floats
from ..mesh.inflation import inflate
from ..mesh.polylines import smooth
from ..mesh.surface import Surface
from ..outputs.gifti import label_colour
from .content import LAYERS, WALL_COLOUR, palette

_INK = "#20242b"


def colour_of(text: str) -> Floats:
    """Red, green and blue (3,) from 0 to 1."""
    return np.array(getrgb(text), np.float64) / 255


def shade(layer: Layer, values: Floats, blank: str = UNMEASURED) -> Floats:
    """The colours (n, 3) of `values` (n,) on the layer's scale; `blank` where they are NaN."""
    stops = np.array([colour_of(text) for text in palette(layer)])
    places = np.linspace(layer.low, layer.high, len(stops))
    colours = np.column_stack([np.interp(values, places, part) for part in stops.T])
    return np.where(np.isnan(values)[:, None], colour_of(blank), colours)


@dataclass
class Scene:
    """A hemisphere, with what its input offers for display."""

    known: LazyHemisphere
    given_inflated: Floats | None = None
    t1: Volume | None = None
    _painted: dict[str, Floats] = field(default_factory=dict, init=False)

    @cached_property
    def inflated(self) -> Surface:
        if self.given_inflated is None:
            return inflate(self.known.white)
        return Surface(self.given_inflated, self.known.white.topology)

    def surface(self, name: str) -> Surface:
        return self.known.pial if name == "pial" else self.inflated

    @property
    def layers(self) -> list[str]:
        """Those of `LAYERS` that have been measured."""
        return [name for name in LAYERS if self.known.find(result_class(name))]

    def colours(self, layer: str) -> Floats:
        """Of each vertex (n, 3)."""
        if layer not in self._painted:
            self._painted[layer] = self._colours(layer)
        return self._painted[layer]

    def _colours(self, layer: str) -> Floats:
        known, depth = self.known, self.known[Depth].travel
        grey = 0.97 - 0.34 * np.tanh(depth / np.quantile(depth, 0.6).clip(1))
        colours = grey[:, None] * np.ones(3)
        if LAYERS[layer].palette:
            colours = shade(LAYERS[layer], known[result_class(layer)].shown(known.main_map(layer)))
        elif layer == "sulci":
            labels, share = known[Sulci].labels, known[Sulci].membership[:, None]
            table = 0.3 + 0.7 * np.array([label_colour(key) for key in range(labels.max() + 1)])
            colours = share * table[labels] + (1 - share) * (0.3 + 0.67 * colours)
        return np.where(known.cortex[:, None], colours, colour_of(WALL_COLOUR))

    def strokes(self, layer: str, surface: Surface) -> dict[str, list[Floats]]:
        """The polylines (p, 3) to draw just above `surface`, by colour."""
        runs = {}
        if layer == "lines":
            for kind, colour in COLOURS.items():
                runs[colour] = [c.vertices for c in self.known[Lines].curves if c.kind == kind]
        elif layer == "sulci":
            courses = self.known[Sulci].courses.values()
            runs[_INK] = [run for course in courses for run in course.trunk if len(run) > 1]
        if not runs:
            return {}
        unit = np.sqrt(surface.areas.mean())
        lifted = surface.vertices + 0.4 * unit * surface.normals
        return {colour: [smooth(lifted[run], unit) for run in own] for colour, own in runs.items()}


def read_scene(known: LazyHemisphere, files: HemisphereFiles, warnings: list[str]) -> Scene:
    """A scene with the input's inflated surface and T1 image, where those can be read."""
    size, cortex = len(known.pial), known.white.vertices[known.cortex]
    inflated = read_optional(
        lambda path: read_points(path, size), files.inflated, "another is made", warnings
    )
    t1 = read_optional(
        lambda path: read_volume(path, files, cortex), files.t1, "slices show no image", warnings
    )
    return Scene(known, inflated, t1)
