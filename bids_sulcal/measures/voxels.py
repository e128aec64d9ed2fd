"""A hemisphere's regions as voxels."""

from functools import cached_property

import numpy as np
from nibabel.affines import apply_affine
from scipy import sparse

from ..mesh.arrays import Floats, Ints, Mask, row_norm
from ..mesh.hull import Hull
from ..mesh.pointtree import build_tree, nearest
from ..mesh.surface import Surface
from ..mesh.voxels import enclosed, inside

#: Voxels (v, 3), and the label (v,) of each.
Labelled = tuple[Ints, Ints]


class Voxeliser:
    """Carries labels from the vertices of `white` and `pial` to a grid.

    `to_voxels` (4, 4) leads there from their coordinates. The grid has no bounds here.
    """

    def __init__(self, white: Surface, pial: Surface, to_voxels: Floats) -> None:
        self._white, self._pial, self._to_voxels = white, pial, to_voxels
        corners = apply_affine(to_voxels, np.vstack([white.vertices, pial.vertices]))
        self._first = np.floor(corners.min(axis=0)).astype(np.int64) - 1
        self._shape = tuple(np.ceil(corners.max(axis=0)).astype(np.int64) + 2 - self._first)
        self._middles = (white.vertices + pial.vertices) / 2
        self._in_white, self._in_pial = self._inside(white), self._inside(pial)

    def _in_box(self, points: Floats) -> Floats:
        return np.asarray(apply_affine(self._to_voxels, points) - self._first)

    def _inside(self, surface: Surface) -> Mask:
        return inside(Surface(self._in_box(surface.vertices), surface.topology), self._shape)

    def _centres(self, voxels: Ints) -> Floats:
        """In the surfaces' coordinates."""
        return np.asarray(apply_affine(np.linalg.inv(self._to_voxels), voxels + self._first))

    @cached_property
    def _ribbon(self) -> tuple[Ints, sparse.csr_array]:
        """Its voxels (v, 3), and how much (v, n) each vertex speaks for them.

        Where the cortex is thinner than a voxel, centres alone would leave holes in it. So the
        voxels that its middle passes through count too, and go by the vertices within them.
        """
        homes = np.rint(self._in_box(self._middles)).astype(np.int64)
        crossed, rows = np.unique(np.ravel_multi_index(homes.T, self._shape), return_inverse=True)
        between = self._in_pial & ~self._in_white
        between.flat[crossed] = False
        others = np.argwhere(between)
        closest = nearest(build_tree(self._middles), self._centres(others))
        rows = np.concatenate([rows, len(crossed) + np.arange(len(others))])
        columns = np.concatenate([np.arange(len(homes)), closest])
        voxels = np.vstack([np.column_stack(np.unravel_index(crossed, self._shape)), others])
        return voxels + self._first, sparse.csr_array((np.ones(len(rows)), (rows, columns)))

    def cortex(self, labels: Ints) -> Labelled:
        """Give the voxels between white and pial that have one of the `labels` (n,) above 0."""
        voxels, speakers = self._ribbon
        having = np.flatnonzero(labels > 0)
        # A small region would lose most by its borders, so it wins a tie.
        votes = 1 + 1e-3 / np.bincount(labels[having])[labels[having]]
        shape = len(labels), labels.max() + 1
        tally = (speakers @ sparse.csr_array((votes, (having, labels[having])), shape)).tocoo()
        order = np.lexsort((-tally.data, tally.row))
        rows, winners = np.unique(tally.row[order], return_index=True)
        return voxels[rows], tally.col[order][winners].astype(np.int64)

    def fluid(self, labels: Ints, hull: Hull) -> Labelled:
        """Give the voxels between pial and `hull`, by the `labels` (n,) of the nearest bank."""
        voxels = np.argwhere(enclosed(self._in_pial) & ~self._in_pial)
        centres = self._centres(voxels)
        is_below = hull.depth(centres) > 0
        voxels, centres = voxels[is_below], centres[is_below]
        banks = nearest(build_tree(self._pial.vertices), centres)
        kept = (labels[banks] > 0) & (row_norm(self._pial.vertices[banks] - centres) < hull.radius)
        return voxels[kept] + self._first, labels[banks][kept]
