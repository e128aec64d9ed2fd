"""participants.tsv, sessions files and other tables of covariates, as rows by their ids."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError, some
from ..outputs.tsv import MISSING
from .cells import BLANKS, as_code, caps_of, evident_codes, is_age, plain_values
from .dictionaries import Described, read_dictionary
from .ids import SESSION, SUBJECT, Labels, find_id_column, split_id
from .sheets import Column, Sheet, read_sheet, spellings

#: For each label, its row without the id.
Table = dict[str, dict[str, str]]
#: However a spreadsheet spells that column.
ACQ_TIME = spellings("acq_time")
_MOST_WARNINGS = 100


@dataclass
class Reading:
    """How a run's tables are to be read, and what was learnt in reading them.

    Attributes
    ----------
    missing_values : as in ``--missing-values``.
    described : what the tables' JSON files say of each column.
    digests : of each column's cells as they were typed, with that description.
    added : the same for the table of ``--covariates``.
    warnings : all that were logged.
    """

    missing_values: Sequence[str] = ()
    described: dict[str, Described] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)
    added: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        """Log it, unless so many have been that every person's file must have the same fault."""
        if text not in self.warnings and len(self.warnings) < _MOST_WARNINGS:
            self.warnings.append(text)
            logging.getLogger(__name__).warning("%s", text)

    def codes(self, column: str) -> set[str]:
        """Give the user's further spellings of n/a in a `column`."""
        parts = (text.rpartition("=") for text in self.missing_values)
        return {as_code(code) for name, _, code in parts if name.strip() in ("", column)}

    def check_codes(self) -> None:
        """Refuse a code for a column that no table has, once all have been read."""
        for name in (text.rpartition("=")[0].strip() for text in self.missing_values):
            if name and name not in self.digests | self.added:
                known = some(list(self.digests | self.added)) or "none"
                raise InputError("--missing-values", f"{name} is no column. There are: {known}.")


def read_participants(
    path: Path,
    known: Collection[str],
    sessions: Collection[str] = (),
    of_people: bool = False,
    id_column: str | None = None,
    reading: Reading | None = None,
    scanned: Collection[str] | None = None,
) -> Table:
    """Give the rows by subject label, or by ``X_ses-Y`` where they name a session.

    Parameters
    ----------
    known, sessions : the labels that ids are matched to, even without their leading zeros.
    of_people : whether a table that lists each just once describes them, whatever its sessions.
    id_column : in place of ``participant_id``, or of the column whose values fit.
    scanned : those of the `known` who have scans. Faults in other rows cost only a warning.
    """
    reading, people = reading or Reading(), Labels(SUBJECT, known, scanned)
    sheet = read_sheet(path, key := id_column or SUBJECT, needs_key=bool(id_column))
    place = (
        sheet.header.index(key)
        if key in sheet.header
        else find_id_column(sheet, people, reading.warn)
    )
    ids = {line: split_id(text, people) for line, text in sheet.column(place).items()}
    rows = _Rows(sheet, people, {line: own for line, (own, _) in ids.items()}, reading)
    columns = rows.columns(place, read_dictionary([path.with_suffix(".json")], reading.warn))
    named = {line: ids[line][1] for line in rows.labels if ids[line][1]}
    title = next(filter(spellings(SESSION).fullmatch, columns), "")
    own = [label for line, label in rows.labels.items() if label in people.scanned or title]
    if of_people and not named and len(set(own)) == len(own):
        if title and len(sessions) > 1:
            reading.warn(
                f"{path} has one row a person, which serves all their scans, whatever its "
                f"{title} says."
            )
        return rows.table(rows.labels, columns)
    named |= {line: text for line, text in columns.pop(title, {}).items() if text != MISSING}
    visits, labels = Labels(SESSION, sessions), dict(rows.labels)
    for line, text in named.items():
        if (fault := visits.fault(line, text)) and line in rows.scanned:
            raise InputError(path, fault)
        labels[line] += f"_ses-{visits.label(sheet, line, text)}"
    return rows.table(labels, columns)


def read_sessions(path: Path, known: Collection[str], reading: Reading | None = None) -> Table:
    """Give the rows by session label, likewise."""
    sheet, reading = read_sheet(path, SESSION), reading or Reading()
    place = sheet.header.index(SESSION)
    rows = _Rows(sheet, Labels(SESSION, known), sheet.column(place), reading)
    sidecars = [path.with_suffix(".json"), path.parent.parent / "sessions.json"]
    return rows.table(rows.labels, rows.columns(place, read_dictionary(sidecars, reading.warn)))


