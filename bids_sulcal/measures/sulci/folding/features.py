"""Per-vertex features for finding sulci: depth, and how much a vertex looks like a fundus."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....mesh.arrays import Floats, Mask, ramp
from ....mesh.curvature import steady_curvature
from ....mesh.laplacian import Diffusion
from ....mesh.mergetree import MergeTree, merge_tree
from ....mesh.surface import Surface
from ...lines import LineParameters
from ...lines.fundi import concavity
from ...parameters import Parameters
from .. import SulcusParameters
from ..costs import Costs


@dataclass(frozen=True)
class Features:
    """A hemisphere as all three stages see it. Each map is (n,).

    Attributes
    ----------
    depth : travel depth, in mm.
    smooth_depth : the same, lightly smoothed, for finding passes.
    curvature : mean curvature of the white surface in 1/mm, positive in sulci.
    crease : the concave part of the pial's.
    floor : from 0 on a wall or a gyrus to 1 on the floor of a fold.
    parameters, costs : for a brain of its size.
    """

    white: Surface
    pial: Surface
    cortex: Mask
    depth: Floats
    smooth_depth: Floats
    curvature: Floats
    crease: Floats
    floor: Floats
    parameters: SulcusParameters
    costs: Costs

    @cached_property
    def size(self) -> float:
        """The hemisphere's size as a share of an adult's. Its area would count noise too."""
        return rms_radius(self.white) / self.costs.adult_radius

    @cached_property
    def depth_scale(self) -> float:
        """The factor that makes the depths of its floors an adult's."""
        weights = (self.white.areas * self.cortex + 1e-12) * (self.floor + 1e-6) ** 2
        return self.costs.adult_depth / max(float(np.average(self.depth, weights=weights)), 1e-6)

    @cached_property
    def below_lips(self) -> Floats:
        """From 0 on a gyrus to 1 within a fold (n,), half way at `min_depth`."""
        return ramp(self.depth / self.parameters.min_depth, 2 / 3, 4 / 3)

    @cached_property
    def pits(self) -> MergeTree:
        """The sulcal pits, the passes between them, and the cortex that drains to each."""
        depth = Diffusion(self.pial)(self.depth, self.costs.pit_sigma)
        sulcal = self.cortex & (depth > self.parameters.min_depth / 2)
        graph, least = self.pial.topology.adjacency, self.parameters.pit_prominence
        return merge_tree(graph, depth, sulcal, least)


def rms_radius(white: Surface) -> float:
    """Give the root mean square distance of a surface from its middle, in mm."""
    return float(np.sqrt(np.trace(np.cov(white.vertices.T, aweights=white.areas))))


def find_features(
    white: Surface, pial: Surface, cortex: Mask, depth: Floats, parameters: Parameters
) -> Features:
    """Compute the features of a hemisphere from its surfaces and travel `depth` (n,) in mm."""
    sulcus_parameters, lines = parameters[SulcusParameters], parameters[LineParameters]
    costs = Costs().scaled(sulcus_parameters.usual_depth / SulcusParameters.usual_depth)
    curvature = steady_curvature(white, lines.white_curvature_sigma)
    crease = concavity(pial, lines.pial_curvature_sigma).clip(0)
    # The white surface's floors are the wider, and never touch.
    bend = costs.white_share * curvature.clip(0) + (1 - costs.white_share) * crease
    floor = np.asarray(bend**2 / (bend**2 + sulcus_parameters.floor_curvature**2))
    maps = depth, Diffusion(pial)(depth, costs.depth_sigma), curvature, crease, floor
    return Features(white, pial, cortex, *maps, sulcus_parameters, costs)
