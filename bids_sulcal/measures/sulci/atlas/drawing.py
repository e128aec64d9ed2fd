"""Sulci that the user has drawn: their numbers and their sides."""

import zlib
from collections.abc import Iterable

import numpy as np

from ....mesh.arrays import Floats
from ....mesh.inflation import unfold
from ....mesh.surface import Surface
from ...declaration import RIGHT_OFFSET
from ..measuring.course import Course
from .frame import Frame
from .nomenclature import Definition, nomenclature, sulcus_numbers

_FIRST_NUMBER = 1000


def define(names: Iterable[str]) -> dict[int, Definition]:
    """Ours, or else by a number that follows from the name, and so is the same in every scan."""
    defined: dict[int, Definition] = {}
    for name in sorted(names):
        if number := sulcus_numbers().get(name, 0):
            defined[number] = nomenclature()[number]
            continue
        step = zlib.crc32(name.encode())
        while (number := _FIRST_NUMBER + step % (RIGHT_OFFSET - _FIRST_NUMBER)) in defined:
            step += 1
        defined[number] = Definition(name)
    return defined


def first_bank(white: Surface, course: Course, frame: Frame) -> Floats:
    """The side (3,) to the left of a `course`, seen from outside; its mirror image on the right."""
    outwards = unfold(white).normals[course.banks].sum(axis=0)
    side = np.cross(outwards, course.fundus[-1] - course.fundus[0])
    return np.asarray(-np.sign(np.linalg.det(frame.axes)) * side)
