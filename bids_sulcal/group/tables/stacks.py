"""The scans' tables as arrays with the same rows for all."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...errors import InputError
from ...measures.declaration import Entry
from ...measures.parcellation import without_side
from ...measures.profiles import ACROSS, ALONG, PROFILES, profile_columns
from ...measures.profiles.across import FRACTIONS
from ...measures.profiles.crossing import DEPTH_PATH, bank_names
from ...measures.sulci import PARACINGULATE_LENGTH
from ...measures.sulci.atlas.drawing import define
from ...measures.sulci.atlas.nomenclature import BRAINVISA, nomenclature, qualified
from ...measures.sulci.measuring.course import STATIONS
from ...measures.thickness import BY_NORMALS_FILE, THICKNESS_COLUMNS
from ...mesh.arrays import Floats, Ints, Mask
from ...outputs.catalogue import column_entry, is_tested
from ...outputs.folder import OutputFolder
from ...outputs.frames import parse_lines
from ...outputs.names import HEMISPHERES
from ...outputs.tsv import MISSING, read_lines
from ..cohort.member import Member, maps_of
from ..cohort.redefinitions import OF_SULCI

Key = tuple[str, ...]
#: Measures of either sign have no asymmetry coefficient.
SIGNED = ("offset", "curvature")
#: So many scans' tables are parsed at once, as starting the parser costs more than a table does.
_TOGETHER = 32


@dataclass(frozen=True)
class Layout:
    """The rows and numeric columns of one of the scans' tables.

    Attributes
    ----------
    ending : of the table's file name.
    keys : the name and hemisphere of each block of rows, and its path if it has one.
    steps : rows in a block: 1 in a region table, the positions in a profile.
    """

    ending: str
    keys: tuple[Key, ...]
    measures: tuple[str, ...]
    steps: int = 1

    @property
    def stem(self) -> str:
        return self.ending.split("_")[0]

    @property
    def key_columns(self) -> list[str]:
        return [
            "name",
            "hemi",
            *(["path"] if self.ending == ACROSS else []),
            *(["position"] if self.steps > 1 else []),
        ]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.keys) * self.steps, len(self.measures)

    @cached_property
    def entries(self) -> dict[str, Entry]:
        """What each of its measures is."""
        if self.ending in PROFILES:
            declared = profile_columns(self.ending, self.measures)
            return {measure: declared[measure] for measure in self.measures}
        return {
            measure: column_entry(self.stem.removeprefix("seg-"), measure)
            for measure in self.measures
        }

    def frame(self, columns: Mapping[str, Floats], **fixed: Any) -> pd.DataFrame:
        """A row for each cell of `columns`, which are of `shape`, whose ``n`` is above 0."""
        cells = np.flatnonzero(columns["n"].ravel() > 0)
        key, step, measure = np.unravel_index(cells, (len(self.keys), self.steps, self.shape[1]))
        parts = [*np.array(self.keys, object).T[:, key], step + 1]
        lead = dict(zip(self.key_columns, parts, strict=False))
        lead["measure"] = np.array(self.measures, object)[measure]
        return pd.DataFrame(
            lead | fixed | {c: column.ravel()[cells] for c, column in columns.items()}
        )

    def only(self, measures: Collection[str]) -> "Layout":
        return replace(self, measures=tuple(m for m in self.measures if m in measures))

    def testable(self, measures: Collection[str]) -> "Layout":
        """The part that is tested: the chosen `measures`, or else all of anatomy."""
        steady = tuple(key for key in self.keys if key[2:] != (DEPTH_PATH,))  # a single path is not
        anatomy = [measure for measure in self.measures if is_tested(measure)]
        return replace(self, keys=steady).only(measures or anatomy)

    @cached_property
    def _places(self) -> dict[Key, int]:
        return {key: place for place, key in enumerate(self.keys)}

    def parse_each(self, header: list[str], scans: Sequence[bytes]) -> Floats:
        """The values (scans, rows, measures) in the lines of `scans`; NaN for what they lack."""
        rows = [lines.count(b"\n") for lines in scans]
        return self.of_table(self._table(header, b"".join(scans)), rows)

    def _table(self, header: list[str], lines: bytes) -> pa.Table:
        keys = [(column, pa.string()) for column in self.key_columns if column != "position"]
        numbers = [(measure, pa.float64()) for measure in self.measures if measure in header]
        return parse_lines(lines, header, pa.schema(keys + numbers))

    def of_table(self, table: pa.Table, rows: list[int]) -> Floats:
        """The same from a `table` that has been parsed, with so many `rows` of each scan."""
        blocks = [count // self.steps for count in rows]
        heads = table if self.steps == 1 else table.take(np.arange(0, len(table), self.steps))
        keys = (heads[column].to_pylist() for column in self.key_columns if column != "position")
        places = np.array([self._places.get(key, -1) for key in zip(*keys, strict=True)], np.int64)
        values = np.full((len(blocks), len(self.keys), self.steps, len(self.measures)), np.nan)
        names, kept = set(table.column_names), places >= 0
        present = [k for k, measure in enumerate(self.measures) if measure in names]
        if present and kept.any():
            (batch,) = table.select([self.measures[k] for k in present]).to_batches()
            numbers = batch.to_tensor(null_to_nan=True).to_numpy()
            if len(present) < len(self.measures):
                numbers, given = np.full((len(numbers), len(self.measures)), np.nan), numbers
                numbers[:, present] = given
            scans = np.repeat(np.arange(len(blocks)), blocks)
            values[scans[kept], places[kept]] = numbers.reshape(len(places), self.steps, -1)[kept]
        return values.reshape(len(blocks), *self.shape)

    def left_out(self, member: Member) -> Mask:
        """Tell which of the rows (rows,) are left out of a scan."""
        # Another atlas may call a region as we call a sulcus.
        seg, named = self.stem.removeprefix("seg-"), self.stem in OF_SULCI
        blocks = [
            member.lacks(
                qualified(seg, name)
                if seg in (BRAINVISA, *member.atlases)
                else (name if named else ""),
                hemi,
            )
            for name, hemi, *_ in self.keys
        ]
        return np.repeat(np.array(blocks, np.bool_), self.steps)

    def without_left_out(self, values: Floats, member: Member) -> Floats:
        """Give a scan's `values` (rows, measures) with NaN in what is left out."""
        if unlike := {measure for ending, measure in member.unlike if ending == self.ending}:
            values = np.where(
                [bool(unlike & {"", measure}) for measure in self.measures], np.nan, values
            )
        if not member.left_out:
            return values
        values = np.where(self.left_out(member)[:, None], np.nan, values)
        if PARACINGULATE_LENGTH in self.measures:
            sides = [member.lacks("paracingulate", hemi) for _, hemi in self.keys]
            values[sides, self.measures.index(PARACINGULATE_LENGTH)] = np.nan
        return values

    def read(self, output: OutputFolder, member: Member, whole: bool = False) -> Floats:
        """The same from a scan's file; unless `whole`, without what is left out of analyses."""
        return np.asarray(self.stack(output, [member], whole=whole)[0])

    def stack(
        self,
        output: OutputFolder,
        members: Sequence[Member],
        kind: type = np.float64,
        whole: bool = False,
    ) -> Floats:
        """The arrays of all `members`, as (scans, rows, measures)."""
        values: Floats = np.empty((len(members), *self.shape), kind)
        arrays = (
            array for batch in self.batches(members) for array in self._read(output, batch, whole)
        )
        for row, array in enumerate(arrays):
            values[row] = array
        return values

    def batches(self, members: Sequence[Member]) -> list[Sequence[Member]]:
        """Split `members` into those that are parsed at once; a profile is large enough alone."""
        size = _TOGETHER if self.steps == 1 else 1
        return [members[first : first + size] for first in range(0, len(members), size)]

    def _read(self, output: OutputFolder, batch: Sequence[Member], whole: bool) -> list[Floats]:
        """The array of each scan in a `batch`, for both `read` and `stack`."""
        scans = self._read_together(output, batch) or [self._read_alone(output, m) for m in batch]
        return scans if whole else list(map(self.without_left_out, scans, batch))

    def _read_together(self, output: OutputFolder, batch: Sequence[Member]) -> list[Floats] | None:
        """None unless there are several tables, all sound and with the same columns."""
        if len(batch) < 2 or any(self.ending not in member.files for member in batch):
            return None
        try:
            headers, scans = zip(*(self._lines(output, member) for member in batch), strict=True)
            alike = all(header == headers[0] for header in headers)
            return list(self.parse_each(headers[0], scans)) if alike else None
        except (ValueError, IndexError):
            return None  # reading each alone names the faulty one

    def _read_alone(self, output: OutputFolder, member: Member) -> Floats:
        if self.ending not in member.files:
            return np.full(self.shape, np.nan)
        try:
            header, lines = self._lines(output, member)
            return np.asarray(self.parse_each(header, [lines])[0])
        except (ValueError, IndexError) as error:
            problem = f"has been altered ({error}). Run it again with --overwrite."
            raise InputError(output.path(member.name, self.ending), problem) from None

    def _lines(self, output: OutputFolder, member: Member) -> tuple[list[str], bytes]:
        header, lines = comparable_lines(self.ending, output.read(member.name, self.ending))
        if member.by_normals and self.steps == 1 and THICKNESS_COLUMNS.keys() & self.measures:
            ours = output.read(member.name, BY_NORMALS_FILE)
            lines = _with_thickness(self.stem.removeprefix("seg-"), header, lines, ours)
        return header, lines

    @cached_property
    def _pairs(self) -> dict[Key, list[int]]:
        pairs: dict[Key, list[int]] = {}
        counts = Counter((without_side(name), *rest) for name, *rest in self.keys)
        for place, (name, hemi, *rest) in enumerate(self.keys):
            # With both area_L and area_R in one hemisphere, those letters are no sides.
            sided = all(
                counts[without_side(name), hemisphere, *rest] < 2 for hemisphere in HEMISPHERES
            )
            shared = without_side(name) if sided else name
            sides = pairs.setdefault((shared, MISSING, *rest), [-1, -1])
            sides[HEMISPHERES.index(hemi)] = place
        return pairs

    @cached_property
    def asymmetries(self) -> "Layout":
        """The layout of what `asymmetry` gives."""
        return replace(self, keys=tuple(self._pairs)).only(set(self.measures) - set(SIGNED))

    @cached_property
    def sides(self) -> tuple[Ints, Ints]:
        """The left and the right row for each row of `asymmetries`; -1 where there is none."""
        blocks = np.array(list(self._pairs.values()), np.int64).reshape(-1, 2).T[..., None]
        left, right = np.where(blocks < 0, -1, blocks * self.steps + np.arange(self.steps))
        return left.ravel(), right.ravel()

    def asymmetry(self, values: Floats) -> Floats:
        """100 (R - L) / (R + L) of `values` (..., rows, measures); NaN if either is below 0."""
        columns = [self.measures.index(measure) for measure in self.asymmetries.measures]
        left, right = (values[..., rows[:, None], columns] for rows in self.sides)
        paired = np.minimum(*self.sides)[:, None] >= 0
        # A paracingulate that is absent on both sides is as long on the one as on the other.
        total = left + right + 1e-12 * (np.array(self.asymmetries.measures) == PARACINGULATE_LENGTH)
        usable = paired & (np.minimum(left, right) >= 0) & (total > 0)
        return np.asarray(100 * (right - left) / np.where(usable, total, np.nan))


