"""``--export plink``: a row a person, led by FID and IID, with numbers only."""

import re
from collections.abc import Collection

import numpy as np

from ...errors import InputError
from ...inputs.tables.cells import NUMBER
from ...measures.declaration import Entry
from ...mesh.arrays import Floats
from ...outputs.tsv import MISSING
from ...stats.levels import meaning
from .scans import Sheet

IDS = {
    "FID": Entry("The covariate FID if there is one, or else the IID."),
    "IID": Entry("The covariate IID if there is one, or else the participant's label."),
}
#: PLINK takes -9 for missing, and a column of only 0, 1 and 2 for missing, control and case.
_CODES, _NUDGE = [-9, 0, 1, 2], 1e-7
#: PLINK 2 refuses covariates whose scales differ as widely as head size and age do.
_SCALES = (1e-2, 1e3)


def _column(cells: dict[str, list[str]], name: str) -> list[str] | None:
    return next((cell for title, cell in cells.items() if title.upper() == name), None)


def without_iid(cells: dict[str, list[str]]) -> list[str]:
    """Give the people who lack the IID that others have. Their label could be another's IID."""
    people = cells["participant_id"]
    pairs = zip(people, _column(cells, "IID") or people, strict=True)
    return sorted({person for person, identifier in pairs if identifier == MISSING})


def _identified(
    sheet: Sheet, measures: list[str], values: Floats, entries: dict[str, Entry]
) -> Sheet:
    """The `values` of the `sheet`'s people who have an IID, led by their ids."""
    labels = [name.removeprefix("sub-") for name in sheet.cells["participant_id"]]
    people = _column(sheet.cells, "IID") or labels
    families = _column(sheet.cells, "FID") or people
    rows = [k for k, person in enumerate(people) if person != MISSING]
    ids = [(people[k] if families[k] == MISSING else families[k], people[k]) for k in rows]
    if bad := [cell for pair in ids for cell in pair if re.search(r'[\s"]', cell)]:
        raise InputError("--export", f"PLINK cannot read the id {bad[0]!r}. Rename it.")
    if len(set(ids)) < len(ids):
        raise InputError("--export", "two people have the same FID and IID. Mend those columns.")
    values = values[rows]
    values[np.abs(values + 9) < _NUDGE] = -9 + _NUDGE
    cells = {name: [pair[k] for pair in ids] for k, name in enumerate(IDS)}
    return Sheet(cells, measures, values, entries | IDS)


def phenotypes(sheet: Sheet) -> Sheet:
    """Give the measures of a `sheet` that has a row a person."""
    found = _identified(sheet, sheet.measures, sheet.values, sheet.entries)
    for column in found.values.T:
        if np.isin(column[np.isfinite(column)], _CODES).all():
            column += _NUDGE
    return found


def _scaled(numbers: dict[str, float], entry: Entry) -> tuple[dict[str, float], Entry]:
    """Standardise a covariate whose values are very large or very small. No test changes."""
    values = np.array(list(numbers.values()))
    if len(values) < 2 or not values.std() or _SCALES[0] < np.abs(values).max() < _SCALES[1]:
        return numbers, entry
    mean, sd = values.mean(), values.std()
    text = f"Less {mean:.8g}, and divided by {sd:.8g}. {entry.description}"
    return {cell: (value - mean) / sd for cell, value in numbers.items()}, Entry(text)


def covariates(sheet: Sheet, names: Collection[str], groups: Collection[str]) -> Sheet:
    """Give the columns `names`. Text, and the `groups`, get 0 or 1 for each level but the first."""
    columns, entries = {}, dict(IDS)
    for name in (name for name in sheet.cells if name in names):
        cells = sheet.cells[name]
        given = sorted(set(cells) - {MISSING})
        if name not in groups and all(map(NUMBER.fullmatch, given)):
            coded = {name: _scaled({cell: float(cell) for cell in given}, sheet.entries[name])}
        else:
            levels = {meaning(cell): cell for cell in given}
            coded = {
                f"{name}_{level}": (
                    {cell: float(meaning(cell) == key) for cell in given},
                    Entry(f"1 if {name} is {level}, and 0 if it is another."),
                )
                for key, level in list(levels.items())[1:]
            }
        for title, (numbers, entry) in coded.items():
            title = re.sub(r"\W", "_", title)
            while title in entries:
                title += "_"
            columns[title], entries[title] = [numbers.get(cell, np.nan) for cell in cells], entry
    values = np.array(list(columns.values())).reshape(len(columns), len(sheet.values)).T
    return _identified(sheet, list(columns), values, entries).trimmed(constant_too=True)
