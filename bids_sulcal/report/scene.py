"""A hemisphere as it is drawn: its shapes, colours and strokes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL.ImageColor import getrgb

from ..dataset.formats import read_points
from ..dataset.gifti import label_colour
from ..dataset.hemisphere import Anatomy, read_optional
from ..dataset.scans import HemisphereFiles
from ..dataset.volumes import read_volume
from ..measures.morphometry import Morphometry
from ..measures.sampling import Volume
from ..mesh.arrays import Floats
from ..mesh.inflation import inflate
from ..mesh.polylines import smooth
from ..mesh.surface import Surface
from .content import CROWN, FUNDUS, LAYERS, UNMEASURED, WALL, Layer

_INK = "#20242b"


def colour_of(text: str) -> Floats:
    """Red, green and blue (3,) from 0 to 1."""
    return np.array(getrgb(text), np.float64) / 255


def shade(layer: Layer, values: Floats, blank: str = UNMEASURED) -> Floats:
    """The colours (n, 3) of `values` (n,) on the layer's scale; `blank` where they are NaN."""
    stops = np.array([colour_of(text) for text in layer.colours])
    places = np.linspace(layer.low, layer.high, len(stops))
    colours = np.column_stack([np.interp(values, places, part) for part in stops.T])
    return np.where(np.isnan(values)[:, None], colour_of(blank), colours)


@dataclass
class Scene:
    """What has been `found` of hemisphere `hemi`, with what its input offers for display."""

    hemi: str
    white: Surface
    found: Morphometry
    given_inflated: Floats | None = None
    t1: Volume | None = None

    @cached_property
    def inflated(self) -> Surface:
        if self.given_inflated is None:
            return inflate(self.white)
        return Surface(self.given_inflated, self.white.topology)

    def surface(self, name: str) -> Surface:
        return self.found.pial if name == "pial" else self.inflated

    @property
    def layers(self) -> list[str]:
        """Those of `LAYERS` that have been measured."""
        return [name for name in LAYERS if getattr(self.found, name)]

    def colours(self, layer: str) -> Floats:
        """Of each vertex (n, 3)."""
        found = self.found
        depth = found.depth.travel
        colours = 0.97 - 0.34 * np.tanh(depth / np.quantile(depth, 0.6).clip(1))[:, None] * np.ones(
            3
        )
        if layer == "depth":
            colours = shade(LAYERS[layer], depth)
        elif layer == "width" and found.width:
            colours = shade(LAYERS[layer], np.where(found.width.valid, found.width.values, np.nan))
        elif layer == "sulci" and found.sulci:
            labels = found.sulci.labels
            table = 0.3 + 0.7 * np.array([label_colour(key) for key in range(labels.max() + 1)])
            share = found.sulci.membership[:, None]
            colours = share * table[labels] + (1 - share) * (0.3 + 0.67 * colours)
        return np.where(found.cortex[:, None], colours, colour_of(WALL))

    def strokes(self, layer: str, surface: Surface) -> dict[str, list[Floats]]:
        """The polylines (p, 3) to draw just above `surface`, by colour."""
        runs = {}
        if layer == "lines" and (lines := self.found.lines):
            for kind, colour in (("fundus", FUNDUS), ("crown", CROWN)):
                runs[colour] = [curve.vertices for curve in lines.curves if curve.kind == kind]
        elif layer == "sulci" and (sulci := self.found.sulci):
            runs[_INK] = [run for c in sulci.courses.values() for run in c.trunk if len(run) > 1]
        unit = np.sqrt(surface.areas.mean())
        lifted = surface.vertices + 0.4 * unit * surface.normals
        return {colour: [smooth(lifted[run], unit) for run in own] for colour, own in runs.items()}


def read_scene(
    hemi: str, files: HemisphereFiles, anatomy: Anatomy, found: Morphometry, warnings: list[str]
) -> Scene:
    """A scene with the input's inflated surface and T1 image, where those can be read."""
    size, cortex = len(found.pial), anatomy.white.vertices[anatomy.cortex]
    inflated = read_optional(
        lambda path: read_points(path, size), files.inflated, "another is made", warnings
    )
    t1 = read_optional(
        lambda path: read_volume(path, files, cortex), files.t1, "slices show no image", warnings
    )
    return Scene(hemi, anatomy.white, found, inflated, t1)