def _with_thickness(seg: str, header: list[str], lines: bytes, ours: bytes) -> bytes:
    """A region table's `lines`, with the thickness that `ours` has for each region."""
    columns, rows = read_lines(ours)
    by_index = {
        cells[1]: cells[2:] for cells in (row.split("\t") for row in rows) if cells[0] == seg
    }
    places, table = [header.index(column) for column in columns[2:]], []
    for cells in (line.split("\t") for line in lines.decode().split("\n")[:-1]):
        for place, cell in zip(
            places, by_index.get(cells[0], [MISSING] * len(places)), strict=True
        ):
            cells[place] = cell
        table.append("\t".join(cells) + "\n")
    return "".join(table).encode()


def comparable_lines(ending: str, content: bytes) -> tuple[list[str], bytes]:
    """The header of a scan's table, and its other lines; of profiles across, those of sulci."""
    if ending == ACROSS:
        stop = content.find(b"\n")
        header, parts = content[:stop], []
        while (start := content.find(b"\nsulci\t", stop)) >= 0:
            stop = content.find(b"\nbasins\t", start) % len(content)
            parts.append(content[start + 1 : stop + 1])
        lines = b"".join(parts)
    else:
        header, _, lines = content.partition(b"\n")
    return header.decode().split("\t"), lines


def profile_layouts(members: Sequence[Member]) -> list[Layout]:
    """Of the named sulci's profiles, if any scan has them. Basins do not correspond."""
    if not any(ALONG in member.files for member in members):
        return []
    sulci = (nomenclature() | define({name for m in members for name in m.further_sulci})).values()
    along = tuple((s.name, hemi) for hemi in HEMISPHERES for s in sulci)
    across = tuple(
        (s.name, hemi, path)
        for hemi in HEMISPHERES
        for s in sulci
        for path in (DEPTH_PATH, *bank_names(s))
    )
    built_in = ("distance", "depth", "width", "thickness", "curvature", "area", "lgi")
    return [
        Layout(ALONG, along, ("depth", "width", "offset"), STATIONS),
        Layout(ACROSS, across, (*built_in, *maps_of(members)), len(FRACTIONS)),
    ]
