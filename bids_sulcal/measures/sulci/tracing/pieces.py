"""The pieces of a sulcus, and the interruptions between them."""

import numpy as np

from ....mesh.arrays import Floats, Ints, sum_by
from ....mesh.graph import components
from ....mesh.mergetree import merge_tree
from ....mesh.subgraph import Patch
from ..folding.features import Features


def find_pieces(features: Features, patch: Patch, weight: Floats) -> Floats:
    """Tell which of k pieces each vertex of a `patch` is in, as (m, k) of 0 and 1.

    Pieces are parted by a pass shallower than `gap_depth`, or by cortex that is not the sulcus's.
    """
    least, depth = features.parameters.gap_depth, features.smooth_depth[patch.vertices]
    inside = weight >= weight.max() / 3
    part = components(patch.edges, inside & (depth >= least))
    pits = merge_tree(patch.graph, depth, inside, features.parameters.pass_prominence)
    # A piece's area takes in the shallow banks that drain to its pits.
    drained = sum_by(pits.regions + 1, features.pial.areas[patch.vertices], 1)[1:]
    counted = (pits.prominence >= features.parameters.pass_prominence) & (part[pits.peaks] >= 0)
    areas = sum_by(part[pits.peaks[counted]], drained[counted], 0)
    return np.asarray(1.0 * (part[:, None] == np.flatnonzero(areas >= features.costs.min_piece)))


def number_pieces(shares: Floats, depth: Floats, within: Floats, least: float) -> Ints:
    """Number the pieces in which a line has at least `least` points, by their `shares` (p, k).

    Between two, the interruption is what is not `within` (p,) the sulcus, or else the pass itself.
    """
    numbers = np.zeros(len(shares), np.int64)
    runs = [np.flatnonzero(share > 0.5) for share in shares.T]
    runs = sorted((run for run in runs if len(run) >= least), key=np.mean)
    number, end = 0, runs[0][-1] if runs else 0
    for run in runs[1:]:
        if run[0] > end and run[0] > 1:
            between = np.arange(min(end + 1, run[0] - 1), run[0])
            gap = np.r_[between[within[between] < 0.5], between[depth[between].argmin()]]
            number += 1
            numbers[gap.min() :], numbers[gap.min() : gap.max() + 1] = number, -1
        end = max(end, run[-1])
    return numbers
