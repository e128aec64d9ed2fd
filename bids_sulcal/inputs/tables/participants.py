"""participants.tsv, sessions files and other tables of covariates, as rows by their ids."""

import hashlib
import logging
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...errors import InputError, some
from ...outputs.names import ScanName
from ...outputs.tsv import MISSING
from ...stats.levels import meaning
from .cells import (
    Doubtful,
    as_code,
    blank,
    blanks_among,
    caps_of,
    doubtful,
    evident_codes,
    is_age,
    is_blank,
    plain_values,
)
from .dictionaries import Described, read_dictionary
from .ids import SESSION, SUBJECT, Labels, find_id_column, split_id
from .sheets import Column, Sheet, read_sheet, spellings
from .visits import names_visits, session_column, waves

#: For each person, session or scan, its row without the id.
Table = dict[ScanName, dict[str, str]]
#: However a spreadsheet spells that column.
ACQ_TIME = spellings("acq_time")
_MOST_WARNINGS = 100


def digest_key(column: str) -> str:
    """Give a column's name as no spelling changes it."""
    return re.sub("[_ -]", "", column.lower())


@dataclass
class Reading:
    """How a run's tables are to be read, and what was learnt in reading them.

    Attributes
    ----------
    missing_values : as in ``--missing-values``.
    wanted : the columns that the analyses name. One that differs in case is read under that name.
    described : what the tables' JSON files say of each column.
    digests : of each column's cells as they were typed, with that description; by `digest_key`.
    added : the same for the table of ``--covariates``.
    warnings : all that were logged.
    """

    missing_values: Sequence[str] = ()
    wanted: Collection[str] = ()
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
        return {
            as_code(code) for name, _, code in parts if name.strip().lower() in ("", column.lower())
        }

    def spelt(self, title: str, header: Sequence[str]) -> str:
        """Give the name under which the column `title` of a table with that `header` is read."""
        fitting = (name for name in self.wanted if name not in header)
        name = next(
            (candidate for candidate in fitting if spellings(candidate).fullmatch(title)), title
        )
        is_alone = name == title or sum(bool(spellings(name).fullmatch(x)) for x in header) == 1
        return name if is_alone and title not in self.wanted else title

    def check_codes(self) -> None:
        """Refuse a code for a column that no table has, once all have been read."""
        for name in (text.rpartition("=")[0].strip() for text in self.missing_values):
            if name and digest_key(name) not in self.digests | self.added:
                known = some(list(self.digests | self.added)) or "none"
                raise InputError("--missing-values", f"{name} is no column. There are: {known}.")


def read_participants(
    path: Path,
    people: Labels,
    sessions: Labels,
    reading: Reading,
    id_column: str | None = None,
    of_people: bool = False,
    only: Collection[str] = (),
) -> Table:
    """Give the rows by the person, session or scan that each is of.

    Parameters
    ----------
    people, sessions : what ids are matched to. Faults in the rows of people with no scan cost
        only a warning.
    id_column : in place of ``participant_id``, or of the column whose values fit.
    of_people : whether a table that lists each just once describes them, whatever its sessions.
    only : if given, no other column is kept.
    """
    sheet = read_sheet(path, key := id_column or SUBJECT, needs_key=bool(id_column))
    place = sheet.header.index(key) if key in sheet.header else None
    place = find_id_column(sheet, people, reading.warn) if place is None else place
    ids = {line: split_id(text, people) for line, text in sheet.column(place).items()}
    rows = _Rows(sheet, people, {line: name.subject for line, name in ids.items()}, reading)
    typed = {title: sheet.column(k) for k, title in enumerate(sheet.header) if k != place}
    if "scan" in typed and all(typed["scan"][n].startswith("sub-") for n in rows.scanned):
        ids |= {line: split_id(typed["scan"][line], people) for line in rows.scanned}
    told = [ids[line].session for line in rows.scanned]
    title = "" if any(told) and all(told) else session_column(typed, rows.scanned, sessions)
    if title and not spellings(SESSION).fullmatch(title):
        reading.warn(
            f"{path} has no {SESSION} column. Taking {title}, whose values fit the sessions."
        )
    columns = rows.columns(place, read_dictionary([path.with_suffix(".json")], reading.warn), only)
    names = {}
    for line, label in rows.labels.items():
        text = (
            typed[title][line] if title and not is_blank(typed[title][line]) else ids[line].session
        )
        if text and (fault := sessions.fault(line, text)) and line in rows.scanned:
            raise InputError(path, fault)
        names[line] = ScanName(label, text and sessions.label(sheet, line, text), ids[line].others)

    is_once = len(set(labels_seen := [rows.labels[n] for n in rows.scanned])) == len(labels_seen)
    if of_people and title and is_once:
        return _of_people(rows.table(names, columns), sessions)
    if spellings(SESSION).fullmatch(title):
        columns.pop(title, None)
    table = rows.table(names, columns, sessions)
    if not any(name.session for name in names.values()):
        unfit = next(filter(names_visits, typed), "") if is_once else ""
        _tell_visits(path, table, sessions, unfit, reading)
    return table


