"""Named sulci: their floors, their banks and their course."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask
from ...mesh.pointtree import build_tree
from ...mesh.resampling import locate
from ...mesh.surface import Surface
from ...mesh.voronoi import nearest_source
from ..definitions import Definition
from ..lines import Lines
from ..parameters import SulcusParameters
from .banks import find_banks
from .course import Course, trace_course
from .floor import Floor, find_floor
from .ground import Ground
from .strips import Strip


@dataclass(frozen=True)
class Sulci:
    """The named sulci of a hemisphere.

    Attributes
    ----------
    labels : (n,) the number of each vertex's sulcus; 0 for none.
    membership : (n,) how far it belongs to that, from 0 to 1.
    courses : of each that was found.
    """

    labels: Ints
    membership: Floats
    courses: dict[int, Course]


def fundus_feet(pial: Surface, lines: Lines) -> Ints:
    """Each vertex's nearest fundus vertex (n,) within its basin; -1 if there is none."""
    edges = pial.edges[pial.topology.edges_within(lines.basins > 0)]
    return nearest_source(pial.vertices, edges, lines.fundus)[0]


def find_floors(
    ground: Ground, chart: Surface, strips: dict[int, Strip], parameters: SulcusParameters
) -> dict[int, Floor]:
    """Of each sulcus that has one in its strip. The `strips` lie on the `chart` of the cortex."""
    tree, floors = build_tree(chart.vertices), {}
    for number, strip in strips.items():
        under = locate(chart, tree, strip.points.reshape(-1, 3))
        if floor := find_floor(ground, strip, under, parameters):
            floors[number] = floor
    return floors


def find_sulci(
    ground: Ground,
    fundus: Mask,
    floors: dict[int, Floor],
    sulci: dict[int, Definition],
    parameters: SulcusParameters,
) -> Sulci:
    """Grow the banks from the `floors`, and draw those onto the lines' `fundus` (n,)."""
    buried = {number for number in floors if sulci[number].buried}
    banks = find_banks(ground, floors, buried, parameters)
    courses = {}
    for number in np.unique(banks.labels[banks.labels > 0]).tolist():
        main = banks.main * (banks.labels == number)
        courses[number] = trace_course(
            ground, fundus, floors[number], main, number in buried, parameters
        )
    return Sulci(banks.labels, banks.membership, courses)
