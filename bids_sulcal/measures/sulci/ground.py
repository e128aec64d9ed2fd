"""The cortex as a search along a sulcus meets it."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Floats, Mask
from ...mesh.curvature import steady_curvature
from ...mesh.surface import Surface
from ..lines import LineParameters
from ..lines.fundi import concavity
from ..parameters import Parameters
from . import SulcusParameters

# The white surface's floors are the wider, and never touch.
_WHITE_SHARE = 0.9


@dataclass(frozen=True)
class Ground:
    """What the named sulci are found from. Each map is (n,).

    Attributes
    ----------
    depth : travel depth, in mm.
    curvature : of the white surface, positive in sulci.
    floor : from 0 on a wall or a gyrus to 1 on the floor of a fold.
    """

    pial: Surface
    cortex: Mask
    depth: Floats
    curvature: Floats
    floor: Floats


def survey(
    white: Surface, pial: Surface, cortex: Mask, depth: Floats, parameters: Parameters
) -> Ground:
    """From travel `depth` (n,)."""
    curvature = steady_curvature(white, parameters[LineParameters].white_curvature_sigma)
    hollow = concavity(pial, parameters[LineParameters].pial_curvature_sigma)
    bend = _WHITE_SHARE * curvature.clip(0) + (1 - _WHITE_SHARE) * hollow
    floor = bend**2 / (bend**2 + parameters[SulcusParameters].floor_curvature ** 2)
    return Ground(pial, cortex, depth, curvature, np.asarray(floor))