def _of_people(table: Table, sessions: Labels) -> Table:
    """Let each person's only row serve all their scans. Its ages are those of its own session."""
    people: Table = {}
    for name, row in table.items():
        ages = {c: cell for c, cell in row.items() if is_age(c) and len(sessions.known) > 1}
        if name.session and ages:
            people[name] = ages
            row = row | dict.fromkeys(ages, blank("the person's only row is of another session"))
        people[ScanName(name.subject)] = row
    return people


def _tell_visits(path: Path, table: Table, sessions: Labels, unfit: str, reading: Reading) -> None:
    """In a `table` with a row a person, see that no visit gets another's values.

    `unfit` is any column that says which visit a row is of, in words that fit no session.
    """
    titles, rows = list(next(iter(table.values()), ())), list(table.items())
    cure = (
        f"Give each session a row, with its label ({some(sorted(sessions.known), 3)}) as {SESSION}."
    )
    problems = {
        title: f"{path}: {title} is of the visit that {unfit} names, which fits no session. {cure}"
        for title in (titles if unfit and len(sessions.known) > 1 else ())
        if is_age(title)
    }
    for title, visits, columns in waves(titles, sessions):
        if not columns:
            problem = (
                f"{title} stands beside {some(visits, 3)}, so it is not that of every session."
            )
            problems[title] = f"{path}: {problem} {cure}"
            continue
        title = reading.spelt(title, [title])
        reading.warn(f"{path}: each session's {title} is taken from {some([*columns.values()])}.")
        digests = [reading.digests.get(digest_key(column), "") for column in (title, *visits)]
        reading.digests[digest_key(title)] = hashlib.sha256(str(digests).encode()).hexdigest()
        for name, row in rows:
            for session, column in columns.items():
                if row[column] != MISSING:
                    table.setdefault(replace(name, session=session), {})[title] = row[column]
            row[title] = blank("that session's column has none")
    for _, row in rows:
        row |= {
            c: doubtful(row[c], problem) for c, problem in problems.items() if row[c] != MISSING
        }


def read_sessions(path: Path, subject: str, known: Collection[str], reading: Reading) -> Table:
    """Give the rows of one person's sessions, likewise."""
    sheet = read_sheet(path, SESSION)
    place = sheet.header.index(SESSION)
    rows = _Rows(sheet, Labels(SESSION, known), sheet.column(place), reading)
    sidecars = [path.with_suffix(".json"), path.parent.parent / "sessions.json"]
    names = {line: ScanName(subject, label) for line, label in rows.labels.items()}
    return rows.table(names, rows.columns(place, read_dictionary(sidecars, reading.warn)))


def read_acquisition_times(path: Path) -> dict[str, str]:
    """Give the ``acq_time`` of each file in a scans.tsv that has one."""
    sheet = read_sheet(path, "filename")
    if fault := next(filter(None, map(sheet.overflow, sheet.rows)), ""):
        raise InputError(path, fault)
    files = sheet.column(sheet.header.index("filename"))
    places = (place for place, name in enumerate(sheet.header) if ACQ_TIME.fullmatch(name))
    times = next(map(sheet.column, places), {})
    return {files[line]: time for line, time in times.items() if not is_blank(time)}


