"""What is expected of a sulcus before the folds are seen. `priors.py` has its sources."""

from dataclasses import dataclass

import numpy as np

from ....mesh.arrays import Floats, Ints


@dataclass(frozen=True)
class Prior:
    """What is expected of one sulcus, at the m vertices where it is sought.

    Lengths are in mm of an adult brain.

    Attributes
    ----------
    vertices : (m,) in rising order.
    probability : (m,) that a floor there has this name, by its place alone.
    progress : (m,) how far along the usual course each lies; 0 at its first end.
    aside : (m,) how far to one side of that course, with a sign.
    length : of that course.
    directed : whether its first end is known to be the one that stations are counted from.
    labelled : (m,) the share of the user's examples in which each has this name; None for ours.
    """

    vertices: Ints
    probability: Floats
    progress: Floats
    aside: Floats
    length: float
    directed: bool = True
    labelled: Floats | None = None

    def along(self, vertices: Ints, shares: Floats) -> float:
        """Give the mean probability at some `vertices` (k,), weighted by their `shares` (k,)."""
        _, own, theirs = np.intersect1d(vertices, self.vertices, True, return_indices=True)
        return float(shares[own] @ self.probability[theirs] / max(shares.sum(), 1e-12))
