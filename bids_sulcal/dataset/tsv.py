"""The tables that the program writes."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

MISSING = "n/a"
_FORMULA = re.compile(r"[=@]|[-+](?![\d.]+([eE][-+]?\d+)?$)")


def as_cell(value: object) -> str:
    """A value as a table holds it; text never becomes a spreadsheet formula."""
    if isinstance(value, float):
        return f"{round(value, 4) + 0.0:.4f}" if math.isfinite(value) else MISSING
    if isinstance(value, str):
        text = " ".join(value.split())
        return "'" + text if _FORMULA.match(text) else text or MISSING
    return MISSING if value is None else str(value)


def encode_lines(rows: Iterable[Sequence[str]]) -> bytes:
    """Rows of finished cells as lines of a TSV file."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="replace")


def encode_table(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    """A TSV file of `columns`; what a row lacks is n/a."""
    return encode_lines([columns, *([as_cell(row.get(c)) for c in columns] for row in rows)])


def read_table(path: Path) -> list[dict[str, str]]:
    """The rows of a table that `encode_table` made."""
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))
