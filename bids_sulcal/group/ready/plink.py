"""``--export plink``: a row a person, led by FID and IID, with numbers only."""

import re
from collections.abc import Collection

import numpy as np

from ...errors import InputError
from ...inputs.cells import NUMBER
from ...measures.declaration import Entry
from ...outputs.tsv import MISSING
from ...stats.coding import meaning
from .scan_rows import Sheet

IDS = {
    "FID": Entry("The covariate FID if there is one, or else the IID."),
    "IID": Entry("The covariate IID if there is one, or else the participant's label."),
}


def _identifiers(sheet: Sheet) -> dict[str, list[str]]:
    ids = {}
    usual = [name.removeprefix("sub-") for name in sheet.cells["participant_id"]]
    for name in ("IID", "FID"):
        given = next((own for title, own in sheet.cells.items() if title.upper() == name), usual)
        ids[name] = usual = [a if b == MISSING else b for a, b in zip(usual, given, strict=True)]
        if bad := [cell for cell in usual if re.search(r'[\s"]', cell)]:
            raise InputError("--export", f"PLINK cannot read the {name} {bad[0]!r}. Rename it.")
    if len(set(zip(*ids.values(), strict=True))) < len(usual):
        raise InputError("--export", "two people have the same FID and IID. Mend those columns.")
    return {name: ids[name] for name in IDS}


def phenotypes(sheet: Sheet) -> Sheet:
    """Give the measures of a `sheet` that has a row a person."""
    return Sheet(_identifiers(sheet), sheet.measures, sheet.values, sheet.entries | IDS)


def covariates(sheet: Sheet, names: Collection[str], groups: Collection[str]) -> Sheet:
    """Give the columns `names`. Text, and the `groups`, get 0 or 1 for each level but the first."""
    columns, entries = {}, dict(IDS)
    for name in (name for name in sheet.cells if name in names):
        cells = sheet.cells[name]
        given = sorted(set(cells) - {MISSING})
        if name not in groups and all(map(NUMBER.fullmatch, given)):
            coded = {name: ({cell: float(cell) for cell in given}, sheet.entries[name])}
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
    return Sheet(_identifiers(sheet), list(columns), values, entries).trimmed(constant_too=True)
