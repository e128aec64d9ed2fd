"""Sulci that the user has drawn."""

import zlib
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from ...mesh.arrays import Floats, Mask, ramp
from ...mesh.inflation import unfold
from ...mesh.pointtree import build_tree
from ...mesh.resampling import locate
from ...mesh.surface import Surface
from ..declaration import RIGHT_OFFSET
from . import SulcusParameters
from .course import Course, interrupted
from .floor import Floor, find_floor
from .frame import Frame
from .ground import Ground
from .nomenclature import Definition, nomenclature, sulcus_numbers
from .placing import strips_of_labels
from .strips import Strip

#: The stations of a sulcus that we do not know run as near to this way as they can.
_RUNS = "anterior inferior lateral"
_FIRST_NUMBER, _LEAST_GAIN, _IN_A_GAP = 1000, 0.5, 0.8
# In rows and columns of a strip: floor that was added is believed in this far round it.
_ADDED_SIGMA = (6, 8)


def define(names: Iterable[str]) -> dict[int, Definition]:
    """Ours, or else by a number that follows from the name, and so is the same in every scan."""
    defined: dict[int, Definition] = {}
    for name in sorted(names):
        if number := sulcus_numbers().get(name, 0):
            defined[number] = replace(nomenclature()[number], beside="")
            continue
        step = zlib.crc32(name.encode())
        while (number := _FIRST_NUMBER + step % (RIGHT_OFFSET - _FIRST_NUMBER)) in defined:
            step += 1
        defined[number] = Definition(name, (), _RUNS, "", "")
    return defined


def drawn_floor(
    white: Surface,
    ground: Ground,
    label: Mask,
    sulcus: Definition,
    frame: Frame,
    parameters: SulcusParameters,
) -> Floor | None:
    """The floor that runs through a `label` (n,), from end to end; None if it holds none."""
    chart, strips = strips_of_labels(white, ground, 1 * label, {1: sulcus}, frame, parameters)
    if not strips:
        return None
    points = strips[1].points
    under = locate(chart, build_tree(chart.vertices), points.reshape(-1, 3))
    inside = (under @ label.astype(np.float64)).reshape(points.shape[:2])
    # A label in pieces is one interrupted sulcus.
    inside[interrupted(inside.max(axis=1) > 0.5)] = _IN_A_GAP
    return find_floor(ground, Strip(points, inside, _LEAST_GAIN), under, parameters)


def corrected_strip(ground: Ground, floor: Floor, ours: Mask, label: Mask) -> Strip | None:
    """The strip of our `floor`, with what a `label` (n,) adds to `ours` and takes from it.

    Our label runs on past the floor's ends, so an end that was left alone must not be read off
    it. None if the label is too far from ours to be a correction.
    """
    under, belief, weights = floor.under, floor.strip.belief, ground.pial.areas * ground.floor
    covered = ground.pial.topology.dilate(np.bincount(under.indices, minlength=len(label)) > 0)
    added, whole = label & ~ours, weights[label].sum()
    if weights[added].sum() >= whole / 2 or weights[added & ~covered].sum() > whole / 20:
        return None
    inside, more = (
        (under @ own).reshape(belief.shape) for own in (1.0 * label, added * ground.floor**2)
    )
    inside[interrupted(inside.max(axis=1) > 0.5)] = 1
    wanted = ramp(gaussian_filter(more, _ADDED_SIGMA), 0.04, 0.12)
    return Strip(floor.strip.points, inside * np.maximum(belief, wanted), _LEAST_GAIN)


def first_bank(white: Surface, course: Course, frame: Frame) -> Floats:
    """The side (3,) to the left of a `course`, seen from outside; its mirror image on the right."""
    outwards = unfold(white).normals[course.banks].sum(axis=0)
    side = np.cross(outwards, course.fundus[-1] - course.fundus[0])
    return np.asarray(-np.sign(np.linalg.det(frame.axes)) * side)
