"""Where a name is to be expected: how much of its banks people have at each place."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from ....mesh.arrays import Floats, Ints
from ....mesh.grid import Grid, interpolate

#: The edge of a voxel, in mm.
VOXEL = 2.0


@dataclass(frozen=True)
class Density:
    """A box of voxels in the space of an atlas's reference.

    Attributes
    ----------
    corner : (3,) its first voxel, counted from the origin.
    values : (i, j, k) the area in mm² of the banks that each voxel holds, as a mean over people.
    """

    corner: Ints
    values: np.ndarray

    @classmethod
    def of(cls, points: Floats, areas: Floats, sigma: float) -> "Density":
        """Spread the `areas` (m,) of `points` (m, 3) by a Gaussian of `sigma` mm."""
        grid = Grid.around(points, VOXEL, 3 * sigma)
        values = (grid.shares(points).T @ areas).reshape(grid.shape)
        return cls(grid.corner, gaussian_filter(values, sigma / VOXEL).astype(np.float32))

    @classmethod
    def total(cls, densities: Sequence["Density"], factors: Floats | float = 1) -> "Density":
        """Give the sum of some `densities`, each times one of the `factors`."""
        corner = np.min([density.corner for density in densities], axis=0)
        end = np.max([density.corner + density.values.shape for density in densities], axis=0)
        values = np.zeros(end - corner, np.float32)
        for density, factor in zip(
            densities, np.broadcast_to(factors, len(densities)), strict=True
        ):
            start = density.corner - corner
            values[tuple(map(slice, start, start + density.values.shape))] += (
                factor * density.values
            )
        return cls(corner, values)

    @cached_property
    def area(self) -> float:
        """The usual area of the banks, in mm²."""
        return float(self.values.sum())

    @property
    def points(self) -> Floats:
        """The middles (v, 3) of its voxels in mm, in the order of the flattened `values`."""
        return np.asarray(VOXEL * (self.corner + np.indices(self.values.shape).reshape(3, -1).T))

    @property
    def middle(self) -> Floats:
        """The middle (3,) of its box, in mm."""
        return np.asarray(VOXEL * (self.corner + np.array(self.values.shape) / 2))

    def __call__(self, points: Floats, shift: Floats | float = 0) -> Floats:
        """Give its values (p,) at `points` (p, 3), after a `shift` (3,); 0 outside its box."""
        return interpolate(
            self.values,
            np.asarray(VOXEL * self.corner + shift, np.float64),
            VOXEL,
            np.ascontiguousarray(points),
        )


def sample(densities: Sequence[Density], points: Floats, shifts: Floats | None = None) -> Floats:
    """Give k `densities` (p, k) at `points` (p, 3), each moved by one of the `shifts` (k, 3)."""
    found = np.zeros((len(densities), len(points)), np.float32)
    for k, density in enumerate(densities):
        found[k] = density(points, 0 if shifts is None else shifts[k])
    return np.asarray(found.T)


@dataclass(frozen=True)
class Prior:
    """The `density` of the folds that belong to one `sulcus` and have one `label`.

    Both are numbers, and 0 stands for none. A sulcus may span several labels, as the precentral
    does, and a label several sulci. Each such pair has a prior of its own.
    """

    sulcus: int
    label: int
    density: Density
