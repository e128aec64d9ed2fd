"""From the names of voxels to a sulcus and a label at each vertex."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ....mesh.arrays import Floats, Ints, Mask, ramp
from ....mesh.subgraph import Patch
from ..costs import Costs
from ..folding.climbing import BankCosts
from ..folding.features import Features
from .identify import Names

#: A name that is less likely than this is not looked at again.
_NEGLIGIBLE = 0.02


#: By each sulcus's number, the vertices (m,) that may be its, and its probability (m,) there.
Banks = dict[int, tuple[Ints, Floats]]


def likeliest_sulci(features: Features, banks: Banks) -> tuple[Ints, Floats]:
    """Give each vertex's sulcus (n,) or 0, and its weight (n,), which fades out at the lips."""
    numbers, best = _likeliest(banks, len(features.pial))
    weights = ramp(best, features.costs.doubtful, features.costs.certain) * features.below_lips
    return numbers * (weights > 0), weights


def _likeliest(candidates: Banks, size: int) -> tuple[Ints, Floats]:
    numbers, best = np.zeros(size, np.int64), np.zeros(size)
    for number, (vertices, probability) in candidates.items():
        won = probability > best[vertices]
        numbers[vertices[won]], best[vertices[won]] = number, probability[won]
    return numbers, best


def climb_banks(costs: BankCosts, names: Names) -> Banks:
    """Give each sulcus the banks that rise from its floors.

    Parameters
    ----------
    costs : of climbing the hemisphere's banks.
    names : the probabilities in its voxels.

    Returns
    -------
    Banks
    """
    atlas, features, sheets = names.atlas, costs.features, names.sheets
    softness = features.parameters.bank_softness / features.costs.lead_odds
    nameless = names.posterior[:, atlas.sulcus_of == 0].sum(axis=1)
    odds, total = {}, np.ones(len(features.pial))
    for number in np.unique(atlas.sulcus_of[atlas.sulcus_of > 0]).tolist():
        columns = atlas.sulcus_of == number
        probability = names.posterior[:, columns].sum(axis=1)
        if probability.max(initial=0) < features.costs.doubtful / 2:
            continue
        # A dimple beside a deep sulcus is no part of it.
        usual = np.average(sheets.relief, weights=sheets.areas * probability**4 + 1e-30)
        probability *= ramp(sheets.relief / usual / features.costs.least_relief, 1, 2)
        group = atlas.group_of == atlas.group_of[columns][0]
        vertices = sheets.vertices_in(names.posterior[:, group].sum(axis=1) > _NEGLIGIBLE)
        named, none = (sheets.to_vertices[vertices] @ np.column_stack([probability, nameless])).T
        # On a clear floor, the odds against none then stay as they are.
        even = features.parameters.branch_slack * features.costs.nameless_floor
        start = even - softness * np.log((named + 1e-9) / (none + np.exp(-even / softness)))
        patch, buried = Patch.of(features.pial, vertices), atlas.definitions[number].buried
        lead = costs.nameless[vertices] - costs.from_floor(patch, start, named, buried)
        odds[number] = vertices, np.exp(lead / softness)
        total[vertices] += odds[number][1]
    return {
        number: (vertices, log_odds / total[vertices])
        for number, (vertices, log_odds) in odds.items()
    }


def likeliest_labels(names: Names, wanted: Mask, sulci: Ints, allowed: Mask) -> Ints:
    """Give each vertex the likeliest of the labels that its sulcus allows.

    Parameters
    ----------
    names : the probabilities in the voxels.
    wanted : (n,) the vertices that may have one.
    sulci : (n,) each vertex's row of `allowed`.
    allowed : (s, l + 1) the labels that may go with each sulcus.

    Returns
    -------
    The labels (n,).
    """
    atlas, sheets = names.atlas, names.sheets
    of_voxels = names.posterior @ (atlas.label_of[:, None] == np.arange(allowed.shape[1]))
    by_label = (
        sheets.to_vertices @ sparse.csr_array(of_voxels * (of_voxels > _NEGLIGIBLE))
    ).tocsc()
    candidates = {}
    for label in range(allowed.shape[1]):
        column = slice(*by_label.indptr[label : label + 2])
        vertices = by_label.indices[column]
        candidates[label] = vertices, by_label.data[column] * allowed[sulci[vertices], label]
    labels, best = _likeliest(candidates, len(sulci))
    rest = np.flatnonzero((best == 0) & wanted)
    # Where no label that is allowed is likely, the nearest one decides.
    gaps = cdist(sheets.to_vertices[rest] @ sheets.points, atlas.label_centres)
    scores = np.log(sheets.to_vertices[rest] @ of_voxels + 1e-12) - gaps / Costs().label_reach
    labels[rest] = np.where(allowed[sulci[rest]], scores, -np.inf).argmax(axis=1)
    return labels * wanted
