"""From the chords of isoline points to one clear chord for each vertex."""

from dataclasses import dataclass

import numpy as np

from ...mesh.arrays import Floats, Ints, Mask, group_by, row_norm, unit
from ...mesh.compiling import kernel
from ...mesh.isolines import trace_isolines
from ...mesh.surface import Surface
from . import WidthParameters
from .banks import split_banks
from .matching import Matcher

# After a blocked chord, the search goes on from this multiple of its length.
_SKIP = 1.2


@dataclass(frozen=True)
class Sheet:
    """The medial sheet of the sulci: the `middles` (n, 3) of the chords, and `normals` (n, 3).

    A vertex without a chord has its own position and normal.
    """

    middles: Floats
    normals: Floats


def median_widths(
    pial: Surface, depth: Floats, wanted: Mask, touching: Mask, parameters: WidthParameters
) -> tuple[Floats, Sheet]:
    """The median width (n,) over the isoline points on each `wanted` vertex's edges.

    It is NaN where no point has a chord. Points beside `touching` vertices count as 0.
    The chords that give the medians also give the medial sheet.
    """
    levels = np.arange(parameters.min_depth, depth.max(), parameters.level_step)
    isolines = trace_isolines(pial, depth, levels)
    result = np.full(len(pial), np.nan)
    sheet = Sheet(pial.vertices.copy(), pial.normals.copy())
    if len(isolines.points) == 0:
        return result, sheet
    banks = split_banks(pial, isolines, parameters)
    low, high = pial.edges[:, 0][isolines.edge], pial.edges[:, 1][isolines.edge]
    on_edges = group_by(isolines.edge, len(pial.edges))

    clear = touching[np.where(isolines.fraction < 0.5, low, high)]
    matcher = Matcher(banks, parameters.max_width)
    ends, widths, beyond = matcher.ends, matcher.widths, np.zeros(len(clear))
    widths[clear] = 0

    def blocked(points: Ints) -> Ints:
        clear[points] = True
        points = points[row_norm(ends[points] - banks.points[points]) > parameters.min_gyrus]
        starts = banks.points[points]
        chords = ends[points] - starts
        # The ray keeps off both ends, where the chord grazes its own banks.
        margins = parameters.min_gyrus / 5 * unit(chords)
        lifts = parameters.contact_gap * banks.normals[points]
        clear[points] = pial.rays.is_clear(starts + margins + lifts, starts + chords - margins)
        return points[~clear[points]]

    def vertices_of(points: Ints) -> Mask:
        found = np.zeros(len(pial), np.bool_)
        found[low[points]] = found[high[points]] = True
        return found

    # Nearly all chords are clear, so rays go first along those that set a vertex's value.
    # Where one is blocked, all chords round it are tested, and the blocked matched anew.
    unmatched = np.flatnonzero((wanted[low] | wanted[high]) & ~clear & (banks.bank >= 0))
    vertices, setting = np.flatnonzero(wanted), np.full(len(pial), -1)
    while len(vertices):
        matcher.match(unmatched, beyond)
        chosen = _medians(vertices, *pial.topology.adjacency, *on_edges, isolines.fraction, widths)
        result[vertices] = np.where(chosen >= 0, widths[chosen], np.nan)
        setting[vertices] = chosen
        chosen = chosen[chosen >= 0]
        doubtful = vertices_of(blocked(chosen[~clear[chosen]]))
        around = np.flatnonzero(
            (doubtful[pial.edges[:, 0]] | doubtful[pial.edges[:, 1]])[isolines.edge]
        )
        unmatched = failed = blocked(around[~clear[around] & (widths[around] >= 0)])
        tried = np.maximum(beyond[failed], row_norm(ends[failed] - banks.points[failed]))
        beyond[failed] = _SKIP * tried + parameters.level_step
        vertices = np.flatnonzero(vertices_of(failed) & wanted)

    spanned = np.flatnonzero(result > 0)
    points = setting[spanned]
    sheet.middles[spanned] = (banks.points[points] + ends[points]) / 2
    sheet.normals[spanned] = unit(banks.normals[points] - banks.normals[matcher.partners[points]])
    return result, sheet


@kernel
def _medians(
    vertices: Ints,
    start: Ints,
    node: Ints,
    edge: Ints,
    point_start: Ints,
    points: Ints,
    fraction: Floats,
    widths: Floats,
) -> Ints:
    """The point of median width on each vertex's edges; -1 if none has a width.

    Every edge weighs alike, however many levels cross it, and near points weigh most.
    Otherwise the steeper side of a vertex would outvote the other.
    """
    chosen = np.full(len(vertices), -1)
    ranked, weights = np.empty(len(points), np.int64), np.empty(len(points))
    for i in range(len(vertices)):
        v = vertices[i]
        count, total = 0, 0.0
        for k in range(start[v], start[v + 1]):
            first, stop = point_start[edge[k]], point_start[edge[k] + 1]
            for j in range(first, stop):
                p = points[j]
                if np.isnan(widths[p]):
                    continue
                place = count
                while place > 0 and widths[ranked[place - 1]] > widths[p]:
                    ranked[place], weights[place] = ranked[place - 1], weights[place - 1]
                    place -= 1
                nearness = 1 - fraction[p] if v < node[k] else fraction[p]
                ranked[place], weights[place] = p, nearness**3 / (stop - first)
                count, total = count + 1, total + weights[place]
        remaining = total / 2
        for place in range(count):
            remaining -= weights[place]
            if remaining <= 0:
                chosen[i] = ranked[place]
                break
    return chosen