def read_acquisition_times(path: Path) -> dict[str, str]:
    """Give the ``acq_time`` of each file in a scans.tsv that has one."""
    sheet = read_sheet(path, "filename")
    if fault := next(filter(None, map(sheet.overflow, sheet.rows)), ""):
        raise InputError(path, fault)
    files = sheet.column(sheet.header.index("filename"))
    places = (place for place, name in enumerate(sheet.header) if ACQ_TIME.fullmatch(name))
    times = next(map(sheet.column, places), {})
    return {files[line]: time for line, time in times.items() if time.lower() not in BLANKS}


class _Rows:
    """A sheet's sound rows: their `labels` by line, and the lines of those who are `scanned`."""

    def __init__(self, sheet: Sheet, known: Labels, ids: Column, reading: Reading) -> None:
        self._sheet, self._ids, self._reading = sheet, ids, reading
        nameless = {line: own for line, text in ids.items() if (own := known.fault(line, text))}
        labels = {n: known.label(sheet, n, text) for n, text in ids.items() if n not in nameless}
        self.scanned = {line for line, label in labels.items() if label in known.scanned}
        # A row without an id is no one's only if everyone has a row already.
        if nameless and not known.scanned <= set(labels.values()):
            raise InputError(sheet.path, next(iter(nameless.values())))
        self._faults = list(nameless.values())
        self.labels = {n: own for n, own in labels.items() if self._passes(n, sheet.overflow(n))}

    def _passes(self, line: int, fault: str) -> bool:
        if fault and line in self.scanned:
            raise InputError(self._sheet.path, fault)
        self._faults += [fault] * bool(fault)
        return not fault

    def columns(self, ids: int, described: dict[str, Described]) -> dict[str, Column]:
        """Give all but the column at `ids`, with one spelling of n/a and of numbers."""
        columns, coded = {}, defaultdict[str, list[str]](list)
        for place, name in enumerate(self._sheet.header):
            cells = {n: c for n, c in self._sheet.column(place).items() if n in self.labels}
            if not name and place and any(cells[line] for line in self.scanned):
                problem = f"column {place + 1} has values but no name. Give it one."
                raise InputError(self._sheet.path, problem)
            if not name or place == ids:
                continue
            self._note(name, cells, described.get(name))
            distinct = set(cells.values())
            codes = self._reading.codes(name) | described.get(name, Described()).missing
            for code in sorted(evident := evident_codes(distinct) - codes):
                if lines := [n for n in sorted(self.scanned) if as_code(cells[n]) == code]:
                    coded[code].append(f"{name} (of {some([self._ids[n] for n in lines], 10)})")
            if blanks := {cell for cell in distinct if as_code(cell) in codes | evident}:
                cells = {line: "" if cell in blanks else cell for line, cell in cells.items()}
            columns[name] = self._values(name, cells)
        for code, places in coded.items():
            self._reading.warn(
                f"{self._sheet.path}: {code} is taken as n/a in {some(places, 5)}. "
                f"--missing-values {code} says so."
            )
        return columns

    def _note(self, name: str, cells: Column, described: Described | None) -> None:
        typed = sorted((self.labels[line], cells[line]) for line in self.scanned)
        said = (sorted(described.levels), sorted(described.missing)) if described else ()
        before = self._reading.digests.get(name, "")
        self._reading.digests[name] = hashlib.sha256(f"{before}{typed}{said}".encode()).hexdigest()
        self._reading.described |= {name: described} if described else {}

    def _values(self, name: str, cells: Column) -> Column:
        path = self._sheet.path
        if caps := caps_of(cells) if is_age(name) else {}:
            taken = [f"{cells[n]!r} as {cap} for {self._ids[n]}" for n, cap in caps.items()]
            self._reading.warn(f"{path}: {name} is capped; taking {some(taken, 10)}.")
        cells = cells | caps
        own = {line: cells[line] for line in sorted(self.scanned)}
        try:
            values = plain_values(path, name, cells)
        except InputError as error:
            self._faults.append(error.args[1])
            return cells | plain_values(path, name, own)
        # Text in another's row would make the whole column text, commas and all.
        if any("," in values[line] for line in own):
            return values | plain_values(path, name, own)
        return values

    def table(self, labels: Column, columns: dict[str, Column]) -> Table:
        """Give the rows by these `labels`, and warn of the faults that were let pass."""
        table: Table = {}
        for line, label in labels.items():
            row = {name: values[line] for name, values in columns.items()}
            if table.setdefault(label, row) != row:
                self._passes(line, f"line {line} repeats {label!r} with other values. Keep one.")
        if self._faults:
            self._reading.warn(
                f"{self._sheet.path}: passing over {len(self._faults)} fault"
                f"{'s' * (len(self._faults) > 1)} in rows of people with no scan. "
                f"The first: {self._faults[0]}"
            )
        return table
