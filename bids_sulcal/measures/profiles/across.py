"""Shortest paths from crown to fundus, and maps along them (Pérez Santonja 2015, 3.6, 3.7)."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, row_dot, sum_by
from ...mesh.compiling import kernel
from ...mesh.polylines import chains
from ...mesh.surface import Surface
from ...mesh.voronoi import longest_paths, nearest_source
from ..lines.curves import Descent, Lines

#: The share of the way from crown to fundus at each step of a profile.
FRACTIONS = np.linspace(0, 1, 21)


@dataclass(frozen=True)
class Paths:
    """A path from each crown vertex into each basin that it borders, at `FRACTIONS`.

    Attributes
    ----------
    before, after : (p, 21) the vertices between which each step lies.
    share : (p, 21) how far it is from the one to the other, 0 to 1.
    lengths : (p,) over the pial surface, in mm.
    """

    before: Ints
    after: Ints
    share: Floats
    lengths: Floats

    @property
    def feet(self) -> Ints:
        """The fundus vertex (p,) at which each ends."""
        return self.after[:, -1]

    @property
    def waists(self) -> Ints:
        """The vertex (p,) halfway down each."""
        return self.after[:, len(FRACTIONS) // 2]

    def sample(self, values: Floats, chosen: Ints) -> Floats:
        """A map's `values` (n,) along the `chosen` paths (c,), as (c, 21)."""
        share = self.share[chosen]
        return values[self.before[chosen]] * (1 - share) + values[self.after[chosen]] * share


@dataclass(frozen=True)
class Across:
    """The mean of `count` paths: `distance` (21,) from the crown in mm, and each map (21,)."""

    count: int
    distance: Floats
    maps: dict[str, Floats]


def trace_paths(pial: Surface, lines: Lines, descent: Descent) -> Paths:
    """Every way of a `descent` that starts at a crown."""
    foot, reach, toward = descent.foot, descent.reach, descent.toward
    fundus = foot == np.arange(len(pial))
    pairs = np.concatenate([pial.edges, pial.edges[:, ::-1]])
    pairs = pairs[lines.crown[pairs[:, 0]] & (foot[pairs[:, 1]] >= 0)]
    first_step = np.linalg.norm(np.diff(pial.vertices[pairs], axis=1)[:, 0], axis=1)
    pairs = pairs[np.argsort(first_step + reach[pairs[:, 1]])]
    keys = pairs[:, 0] * len(pial) + lines.basins[pairs[:, 1]]
    starts = pairs[np.unique(keys, return_index=True)[1]]
    return Paths(*_follow(pial.vertices, starts, toward, fundus, FRACTIONS))


@kernel
def _follow(
    vertices: Floats, starts: Ints, toward: Ints, fundus: Mask, fractions: Floats
) -> tuple[Ints, Ints, Floats, Floats]:
    """The fields of `Paths`, from each one's first two vertices (p, 2) down to a `fundus`."""
    shape = len(starts), len(fractions)
    before, after = np.empty(shape, np.int64), np.empty(shape, np.int64)
    share, lengths = np.empty(shape), np.empty(len(starts))
    route, along = np.empty(len(vertices) + 1, np.int64), np.zeros(len(vertices) + 1)
    steps, previous = np.empty(len(vertices)), np.empty(3)
    for p in range(len(starts)):
        route[0], route[1], last = starts[p, 0], starts[p, 1], 1
        while not fundus[route[last]]:
            route[last + 1] = toward[route[last]]
            last += 1
        for x in range(3):
            previous[x] = vertices[route[0], x]
        for i in range(1, last + 1):
            square = 0.0
            for x in range(3):
                here = vertices[route[i], x]
                if i < last:  # mesh edges zigzag, so lengths are taken after one averaging pass
                    here = (vertices[route[i - 1], x] + 2 * here + vertices[route[i + 1], x]) / 4
                square += (here - previous[x]) ** 2
                previous[x] = here
            steps[i - 1] = np.sqrt(square)
            along[i] = along[i - 1] + steps[i - 1]
        lengths[p], i = along[last], 0
        for k in range(len(fractions)):
            wanted = along[last] * fractions[k]
            while along[i + 1] < wanted:
                i += 1
            before[p, k], after[p, k] = route[i], route[i + 1]
            share[p, k] = min((wanted - along[i]) / max(steps[i], 1e-12), 1.0)
    return before, after, share, lengths


def basin_trunks(pial: Surface, lines: Lines) -> list[Ints]:
    """The longest path of each fundus, as vertices in order; those of a basin run alike."""
    if not len(steps := lines.edges("fundus")):
        return []
    runs = chains(longest_paths(pial.vertices, steps), len(pial))
    headings: dict[int, Floats] = {}
    trunks = []
    for run in sorted(runs, key=len, reverse=True):
        heading = pial.vertices[run[-1]] - pial.vertices[run[0]]
        agrees = heading @ headings.setdefault(lines.basins[run[0]], heading) >= 0
        trunks.append(run if agrees else run[::-1])
    return trunks


def bank_sides(white: Surface, basins: Ints, trunks: list[Ints]) -> Floats:
    """1 or -1 (n,) for the two sides of the nearest of `trunks`; 0 where none is in reach."""
    # The white surface tells left from right even where the pial banks touch.
    leftwards, on_trunk = np.zeros((len(white), 3)), np.zeros(len(white), np.bool_)
    for run in trunks:
        ahead = np.pad(run, 2, mode="edge")
        tangents = white.vertices[ahead[4:]] - white.vertices[ahead[:-4]]
        leftwards[run], on_trunk[run] = np.cross(white.normals[run], tangents), True
    free = (basins > 0) & ~on_trunk
    pairs = np.concatenate([white.edges, white.edges[:, ::-1]])
    foot, beside = pairs[on_trunk[pairs[:, 0]] & free[pairs[:, 1]]].T
    votes = row_dot(white.vertices[beside] - white.vertices[foot], leftwards[foot])
    side = np.sign(sum_by(beside, votes, len(white)))
    edges = white.edges[white.topology.edges_within(free)]
    source = nearest_source(white.vertices, edges, side != 0)[0]
    return np.where(source >= 0, side[source], 0.0)


def split_banks(
    pial: Surface, paths: Paths, chosen: Mask, sides: Floats, towards: Floats | None
) -> list[Ints]:
    """The `chosen` paths (p,) of each bank: first the one `towards` (3,), or else the larger."""
    banks = [np.flatnonzero(chosen & (sides[paths.waists] == side)) for side in (1, -1)]
    if towards is None:
        return sorted(banks, key=lambda bank: -paths.lengths[bank].sum())
    # A bank faces away from the side on which it lies.
    facing = [pial.normals[paths.waists[bank]].sum(axis=0) @ towards for bank in banks]
    return banks if facing[0] <= facing[1] else banks[::-1]


def profile_across(paths: Paths, chosen: Ints, maps: dict[str, Floats]) -> Across:
    """The mean of each of `maps` (n,) over the `chosen` paths (c,); NaN where most lack it."""
    means = {}
    for name, values in maps.items():
        samples = paths.sample(values, chosen)
        counts = np.isfinite(samples).sum(axis=0)
        means[name] = np.nansum(samples, axis=0) / np.where(
            2 * counts >= len(chosen), counts, np.nan
        )
    return Across(len(chosen), paths.lengths[chosen].mean() * FRACTIONS, means)
