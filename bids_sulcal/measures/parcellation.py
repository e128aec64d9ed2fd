"""Parcellations of a hemisphere."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..mesh.arrays import Floats, Ints, Mask

# After any name of an atlas or a hemisphere, and before any hemisphere or number.
_NOT_CORTEX = re.compile(
    r"(.*[\W_])?(unknown|unlabell?ed|unassigned|background|corpus[\W_]?callosum|medial[\W_]?wall"
    r"|\?+)([\W_](lh|rh|l|r|left|right|\d+))?|([lr]h?[\W_])?(none|wall|n/a)?",
    re.IGNORECASE,
)
# Users' atlases often spell the hemisphere within a region's name.
_SIDE = re.compile(
    r"(?<![A-Za-z])(LH|RH|lh|rh|[Ll]eft|[Rr]ight|LEFT|RIGHT|L|R)[-_. ]|^([lr])[-_. ]"
    r"|[-_. ]\(?(LH|RH|lh|rh|[LRlr]|[Ll]eft|[Rr]ight|LEFT|RIGHT)\)?$"
)

# FreeSurfer's strict lobes: the central gyri are included and the insula stands apart.
_LOBES = {
    "frontal": "superiorfrontal rostralmiddlefrontal caudalmiddlefrontal parsopercularis "
    "parstriangularis parsorbitalis lateralorbitofrontal medialorbitofrontal paracentral "
    "frontalpole precentral",
    "parietal": "superiorparietal inferiorparietal supramarginal precuneus postcentral",
    "temporal": "superiortemporal middletemporal inferiortemporal transversetemporal bankssts "
    "fusiform entorhinal temporalpole parahippocampal",
    "occipital": "lateraloccipital lingual cuneus pericalcarine",
    "cingulate": "rostralanteriorcingulate caudalanteriorcingulate posteriorcingulate "
    "isthmuscingulate",
    "insula": "insula",
}
WALL = "wall"
#: Desikan regions that DKT's colour table lists but its protocol merged away.
NOT_IN_DKT = {"bankssts", "frontalpole", "temporalpole"}


@dataclass(frozen=True)
class Parcellation:
    """A label (n,) for each vertex, and the name of each label that is a region."""

    labels: Ints
    names: dict[int, str]

    @property
    def labelled(self) -> Mask:
        """The vertices (n,) that are in a region."""
        return np.isin(self.labels, list(self.names))

    def cortical(self) -> "Parcellation":
        """Without the labels that stand for the medial wall, and with distinct names."""
        names = {k: name for k, name in self.names.items() if not _NOT_CORTEX.fullmatch(name)}
        repeated = Counter(names.values())
        names = {k: f"{name}_{k}" if repeated[name] > 1 else name for k, name in names.items()}
        return Parcellation(self.labels, names)

    def without_other_side(self, hemi: str) -> "Parcellation":
        """Without the other hemisphere's regions, where one table lists both sides'."""
        sides = {name: side_of(name) for name in self.names.values()}
        others = {name for name, side in sides.items() if side not in ("", hemi)}
        return self.without_empty(others) if hemi in sides.values() else self

    def without_empty(self, names: set[str]) -> "Parcellation":
        """Without those of `names` that no vertex has."""
        kept = {k: n for k, n in self.names.items() if n not in names or (self.labels == k).any()}
        return Parcellation(self.labels, kept)


def side_of(name: str) -> str:
    """Give the hemisphere, L or R, that a region's `name` spells; empty if it spells none."""
    return match[match.lastindex or 0][0].upper() if (match := _SIDE.search(name)) else ""


def without_side(name: str) -> str:
    """Give a region's `name` as both hemispheres share it."""
    return _SIDE.sub("", name, count=1)


def lobes(gyri: Parcellation) -> Parcellation:
    """Lobes from Desikan or DKT `gyri`."""
    labels = np.zeros_like(gyri.labels)
    for number, members in enumerate(_LOBES.values(), 1):
        keys = [key for key, name in gyri.names.items() if name in members.split()]
        labels[np.isin(gyri.labels, keys)] = number
    return Parcellation(labels, dict(enumerate(_LOBES, 1)))


def lobes_at(
    sphere: Floats, points: Mapping[str, Floats], cortex: Mask | None = None
) -> Parcellation:
    """At vectors (n, 3) on the template, from the `points` (k, 3) of each lobe and `WALL`.

    A given `cortex` (n,) overrules the template's wall.
    """
    nearness = [(points[name] @ sphere.T).max(axis=0) for name in (WALL, *_LOBES)]
    if cortex is not None:
        nearness[0] = np.where(cortex, -np.inf, np.inf)
    return Parcellation(np.argmax(nearness, axis=0), dict(enumerate(_LOBES, 1)))
