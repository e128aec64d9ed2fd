"""What a measure is given, and what it gives."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from ..faults import Fault
from ..mesh.arrays import Floats, Ints, Mask
from ..mesh.surface import Surface
from .carrying import Carrier
from .choices import Choices, Correction
from .declaration import RIGHT_OFFSET
from .parameters import Parameters
from .parcellation import Parcellation
from .region import Region, Row
from .registration.template import Template
from .sulci.atlas.atlas import SulcalAtlas

#: A map (n,); with the names of its labels, if those are numbered by hemisphere.
Map = np.ndarray | Parcellation
#: Rows of a table: each column has a value for each row, or one for all.
Block = Mapping[str, Any]
#: What the sidecars say of how a result was made, by their keys.
Provenance = dict[str, Any]
_Result = TypeVar("_Result", bound="Result")


@dataclass(frozen=True)
class Naming:
    """The atlas that checks the sulci's names, or else gives them; and where it comes from."""

    atlas: Parcellation
    source: str


@dataclass(frozen=True)
class Anatomy:
    """What a hemisphere is measured from. Each map is (n,).

    Attributes
    ----------
    name : what a message calls it.
    parameters : for a brain of its size.
    preset : the one that its size has chosen, if any.
    are_offsets : whether white and pial were only moved in and out from a central surface.
    thickness, lgi : the reconstruction's own.
    sphere : its own on fsaverage, as unit vectors (n, 3) and faces (f, 3).
    to_scanner : (4, 4) from its coordinates to scanner RAS, if its files say.
    drawn : the user's own sulci, by name.
    sulci_atlases : further sulci to name, from the user's examples.
    corrections : the user's names for some folds.
    warnings, notes : what was substituted or estimated in reading it.
    """

    name: str
    hemi: str
    white: Surface
    pial: Surface
    cortex: Mask
    cortex_source: str
    parameters: Parameters
    preset: str | None = None
    are_offsets: bool = False
    thickness: Floats | None = None
    lgi: Floats | None = None
    sphere: tuple[Floats, Ints] | None = None
    to_scanner: Floats | None = None
    atlases: dict[str, Parcellation] = field(default_factory=dict)
    naming: Naming | None = None
    user_maps: dict[str, Floats] = field(default_factory=dict)
    drawn: dict[str, Mask] = field(default_factory=dict)
    sulci_atlases: tuple[SulcalAtlas, ...] = ()
    corrections: tuple[Correction, ...] = ()
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def offset(self) -> int:
        """What its region numbers start from."""
        return RIGHT_OFFSET if self.hemi == "R" else 0

    @property
    def gyri(self) -> Parcellation | None:
        """Its own atlas of gyri, from which lobes are made."""
        return self.atlases.get("desikan") or self.atlases.get("dkt")


class Known(Protocol):
    """A hemisphere, and all that has been or can be found of it."""

    anatomy: Anatomy
    white: Surface
    pial: Surface
    cortex: Mask
    parameters: Parameters
    choices: Choices
    #: What is known to be wrong with it.
    faults: set[Fault]

    def template(self, hemi: str) -> Template: ...

    def our_atlas(self) -> SulcalAtlas: ...

    def __getitem__(self, kind: type[_Result]) -> _Result:
        """Computed on first use."""

    def find(self, kind: type[_Result]) -> _Result | None:
        """The same; or None for a measure that is not asked for, or cannot be made."""

    def warn(self, text: str) -> None: ...

    def note(self, text: str) -> None:
        """Tell of what was estimated, and needs no second look."""


@dataclass(frozen=True)
class Unmeasured:
    """Stands in for a result, with the `reason`. That is a warning, unless it is `expected`."""

    reason: str
    expected: bool = False

    def tell(self, known: Known) -> None:
        (known.note if self.expected else known.warn)(self.reason)


class Result:
    """What a measure has found, as the outputs need it. Only `of` must be overridden."""

    @classmethod
    def of(cls, known: Known) -> Self | Unmeasured:
        """Measure, or say why that cannot be done."""
        raise NotImplementedError

    def provenance(self, known: Known) -> Provenance:
        """Give what the sidecars say of how it was made."""
        return {}

    def maps(self, known: Known) -> dict[str, Map]:
        """By the endings of their files' names."""
        return {}

    def tables(self, known: Known) -> dict[str, Iterable[Block]]:
        """Curves and profiles, by the endings of their files' names."""
        return {}

    def regions(self, known: Known) -> Iterable[Region]:
        """Those of its segmentations."""
        return ()

    def row(self, known: Known, region: Region) -> Row:
        """Its columns for a region that is not empty. What has nothing to go on is left out."""
        return {}

    @classmethod
    def row_from_inputs(cls, known: Known, region: Region) -> Row:
        """The columns that it has even when it is not asked for."""
        return {}

    def on_template(self, known: Known, carry: Carrier) -> dict[str, Map]:
        """Maps (t,) to write on a template, beside or in place of the means of its main map."""
        return {}
