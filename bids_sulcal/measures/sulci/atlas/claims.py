"""Where one of FreeSurfer's atlases puts each of our sulci."""

from collections.abc import Sequence

import numpy as np

from ....mesh.arrays import Ints, Mask
from ....mesh.surface import Surface
from ....mesh.voronoi import nearest_source
from ...parcellation import Parcellation
from .nomenclature import sources


def _region(atlas: Parcellation, names: Sequence[str]) -> Mask:
    return np.isin(atlas.labels, [key for key, name in atlas.names.items() if name in names])


def from_destrieux(atlas: Parcellation) -> Ints:
    """The number (n,) of the sulcus whose fundus would lie at each vertex; 0 for none."""
    sulci = sources()
    return np.select([_region(atlas, s.destrieux) for s in sulci.values()], list(sulci), 0)


def from_gyri(pial: Surface, atlas: Parcellation, reach: float) -> Ints:
    """The same from Desikan or DKT gyri, within `reach` mm of the border between two."""
    edges = pial.edges[atlas.labels[pial.edges[:, 0]] != atlas.labels[pial.edges[:, 1]]]
    ends = Parcellation(atlas.labels[edges], atlas.names)
    sulci, border = sources(), np.zeros(len(pial), np.int64)
    for number, sulcus in sulci.items():
        for one, other in sulcus.between:
            border[edges[(_region(ends, one) & _region(ends, other)[:, ::-1]).any(axis=1)]] = number
    source, gap = nearest_source(pial.vertices, pial.edges, border > 0)
    inside = np.select([_region(atlas, s.within) for s in sulci.values()], list(sulci), 0)
    return np.where(gap <= reach, border[source], inside)


def atlas_claims(pial: Surface, atlas: Parcellation, reach: float) -> Ints:
    """The same from either kind of `atlas`."""
    if "S_central" in atlas.names.values():
        return from_destrieux(atlas)
    return from_gyri(pial, atlas, reach)
