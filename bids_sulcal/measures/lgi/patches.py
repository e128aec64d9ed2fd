"""Pial area beneath patches of an outer surface (Schaer et al. 2008).

No patch is cut out of the pial. Each vertex's area is carried to where its way out ends.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...mesh.arrays import Floats, Ints, distance, group_by, row_norm, sum_by, unit
from ...mesh.coarsening import coarsen
from ...mesh.compiling import kernel
from ...mesh.hull import outer_surface
from ...mesh.laplacian import Diffusion
from ...mesh.pointtree import build_tree, nearest
from ...mesh.surface import Surface
from ...mesh.voronoi import nearest_source
from ..gaps import find_gaps
from ..known import Known, Map, Result
from ..region import Region, Row
from . import LGI, LgiParameters

# In shares of a patch's radius: between centres, and over which its edge fades.
_SPACING, _EDGE = 0.16, 0.08


@dataclass(frozen=True)
class Lgi(Result):
    """The local gyrification index (n,), on the medial wall too."""

    values: Floats

    @classmethod
    def of(cls, known: Known) -> Self:
        return cls(local_gyrification(known.pial, known.parameters[LgiParameters]))

    def maps(self, known: Known) -> dict[str, Map]:
        return {LGI: self.values}

    def row(self, known: Known, region: Region) -> Row:
        return region.mean("lgi_mean", self.values)


def local_gyrification(pial: Surface, parameters: LgiParameters) -> Floats:
    """The index (n,) of a closed pial surface."""
    wrap, below = outer_surface(pial, parameters.ball_radius)
    gaps, reached = find_gaps(pial), below <= parameters.contact
    # The way out may cross a sulcus, or the insula's would run down to the brain's underside.
    facing = np.flatnonzero(~gaps.crossed & (gaps.length < parameters.ball_radius))
    bridges = np.column_stack([facing, pial.faces[gaps.face[facing], 0]])
    exits = nearest_source(pial.vertices, np.vstack([pial.edges, bridges]), reached)[0]
    above = np.zeros(len(pial), np.int64)
    above[reached] = nearest(build_tree(wrap.vertices), pial.vertices[reached])
    above = above[exits]

    # Smoothing twice over, less once more, takes out the creases and keeps the size.
    blur = Diffusion(wrap)
    smooth = blur(wrap.vertices, parameters.outer_sigma)
    outer = Surface(2 * smooth - blur(smooth, parameters.outer_sigma), wrap.topology)
    cells = coarsen(
        outer, row_norm(outer.vertices - smooth.mean(axis=0)), _SPACING * parameters.patch_radius
    )
    centres = nearest(build_tree(outer.vertices), cells.mean(outer.vertices))
    start, held = group_by(above, len(outer))
    values = np.empty(len(pial))
    values[held] = _means(
        *outer.topology.adjacency[:2],
        outer.vertices,
        np.column_stack([outer.areas, sum_by(above, pial.areas, len(outer))]),
        centres,
        np.column_stack(
            [unit(cells.mean(outer.normals)), np.bincount(cells.of_vertex, outer.areas)]
        ),
        start,
        pial.vertices[held],
        parameters.patch_radius,
    )
    return values


@kernel
def _means(
    start: Ints,
    node: Ints,
    outer: Floats,
    areas: Floats,
    centres: Ints,
    axes: Floats,
    first: Ints,
    pial: Floats,
    radius: float,
) -> Floats:
    """At each of the `pial` points, the mean index of the patches that hold it.

    Outer vertex v has `areas[v]`, its own and that beneath it, and the points
    ``first[v]:first[v + 1]``. Each of the `centres` has a row of `axes`: its normal and its weight.
    """
    total, weight = np.zeros(len(pial)), np.zeros(len(pial))
    seen, patch, shares = (
        np.full(len(outer), -1),
        np.empty(len(outer), np.int64),
        np.empty(len(outer)),
    )
    for k in range(len(centres)):
        centre, size, done, outer_area, beneath = centres[k], 1, 0, 0.0, 0.0
        patch[0], shares[0], seen[centre] = centre, 1.0, k
        while done < size:
            v = patch[done]
            outer_area, beneath = (
                outer_area + shares[done] * areas[v, 0],
                beneath + shares[done] * areas[v, 1],
            )
            done += 1
            for u in node[start[v] : start[v + 1]]:
                if seen[u] != k:
                    seen[u], share = k, 0.5 + (1 - distance(outer, u, centre) / radius) / _EDGE
                    if share > 0:
                        patch[size], shares[size] = u, min(share, 1.0)
                        size += 1
        index, (a, b, c) = beneath / outer_area, outer[centre]
        nx, ny, nz, stands_for = axes[k]
        for place in range(size):
            for p in range(first[patch[place]], first[patch[place] + 1]):
                x, y, z = pial[p, 0] - a, pial[p, 1] - b, pial[p, 2] - c
                aside = np.sqrt(max(x * x + y * y + z * z - (x * nx + y * ny + z * nz) ** 2, 0.0))
                outer_area = stands_for * shares[place] / (1 + aside * 25 / radius)
                total[p], weight[p] = total[p] + outer_area * index, weight[p] + outer_area
    return total / weight
