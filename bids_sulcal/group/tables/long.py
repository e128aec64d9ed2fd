"""A table of every scan's rows, streamed to TSV or Parquet so that its size does not matter."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from ...measures.declaration import Entry
from ...mesh.arrays import Floats
from ...outputs.atomic import Staging, encode_json
from ...outputs.catalogue import SCAN_COLUMNS, dictionary
from ...outputs.frames import parse_lines
from ...outputs.tsv import MISSING, as_cell, encode_lines, quoted
from ..cohort.member import Member
from .stacks import Layout

_TEXT = {*SCAN_COLUMNS, "name", "hemi", "seg", "path"}
_WHOLE = re.compile(r"index|fold|vertex|position|n_.*|.*_count")
_GROUP_BYTES = 24_000_000


class Writer:
    """Adds scans to a TSV file of `columns`."""

    def __init__(self, file: BinaryIO, columns: dict[str, Entry]) -> None:
        self._file, self._columns = file, columns

    def add(self, member: Member, lines: bytes) -> None:
        """`lines` have all the columns but those of the scan itself."""
        self._file.write(led(member, lines))

    def add_and_parse(
        self, members: Sequence[Member], scans: list[bytes], layout: Layout
    ) -> Floats:
        """The same for the lines of several `scans`; gives their values (scans, rows, measures)."""
        for member, lines in zip(members, scans, strict=True):
            self.add(member, lines)
        return layout.parse_each(list(self._columns)[len(SCAN_COLUMNS) :], scans)

    def add_numbers(self, members: Sequence[Member], names: list[str], values: Floats) -> None:
        """Add a row for each of the `names`, with `values` (scans, names, columns) to 4 places."""
        cells, numbers = [quoted(as_cell(name)) for name in names], "\t%.4f" * values.shape[2]
        for member, scan in zip(members, values.tolist(), strict=True):
            rows = ((numbers % tuple(row)).replace("nan", MISSING) for row in scan)
            self.add(member, as_lines(map(str.__add__, cells, rows)))


@contextmanager
def scans_table(
    staging: Staging, path: Path, columns: dict[str, Entry], description: str, single: bool = False
) -> Iterator[Writer]:
    """Stage a table that is led by `SCAN_COLUMNS`, with its dictionary.

    The `path`'s suffix gives the format. Parquet holds fractions in `single` or double precision.
    """
    columns = SCAN_COLUMNS | columns
    staging.add(
        path.with_suffix(".json"), encode_json({"Description": description, **dictionary(columns)})
    )
    with staging.open(path) as file:
        if path.suffix == ".tsv":
            file.write(encode_lines([list(columns)]))
            yield Writer(file, columns)
        else:
            with closing(_Parquet(file, columns, single)) as writer:
                yield writer
                writer.flush()


class _Parquet(Writer):
    def __init__(self, file: BinaryIO, columns: dict[str, Entry], single: bool) -> None:
        def schema(fraction: pa.DataType) -> pa.Schema:
            return pa.schema(
                [(name, _kind(name, entry) or fraction) for name, entry in columns.items()]
            )

        super().__init__(file, columns)
        self._read, self._written = (
            schema(pa.float64()),
            schema(pa.float32() if single else pa.float64()),
        )
        self._own = pa.schema(list(self._read)[len(SCAN_COLUMNS) :])
        split = [field.name for field in self._written if field.type == pa.float32()]
        self._writer = parquet.ParquetWriter(
            file,
            self._written,
            compression="zstd",
            use_dictionary=[name for name in columns if name not in split],
            use_byte_stream_split=split,
            write_statistics=list(SCAN_COLUMNS),  # no other column tells row groups apart
        )
        self._text, self._tables, self._size = bytearray(), list[pa.Table](), 0

    def add(self, member: Member, lines: bytes) -> None:
        """Small tables are parsed many at a time."""
        self._text += led(member, lines)
        self._count(len(lines))

    def add_and_parse(
        self, members: Sequence[Member], scans: list[bytes], layout: Layout
    ) -> Floats:
        table = parse_lines(content := b"".join(scans), self._own.names, self._own)
        # Counting the lines of a profile would take a tenth as long as parsing them.
        rows = [lines.count(b"\n") for lines in scans[:-1]]
        rows.append(len(table) - sum(rows))
        self._add_columns(members, rows, table.columns, len(content))
        return layout.of_table(table, rows)

    def add_numbers(self, members: Sequence[Member], names: list[str], values: Floats) -> None:
        cells = pa.array([as_cell(name) for name in names] * len(members), pa.string())
        by_column = values.transpose(2, 0, 1).reshape(values.shape[2], len(cells))
        numbers = (pa.array(column, from_pandas=True) for column in by_column)
        self._add_columns(members, len(names), [cells, *numbers], values.nbytes)

    def _add_columns(
        self, members: Sequence[Member], rows: int | list[int], columns: list[pa.Array], size: int
    ) -> None:
        """The `columns` hold so many `rows` of each of the `members`."""
        scan_of_row = np.repeat(np.arange(len(members)), rows)
        lead = [
            pa.array([text or None for text in texts], pa.string()).take(scan_of_row)
            for texts in zip(*(member.name.identifiers.values() for member in members), strict=True)
        ]
        self._tables.append(pa.table([*lead, *columns], schema=self._read))
        self._count(size)

    def _count(self, size: int) -> None:
        self._size += size
        if self._size > _GROUP_BYTES:
            self.flush()

    def flush(self) -> None:
        self._tables.append(parse_lines(bytes(self._text), self._read.names, self._read))
        if self._size:
            self._writer.write_table(pa.concat_tables(self._tables).cast(self._written))
        self._text, self._tables, self._size = bytearray(), [], 0

    def close(self) -> None:
        self._writer.close()


def _kind(name: str, entry: Entry) -> pa.DataType | None:
    """None for a fraction."""
    if name in _TEXT or not entry.is_number:
        return pa.string()
    is_whole = _WHOLE.fullmatch(name) and not entry.description.startswith("Asymmetry")
    return pa.int32() if is_whole else None


def as_lines(lines: Iterable[str]) -> bytes:
    return "\n".join([*lines, ""]).encode()


def led(member: Member, lines: bytes) -> bytes:
    """`lines` of a table, each led by the scan's identifiers."""
    lead = "".join(f"{as_cell(value)}\t" for value in member.name.identifiers.values()).encode()
    return lead + lines[:-1].replace(b"\n", b"\n" + lead) + b"\n" if lines else b""


def with_columns(columns: Iterable[str], header: list[str], lines: bytes) -> bytes:
    """`lines` under `header`, rearranged to `columns`. Other versions wrote other columns."""
    if header == list(columns):
        return lines
    at = [header.index(column) if column in header else -1 for column in columns]
    rows = ([*line.split("\t"), MISSING] for line in lines.decode().split("\n")[:-1])
    return as_lines("\t".join([cells[k] for k in at]) for cells in rows)
