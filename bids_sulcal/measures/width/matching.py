"""The chord from each isoline point to the opposite bank."""

import numpy as np

from ...mesh.arrays import Floats, Ints
from ...mesh.compiling import kernel, step
from ...mesh.lanes import LANES, at_most, broadcast, lane, lowest_bit
from ...mesh.pointtree import STACK, PointTree, build_tree, next_leaf, offsets, start_search
from ...mesh.threads import each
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


class Matcher:
    """Finds chords, and can be asked again for longer ones.

    Attributes
    ----------
    ends : (p, 3) the far end of each point's chord.
    partners : (p,) the isoline point nearest that end.
    widths : (p,) in mm; NaN for a point without a chord.
    """

    def __init__(self, banks: Banks, max_width: float) -> None:
        self._banks, self._max_width = banks, max_width
        self._trees: dict[int, PointTree] = {}
        self.ends = np.zeros_like(banks.points)
        self.partners = np.zeros(len(banks.points), np.int64)
        self.widths = np.full(len(banks.points), np.nan)

    def match(self, points: Ints, beyond: Floats) -> None:
        """Match ascending `points` with the nearest facing ones further than `beyond` (p,)."""
        start = self._banks.level_start
        levels = np.split(points, np.searchsorted(points, start[1:-1]))

        def match(level: int) -> None:
            first = start[level]
            if level not in self._trees:
                self._trees[level] = build_tree(self._banks.points[first : start[level + 1]])
            search = (self._trees[level], first, levels[level], beyond, self._max_width**2)
            _match(self._banks, *search, self.ends, self.partners, self.widths)

        each(match, (level for level, wanted in enumerate(levels) if len(wanted)))


@kernel
def _match(
    banks: Banks,
    tree: PointTree,
    first: int,
    wanted: Ints,
    beyond: Floats,
    limit: float,
    ends: Floats,
    partners: Ints,
    widths: Floats,
) -> None:
    """Search one level, whose points start at `first`, within the squared distance `limit`."""
    points, normals, tangents, bank, beside, _ = banks
    candidates, order, _, _ = tree
    stack, leaf = np.empty(STACK, np.int64), 0
    for p in wanted:
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        tx, ty, tz = tangents[p, 0], tangents[p, 1], tangents[p, 2]
        nx, ny, nz = normals[p, 0], normals[p, 1], normals[p, 2]
        best, cost, bound, least = -1, np.inf, limit, beyond[p] ** 2
        top = start_search(stack, leaf)
        while True:
            k, top = next_leaf(tree, stack, top, bound, x, y, z)
            if k < 0:
                break
            us, vs, ws = offsets(candidates, k, x, y, z)
            gaps = us * us + vs * vs + ws * ws
            ahead = us * broadcast(nx) + vs * broadcast(ny) + ws * broadcast(nz)
            left = at_most(gaps, broadcast(bound)) & ~at_most(gaps, broadcast(least))
            left &= ~at_most(ahead, broadcast(0.0))
            while left:
                j, left = lowest_bit(left), left & (left - 1)
                u, v, w, gap = lane(us, j), lane(vs, j), lane(ws, j), lane(gaps, j)
                q = first + order[LANES * k + j]
                turn = tx * tangents[q, 0] + ty * tangents[q, 1] + tz * tangents[q, 2]
                if (
                    turn > (_FACING_WITHIN if bank[p] == bank[q] else _FACING_ACROSS)
                    or u * normals[q, 0] + v * normals[q, 1] + w * normals[q, 2] >= 0
                ):
                    continue
                slant = u * tangents[q, 0] + v * tangents[q, 1] + w * tangents[q, 2]
                if gap + _SLANT_PENALTY * slant**2 < cost:
                    best, cost, leaf = q, gap + _SLANT_PENALTY * slant**2, k
                    bound = min(cost, limit)
        partners[p] = best
        widths[p] = _chord(points, normals, beside, p, best, ends) if best >= 0 else np.nan


@step
def _chord(points: Floats, normals: Floats, beside: Ints, p: int, q: int, ends: Floats) -> float:
    """The width from p to the isoline's two segments at q; sets ``ends[p]``. NaN if it skims."""
    other, share, gain = q, 0.0, 0.0
    for side in range(2):
        dot, squared = 0.0, 1e-300
        for x in range(3):
            side_step = points[beside[q, side], x] - points[q, x]
            dot += (points[p, x] - points[q, x]) * side_step
            squared += side_step * side_step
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
