"""A scan as the group level knows it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from ...errors import some
from ...inputs.tables.dictionaries import Described
from ...measures.depth import TRAVEL_DEPTH
from ...measures.maps import map_names
from ...measures.sulci.atlas.nomenclature import BRAINVISA, OURS, made_of, qualified
from ...outputs.catalogue import table_file
from ...outputs.names import HEMISPHERES, ScanName

_MADE_OF = made_of()
TABLE = re.compile(r"seg-([a-zA-Z0-9]+)_morph\.(?:tsv|parquet|json)")


@dataclass
class Member:
    """A scan, or a participant or session that should have one."""

    name: ScanName
    status: str = "missing"
    reason: str = ""
    source: str = ""
    warnings: list[str] = field(default_factory=list)
    files: frozenset[str] = frozenset()
    has_report: bool = False
    aseg: Path | None = None
    folder: Path | None = None
    version: str = ""
    surface_source: str = "native"
    tool: str = ""
    pipeline: str = ""
    #: What its record has under each of the keys that tell how a result was made.
    kinds: tuple[tuple[str, str], ...] = ()
    faults: tuple[str, ...] = ()
    #: A checksum of its pial surfaces, and whether its reconstruction is in the dataset.
    surfaces: str = ""
    is_at_hand: bool = False
    drawn: tuple[str, ...] = ()
    #: The sulci of each ``--sulci-atlas`` that fits it.
    atlases: dict[str, list[str]] = field(default_factory=dict)
    digest: str = ""
    #: The same for each hemisphere that lacks some of the scan's corrections.
    side_digests: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    covariates: dict[str, str] = field(default_factory=dict)
    described: dict[str, Described] = field(default_factory=dict)
    #: The hemispheres that have pictures for the review page, as in "LR".
    pictured: str = ""
    #: The hemisphere, vertex, name and mesh of each correction that its results have.
    corrections: tuple[tuple[str, int, str, str], ...] = ()
    #: Why it enters no analysis; and why parts do not, by sulcus (or "") and hemisphere.
    excluded: str = ""
    left_out: dict[tuple[str, str], str] = field(default_factory=dict)
    #: What it has of another kind than the cohort: tables with a column (or ""), and templates.
    unlike: frozenset[tuple[str, str]] = frozenset()
    unlike_spaces: frozenset[str] = frozenset()
    #: Whether analyses take our thickness in place of that in its tables.
    by_normals: bool = False

    def kind_of(self, key: str) -> str:
        """Give how the result of one of the `kinds` was made; empty if it has none."""
        return " and ".join(kind for kind_key, kind in self.kinds if kind_key == key)

    @property
    def results(self) -> str:
        """A short digest of its results, which no spreadsheet takes for a number."""
        return f"r{self.digest[:10]}"

    def results_of(self, hemi: str) -> str:
        """The same for a hemisphere, which the other's corrections do not change."""
        return f"r{self.side_digests.get(hemi, self.digest)[:10]}"

    @property
    def sides(self) -> list[str]:
        """The hemispheres that it has maps of."""
        return [hemi for hemi in HEMISPHERES if f"hemi-{hemi}_{TRAVEL_DEPTH}" in self.files]

    @property
    def marks(self) -> dict[str, Any]:
        """Its cells of `EXCLUSION_COLUMNS`."""
        parts = (f"{h} {name or 'hemisphere'}: {why}" for (name, h), why in self.left_out.items())
        whole = self.excluded and f"scan: {self.excluded}"
        return {"excluded": int(bool(whole)), "left_out": whole or "; ".join(parts)}

    def lacks(self, name: str, hemi: str) -> bool:
        """Tell whether a hemisphere is left out, or the sulcus `name` or one that it is made of."""
        return any((part, hemi) in self.left_out for part in ("", name, *_MADE_OF.get(name, ())))

    @property
    def further_sulci(self) -> list[str]:
        """Its drawn sulci and those of its atlases, as profiles and ratings name them."""
        return [
            *self.drawn,
            *(qualified(seg, n) for seg, atlas in self.atlases.items() for n in atlas),
        ]

    @property
    def named_tables(self) -> list[str]:
        """The segmentations whose regions have a `name_confidence`, and can be rated."""
        return [
            seg
            for seg in dict.fromkeys((OURS, BRAINVISA, *self.atlases))
            if table_file(seg) in self.files
        ]

    @property
    def segmentations(self) -> list[str]:
        return [match[1] for ending in self.files if (match := TABLE.fullmatch(ending))]


def atlases_of(members: Sequence[Member]) -> list[str]:
    """Give each ``--sulci-atlas`` that has named any of the `members`."""
    return sorted({seg for member in members for seg in member.atlases})


def maps_of(members: Sequence[Member]) -> list[str]:
    """Give each ``--map`` that any of the `members` was measured with."""
    distinct = {id(member.parameters): member.parameters for member in members}
    return map_names({key for parameters in distinct.values() for key in parameters})


def name_some(members: Sequence[Member]) -> str:
    return some([member.name for member in members])


def by_person(members: Sequence[Member]) -> list[list[Member]]:
    """Each person's scans, with numbers in their names in order: ses-2 before ses-10."""

    def order(member: Member) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(member.name))

    return [sorted(scans, key=order) for _, scans in groupby(members, lambda m: m.name.subject)]
