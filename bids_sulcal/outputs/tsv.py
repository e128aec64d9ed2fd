"""The tables that the program writes."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

MISSING = "n/a"
#: For statistics, and for maps whose unit may make them tiny.
PRECISE = ".8g"
_FORMULA = re.compile(r"[=@]|[-+](?![\d.]+([eE][-+]?\d+)?$)")


def as_cell(value: object, style: str = ".4f") -> str:
    """A value as a table holds it; text never becomes a spreadsheet formula."""
    if isinstance(value, float):
        return format(value, "z" + style) if math.isfinite(value) else MISSING
    if isinstance(value, str):
        text = " ".join(value.split())
        return "'" + text if _FORMULA.match(text) else text or MISSING
    return MISSING if value is None else str(value)


def quoted(cell: str) -> str:
    """A finished cell as it stands in a line."""
    return '"' + cell.replace('"', '""') + '"' if '"' in cell else cell


def encode_lines(rows: Iterable[Sequence[str]]) -> bytes:
    """Rows of finished cells as lines of a TSV file."""
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="replace")


def encode_table(
    columns: Sequence[str], rows: Iterable[Mapping[str, object]], style: str = ".4f"
) -> bytes:
    """A TSV file of `columns`, with fractions in the given `style`; what a row lacks is n/a."""
    cells = ([as_cell(row.get(c), style) for c in columns] for row in rows)
    return encode_lines(chain([[as_cell(c) for c in columns]], cells))


def read_lines(content: bytes) -> tuple[list[str], list[str]]:
    """The header of a table that `encode_table` made, and its other lines."""
    header, *lines = content.decode().split("\n")[:-1]
    return header.split("\t"), lines


def read_numbers(content: bytes, start: str = "") -> Iterator[dict[str, Any]]:
    """The rows of such a table that begin with `start`: numbers as numbers, and n/a left out."""
    header, lines = read_lines(content)
    for line in (line for line in lines if line.startswith(start)):
        cells = zip(header, split_cells(line), strict=True)
        yield {c: text if c == "name" else _number(text) for c, text in cells if text != MISSING}


def _number(text: str) -> int | float | str:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text


def split_cells(line: str, most: int = -1) -> list[str]:
    """The cells of such a line; after the first `most`, the rest may be left in one."""
    return next(csv.reader([line], delimiter="\t")) if '"' in line else line.split("\t", most)