class _Rows:
    """A sheet's sound rows: their `labels` by line, and the lines of those who are `scanned`."""

    def __init__(self, sheet: Sheet, known: Labels, ids: Column, reading: Reading) -> None:
        self._sheet, self._ids, self._reading = sheet, ids, reading
        nameless = {line: fault for line, text in ids.items() if (fault := known.fault(line, text))}
        labels = {n: known.label(sheet, n, text) for n, text in ids.items() if n not in nameless}
        self.scanned = {line for line, label in labels.items() if label in known.scanned}
        # A row without an id is no one's only if everyone has a row already.
        if nameless and not known.scanned <= set(labels.values()):
            raise InputError(sheet.path, next(iter(nameless.values())))
        self._faults = list(nameless.values())
        self.labels = {
            n: label for n, label in labels.items() if self._passes(n, sheet.overflow(n))
        }

    def _passes(self, line: int, fault: str) -> bool:
        if fault and line in self.scanned:
            raise InputError(self._sheet.path, fault)
        self._faults += [fault] if fault else []
        return not fault

    def columns(
        self, ids: int, dictionary: dict[str, Described], only: Collection[str] = ()
    ) -> dict[str, Column]:
        """Give all but the column at `ids`, with one spelling of n/a and of numbers."""
        columns, coded = {}, defaultdict[str, list[str]](list)
        entries = {
            digest_key(title): described for title, described in dictionary.items()
        } | dictionary
        for place, title in enumerate(self._sheet.header):
            cells = {n: c for n, c in self._sheet.column(place).items() if n in self.labels}
            if not title and place and any(cells[line] for line in self.scanned):
                problem = f"column {place + 1} has values but no name. Give it one."
                raise InputError(self._sheet.path, problem)
            name = self._reading.spelt(title, self._sheet.header)
            is_wanted = not only or any(name.lower().startswith(prefix.lower()) for prefix in only)
            if not title or place == ids or not is_wanted:
                continue
            described = entries.get(title) or entries.get(digest_key(title))
            self._note(name, cells, described)
            described, distinct = described or Described(), set(cells.values())
            codes = dict.fromkeys(evident := evident_codes(distinct), "a usual code for it")
            codes |= dict.fromkeys(described.missing, "by the table's JSON")
            codes |= dict.fromkeys(given := self._reading.codes(name), "by --missing-values")
            for code in sorted(evident - given - described.missing):
                if lines := [n for n in sorted(self.scanned) if as_code(cells[n]) == code]:
                    coded[code].append(f"{name} (of {some([self._ids[n] for n in lines], 10)})")
            blanks = {
                c: blank(f"{c!r}, {codes[as_code(c)]}") for c in distinct if as_code(c) in codes
            }
            columns[name] = self._values(name, cells, blanks, described)
        for code, places in coded.items():
            self._reading.warn(
                f"{self._sheet.path}: {code} is taken as n/a in {some(places, 5)}. "
                f"--missing-values {code} says so."
            )
        return columns

    def _note(self, name: str, cells: Column, described: Described | None) -> None:
        typed = sorted((self.labels[line], cells[line]) for line in self.scanned)
        said = (sorted(described.levels), sorted(described.missing)) if described else ()
        digests, key = self._reading.digests, digest_key(name)
        digests[key] = hashlib.sha256(f"{digests.get(key, '')}{typed}{said}".encode()).hexdigest()
        self._reading.described |= {name: described} if described else {}

    def _values(
        self, name: str, cells: Column, coded: Mapping[str, str], described: Described
    ) -> Column:
        """Other people's rows, which may hold anything, do not decide how the scans' are read."""
        path = self._sheet.path
        if caps := caps_of(cells) if is_age(name) else {}:
            taken = [f"{cells[n]!r} as {cap} for {self._ids[n]}" for n, cap in caps.items()]
            self._reading.warn(f"{path}: {name} is capped; taking {some(taken, 10)}.")
        cells = cells | caps
        distinct = {cells[line] for line in self.scanned} - coded.keys()
        blanks = blanks_among(distinct, described.levels)
        values, problems = plain_values(distinct - blanks, self._sheet.delimiter != ";")
        if problems:  # but they may show that the commas are decimal
            everyone = {cell for cell in cells.values() if not is_blank(cell)} - coded.keys()
            if not (again := plain_values(everyone | (distinct - blanks), True))[1] and all(
                "," not in again[0][cell] and "," in cell for cell in problems
            ):
                values, problems = again
        values |= {
            cell: blank(f"written as {cell!r}" if cell else "an empty cell") for cell in blanks
        }
        found = {line: coded.get(cell) or values.get(cell, cell) for line, cell in cells.items()}
        for line in sorted(line for line in self.scanned if cells[line] in problems):
            text = f"{path}: line {line}: {name} is {cells[line]!r}: {problems[cells[line]]}"
            found[line] = doubtful(cells[line], text)
        if first := next((cell for cell in found.values() if isinstance(cell, Doubtful)), None):
            self._reading.warn(f"{first.problem} Until then, no analysis can use that column.")
        return found

    def table(
        self, names: dict[int, ScanName], columns: dict[str, Column], sessions: Labels | None = None
    ) -> Table:
        """Give the rows by these `names`, and warn of the faults that were let pass.

        Rows of one name that never disagree are merged, as REDCap's forms need.
        """
        table: Table = {}
        for line, name in names.items():
            row = {title: values[line] for title, values in columns.items()}
            if (earlier := table.setdefault(name, row)) is row:
                continue
            given = {title: cell for title, cell in row.items() if cell != MISSING}
            both = [title for title in given if earlier[title] != MISSING]
            differing = [c for c in both if meaning(earlier[c]) != meaning(given[c])]
            if values := [title for title in differing if not names_visits(title)]:
                visit = next(filter(names_visits, differing), "")
                self._passes(line, _repeated(line, name, values[0], visit, sessions))
            else:
                earlier |= given | dict.fromkeys(differing, blank("it has several rows"))
        if self._faults:
            self._reading.warn(
                f"{self._sheet.path}: passing over {len(self._faults)} fault"
                f"{'s' if len(self._faults) > 1 else ''} in rows of people with no scan. "
                f"The first: {self._faults[0]}"
            )
        return table


def _repeated(line: int, name: ScanName, column: str, visit: str, sessions: Labels | None) -> str:
    """Say that two rows disagree in a `column`. Any column `visit` tells them apart."""
    problem = f"line {line} repeats {str(name).removeprefix('sub-')!r} with another {column}."
    if name.session or sessions is None:
        return f"{problem} Mend one, or name each scan in full, as in sub-01_ses-1_run-2."
    told = f"Its rows are told apart by {visit}, whose values fit no session. " if visit else ""
    if not sessions.known:
        return f"{problem} {told}The scans have no sessions, so keep the row of each scan's visit."
    labels = some(sorted(sessions.known), 3)
    return (
        f"{problem} {told}If they are visits, add a column {SESSION} with their labels: {labels}."
    )
