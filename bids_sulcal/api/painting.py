"""What `Hemisphere.render` is asked to show."""

import difflib

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..hemisphere import LazyHemisphere
from ..measures.declaration import UNMEASURED, Layer
from ..measures.examples.transfer import AtlasSulci, all_sulci
from ..measures.parcellation import Parcellation
from ..measures.sulci.atlas.nomenclature import BRAINVISA, OURS, qualified
from ..measures.sulci.named import Sulci
from ..measures.thickness.normals import Thickness
from ..mesh.arrays import Mask
from ..report.content import LAYERS, layer_of, layers_with
from ..report.scene import Paint, Scene
from .arguments import one_of, per_vertex

_THICKNESS = Layer("Thickness (mm)", "", (), "Viridis", 1, 5)
#: A vertex is within a focus's outline from this membership on.
_MEMBER = 1 / 3


def choose_paint(
    known: LazyHemisphere, scene: Scene, layer: str | ArrayLike, surface: str
) -> tuple[Paint, Layer]:
    """Give the colours of a `layer`, and their key."""
    if not isinstance(layer, str):
        values = per_vertex("layer", layer, len(known.pial), finite=False)
        key = _key_of(values[known.cortex & np.isfinite(values)])
        return scene.paint_values(values, key), key
    atlases = list(known[AtlasSulci].found)
    one_of("layer", layer, [*LAYERS, BRAINVISA, "folds", "thickness", *atlases])
    if layer == "thickness" and layer not in atlases:
        return scene.paint_values(known[Thickness].values, _THICKNESS), _THICKNESS
    if layer in (OURS, BRAINVISA, "folds"):
        sulci = known[Sulci]  # says why, if there are none
        if layer == "folds":
            numbers = {key: str(key + known.anatomy.offset) for key in sulci.folds.names}
            paint = scene.paint_regions(Parcellation(sulci.folds.labels, numbers))
            return paint, Layer("Folds, by their index", "")
        if layer == BRAINVISA and not sulci.brainvisa:
            raise InputError(
                BRAINVISA, "cannot be drawn, as the template does not fit this hemisphere."
            )
    layer = layer if layer in LAYERS else layer_of(layer)
    return scene.paint(layer, surface), layers_with(atlases)[layer]


def _key_of(values: np.ndarray) -> Layer:
    """A scale for all but the extremes, which is centred on 0 if the `values` have both signs."""
    if not len(values):
        raise InputError("layer", "has no number in the cortex.")
    low, high = np.percentile(values, [2, 98])
    low, high = (low, high) if low < high else (values.min(), values.max())
    palette = "RdBu_r" if low < 0 < high else "Viridis"
    low, high = (-max(-low, high), max(-low, high)) if low < 0 < high else (low, high)
    # Ends that give round ticks.
    step = 4 * 10 ** np.floor(np.log10(high - low or 1) - 1.3)
    low, high = np.floor(low / step) * step, (np.ceil(high / step) + (low == high)) * step
    return Layer("", "", (("no value", UNMEASURED),), palette, float(low), float(high))


def find_focus(known: LazyHemisphere, name: str) -> Mask:
    """Give the vertices (n,) of a sulcus, a division or one of BrainVISA's labels."""
    regions = {}
    for sulci in all_sulci(known) or [known[Sulci]]:
        for region in sulci.regions(known):
            if region.seg != "folds":
                regions[qualified(sulci.seg, region.name)] = region
                regions.setdefault(region.name, region)
    spellings = {region.casefold(): region for region in regions}
    typed = name.strip().casefold()
    if not (
        spelt := spellings.get(typed) or spellings.get(typed.replace(" ", "_").replace("-", "_"))
    ):
        hints = (
            f" Did you mean {spellings[near]}?"
            for near in difflib.get_close_matches(typed, spellings, 1)
        )
        raise InputError("focus", f"is {name!r}, which names no sulcus.{''.join(hints)}")
    if not (region := regions[spelt]):
        raise InputError("focus", f"{spelt} is absent from this hemisphere.")
    focus = np.zeros(len(known.pial), np.bool_)
    focus[region.vertices] = region.shares >= _MEMBER * region.shares.max()
    return focus
