"""Long, wide and asymmetry tables, streamed so that their size does not matter."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from ..dataset.atomic import Staging, encode_json
from ..dataset.catalogue import (
    REGION_COLUMNS,
    SCAN_COLUMNS,
    Entry,
    describe,
    dictionary,
    measure_columns,
)
from ..dataset.output import OutputFolder
from ..dataset.tsv import MISSING, as_cell, encode_lines, read_table
from .cohort import Member

Row = dict[str, str]
# Users' atlases often spell the hemisphere within a region's name.
_SIDE = re.compile(r"(?<![A-Za-z])(LH|RH|lh|rh)_")


def stage_tables(staging: Staging, output: OutputFolder, seg: str, members: list[Member]) -> None:
    """Add the tables of one segmentation, with their dictionaries."""
    folder, measures = output.root / "group", measure_columns(seg)
    regions: dict[tuple[str, str], None] = {}

    def rows_of(member: Member) -> list[Row]:
        rows = read_table(output.path(member.name, f"seg-{seg}_morph.tsv"))
        regions.update(dict.fromkeys((row["hemi"], row["name"]) for row in rows))
        return rows

    def add(place: Path, own: dict[str, Entry], make: Callable[[Member], Iterable[Row]]) -> None:
        def lines() -> Iterator[bytes]:
            yield encode_lines([[*SCAN_COLUMNS, *own]])
            for member in members:
                lead = [as_cell(value) for value in member.identifiers.values()]
                yield encode_lines(
                    [*lead, *(row.get(c, MISSING) for c in own)] for row in make(member)
                )

        staging.add(place / f"seg-{seg}_morph.tsv", lines())
        sidecar = {"Description": describe(seg), **dictionary(SCAN_COLUMNS | own)}
        staging.add(place / f"seg-{seg}_morph.json", encode_json(sidecar))

    add(folder, REGION_COLUMNS | measures, rows_of)
    if seg == "basins":
        return  # they correspond neither between scans nor between hemispheres

    coefficients = {
        column: Entry(f"Asymmetry coefficient, 100 (R - L) / (R + L), of: {entry.description}")
        for column, entry in measures.items()
        if not entry.levels
    }
    named = {"name": REGION_COLUMNS["name"]} | coefficients
    add(folder / "asymmetry", named, lambda member: _asymmetries(rows_of(member), coefficients))

    cells = {
        (hemi, name, column): re.sub(r"\W", "_", f"{hemi}_{name}_{column}")
        for hemi, name in sorted(regions, key=lambda region: region[0])
        for column in measures
    }
    spread = {
        title: Entry(f"{name} ({hemi}): {measures[c].description}", measures[c].units)
        for (hemi, name, c), title in cells.items()
    }
    given = dict.fromkeys(column for member in members for column in member.covariates)
    covariates = {
        c: as_cell(f"{c}_input" if c in SCAN_COLUMNS or c in spread else c) for c in given
    }

    def wide(member: Member) -> list[Row]:
        row = {covariates[column]: as_cell(value) for column, value in member.covariates.items()}
        for own in rows_of(member):
            row |= {cells[own["hemi"], own["name"], c]: own.get(c, MISSING) for c in measures}
        return [row]

    copied = Entry("Copied from participants.tsv or a sessions file.")
    add(folder / "wide", dict.fromkeys(covariates.values(), copied) | spread, wide)


def _asymmetries(rows: list[Row], columns: Iterable[str]) -> Iterator[Row]:
    pairs: dict[str, dict[str, Row]] = {}
    for row in rows:
        pairs.setdefault(_SIDE.sub("", row["name"]), {})[row["hemi"]] = row
    for name, sides in pairs.items():
        row = {"name": name}
        for column in columns:
            texts = [sides.get(hemi, {}).get(column, MISSING) for hemi in "LR"]
            if MISSING not in texts:
                left, right = map(float, texts)
                if left + right:
                    row[column] = as_cell(100 * (right - left) / (right + left))
        yield row
