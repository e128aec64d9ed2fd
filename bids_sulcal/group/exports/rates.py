"""``--change-by``: each person's rate of change."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ...errors import InputError, some
from ...inputs.tables.cells import NUMBER, words_of
from ...measures.declaration import Entry
from ...mesh.arrays import Floats
from ...outputs.tsv import MISSING
from ..analysis import Results
from ..cohort.covariates import column_of, settled_by, suspected_codes
from ..cohort.member import Member
from .scans import Sheet

_OPTION = "--change-by"
_DAYS = {"year": 365.25, "yr": 365.25, "month": 30.4, "week": 7, "day": 1}


@dataclass(frozen=True)
class Visits:
    """The `times` (n,) of the scans in a `column`; and the rows of `people`, earliest first.

    A rate needs values that are `least` apart.
    """

    column: str
    unit: str
    times: Floats
    people: list[list[int]]
    least: float


def read_times(column: str, members: list[Member]) -> Floats:
    """Give each scan's value (n,) in a `column`; NaN if it has none."""
    cells = column_of(column, members, {}, _OPTION)
    for member, cell in zip(members, cells, strict=True):
        if cell != MISSING and not NUMBER.fullmatch(cell):
            problem = f"{column} must be a number, such as age, but is {cell!r} in {member.name}."
            raise InputError(_OPTION, problem)
    return np.array([np.nan if cell == MISSING else float(cell) for cell in cells])


def plan_visits(
    column: str, members: list[Member], formula: str | None, results: Results
) -> Visits:
    """Find the people who were scanned at times that lie far enough apart for a rate."""
    times, timed = read_times(column, members), {}
    for subject, rows in groupby(range(len(members)), lambda k: members[k].name.subject):
        timed[f"sub-{subject}"] = sorted((k for k in rows if np.isfinite(times[k])), key=times.item)
    spans = {name: times[rows[-1]] - times[rows[0]] if rows else 0 for name, rows in timed.items()}
    if not any(spans.values()):
        problem = f"nobody has scans at two values of {column}."
        raise InputError(_OPTION, f"{problem} Give it for each session, in a sessions file.")
    described = members[0].described.get(column)
    unit = described.units if described else ""
    least = _least_span(column, unit, [span for span in spans.values() if span])
    if not (people := [timed[name] for name, span in spans.items() if span >= least]):
        problem = (
            f"nobody's {column} differs by {least:.2g}, or four weeks, so a rate would be noise."
        )
        raise InputError(_OPTION, f"{problem} To compare rescans, give --reliability.")
    if once := [name for name, span in spans.items() if not span]:
        results.warn(f"No rate of change, for lack of two values of {column}: {some(once)}.")
    if brief := [name for name, span in spans.items() if 0 < span < least]:
        results.warn(
            f"No rate of change where {column} differs by under {least:.2g}, since noise divided "
            f"by so little is large: {some(brief)}."
        )
    cells = {column: column_of(column, members, {}, _OPTION)}
    for warning in suspected_codes(cells, members, _OPTION, settled_by(formula)):
        results.warn(warning)
    results.methods.append(
        f"Rates of change are least-squares slopes on {column}, in each of {len(people)} people."
    )
    return Visits(column, unit, times, people, least)


def _least_span(column: str, unit: str, spans: list[float]) -> float:
    """Four weeks, if the unit is known; and at least a tenth of a long follow-up in the study."""
    words = [*words_of(unit), *words_of(column), *(["years"] if column.lower() == "age" else [])]
    days = next((_DAYS[own] for word in words if (own := word.removesuffix("s")) in _DAYS), np.inf)
    return max(28 / days, 0.1 * float(np.quantile(spans, 0.75, method="higher")))


def rates(sheet: Sheet, visits: Visits) -> Sheet:
    """Give a row for each person: the covariates of the first scan, and each measure's slope."""
    slopes = np.array(
        [_slopes(visits.times[rows], sheet.values[rows], visits.least) for rows in visits.people]
    )
    cells = {
        name: [cell[rows[0]] for rows in visits.people]
        for name, cell in sheet.cells.items()
        if name not in ("scan", "session_id")
    }
    entries, per = dict(sheet.entries), visits.unit or f"unit of {visits.column}"
    for name in cells.keys() - {"participant_id"}:
        measured = entries[name]
        entries[name] = replace(measured, description=f"At the first scan. {measured.description}")
    for name in sheet.measures:
        measured = entries[name]
        text = f"Slope on {visits.column}. {measured.description}"
        entries[name] = Entry(text, f"{measured.units or 1} per {per}")

    def add(name: str, values: list[float], entry: Entry) -> None:
        while name in entries:
            name += "_change"
        cells[name], entries[name] = [f"{value:.10g}" for value in values], entry

    counts = [float(len(rows)) for rows in visits.people]
    add("n_scans", counts, Entry(f"The person's scans that have {visits.column}."))
    spans = [float(np.ptp(visits.times[rows])) for rows in visits.people]
    add("follow_up", spans, Entry(f"Last {visits.column} less the first.", visits.unit or None))
    return Sheet(cells, sheet.measures, slopes, entries).trimmed()


def _slopes(times: Floats, values: Floats, least: float) -> Floats:
    """Of each of `values` (n, v) on `times` (n,), where it is known; NaN unless `least` apart."""
    known = np.isfinite(values)
    offsets = (times[:, None] - times[known.argmax(axis=0)]) * known
    span = np.ptp(offsets, axis=0)
    offsets -= known * offsets.sum(axis=0) / known.sum(axis=0).clip(1)
    squares = (offsets**2).sum(axis=0)
    products = (offsets * np.where(known, values, 0)).sum(axis=0)
    return np.asarray(products / np.where(span >= least, squares, np.nan))
