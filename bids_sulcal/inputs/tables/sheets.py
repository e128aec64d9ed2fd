"""The header and the rows of a table, as spreadsheets save it."""

import csv
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ..text import read_text

#: The limits of a table.
MEGABYTES, MOST_LINES, MOST_CELLS = 256, 2_000_000, 20_000_000
_DELIMITERS, _HEAD = "\t;,|", 1000
_END = "#\x04"
_WRAPPED = re.compile(r'=?"(.*)"')
#: Cells by line number.
Column = dict[int, str]


@dataclass(frozen=True)
class Sheet:
    """The `header` of the table at `path`, and the `rows` below it by line number."""

    path: Path
    header: list[str]
    rows: dict[int, list[str]]
    delimiter: str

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
    if text.lstrip().lower().startswith("groupdescriptorfile"):
        raise InputError(path, "is an FSGD file, which is not read. Give a qdec table or a TSV.")
    mark, top, typed = _find_header(path, text, _DELIMITERS, names_key, needs_key)
    if len(typed) < 2 or not any(map(names_key.fullmatch, typed)):
        spaced = _find_header(path, text, " ", names_key, needs_key)
        if len(spaced[2]) > max(len(typed), 1) and (len(typed) < 2 or spaced[1] < top):
            mark, top, typed = spaced
    if not typed:
        raise InputError(path, f"has no {key} column. Add a tab-separated header that names it.")
    place = next((k for k, name in enumerate(typed) if names_key.fullmatch(name)), None)
    body = {}
    start = 1
    # A quote that is never closed would swallow this last line.
    for line, row in _rows(path, f"{text}\n{_END}", mark):
        is_open = row != [_END] and _END in "".join(row[-1:])
        if is_open or any("\n" in cell and _holds_rows(cell, mark, len(typed)) for cell in row):
            raise InputError(path, f"a quote in line {start} is never closed. Remove it.")
        start = line + 1
        again = row == typed or (place is not None and row[place : place + 1] == [typed[place]])
        if line > top and any(row) and not again and not row[0].startswith("#"):
            body[line] = row
    header = [key if names_key.fullmatch(name) else name for name in typed]
    if twice := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(path, f"has two columns called {twice[0]!r}. Rename one.")
    return Sheet(path, header, body, mark)


def mentions(path: Path, names: Iterable[str]) -> bool:
    """Tell whether the top of a table has one of these names, alone or before a visit's."""
    top = "\n".join(read_text(path, MEGABYTES)[: 1 << 20].split("\n", 10)[:10])
    patterns = (rf"(?<![^\W_]){spellings(name).pattern}(?![^\W_])" for name in names)
    return any(re.search(pattern, top, re.IGNORECASE) for pattern in patterns)


def _find_header(
    path: Path, text: str, delimiters: str, key: re.Pattern[str], needs_key: bool
) -> tuple[str, int, list[str]]:
    """The delimiter that gives the widest header, with its line and any cells."""
    heads = {mark: dict(islice(_rows(path, text, mark), _HEAD)) for mark in delimiters}
    tops = {
        mark: top
        for mark, rows in heads.items()
        if (top := next((n for n, row in rows.items() if any(map(key.fullmatch, row))), 0))
    }
    if not tops and not needs_key:
        tops = {mark: top for mark, rows in heads.items() if (top := _first_full(rows))}
    if not tops:
        return "", 0, []
    mark = max(tops, key=lambda mark: len(heads[mark][tops[mark]]))
    below = [
        row for n, row in heads[mark].items() if n >= tops[mark] and any(row) and row[0][:1] != "#"
    ]
    # Spaces divide columns only where every row has as many.
    is_even = mark != " " or (len(below) > 1 and len(set(map(len, below))) == 1)
    return mark, tops[mark], heads[mark][tops[mark]] if is_even else []


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines holds what looks like a row of the table."""
    lines = cell.split("\n")[1:]
    return any(line.count(delimiter) >= max(width - 2, 1) for line in lines)


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines, is_spaced = _lines(text), delimiter == " "
    lines = (" ".join(line.split()) + "\n" for line in lines) if is_spaced else lines
    reader = csv.reader(lines, delimiter=delimiter, strict=False)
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
    rows = {n: row for n, row in rows.items() if row[:1] != ["#"]}
    width = widths.most_common(1)[0][0] if widths else 0
    full = (n for n, row in rows.items() if len(row) >= width and 2 * sum(map(bool, row)) > width)
    return next(full, 0)


def _trim(cell: str) -> str:
    cell = cell.strip().strip("\ufeff\u200b").strip()
    wrapped = cell.endswith('"') and _WRAPPED.fullmatch(cell)
    return sys.intern(wrapped[1] if wrapped else cell)  # most cells repeat
