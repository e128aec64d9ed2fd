"""A region of the cortex, and statistics over it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..mesh.arrays import Floats, Ints, Mask
from ..mesh.surface import Surface

Row = dict[str, float | str]


@dataclass(frozen=True)
class Region:
    """Number `key` of a segmentation `seg`, on the `pial` surface.

    Attributes
    ----------
    vertices, shares : (m,) its vertices, and how far each belongs, from 0 to 1.
    """

    seg: str
    key: int
    name: str
    pial: Surface
    vertices: Ints
    shares: Floats

    @classmethod
    def whole(cls, seg: str, key: int, name: str, pial: Surface, mask: Mask) -> "Region":
        return cls(seg, key, name, pial, np.flatnonzero(mask), np.ones(np.count_nonzero(mask)))

    def __len__(self) -> int:
        return len(self.vertices)

    def where(self, mask: Mask) -> "Region":
        """Its part within a `mask` (n,)."""
        return self.only(mask[self.vertices])

    def only(self, kept: Mask) -> "Region":
        """The `kept` (m,) of its own vertices."""
        if kept.all():
            return self
        return Region(
            self.seg, self.key, self.name, self.pial, self.vertices[kept], self.shares[kept]
        )

    @cached_property
    def areas(self) -> Floats:
        """What each vertex (m,) adds to it, in mm²."""
        return self.pial.areas[self.vertices] * self.shares

    @property
    def core(self) -> Ints:
        """The vertices that count where a statistic takes no weights."""
        return np.asarray(self.vertices[self.shares >= self.shares.max(initial=0) / 2])

    def mean(self, column: str, values: Floats | Mask | None) -> Row:
        """Of `values` (n,), weighted by area; nothing if there are none."""
        if values is None or not self._area > 0:
            return {}
        return {column: self._mean(values[self.vertices])}

    @cached_property
    def _area(self) -> float:
        return float(self.areas.sum())

    def _mean(self, at_vertices: Floats | Mask) -> float:
        return float((at_vertices * self.areas).sum()) / self._area

    def mean_and_sd(self, name: str, values: Floats) -> Row:
        """The same as ``<name>_mean`` and ``<name>_sd``."""
        if not self._area > 0:
            return {}
        middle = self._mean(at_vertices := values[self.vertices])
        variance = self._mean((at_vertices - middle) ** 2)
        return {f"{name}_mean": middle, f"{name}_sd": float(np.sqrt(variance))}
