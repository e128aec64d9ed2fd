"""Ways to compare results with the truth, or with each other."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import bids_sulcal
from bids_sulcal.mesh.polylines import length, resample


def courses(hemisphere, kind):
    return [curve.points for curve in hemisphere.lines.curves if curve.kind == kind]


def percent_change(a, b):
    """The difference as a share of the mean."""
    return 200 * np.abs(a - b) / (a + b)


def total_length(curves):
    return sum(map(length, curves))


def distances(curves, targets):
    """From even steps along `curves` to the nearest of `targets`, in mm."""
    tree = KDTree(np.concatenate([resample(curve, 0.02) for curve in targets]))
    return tree.query(np.concatenate([resample(curve, 0.25) for curve in curves]))[0]


def curve_distance(a, b):
    """Mean symmetric distance between two sets of curves, in mm."""
    return (distances(a, b).mean() + distances(b, a).mean()) / 2


def share_within_tolerance(widths, truth):
    """Share of `widths` within 5% or 0.05 mm of the `truth`."""
    return np.mean(np.abs(widths - truth) <= np.maximum(0.05, 0.05 * truth))


def invariance(hemisphere, change, seed=0):
    """How far fundi (mean), crowns (mean) and width (median) move under a `change`.

    The change is "renumbered and rotated", "mirrored" or "reversed winding". Coordinates
    are rounded to single precision afterwards, as in a file.
    """
    random = np.random.default_rng(seed)
    order, turn, shift = np.arange(len(hemisphere.pial)), np.eye(3), np.zeros(3)
    faces = hemisphere.faces
    if change == "renumbered and rotated":
        order, shift = random.permutation(order), random.uniform(-50, 50, 3)
        turn = Rotation.random(random_state=seed).as_matrix()
        faces = np.roll(np.argsort(order)[random.permutation(faces)], 1, axis=1)
    elif change == "mirrored":
        turn = np.diag([-1.0, 1, 1])
    else:
        faces = faces[:, ::-1]
    white, pial = (np.float32(x[order] @ turn + shift) for x in (hemisphere.white, hemisphere.pial))
    other = bids_sulcal.Hemisphere(white, pial, faces, cortex=hemisphere.cortex[order])
    moved = [
        curve_distance(
            courses(hemisphere, kind), [(c - shift) @ turn.T for c in courses(other, kind)]
        )
        for kind in ("fundus", "crown")
    ]
    change = np.abs(other.width.values - hemisphere.width.values[order])
    return *moved, np.median(change[other.width.valid])


CHANGES = ("renumbered and rotated", "mirrored", "reversed winding")
