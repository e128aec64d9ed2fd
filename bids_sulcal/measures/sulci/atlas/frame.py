"""Anatomical directions, found from the anatomy itself so that pose and side play no part."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import orthogonal_procrustes

from ....mesh.arrays import Floats, Ints
from ....mesh.surface import Surface
from .nomenclature import DIRECTIONS, sources

OPPOSITE = dict(zip(DIRECTIONS, DIRECTIONS[3:] + DIRECTIONS[:3], strict=True))
#: An atlas that locates fewer is not one of a whole hemisphere.
FEWEST_SULCI = 8


@dataclass(frozen=True)
class Frame:
    """The lateral, anterior and superior `axes` (3, 3), and what they were found from."""

    axes: Floats
    source: str

    def direction(self, words: str) -> Floats:
        """The sum (3,) of directions such as ``"lateral inferior"``."""
        vectors = dict(zip(DIRECTIONS, [*self.axes, *-self.axes], strict=True))
        return np.asarray(np.sum([vectors[word] for word in words.split()], axis=0))


#: Of an atlas's reference, which is a left hemisphere.
REFERENCE_FRAME = Frame(np.diag([-1.0, 1, 1]), "the reference's axes")


def find_frame(pial: Surface, claims: Ints, hemi: str) -> Frame:
    """Turn the sulci's usual centres onto those of an atlas's `claims` (n,)."""
    numbers = np.unique(claims[claims > 0]).tolist()
    if len(numbers) < FEWEST_SULCI:
        axes = np.diag([-1.0 if hemi == "L" else 1.0, 1, 1])
        return Frame(axes, "the RAS axes, as the atlas locates too few sulci")
    usual = np.array([sources()[number].centre for number in numbers], np.float64)
    centres = np.array([pial.vertices[claims == number].mean(axis=0) for number in numbers])
    axes = orthogonal_procrustes(usual - usual.mean(axis=0), centres - centres.mean(axis=0))[0]
    return Frame(axes, "the places of the sulci")
