"""Long and wide tables, streamed so that their size does not matter."""

import re
from collections.abc import Iterator

from ..dataset.atomic import Staging, encode_json
from ..dataset.catalogue import (
    MEASURE_COLUMNS,
    MORPH_COLUMNS,
    SCAN_COLUMNS,
    SEGMENTATIONS,
    Entry,
    dictionary,
)
from ..dataset.output import OutputFolder
from ..dataset.tsv import MISSING, as_cell, encode_lines, read_table
from .cohort import Member


def stage_tables(staging: Staging, output: OutputFolder, seg: str, members: list[Member]) -> None:
    """Add the long table of one segmentation, its wide table, and their dictionaries."""
    folder, stem = output.root / "group", f"seg-{seg}_morph"
    regions: dict[tuple[str, str], None] = {}

    def rows_of(member: Member) -> list[dict[str, str]]:
        return read_table(output.path(member.name, f"{stem}.tsv"))

    def long() -> Iterator[bytes]:
        yield encode_lines([[*SCAN_COLUMNS, *MORPH_COLUMNS]])
        for member in members:
            rows, lead = rows_of(member), [as_cell(v) for v in member.identifiers.values()]
            regions.update(dict.fromkeys((row["hemi"], row["name"]) for row in rows))
            yield encode_lines(
                [*lead, *(row.get(c, MISSING) for c in MORPH_COLUMNS)] for row in rows
            )

    def describe(columns: dict[str, Entry]) -> bytes:
        return encode_json({"Description": SEGMENTATIONS[seg], **dictionary(columns)})

    staging.add(folder / f"{stem}.tsv", long())
    staging.add(folder / f"{stem}.json", describe(SCAN_COLUMNS | MORPH_COLUMNS))
    if seg == "basins":
        return  # a column would mean another basin in every row

    ordered = sorted(regions, key=lambda region: region[0])
    measures = {
        re.sub(r"\W", "_", f"{hemi}_{name}_{column}"): Entry(
            f"{name} ({hemi}): {entry.description}", entry.units
        )
        for hemi, name in ordered
        for column, entry in MEASURE_COLUMNS.items()
    }
    given = dict.fromkeys(column for member in members for column in member.covariates)
    covariates = {c: f"{c}_input" if c in SCAN_COLUMNS or c in measures else c for c in given}
    copied = Entry("Copied from participants.tsv or a sessions file.")
    columns = SCAN_COLUMNS | {as_cell(name): copied for name in covariates.values()} | measures

    def wide() -> Iterator[bytes]:
        yield encode_lines([list(columns)])
        for member in members:
            found = {(row["hemi"], row["name"]): row for row in rows_of(member)}
            lead = [*member.identifiers.values(), *map(member.covariates.get, covariates)]
            values = [found.get(r, {}).get(c, MISSING) for r in ordered for c in MEASURE_COLUMNS]
            yield encode_lines([[*map(as_cell, lead), *values]])

    staging.add(folder / "wide" / f"{stem}.tsv", wide())
    staging.add(folder / "wide" / f"{stem}.json", describe(columns))
