"""An atlas of sulci: ours, one from the user's examples, or one from a scan's own labels."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ....mesh.arrays import Floats, Ints, Mask, sum_by
from ....mesh.graph import components
from ...registration.template import Template
from .nomenclature import Definition, Division
from .priors import Prior, sample


@dataclass(frozen=True)
class Reference:
    """An example as a `template` to register to, and the RMS `radius` in mm that it really has."""

    template: Template
    radius: float


@dataclass(frozen=True)
class SulcalAtlas:
    """What is known of some sulci before a scan is seen. Places are in mm of its reference.

    Attributes
    ----------
    name : what the outputs call its table of sulci.
    definitions : of its sulci, by number from 1.
    priors : its p priors.
    courses : each sulcus's usual line (c, 3), from the end that stations are counted from.
    alignment : the scale in mm down to which its people were warped to the reference.
        A scan is warped as far.
    divisions : wholes and parts of its sulci.
    labels : the names of its labels, by number from 1. Only ours has any: BrainVISA's.
    reference : the left hemisphere that scans are registered to; None for fsaverage.
    checksum : of all that it was made from.
    agreement : by name, the leave-one-out Dice in each example that has the sulcus.
    warnings : what was passed over in making it.
    """

    name: str
    definitions: dict[int, Definition]
    priors: list[Prior]
    courses: dict[int, Floats]
    alignment: float
    divisions: tuple[Division, ...] = ()
    labels: dict[int, str] = field(default_factory=dict)
    reference: Reference | None = None
    checksum: str = ""
    agreement: dict[str, dict[str, float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def sulcus_of(self) -> Ints:
        """The sulcus (p,) of each prior."""
        return np.array([prior.sulcus for prior in self.priors], np.int64)

    @cached_property
    def label_of(self) -> Ints:
        """The label (p,) of each prior."""
        return np.array([prior.label for prior in self.priors], np.int64)

    @cached_property
    def group_of(self) -> Ints:
        """The group (p,) of each prior, from 0. Those that share a sulcus or label are in one."""
        joined = [(key[:, None] == key) & (key > 0) for key in (self.sulcus_of, self.label_of)]
        return components(np.argwhere(joined[0] | joined[1]), np.ones(len(self.priors), np.bool_))

    @cached_property
    def groups(self) -> list[Ints]:
        """The priors of each of those groups."""
        return [np.flatnonzero(self.group_of == group) for group in np.unique(self.group_of)]

    @cached_property
    def areas(self) -> Floats:
        """The usual area (p,) of each prior's banks, in mm²."""
        return np.array([prior.density.area for prior in self.priors])

    @cached_property
    def label_areas(self) -> Floats:
        """The same (p,) of each prior's whole label, or else of its sulcus."""
        whole = sum_by(self.label_of, self.areas, 0)[self.label_of]
        return np.where(self.label_of > 0, whole, self.areas)

    @cached_property
    def label_centres(self) -> Floats:
        """Roughly the middle (l + 1, 3) of each label, by its number."""
        middles = np.array([prior.density.middle for prior in self.priors]).reshape(-1, 3)
        members = (np.arange(len(self.labels) + 1)[:, None] == self.label_of) * self.areas
        return np.asarray(members @ middles / members.sum(axis=1, keepdims=True).clip(1e-9))

    @cached_property
    def is_named(self) -> Mask:
        """Whether each prior (p,) has a sulcus or a label."""
        return (self.sulcus_of > 0) | (self.label_of > 0)

    def densities(self, points: Floats) -> Floats:
        """Give each prior's density (c, p) at `points` (c, 3)."""
        return sample([prior.density for prior in self.priors], points)

    def is_buried(self, floor: Floats, mass: Floats) -> bool:
        """Tell whether a `floor` (f, 3), weighted by `mass` (f,), lies where buried sulci do."""
        buried: Mask = np.isin(self.sulcus_of, [k for k, s in self.definitions.items() if s.buried])
        density = self.densities(floor)
        shares = mass @ (density / density.sum(axis=1, keepdims=True).clip(1e-9))
        return bool(
            shares[buried].sum() > max(shares[~buried & (self.sulcus_of > 0)].sum(), mass.sum() / 5)
        )
