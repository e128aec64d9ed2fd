"""The cost of reaching a vertex from a floor, which decides whose bank it is.

A bank is what rises from a floor. So climbing is cheap, and moving sideways or down again is dear.
A side branch is then part of its sulcus for some way, and a fold beyond a pass is not.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ....mesh.arrays import Floats, ramp
from ....mesh.subgraph import Patch, step_lengths
from ....mesh.voronoi import cheapest_paths
from ...depth.travel import Depth
from ...known import Known, Result
from .features import Features, find_features


@dataclass(frozen=True)
class BankCosts:
    """Costs in mm over a hemisphere of n vertices, and the s steps of its adjacency.

    Attributes
    ----------
    off_floor : (n,) from 0 on a clear floor to 1 on a wall.
    turning : (n,) from 0 where the cortex is concave to 1 where it is convex.
    direct : (s,) of each step straight up a bank.
    branching : (s,) the same, but cheap along the floor of a side branch.
    """

    features: Features
    off_floor: Floats
    turning: Floats
    direct: Floats
    branching: Floats

    @classmethod
    def of(cls, features: Features) -> "BankCosts":
        depth, costs, sulcus_parameters = features.depth, features.costs, features.parameters
        off_floor = ramp(features.floor, 0.9, 0)
        turning = ramp(features.curvature / sulcus_parameters.floor_curvature, 0.2, -0.4)
        # The insula and the opercula lie beyond a turn, and are no sulcus's banks.
        climb = costs.climb + costs.turning * turning * ramp(
            depth / sulcus_parameters.usual_depth, 1, 2.5
        )
        climb += ~features.cortex + ramp(depth / sulcus_parameters.min_depth, 1.5, 0.5)
        graph, lengths = features.pial.topology.adjacency, step_lengths(features.pial)
        fall, climb = depth[graph.node] - depth[graph.origin], lengths * climb[graph.node]
        level = (lengths + fall).clip(0)
        along = lengths * (costs.branch + off_floor**2)[graph.node] + costs.descent * fall.clip(0)
        return cls(features, off_floor, turning, climb + level, climb + np.minimum(level, along))

    @cached_property
    def nameless(self) -> Floats:
        """The cost (n,) of each vertex as the bank of any floor at all: the one to beat."""
        costs, graph = self.features.costs, self.features.pial.topology.adjacency
        start = self.features.parameters.branch_slack * (costs.nameless_floor + self.off_floor)
        limit = np.full(len(start), costs.bank_reach)
        return cheapest_paths(graph, self.direct, start, limit)[1].clip(max=costs.bank_reach)

    def from_floor(self, patch: Patch, start: Floats, prior: Floats, buried: bool) -> Floats:
        """Give the cost (m,) of each vertex of a `patch` as the bank of one sulcus.

        Parameters
        ----------
        patch : where the sulcus is sought.
        start : (m,) the cost of taking each vertex for its floor.
        prior : (m,) the probability of its name by place alone.
        buried : whether it lies within a larger fissure.

        Returns
        -------
        Costs in mm; infinite where a nameless floor is much cheaper.
        """
        costs, off_floor = self.features.costs, self.off_floor[patch.vertices]
        start = start + (costs.off_floor + (costs.buried_wall if buried else 0.0)) * off_floor
        further = costs.foreign_branch * (1 - prior) ** 2 * (1 - off_floor)
        further += buried * (costs.buried + self.turning[patch.vertices])
        steps = self.branching[patch.graph.edge] + patch.lengths * further[patch.graph.node]
        limit = self.nameless[patch.vertices] + 4 * self.features.parameters.bank_softness
        return cheapest_paths(patch.graph, steps, start, limit)[1]

    def off_branches(self, patch: Patch, start: Floats) -> Floats:
        """Tell how far (m,) each vertex rises from the floor at `start` (m,), not from a branch."""
        direct, branching = (
            cheapest_paths(patch.graph, steps[patch.graph.edge], start)[1]
            for steps in (self.direct, self.branching)
        )
        saved = np.subtract(direct, branching, np.full(len(start), np.inf), where=direct < np.inf)
        return ramp(saved / self.features.parameters.bank_softness, 2, 0.5)


@dataclass(frozen=True)
class Floors(Result):
    """A hemisphere's `features` for finding sulci."""

    features: Features

    @classmethod
    def of(cls, known: Known) -> Self:
        given = known.white, known.pial, known.cortex
        return cls(find_features(*given, known[Depth].travel, known.parameters))

    @cached_property
    def banks(self) -> BankCosts:
        """The costs of climbing from its floors."""
        return BankCosts.of(self.features)
