"""How a sulcus differs between two scans of one person (Jensen 2016, ch. 4 and 10).

A sulcus is given as its curves (2, s, 3): the top ridge and the main fundus, at s stations.
"""

import igl
import numpy as np
from scipy.interpolate import RBFInterpolator

from ..mesh.alignment import closest_fit, rigid_fit
from ..mesh.arrays import Floats
from ..mesh.polylines import resample
from .sulci.measuring.medial import ruled

Curves = dict[str, Floats]
_LANDMARK_STATIONS = 5


def align(later: Curves, earlier: Curves) -> Curves:
    """The `later` sulci that both scans have, all moved rigidly onto the `earlier`."""
    names = [name for name in earlier if name in later]
    if not names:
        return {}
    first, other = (np.array([curves[name] for name in names]) for curves in (later, earlier))
    # Folded end to end, the curves correspond whichever way their stations run.
    start = rigid_fit(*((x + x[:, :, ::-1]).reshape(-1, 3) / 2 for x in (first, other)))
    # Fundi are the steadier; but one alone could turn about its own line.
    lines = slice(int(len(names) > 2), 2)
    cloud = np.concatenate([resample(c, 0.1) for curves in other[:, lines] for c in curves])
    motion = closest_fit(first[:, lines, ::2].reshape(-1, 3), cloud, start)
    return {name: motion(later[name]) for name in names}


def _sheet(curves: Floats) -> Floats:
    return ruled(*curves)[0]


def _closest(points: Floats, curves: Floats) -> Floats:
    """The points of the sheet of `curves` that are closest to `points` (..., 3)."""
    sheet, faces = ruled(*curves)
    found = igl.point_mesh_squared_distance(points.reshape(-1, 3), sheet.reshape(-1, 3), faces)[2]
    return np.asarray(found).reshape(points.shape)


def hausdorff(one: Floats, other: Floats) -> tuple[float, float]:
    """The mean and the greatest distance in mm from either sheet to the other."""
    pairs = (_sheet(one), other), (_sheet(other), one)
    gaps = np.array([np.linalg.norm(_closest(sheet, to) - sheet, axis=2) for sheet, to in pairs])
    return float(gaps.mean()), float(gaps.max())


def displacement(earlier: Floats, later: Floats) -> Floats:
    """How each point (levels, s, 3) of the earlier sheet has moved, in mm.

    A thin-plate spline through landmarks on ridge and fundus carries the sheet over, and each
    point then settles on the closest of the later sheet.
    """
    stations = np.linspace(0, earlier.shape[1] - 1, _LANDMARK_STATIONS).astype(np.int64)
    marks, shifts = (x[:, stations].reshape(-1, 3) for x in (earlier, later - earlier))
    # Two more, far off either side, keep the spline defined for a flat sulcus.
    middle = marks.mean(axis=0)
    aside = np.ptp(marks, axis=0).max() * np.linalg.svd(marks - middle)[2][-1]
    marks = np.vstack([marks, middle + aside, middle - aside])
    shifts = np.vstack([shifts, np.tile(shifts.mean(axis=0), (2, 1))])
    # The slight smoothing lets ridge and fundus share their end.
    warp = RBFInterpolator(marks, shifts, kernel="thin_plate_spline", smoothing=1e-3)
    sheet = _sheet(earlier)
    return _closest(sheet + warp(sheet.reshape(-1, 3)).reshape(sheet.shape), later) - sheet
