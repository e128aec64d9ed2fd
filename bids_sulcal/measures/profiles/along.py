"""Depth, width and offset at the stations of a sulcus (Jensen 2016, 5.1 and ch. 10)."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Floats
from ...mesh.polylines import at
from ..sulci.measuring.course import STATIONS, Course, station_weights
from ..width.width import Width
from . import ProfileParameters

#: The part of the central sulcus's usual course in which a hand knob is sought first, and next.
_KNOB_RANGES = (0.33, 0.55), (0.24, 0.6)
_DIP_REACH = 15


@dataclass(frozen=True)
class Along:
    """A sulcus at 100 stations, in mm. NaN in an interruption, and beyond its end.

    Attributes
    ----------
    distance : (100,) along the main fundus, from its first end.
    depth, width : (100,).
    offset : (100,) of the medial sheet from its best-fit plane.
    ridge, fundus : (100, 3).
    """

    distance: Floats
    depth: Floats
    width: Floats
    offset: Floats
    ridge: Floats
    fundus: Floats

    def at_steps(self, step: float) -> "Along":
        """With the stations `step` mm apart, instead of stretched from end to end."""
        wanted = step * np.arange(STATIONS, dtype=np.float64)

        def resampled(values: Floats) -> Floats:
            moved = at(wanted, self.distance, values.reshape(STATIONS, -1))
            moved[wanted > self.distance[-1]] = np.nan
            return moved.reshape(values.shape)

        return Along(wanted, *(resampled(v) for k, v in vars(self).items() if k != "distance"))


def profile_along(
    width: Width, course: Course, positive: Floats, parameters: ProfileParameters
) -> Along:
    """The profile of a `course`, whose offsets are positive towards `positive` (3,)."""
    chords = width.valid[course.banks] & (course.bank_areas > 0)
    sheet, distances = course.banks[chords], course.bank_distances[chords]
    widths, offsets = np.full((2, STATIONS), np.nan)
    if len(sheet) > 3:
        reach, areas = parameters.station_reach, course.bank_areas[chords]
        middles = width.sheet.middles[sheet]
        middles = middles - np.average(middles, axis=0, weights=areas)
        normal = np.linalg.eigh((areas * middles.T) @ middles)[1][:, 0]
        weights = station_weights(course.distances, distances, reach, areas)
        seen = np.abs(course.distances[:, None] - distances).min(axis=1) <= reach
        widths[seen] = (weights @ width.reported[sheet])[seen]
        offsets[seen] = np.copysign(1, normal @ positive) * (weights @ middles @ normal)[seen]
    gaps = np.where(np.isnan(course.depth), np.nan, 0)
    lines = course.ridge + gaps[:, None], course.fundus + gaps[:, None]
    return Along(course.distances, course.depth, widths + gaps, offsets + gaps, *lines)


def central_landmarks(
    central: Along, places: Floats, parameters: ProfileParameters
) -> tuple[float, float]:
    """Positions (1 to 100) of the hand knob and of the depth minimum beneath it; NaN if unclear.

    The knob is where the precentral gyrus pushes the sulcus furthest back, near where the
    template has it. `places` (100,) tell how far along the usual course each station lies.
    """
    bulges = _dips(central.offset, parameters.knob_prominence)
    within = ([k for k in bulges if low <= places[k] <= high] for low, high in _KNOB_RANGES)
    if not (knobs := next(filter(None, within), [])):
        return np.nan, np.nan
    knob = min(knobs, key=lambda place: central.offset[place])
    dips = _dips(central.depth, parameters.dip_prominence)
    dips = [place for place in dips if abs(place - knob) <= _DIP_REACH]
    return knob + 1, min(dips, key=lambda place: central.depth[place]) + 1 if dips else np.nan


def _dips(values: Floats, prominence: float) -> list[int]:
    """The minima from which `values` rise by `prominence` both ways before they go lower."""

    # Not scipy.signal, whose import takes as long as all the profiles.
    def rise(onwards: Floats) -> float:
        lower = np.flatnonzero(onwards < onwards[0])
        return float(np.nanmax(onwards[: lower[0] if len(lower) else None]) - onwards[0])

    places = np.flatnonzero(np.isfinite(values)).tolist()
    return [k for k in places if min(rise(values[k:]), rise(values[k::-1])) >= prominence]
