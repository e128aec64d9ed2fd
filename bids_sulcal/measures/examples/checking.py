"""Whether an example's labels are sound, and whether other examples would have named it alike."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.spatial.distance import cdist

from ...mesh.arrays import Floats, Mask
from ...mesh.graph import components
from ...mesh.surface import Surface
from ..known import Known
from ..sulci.atlas.atlas import SulcalAtlas
from ..sulci.costs import Costs
from ..sulci.folding.climbing import Floors
from ..sulci.naming.banks import climb_banks, likeliest_sulci
from ..sulci.naming.identify import identify
from ..sulci.naming.placing import Placement
from .learning import Example

#: A sulcus has most of its vertices in so few pieces. Another mesh's label falls into many.
_PIECES, _MOST = 5, 0.7
_WITHIN, _FRINGE = 0.85, 1 / 3


def is_scattered(surface: Surface, label: Mask) -> bool:
    """Tell whether a `label` (n,) falls into too many pieces to be a sulcus of this surface."""
    sizes = np.sort(np.bincount(components(surface.edges, label)[label]))
    return bool(sizes[-_PIECES:].sum() < _MOST * label.sum() or sizes[-1] < min(3, label.sum()))


def coinciding(maps: Mapping[str, np.ndarray]) -> list[tuple[str, str]]:
    """Give the pairs of labels or probability `maps` (n,) of which one lies within the other."""
    shares = {
        name: values[values > 0] / values.max() for name, values in maps.items() if values.any()
    }
    vertices = {name: np.flatnonzero(maps[name]) for name in shares}
    peaks = {name: float(maps[name].max()) for name in shares}
    pairs = []
    for small, large in combinations(sorted(shares, key=lambda name: shares[name].sum()), 2):
        # A neighbour's faint fringe does not hold it.
        held = (maps[large][vertices[small]] / peaks[large] / _FRINGE).clip(max=1)
        if np.average(held, weights=shares[small]) > _WITHIN:
            pairs.append((small, large))
    return pairs


def strays(examples: Sequence[Example], name: str) -> list[int]:
    """Give the examples whose sulcus of that `name` is beyond reach of every other's."""
    courses = {
        k: example.sulci[name].course for k, example in enumerate(examples) if name in example.sulci
    }

    def gap(first: Floats, second: Floats) -> float:
        distances = cdist(first, second)
        return float(min(distances.min(axis=0).mean(), distances.min(axis=1).mean()))

    return [
        k
        for k, course in courses.items()
        if min((gap(course, courses[j]) for j in courses if j != k), default=0)
        > Costs.stray_distance
    ]


def dice(first: Mask, second: Mask, areas: Floats) -> float:
    """Give the overlap of two labels (n,) by their `areas` (n,), from 0 to 1."""
    return float(2 * areas[first & second].sum() / (areas[first].sum() + areas[second].sum()))


def dice_with_drawn(known: Known, placed: Placement | str, atlas: SulcalAtlas) -> dict[str, float]:
    """Name a hemisphere by the `atlas` that it is `placed` in, and compare with its own labels."""
    if isinstance(placed, str):
        return {}
    floors, drawn = known[Floors], known.anatomy.drawn
    banks = climb_banks(floors.banks, identify(floors.features, atlas, placed))
    labels = likeliest_sulci(floors.features, banks)[0]
    return {
        definition.name: dice(labels == number, drawn[definition.name], known.pial.areas)
        for number, definition in atlas.definitions.items()
        if definition.name in drawn
    }
