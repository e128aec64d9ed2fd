"""The path that gets furthest along a sulcus for the least cost, and how near others come to it."""

from dataclasses import dataclass

import numpy as np

from ....mesh.arrays import Floats, Ints
from ....mesh.compiling import kernel
from ....mesh.subgraph import Patch
from ....mesh.voronoi import cheapest_paths


@dataclass(frozen=True)
class Paths:
    """The paths through a patch of m vertices. All is in mm.

    Attributes
    ----------
    gain : the best path's rewarded progress, less its cost.
    excess : (m,) how much less the best path through each vertex gains: its min-marginal.
    spent : (m,) the cost of that path up to the vertex, less a constant.
    """

    gain: float
    excess: Floats
    spent: Floats


def best_paths(patch: Patch, progress: Floats, cost: Floats, reward: Floats) -> Paths:
    """Search all paths, with both ends free, by Dijkstra's algorithm forwards and backwards.

    Parameters
    ----------
    patch : where they may run.
    progress : (m,) how far along the sulcus each vertex lies, in mm.
    cost : (m,) of each mm of path there.
    reward : (m,) for each mm of progress there, from 0 to 1.

    Returns
    -------
    Paths
    """
    steps = _step_costs(patch.origin, patch.graph.node, patch.lengths, progress, cost, reward)
    before, after = (cheapest_paths(patch.graph, steps, way * progress)[1] for way in (1, -1))
    total = before + after
    return Paths(float(-total.min()), total - total.min(), (before - after) / 2)


@kernel
def _step_costs(
    start: Ints, stop: Ints, lengths: Floats, progress: Floats, cost: Floats, reward: Floats
) -> Floats:
    """A path is paid for all its progress at its ends, and gives back here what it did not earn."""
    steps = np.empty(len(start))
    for s in range(len(start)):
        a, b = start[s], stop[s]
        unearned = abs(progress[a] - progress[b]) * (2 - reward[a] - reward[b])
        steps[s] = (lengths[s] * (cost[a] + cost[b]) + max(unearned, 0.0)) / 2
    return steps
