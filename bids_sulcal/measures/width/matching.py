"""The chord from each isoline point to the opposite bank."""

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, kernel
from ...mesh.pointtree import STACK, box_gap, build_tree
from .banks import Banks

# Isolines run in opposite directions on banks that face each other. These are the largest
# cosines allowed between the directions at a chord's ends: on two banks, and on one bank
# that turns back at a round end.
_FACING_ACROSS, _FACING_WITHIN = 0.3, 0.0
# A chord that meets the far bank at a slant counts as longer. Otherwise points beside a
# round end would match the nearest part of that end, not the wall opposite.
_SLANT_PENALTY = 3.0
# A chord that leaves the surface at less than this sine runs along a floor, not across it.
_LEAST_RISE = 0.07
# Cosines (32 and 14 degrees) between which two walls come to count as parallel.
_ASKEW, _PARALLEL = 0.85, 0.97


@kernel
def match(
    banks: Banks, wanted: Mask, beyond: Floats, max_width: float, ends: Floats, widths: Floats
) -> None:
    """Fill in the far `ends` (p, 3) and `widths` (p,) of the `wanted` points' chords.

    Each goes to the nearest facing point of the same level that is further than `beyond`
    (p,) mm. The width is NaN where there is none within `max_width`.
    """
    points, normals, tangents, bank, beside, level_start = banks
    stack = np.empty(STACK, np.int64)
    for level in range(len(level_start) - 1):
        first, stop = level_start[level], level_start[level + 1]
        if not wanted[first:stop].any():
            continue
        candidates, order, nodes, boxes = build_tree(points[first:stop])
        for p in range(first, stop):
            if not wanted[p]:
                continue
            x, y, z = points[p, 0], points[p, 1], points[p, 2]
            tx, ty, tz = tangents[p, 0], tangents[p, 1], tangents[p, 2]
            best, bound, least = -1, np.inf, beyond[p] ** 2
            stack[0], top = 0, 1
            while top:
                top -= 1
                k = stack[top]
                if box_gap(boxes, k, x, y, z) >= min(bound, max_width**2):
                    continue
                child = nodes[k, 2]
                if child:
                    swap = box_gap(boxes, child, x, y, z) < box_gap(boxes, child + 1, x, y, z)
                    stack[top], stack[top + 1] = child + swap, child + 1 - swap
                    top += 2
                    continue
                for i in range(nodes[k, 0], nodes[k, 1]):
                    u, v, w = candidates[i, 0] - x, candidates[i, 1] - y, candidates[i, 2] - z
                    gap = u * u + v * v + w * w
                    if not least < gap < min(bound, max_width**2):
                        continue
                    q = first + order[i]
                    turn = tx * tangents[q, 0] + ty * tangents[q, 1] + tz * tangents[q, 2]
                    if (
                        turn > (_FACING_WITHIN if bank[p] == bank[q] else _FACING_ACROSS)
                        or u * normals[p, 0] + v * normals[p, 1] + w * normals[p, 2] <= 0
                        or u * normals[q, 0] + v * normals[q, 1] + w * normals[q, 2] >= 0
                    ):
                        continue
                    slant = u * tangents[q, 0] + v * tangents[q, 1] + w * tangents[q, 2]
                    if gap + _SLANT_PENALTY * slant**2 < bound:
                        best, bound = q, gap + _SLANT_PENALTY * slant**2
            widths[p] = _chord(points, normals, beside, p, best, ends) if best >= 0 else np.nan


@kernel
def _chord(points: Floats, normals: Floats, beside: Ints, p: int, q: int, ends: Floats) -> float:
    """The width from p to the isoline's two segments at q; sets ``ends[p]``. NaN if it skims."""
    other, share, gain = q, 0.0, 0.0
    for side in range(2):
        dot, squared = 0.0, 1e-300
        for x in range(3):
            step = points[beside[q, side], x] - points[q, x]
            dot += (points[p, x] - points[q, x]) * step
            squared += step * step
        t = min(max(dot / squared, 0.0), 1.0)
        if t * (2 * dot - t * squared) > gain:
            other, share, gain = beside[q, side], t, t * (2 * dot - t * squared)

    along, opposition, squared = 0.0, 1e-300, 0.0
    for x in range(3):
        ends[p, x] = points[q, x] + share * (points[other, x] - points[q, x])
        across = normals[p, x] - normals[q, x] - share * (normals[other, x] - normals[q, x])
        along += across * (ends[p, x] - points[p, x])
        opposition += across * across
        squared += (ends[p, x] - points[p, x]) ** 2
    # In a tilted sulcus, equal depths are not straight across from each other. Between
    # parallel walls the width is therefore the chord's part along their common normal.
    parallel = min(max((opposition / 2 - 1 - _ASKEW) / (_PARALLEL - _ASKEW), 0.0), 1.0)
    square_on = abs(along) / np.sqrt(opposition)
    if along < 2 * _LEAST_RISE * np.sqrt(squared):
        return np.nan
    return float(parallel * square_on + (1 - parallel) * np.sqrt(squared))
