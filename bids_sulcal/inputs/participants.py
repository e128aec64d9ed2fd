"""participants.tsv, sessions files and other tables of covariates, as spreadsheets save them."""

import csv
import io
import logging
import re
from collections.abc import Collection
from pathlib import Path

from ..errors import InputError
from ..outputs.names import as_label, session_label
from ..outputs.tsv import MISSING
from .text import read_text

_MISSING = {"", "n/a", "na", "n.a.", "nan", "null", "#n/a", "<na>", ".", "-", "\u2013", "\u2014"}
_POINT = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '\u202f]\d{3})+([.,]\d+)?")
_NO_ID = re.compile(r"^(totals?|sum|mean|average|\W+)$|[\t\n<>\x1b]", re.IGNORECASE)

#: For each label, its row without the id.
Table = dict[str, dict[str, str]]
#: Cells by line number.
Column = dict[int, str]
_SUBJECT, _SESSION = "participant_id", "session_id"
_AGE = re.compile(r"(?<![a-z])age", re.IGNORECASE)
#: An age that was capped for privacy: 89+, >89 or >=90.
_CAPPED = re.compile(r"(\d+) ?\+|(?:>=?|\u2265) ?(\d+)")


#: However a spreadsheet spells that column.
ACQ_TIME = re.compile("acq[_ -]?time", re.IGNORECASE)


def read_participants(
    path: Path, known: Collection[str], sessions: Collection[str] = (), of_people: bool = False
) -> Table:
    """Rows by subject label, or by ``X_ses-Y`` where they name a session.

    Ids that lost their leading zeros are matched to the `known` subjects and the `sessions`.
    A table `of_people` that lists each just once describes them, whatever session it names.
    """
    columns = _columns(path, _SUBJECT)
    ids = {line: text.partition("_ses-") for line, text in columns.pop(_SUBJECT).items()}
    people = _labels(path, _SUBJECT, {line: parts[0] for line, parts in ids.items()}, known)
    named = {line: parts[2] for line, parts in ids.items() if parts[2]}
    title = next(filter(_spellings(_SESSION).fullmatch, columns), "")
    if of_people and not named and len(set(people.values())) == len(people):
        if title and len(sessions) > 1:
            text = "%s has one row a person, which serves all their scans, whatever its %s says."
            logging.getLogger(__name__).warning(text, path, title)
        return _rows(path, people, columns)
    given = columns.pop(title, {})
    named |= {line: text for line, text in given.items() if text != MISSING}
    visits = _labels(path, _SESSION, named, sessions)
    labels = people | {line: f"{people[line]}_ses-{visit}" for line, visit in visits.items()}
    return _rows(path, labels, columns)


def read_sessions(path: Path, known: Collection[str]) -> Table:
    """Rows by session label, likewise."""
    columns = _columns(path, _SESSION)
    return _rows(path, _labels(path, _SESSION, columns.pop(_SESSION), known), columns)


def read_acquisition_times(path: Path) -> dict[str, str]:
    """The ``acq_time`` of each file in a scans.tsv that has one."""
    columns = _columns(path, "filename")
    times = next((own for name, own in columns.items() if ACQ_TIME.fullmatch(name)), {})
    return {columns["filename"][line]: time for line, time in times.items() if time != MISSING}


def _without(prefix: str, text: str) -> str:
    text = text.lstrip("'")
    text = text[len(prefix) :] if text.lower().startswith(prefix) else text
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)


def _spellings(key: str) -> re.Pattern[str]:
    return re.compile(key.replace("_", "[_ -]?"), re.IGNORECASE)


def _columns(path: Path, key: str) -> dict[str, Column]:
    header, rows = _cells(path, key)
    columns = {}

    def column(place: int) -> Column:
        return {line: row[place] if place < len(row) else "" for line, row in rows.items()}

    for place, name in enumerate(header):
        cells = column(place)
        if name in columns:
            raise InputError(path, f"has two columns called {name!r}. Rename one.")
        if name:
            if _AGE.search(name):
                cells = _uncapped(path, name, cells, column(header.index(key)))
            columns[name] = cells if name == key else _values(path, name, cells)
        elif place and any(cells.values()):
            raise InputError(path, f"column {place + 1} has values but no name. Give it one.")
    return columns


