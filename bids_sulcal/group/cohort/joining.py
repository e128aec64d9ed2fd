"""Giving each scan its covariates, from the rows of its person, its session and itself."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from ...errors import InputError, some
from ...folders import entries
from ...inputs.tables.cells import Doubtful, blank, doubtful
from ...inputs.tables.ids import SESSION, SUBJECT, Labels
from ...inputs.tables.participants import Reading, Table, read_participants
from ...inputs.tables.sheets import mentions
from ...outputs.names import ScanName
from ...outputs.tsv import MISSING
from ...stats.levels import meaning
from .member import Member

log = logging.getLogger(__name__)
#: One person's rows, by the part of their scans that each is of.
Rows = dict[ScanName, dict[str, str]]
_DEFINED_BY_BIDS = {"sex", "gender", "handedness"}
_MOST_LEVELS = 30


def people_of(members: Sequence[Member], others: Collection[str] = ()) -> tuple[Labels, Labels]:
    """Give the labels of the people, with those `others` too, and of the sessions."""
    folders: dict[str, set[ScanName]] = defaultdict(set)
    for member in members:
        visit, _, base = member.source.rpartition("/")[2].partition(".long.")
        person = ScanName(member.name.subject)
        folders[visit].add(member.name)
        if base:
            folders[f"{visit}.long.{base}"].add(member.name)
            folders[re.sub(r"[-_.]?(base|template)$", "", base)].add(person)
    # A folder that is called as its person is says nothing more.
    named = {text: folder.pop() for text, folder in folders.items() if text and len(folder) == 1}
    named = {text: name for text, name in named.items() if ScanName.parse(text) != name}
    subjects = {member.name.subject for member in members}
    scanned = {
        member.name.subject for member in members if member.source or member.status != "missing"
    }
    sessions = {member.name.session for member in members} - {""}
    return Labels(SUBJECT, {*subjects, *others}, scanned, named), Labels(SESSION, sessions)


def by_subject(table: Table) -> dict[str, Rows]:
    people: dict[str, Rows] = defaultdict(dict)
    for name, row in table.items():
        people[name.subject][name] = row
    return people


def row_of(name: ScanName, rows: Rows, path: Path) -> dict[str, str]:
    """Give a scan's values in its person's `rows`, of which the more specific prevail.

    Rows may name a session or a run that the scan's name lacks. It gets what those share.
    """
    entities, values, finer = _entities(name), dict[str, str](), []
    for theirs, row in sorted(
        ((_entities(k), row) for k, row in rows.items()), key=lambda x: len(x[0])
    ):
        if theirs.items() <= entities.items():
            values = overlaid(values, row)
        elif all(entities.get(key, label) == label for key, label in theirs.items()):
            finer.append(row)
    if not finer or (entities and name in rows):
        return values
    found = {c: {row.get(c, MISSING) for row in finer} - {MISSING} for row in finer for c in row}
    if differing := [column for column, cells in found.items() if len(cells) > 1]:
        lacks = "several rows" if name.session else "no session"
        text = "%s: %s has %s, so %s, which differ between its rows, are n/a."
        log.warning(text, path, name, lacks, ", ".join(differing))
    none = blank("it has several rows, or an empty one")
    return overlaid(
        values, {c: cells.pop() if len(cells) == 1 else none for c, cells in found.items()}
    )


def _entities(name: ScanName) -> dict[str, str]:
    pairs = ("ses", name.session), *((key, label.lstrip("0") or "0") for key, label in name.others)
    return {key: label for key, label in pairs if label}


def overlaid(values: dict[str, str], row: dict[str, str]) -> dict[str, str]:
    """Give the `values` with those of a further `row`, but for its n/a."""
    return values | {c: cell for c, cell in row.items() if cell != MISSING or c not in values}


def add_covariates(
    cohort: list[Member], root: Path, paths: Sequence[Path], reading: Reading, id_column: str | None
) -> tuple[Path, ...]:
    """Join the user's tables to the members, whose earlier values they replace.

    A column that is wanted and in none of them is sought in the dataset's ``phenotype/``.

    Returns
    -------
    All the tables that were read.
    """
    have_id = [path for path in paths if id_column and mentions(path, [id_column])] or paths
    _join(cohort, {path: id_column if path in have_id else None for path in paths}, reading)
    lacking = {name for name in reading.wanted if not any(name in m.covariates for m in cohort)}
    tables = (root / "phenotype" / name for name in entries(root / "phenotype") if lacking)
    found = [path for path in tables if path.suffix == ".tsv" and mentions(path, lacking)]
    if found:
        log.info("Looking for %s in %s.", some(sorted(lacking)), some(found))
        _join(cohort, dict.fromkeys(found), reading, lacking)
    _spell_alike(cohort, reading.wanted)
    return *paths, *found


def _join(
    cohort: list[Member],
    tables: dict[Path, str | None],
    reading: Reading,
    only: Collection[str] = (),
) -> None:
    """The `tables` come with their columns of ids. No one of them overrules another."""
    if not tables:
        return
    labels, added = people_of(cohort), [dict[str, str]() for _ in cohort]
    for path, id_column in tables.items():
        apart = replace(reading, digests=reading.added)
        people = by_subject(read_participants(path, *labels, apart, id_column, only=only))
        rows = [row_of(m.name, people.get(m.name.subject, {}), path) for m in cohort]
        if not any(rows) and not only:
            names = some([member.name for member in cohort], 2)
            problem = f"has no covariate for any scan, such as {names}."
            raise InputError(path, f"{problem} Check its ids and its columns.")
        for member, earlier, row in zip(cohort, added, rows, strict=True):
            for column in row.keys() & earlier.keys():
                one, other = earlier[column], row[column]
                if MISSING not in (one, other) and (
                    meaning(one) != meaning(other) or isinstance(one, Doubtful)
                ):
                    problem = (
                        f"{column} of {member.name} is {other!r}, but {one!r} in another table."
                    )
                    row[column] = doubtful(other, f"{path}: {problem} Rename one of the columns.")
            earlier |= overlaid(earlier, row)
    for member, row in zip(cohort, added, strict=True):
        member.covariates = overlaid(member.covariates, row)


def _spell_alike(cohort: list[Member], wanted: Collection[str]) -> None:
    """Give each group of a column its commonest spelling."""
    titles = {title for member in cohort for title in member.covariates}
    for title in (
        title for title in titles if title in wanted or title.lower() in _DEFINED_BY_BIDS
    ):
        counts = Counter(member.covariates.get(title, MISSING) for member in cohort)
        usual: dict[object, str] = {}
        for cell in sorted(counts, key=lambda cell: (-counts[cell], cell)):
            usual.setdefault(meaning(cell), cell)
        for member in cohort if len(usual) < len(counts) <= _MOST_LEVELS else ():
            if type(cell := member.covariates.get(title, MISSING)) is str and cell != MISSING:
                member.covariates[title] = usual[meaning(cell)]
