"""How far each vertex belongs to each sulcus.

A bank is what rises from a floor. So a vertex's slack from a sulcus is its distance from that
floor, with climbing counted cheap, and the sulcus with the least slack has it.
"""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Floats, Ints, ramp, row_norm
from ...mesh.voronoi import cheapest_paths
from . import SulcusParameters
from .floor import Floor
from .ground import Ground

# The slack of a mm: on any bank, on a side branch's floor, and where a bank turns over deep down.
_CLIMB, _BRANCH, _TURNING = 0.3, 0.2, 0.8
# The slack of each mm by which a way through the floor is worse than the best.
_DETOUR = 0.45
# And more for each mm of a buried sulcus's bank, which has no lip to end at.
_BURIED = 0.5


@dataclass(frozen=True)
class Banks:
    """Each vertex's sulcus, and two degrees of belonging to it. Each is (n,).

    Attributes
    ----------
    labels : the sulcus's number; 0 for none.
    membership : from 0 to 1. It fades out at the lips, and where another floor is as near.
    main : the same, without the banks of side branches.
    """

    labels: Ints
    membership: Floats
    main: Floats


def find_banks(
    ground: Ground, floors: dict[int, Floor], buried: set[int], parameters: SulcusParameters
) -> Banks:
    """Of the sulci with these `floors`, of which the `buried` lie within a larger fissure."""
    graph, size = ground.pial.topology.adjacency, len(ground.pial)
    start, stop = graph.origin, graph.node
    lengths = row_norm(ground.pial.vertices[start] - ground.pial.vertices[stop])
    level = (lengths - (ground.depth[start] - ground.depth[stop])).clip(0)
    off_floor = ramp(ground.floor, 0.9, 0)
    branching = np.minimum(level, lengths * (_BRANCH + off_floor[stop]))
    # The insula and the opercula lie beyond a turn, and are no sulcus's banks.
    turning = ramp(ground.curvature / parameters.floor_curvature, 0.2, -0.4)
    climb = _CLIMB + _TURNING * turning * ramp(ground.depth / parameters.usual_depth, 1, 2.5)
    climb += ~ground.cortex + ramp(ground.depth / parameters.min_depth, 1.5, 0.5)
    climbs = {False: lengths * climb[stop], True: lengths * (climb + _BURIED + turning)[stop]}
    steps = {kind: (branching + own, level + own) for kind, own in climbs.items()}

    reach, soft = parameters.branch_slack, parameters.bank_softness
    nameless = cheapest_paths(graph, steps[False][1], reach * (1 + off_floor))[1]
    nameless = np.minimum(nameless, 1.7 * reach)
    best, second = nameless.copy(), np.full(size, np.inf)
    labels, direct = np.zeros(size, np.int64), np.zeros(size)
    for number, floor in floors.items():
        seeds = _DETOUR * floor.seeds * (1 + floor.seeds / 6)
        seeds += (number in buried) * reach * off_floor
        slack, straight = (
            cheapest_paths(graph, own, seeds, nameless + soft)[1] for own in steps[number in buried]
        )
        won = slack < best
        labels[won], direct[won] = number, ramp(straight[won] - slack[won], 2 * soft, soft / 2)
        best, second = np.minimum(best, slack), np.minimum(second, np.maximum(best, slack))
    membership = ramp(second - best, 0, soft) * ramp(
        ground.depth / parameters.min_depth, 2 / 3, 4 / 3
    )
    membership *= ground.cortex & (labels > 0)
    return Banks(labels * (membership > 0), membership, membership * direct)