def _uncapped(path: Path, name: str, cells: Column, ids: Column) -> Column:
    """Ages with each cap taken as its number, if the others are numbers and not bands."""
    caps = {n: m[1] or m[2] for n, cell in cells.items() if (m := _CAPPED.fullmatch(cell))}
    rest = [cell for n, cell in cells.items() if n not in caps and cell.lower() not in _MISSING]
    if not (caps and rest and all(_POINT.fullmatch(c) or _COMMA.fullmatch(c) for c in rest)):
        return cells
    some = ", ".join(f"{cells[n]!r} as {caps[n]} for {ids[n]}" for n in list(caps)[:10])
    more = f", and {len(caps) - 10} more" * (len(caps) > 10)
    logging.getLogger(__name__).warning("%s: %s is capped; taking %s%s.", path, name, some, more)
    return cells | caps


def _labels(path: Path, key: str, ids: Column, known: Collection[str]) -> Column:
    """The label that each of `ids` stands for."""
    alike: dict[str, list[str]] = {}
    for label in known:
        alike.setdefault(label.lstrip("0").lower(), []).append(label)
    labels = {}
    for line, text in ids.items():
        if text.lower() in _MISSING:
            raise InputError(path, f"line {line} has no {key}. Add it, or delete the line.")
        label = (
            as_label(_without("sub-", text))
            if key == _SUBJECT
            else session_label(_without("ses-", text))
        )
        if label.lstrip("0").lower() not in alike and _NO_ID.search(text):
            raise InputError(path, f"line {line}: {text!r} is no {key}. Mend or delete the line.")
        matches = alike.get(label.lstrip("0").lower(), [label])
        if label not in matches and len(matches) > 1:
            options = " or ".join(sorted(matches))
            raise InputError(path, f"line {line}: {text!r} could be {options}. Write it out.")
        labels[line] = label if label in matches else matches[0]
    return labels


def _rows(path: Path, labels: Column, columns: dict[str, Column]) -> Table:
    table: Table = {}
    for line, label in labels.items():
        row = {name: values[line] for name, values in columns.items()}
        if table.setdefault(label, row) != row:
            raise InputError(path, f"line {line} repeats {label!r} with other values. Keep one.")
    return table


def _cells(path: Path, key: str) -> tuple[list[str], dict[int, list[str]]]:
    """The header that holds `key`, and the rows below it by line number."""
    text = read_text(path)
    names_key = _spellings(key)
    readings = []
    for delimiter in "\t;,|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=False)
        rows = {}
        try:
            for row in reader:
                rows[reader.line_num] = [_trim(cell) for cell in row]
        except csv.Error as error:
            raise InputError(path, f"line {reader.line_num}: {error}. Check its quotes.") from None
        tops = [line for line, row in rows.items() if any(map(names_key.fullmatch, row))]
        if tops:
            readings.append((len(rows[tops[0]]), tops, rows))
    if not readings:
        raise InputError(path, f"has no {key} column. Add a tab-separated header that names it.")
    _, tops, rows = max(readings, key=lambda reading: reading[0])
    header = [key if names_key.fullmatch(name) else name for name in rows[tops[0]]]
    body = {
        line: row
        for line, row in rows.items()
        if line > tops[0] and line not in tops and any(row) and not row[0].startswith("#")
    }
    for line, row in body.items():
        if any(row[len(header) :]):
            problem = f"line {line} has {len(row)} values, but the header has {len(header)}."
            raise InputError(path, f"{problem} Separate columns with tabs.")
        if any("\t" in cell and "\n" in cell for cell in row):
            raise InputError(path, f"a quote before line {line} is never closed. Remove it.")
    return header, body


def _trim(cell: str) -> str:
    cell = cell.strip().strip("\ufeff\u200b").strip()
    return re.sub(r'^=?"(.*)"$', r"\1", cell)


def _values(path: Path, name: str, cells: Column) -> Column:
    """A column with one spelling of n/a, and with decimal points if it holds numbers."""
    given = {
        line: re.sub("^\u2212", "-", cell)
        for line, cell in cells.items()
        if cell.lower() not in _MISSING
    }
    if all(
        _POINT.fullmatch(c) or _COMMA.fullmatch(c) or _GROUPED.fullmatch(c) for c in given.values()
    ):
        odd = {line: cell for line, cell in given.items() if not _POINT.fullmatch(cell)}
        plainly_decimal = all(map(_COMMA.fullmatch, odd.values())) and not (
            all(map(_THOUSANDS.fullmatch, odd.values())) or any("." in c for c in given.values())
        )
        if odd and not plainly_decimal:
            line, cell = next(iter(odd.items()))
            raise InputError(
                path,
                f"line {line}: {name} is {cell!r}, where the separator may mark decimals or "
                "thousands. Write numbers with a decimal point and nothing else.",
            )
        given = {line: cell.replace(",", ".") for line, cell in given.items()}
    return {line: given.get(line, MISSING) for line in cells}
