"""The header and the rows of a table, as spreadsheets save it."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ..errors import InputError
from .text import read_text

#: The limits of a table.
MEGABYTES, MOST_LINES, MOST_CELLS = 256, 2_000_000, 20_000_000
_DELIMITERS, _HEAD = "\t;,|", 1000
_WRAPPED = re.compile(r'=?"(.*)"')
#: Cells by line number.
Column = dict[int, str]


@dataclass(frozen=True)
class Sheet:
    """The `header` of the table at `path`, and the `rows` below it by line number."""

    path: Path
    header: list[str]
    rows: dict[int, list[str]]

    def column(self, place: int) -> Column:
        return {line: row[place] if place < len(row) else "" for line, row in self.rows.items()}

    def overflow(self, line: int) -> str:
        """Say that a row has more values than there are columns; empty if it has not."""
        if not any((row := self.rows[line])[len(self.header) :]):
            return ""
        problem = f"line {line} has {len(row)} values, but the header has {len(self.header)}."
        return f"{problem} Separate columns with tabs."


def spellings(key: str) -> re.Pattern[str]:
    """Match a column's name in any case, with any or no mark between its words."""
    words = map(re.escape, re.split("[_ -]", key))
    return re.compile("[_ -]?".join(words), re.IGNORECASE)


def read_sheet(path: Path, key: str, needs_key: bool = True) -> Sheet:
    """Read a table from the header that names the column `key`, which is then spelt just so.

    Unless it `needs_key`, a table without one is read from its first full row.
    """
    text, names_key = read_text(path, MEGABYTES), spellings(key)
    if text.count("\n") > MOST_LINES:
        raise InputError(path, f"is over the limit of {MOST_LINES:,} lines.")
    if max(map(text.count, _DELIMITERS)) > MOST_CELLS:
        problem = f"is over the limit of {MOST_CELLS:,} cells. Keep the columns that you need."
        raise InputError(path, problem)
    heads = {mark: dict(islice(_rows(path, text, mark), _HEAD)) for mark in _DELIMITERS}
    tops = {
        mark: top
        for mark, rows in heads.items()
        if (top := next((n for n, row in rows.items() if any(map(names_key.fullmatch, row))), 0))
    }
    if not tops and not needs_key:
        tops = {mark: top for mark, rows in heads.items() if (top := _first_full(rows))}
    if not tops:
        raise InputError(path, f"has no {key} column. Add a tab-separated header that names it.")
    mark = max(tops, key=lambda mark: len(heads[mark][tops[mark]]))
    typed = heads[mark][tops[mark]]
    place = next((k for k, name in enumerate(typed) if names_key.fullmatch(name)), None)
    body = {}
    for line, row in _rows(path, text, mark):
        if any("\t" in cell and "\n" in cell for cell in row):
            raise InputError(path, f"a quote before line {line} is never closed. Remove it.")
        again = row == typed or (place is not None and row[place : place + 1] == [typed[place]])
        if line > tops[mark] and any(row) and not again and not row[0].startswith("#"):
            body[line] = row
    header = [key if names_key.fullmatch(name) else name for name in typed]
    if twice := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(path, f"has two columns called {twice[0]!r}. Rename one.")
    return Sheet(path, header, body)


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(_lines(text), delimiter=delimiter, strict=False)
    try:
        for row in reader:
            yield reader.line_num, [_trim(cell) for cell in row]
    except csv.Error as error:
        # With the wrong delimiter, a wide table's line is one long cell.
        if delimiter in text[: 1 << 20]:
            raise InputError(path, f"line {reader.line_num}: {error}. Check its quotes.") from None


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _first_full(rows: dict[int, list[str]]) -> int:
    """The first line that is as wide as most are, and is mostly filled in: not a title."""
    widths = Counter(len(row) for row in rows.values() if any(row))
    width = widths.most_common(1)[0][0] if widths else 0
    full = (n for n, row in rows.items() if len(row) >= width and 2 * sum(map(bool, row)) > width)
    return next(full, 0)


def _trim(cell: str) -> str:
    cell = cell.strip().strip("\ufeff\u200b").strip()
    wrapped = cell.endswith('"') and _WRAPPED.fullmatch(cell)
    return sys.intern(wrapped[1] if wrapped else cell)  # most cells repeat
