"""A table of every scan's rows, streamed to TSV or Parquet so that its size does not matter."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
from pyarrow import parquet

from ...measures.declaration import Entry
from ...outputs.atomic import Staging, encode_json
from ...outputs.catalogue import SCAN_COLUMNS, dictionary
from ...outputs.frames import parse_lines
from ...outputs.tsv import MISSING, as_cell, encode_lines
from ..cohort import Member

_TEXT = {*SCAN_COLUMNS, "name", "hemi", "seg", "path"}
_WHOLE = re.compile(r"index|position|n_.*|.*_count")
_GROUP_BYTES = 24_000_000
#: Takes a scan and its lines.
Writer = Callable[[Member, Sequence[str]], object]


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
            yield lambda member, lines: file.write(led(member, lines))
        else:
            with closing(_Parquet(file, columns, single)) as writer:
                yield writer
                writer.flush()


class _Parquet:
    def __init__(self, file: BinaryIO, columns: dict[str, Entry], single: bool) -> None:
        def kind(name: str, entry: Entry) -> pa.DataType:
            if name in _TEXT or entry.levels:
                return pa.string()
            return (
                pa.int32()
                if _WHOLE.fullmatch(name) and not entry.description.startswith("Asymmetry")
                else pa.float32()
                if single
                else pa.float64()
            )

        self._schema = pa.schema([(name, kind(name, entry)) for name, entry in columns.items()])
        split = [own.name for own in self._schema if own.type == pa.float32()]
        plain = [name for name in columns if name not in split]
        self._writer = parquet.ParquetWriter(
            file,
            self._schema,
            compression="zstd",
            use_dictionary=plain,
            use_byte_stream_split=split,
        )
        self._waiting = bytearray()

    def __call__(self, member: Member, lines: Sequence[str]) -> None:
        self._waiting += led(member, lines)
        if len(self._waiting) > _GROUP_BYTES:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            self._writer.write_table(
                parse_lines(bytes(self._waiting), self._schema.names, self._schema)
            )
        self._waiting.clear()

    def close(self) -> None:
        self._writer.close()


def led(member: Member, lines: Sequence[str]) -> bytes:
    """`lines` of a table, each led by the scan's identifiers."""
    lead = "".join(f"{as_cell(value)}\t" for value in member.name.identifiers.values())
    return (lead + f"\n{lead}".join(lines) + "\n").encode() if lines else b""


def with_columns(columns: Iterable[str], header: list[str], lines: list[str]) -> list[str]:
    """`lines` under `header`, rearranged to `columns`. Other versions wrote other columns."""
    if header == list(columns):
        return lines
    at = [header.index(column) if column in header else -1 for column in columns]
    return [
        "\t".join([cells[k] for k in at])
        for line in lines
        if (cells := [*line.split("\t"), MISSING])
    ]
