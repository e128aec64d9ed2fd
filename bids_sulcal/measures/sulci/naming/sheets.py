"""A hemisphere's folds as sheets, along which evidence for a name is shared.

An anatomist follows a fold as far as it goes on straight and deep, and gives both its banks one
name. So the banks are spread over voxels, where those of one sulcus meet, and those of two do not.
Neighbouring voxels are linked, and a link is weak where the sheet bends or forks. Values that
diffuse through these links stay within a fold. Nothing is cut, so neither noise in the surfaces
nor the way in which they were meshed can move a border abruptly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ....mesh.arrays import Floats, Ints, Mask, ramp, row_dot, row_norm
from ....mesh.grid import Grid
from ....mesh.laplacian import Factored, degrees
from ..costs import Costs
from ..folding.features import Features
from .placing import Placement

# The entries of a symmetric tensor, weighted so that a dot product is that of the tensors.
_ROWS, _COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
_TWICE = np.sqrt([1, 1, 1, 2, 2, 2])


@dataclass(frozen=True)
class Sheets:
    """The v voxels that hold the banks of a hemisphere, in mm of an atlas's reference.

    Attributes
    ----------
    to_vertices : (n, v) interpolates their values. The rows of crowns and the medial wall are 0.
    points : (v, 3) their middles.
    orientation : (v, 6) the mean outer product of the banks' normals in each.
    areas, depth : (v,) of those banks. Shallow ones count less in the areas.
    links : (l, 2) the voxels that share a face.
    """

    to_vertices: sparse.csr_array
    points: Floats
    orientation: Floats
    areas: Floats
    depth: Floats
    links: Ints

    @classmethod
    def of(cls, features: Features, placed: Placement) -> "Sheets":
        """Spread the banks of a hemisphere over the voxels where it is `placed`."""
        costs, sulcal = Costs(), placed.intact & (features.below_lips > 0)
        grid = Grid.around(placed.places, costs.voxel)
        shares = grid.shares(placed.places[sulcal])
        number = np.zeros(shares.shape[1], np.int32)
        number[shares.indices] = 1
        voxels = np.flatnonzero(number)
        number[voxels] = np.arange(1, len(voxels) + 1)
        rows = (
            shares.data,
            number[shares.indices] - 1,
            8 * np.r_[0, sulcal.cumsum()].astype(np.int32),
        )
        to_vertices = sparse.csr_array(rows, (len(sulcal), len(voxels)))

        depth = features.depth * features.depth_scale
        # The banks fade in from the lips, so that no vertex comes or goes abruptly.
        areas = features.pial.areas / features.size**2 * features.below_lips
        areas *= ramp(depth, 0, costs.lip_depth) ** 3
        normals = features.pial.normals @ (placed.frame.axes.T * [-1, 1, 1])
        values = np.column_stack([np.ones(len(depth)), depth, _outer(normals)])
        sums = to_vertices.T @ (areas[:, None] * values)
        means = sums[:, 1:] / (sums[:, :1] + 1e-9)

        strides = [grid.shape[1] * grid.shape[2], grid.shape[2], 1]
        onwards = number[voxels[:, None] + strides].ravel() - 1
        links = np.column_stack([np.arange(len(onwards)) // 3, onwards])[onwards >= 0]
        return cls(to_vertices, grid.centres(voxels), means[:, 1:], sums[:, 0], means[:, 0], links)

    def mean(self, values: Floats) -> Floats:
        """Give each voxel's mean (v, k) of the `values` (n, k) at its vertices."""
        return np.asarray(
            self.to_vertices.T @ values / (self.to_vertices.sum(axis=0) + 1e-12)[:, None]
        )

    def vertices_in(self, chosen: Mask) -> Ints:
        """Give the vertices whose nearest voxel is among the `chosen` (v,)."""
        vertices, voxels = self._nearest
        return np.asarray(vertices[chosen[voxels]])

    @cached_property
    def _nearest(self) -> tuple[Ints, Ints]:
        shares = self.to_vertices
        nearest = shares.data.reshape(-1, 8).argmax(axis=1) + 8 * np.arange(shares.nnz // 8)
        return np.flatnonzero(np.diff(shares.indptr)), shares.indices[nearest]

    def pool(self, values: Floats) -> Floats:
        """Give the means (v, k) of `values` (v, k) over the fold that each voxel lies in."""
        return self._system.solve(np.multiply(self._mass[:, None], values, dtype=np.float32))

    @cached_property
    def relief(self) -> Floats:
        """The mean depth (v,) of the fold that each voxel lies in."""
        return self.pool(self.depth[:, None])[:, 0]

    @cached_property
    def _mass(self) -> Floats:
        """How much the evidence in each voxel counts. A sulcus varies least where it is deepest."""
        return self.areas * ramp(self.depth, 0, Costs().full_depth) + 1e-4

    @cached_property
    def _system(self) -> Factored:
        costs, size, (first, second) = Costs(), len(self.areas), self.links.T
        change = self.orientation[first] - self.orientation[second]
        weights = 2 / (1 / (self.areas + 1e-9))[self.links].sum(axis=1) / costs.voxel**2
        weights *= np.exp(-costs.bend * row_dot(change, change) / 2)
        weights *= ramp(self.depth, 0, costs.link_depth)[self.links].min(axis=1)
        # Faint links change nothing, and would slow the factorisation.
        kept = weights > costs.faint_link
        weights = (weights[kept] - costs.faint_link) * costs.sheet_reach**2 / 2
        pairs = sparse.coo_array((-weights, (first[kept], second[kept])), (size, size))
        diagonal = self._mass + degrees(self.links[kept], weights, size)
        return Factored(pairs + pairs.T + sparse.diags_array(diagonal))

    def facing(self, chosen: Ints, directions: Floats) -> Floats:
        """Tell how squarely (m,) the `chosen` voxels face unit `directions` (m, 3), from 0 to 1."""
        return row_dot(self.orientation[chosen], _outer(directions))

    def alongside(self, chosen: Ints, way: Floats) -> tuple[Ints, Floats]:
        """Find the voxels that lie in parallel folds, side by side, with a gyrus between.

        Parameters
        ----------
        chosen : (m,) the voxels that are looked at.
        way : (m, 3) the direction in which their sulcus runs.

        Returns
        -------
        Pairs (k, 2) of places among the `chosen`, and how clearly (k,) each is such, from 0 to 1.
        """
        costs, points = Costs(), self.points[chosen]
        pairs = KDTree(points).query_pairs(costs.wide_gyrus, output_type="ndarray")
        steps = points[pairs[:, 1]] - points[pairs[:, 0]]
        ahead = np.abs(row_dot(steps, way[pairs[:, 0]] + way[pairs[:, 1]])) / 2 / costs.voxel
        pairs, steps, ahead = pairs[ahead < 2], steps[ahead < 2], ahead[ahead < 2]
        gaps = row_norm(steps)
        clear = ramp(ahead, 2, 1) * ramp(gaps / costs.narrow_gyrus, 0.7, 1)
        clear *= ramp(gaps / costs.wide_gyrus, 1, 0.8)
        for voxels in chosen[pairs.T]:
            clear *= ramp(self.facing(voxels, steps / gaps[:, None]), 0.25, 0.55)
        return pairs[clear > 0], clear[clear > 0]


def _outer(vectors: Floats) -> Floats:
    """The outer products (m, 6) of `vectors` (m, 3) with themselves."""
    return np.asarray(vectors[:, _ROWS] * vectors[:, _COLUMNS] * _TWICE)
