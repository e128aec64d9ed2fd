"""How clear a stretch of line is: the way that it makes, less the effort of making it."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, ramp, row_norm
from ...mesh.graph import adjacency, components
from ...mesh.polylines import arc_lengths, smooth
from ...mesh.surface import Surface
from ...mesh.voronoi import cheapest_paths
from . import LineParameters

# The effort of a mm on flat cortex, and of each mm of rise.
_FLAT, _CLIMB = 1.2, 0.5
_ROUNDS = 5


@dataclass(frozen=True)
class Going:
    """The `effort` (n,) of a mm on the `white` surface, and the `depth` (n,) that is climbed."""

    white: Surface
    effort: Floats
    depth: Floats

    @classmethod
    def of(cls, white: Surface, bend: Floats, depth: Floats) -> "Going":
        """Where the `bend` (n,) is 1 or more, the fold is beyond doubt and costs no effort."""
        return cls(white, _FLAT * ramp(bend, 1, 0), depth)

    def costs(self, start: Ints, stop: Ints, lengths: Floats) -> Floats:
        """Of the steps (s,) of these `lengths` from `start` to `stop`."""
        rises = (self.depth[start] - self.depth[stop]).clip(0)
        return np.asarray(lengths * (self.effort[start] + self.effort[stop]) / 2 + _CLIMB * rises)

    def salience(self, run: Ints, sigma: float) -> float:
        """The gain in mm of the best stretch of a `run` (p,), smoothed at the scale `sigma`."""
        lengths = np.diff(arc_lengths(smooth(self.white.vertices[run], 1.5 * sigma)))
        gains = np.r_[0, np.cumsum(lengths - self.costs(run[:-1], run[1:], lengths))]
        return float((gains - np.minimum.accumulate(gains)).max())


def missed_ends(
    going: Going, deep: Mask, line: Mask, may_end: Mask, ridge: Floats, least: float
) -> Mask:
    """The ends (n,) of floors within `deep` that gain over `least` mm beyond the `line`.

    Contraction loses a floor that closes a ring or lies beside a deeper one, and leaves a round
    basin with no ends at all. Such a basin starts from the highest of its `ridge` (n,).
    """
    white, line = going.white, line.copy()
    edges = white.edges[white.topology.edges_within(deep)]
    graph, piece = adjacency(edges, len(white)), components(edges, deep)
    lengths = row_norm(white.vertices[graph.origin] - white.vertices[graph.node])
    costs = going.costs(graph.origin, graph.node, lengths) + 0.02 * lengths

    ends = np.zeros(len(white), np.bool_)
    seeds = _best(ridge, piece, may_end & ~np.isin(piece, piece[line]))
    line[seeds] = ends[seeds] = True
    effort, way = np.full((2, len(white)), np.inf)
    toward = np.arange(len(white))
    for _ in range(_ROUNDS):
        # The line only grows, so only what its new parts bring nearer is searched again.
        start = np.where(line, 0, np.inf)
        source, less, step = cheapest_paths(graph, costs, start, effort)
        effort, toward = np.minimum(effort, less), np.where(source >= 0, step, toward)
        way = np.minimum(way, cheapest_paths(graph, lengths, start, way)[1])
        gain = np.subtract(way, effort, np.zeros(len(white)), where=np.isfinite(effort))
        tips = _best(gain, components(edges, gain > 0.7 * least), may_end & (gain > least))
        if len(tips) == 0:
            break
        ends[tips] = True
        while len(tips):
            line[tips] = True
            tips = toward[tips][~line[toward[tips]]]
    return ends


def _best(values: Floats, groups: Ints, among: Mask) -> Ints:
    """The vertex of each group that has the highest value `among` (n,) some."""
    ranked = np.flatnonzero(among)[np.argsort(-values[among])]
    return ranked[np.unique(groups[ranked], return_index=True)[1]]


def branch_weights(going: Going, runs: list[Ints], parameters: LineParameters) -> Floats:
    """The weight (r,) of each of `runs`, by the salience of the branch that it is part of.

    The faintest dead end goes first, and the two runs that it parted become one. So of a fork
    the better prong counts with the main line, and it matters little which is the better.
    """
    branches = {k: ([k], run) for k, run in enumerate(runs)}
    meeting: dict[int, list[int]] = {}
    for k, run in enumerate(runs):
        for end in (run[0], run[-1]):
            meeting.setdefault(end, []).append(k)

    def of_dead_end(k: int) -> float:
        run = branches[k][1]
        first, last = (len(meeting[end]) == 1 for end in (run[0], run[-1]))
        ways = ([run] if last else []) + ([run[::-1]] if first else [])
        return max((going.salience(way, parameters.curve_sigma) for way in ways), default=np.inf)

    salience, pending = np.full(len(runs), np.inf), {k: of_dead_end(k) for k in branches}
    while pending and pending[faintest := min(pending, key=pending.__getitem__)] < np.inf:
        members, run = branches.pop(faintest)
        salience[members] = pending.pop(faintest)
        for end in (run[0], run[-1]):
            meeting[end].remove(faintest)
            if len(set(meeting[end])) == len(meeting[end]) == 2:
                kept, gone = meeting[end]
                (branch_run, before), (others, after) = branches[kept], branches.pop(gone)
                before = before if before[-1] == end else before[::-1]
                after = after if after[0] == end else after[::-1]
                meeting[after[-1]][meeting[after[-1]].index(gone)] = kept
                branches[kept] = branch_run + others, np.concatenate([before, after[1:]])
                pending[kept] = of_dead_end(kept)
                del pending[gone]
    return ramp(salience, parameters.marginal_reach, parameters.clear_reach)


def depth_weights(points: Floats, depth: Floats, parameters: LineParameters) -> Floats:
    """The weight (p,) of a fundus that runs just deep enough; one that is ending keeps its own."""
    along = arc_lengths(points)
    near = np.abs(along[:, None] - along) <= parameters.clear_depth
    return ramp((near * depth).max(axis=1), parameters.fundus_depth, parameters.clear_depth)
