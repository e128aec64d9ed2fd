"""``--change-by``: each person's rate of change."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ...errors import InputError, some
from ...inputs.cells import NUMBER
from ...measures.declaration import Entry
from ...mesh.arrays import Floats
from ...outputs.tsv import MISSING
from ..analysis import Results
from ..cohort import Member
from ..covariates import column_of, suspected_codes
from .scan_rows import Sheet

_OPTION = "--change-by"


@dataclass(frozen=True)
class Visits:
    """The `times` (n,) of the scans in a `column`; and the rows of `people`, earliest first."""

    column: str
    unit: str
    times: Floats
    people: list[list[int]]


def plan_visits(column: str, members: list[Member], results: Results) -> Visits:
    """Find the people who were scanned at two times or more."""
    cells = column_of(column, members, {}, _OPTION)
    for member, cell in zip(members, cells, strict=True):
        if cell != MISSING and not NUMBER.fullmatch(cell):
            problem = f"{column} must be a number, such as age, but is {cell!r} in {member.name}."
            raise InputError(_OPTION, problem)
    times = np.array([np.nan if cell == MISSING else float(cell) for cell in cells])
    people, once = [], []
    for subject, rows in groupby(range(len(members)), lambda k: members[k].name.subject):
        timed = sorted((k for k in rows if cells[k] != MISSING), key=lambda k: times[k])
        if len(set(times[timed])) > 1:
            people.append(timed)
        else:
            once.append(f"sub-{subject}")
    if not people:
        problem = f"nobody has scans at two values of {column}."
        raise InputError(_OPTION, f"{problem} Give it for each session, in a sessions file.")
    if once:
        results.warn(f"No rate of change, for lack of two values of {column}: {some(once)}.")
    for warning in suspected_codes({column: cells}, members):
        results.warn(warning)
    results.methods.append(
        f"Rates of change are least-squares slopes on {column}, in each of {len(people)} people."
    )
    described = members[0].described.get(column)
    return Visits(column, described.units if described else "", times, people)


def rates(sheet: Sheet, visits: Visits) -> Sheet:
    """Give a row for each person: the covariates of the first scan, and each measure's slope."""
    slopes = np.array([_slopes(visits.times[rows], sheet.values[rows]) for rows in visits.people])
    cells = {
        name: [own[rows[0]] for rows in visits.people]
        for name, own in sheet.cells.items()
        if name not in ("scan", "session_id")
    }
    entries, per = dict(sheet.entries), visits.unit or f"unit of {visits.column}"
    for name in cells.keys() - {"participant_id"}:
        own = entries[name]
        entries[name] = replace(own, description=f"At the first scan. {own.description}")
    for name in sheet.measures:
        own = entries[name]
        text = f"Slope on {visits.column}. {own.description}"
        entries[name] = Entry(text, f"{own.units or 1} per {per}")

    def add(name: str, values: list[float], entry: Entry) -> None:
        while name in entries:
            name += "_change"
        cells[name], entries[name] = [f"{value:.10g}" for value in values], entry

    counts = [float(len(rows)) for rows in visits.people]
    add("n_scans", counts, Entry(f"The person's scans that have {visits.column}."))
    spans = [float(np.ptp(visits.times[rows])) for rows in visits.people]
    add("follow_up", spans, Entry(f"Last {visits.column} less the first.", visits.unit or None))
    return Sheet(cells, sheet.measures, slopes, entries).trimmed()


def _slopes(times: Floats, values: Floats) -> Floats:
    """Of each of `values` (n, v) on `times` (n,), where it is known; NaN if at one time only."""
    known = np.isfinite(values)
    offsets = (times[:, None] - times[known.argmax(axis=0)]) * known
    offsets -= known * offsets.sum(axis=0) / known.sum(axis=0).clip(1)
    squares = (offsets**2).sum(axis=0)
    products = (offsets * np.where(known, values, 0)).sum(axis=0)
    return np.asarray(products / np.where(squares > 0, squares, np.nan))
