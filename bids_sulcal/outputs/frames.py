"""Tables as DataFrames."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from .catalogue import SCAN_COLUMNS
from .tsv import MISSING, PRECISE, as_cell

# A region or a session may be called 01.
_TEXT = dict.fromkeys([*SCAN_COLUMNS, "name", "hemi", "seg", "path"], str)


def read_frame(source: Path | BinaryIO, columns: Collection[str] | None = None) -> pd.DataFrame:
    """One of this program's TSV files. Only n/a is missing: a region may be called None."""
    return pd.read_csv(
        source,
        sep="\t",
        usecols=(lambda name: name in columns) if columns else None,
        dtype=_TEXT,
        na_values=MISSING,
        keep_default_na=False,
    )


def parse_lines(content: bytes, header: Sequence[str], wanted: pa.Schema) -> pa.Table:
    """The `wanted` columns of lines under a `header`; several times faster than `read_frame`."""
    if not content:
        return wanted.empty_table()
    kinds = csv.ConvertOptions(
        column_types=wanted,
        include_columns=wanted.names,
        null_values=[MISSING],
        strings_can_be_null=True,
    )
    whole = csv.ReadOptions(use_threads=False, column_names=header, block_size=len(content) + 1)
    return csv.read_csv(pa.BufferReader(content), whole, csv.ParseOptions(delimiter="\t"), kinds)


def encode_frame(frame: pd.DataFrame) -> bytes:
    """A TSV file, with cells as `as_cell` makes them and fractions at full precision."""
    frame = frame.replace([np.inf, -np.inf], np.nan).rename(columns=as_cell)
    for name, column in frame.items():
        if column.dtype.kind == "f":
            frame[name] = column + 0.0  # no -0
        elif column.dtype.kind not in "iu":
            frame[name] = column.map({value: as_cell(value, PRECISE) for value in column.unique()})
    return frame.to_csv(
        sep="\t", index=False, na_rep=MISSING, float_format=f"%{PRECISE}", lineterminator="\n"
    ).encode(errors="replace")
