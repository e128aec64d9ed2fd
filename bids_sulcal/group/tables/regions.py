"""Long, wide and asymmetry tables, streamed so that their size does not matter."""

import re
from collections.abc import Collection, Sequence

from ...inputs.tables.dictionaries import Described
from ...measures.declaration import REGION_COLUMNS, Entry
from ...outputs.atomic import Staging
from ...outputs.catalogue import (
    SCAN_COLUMNS,
    SCAN_FILES,
    UNMATCHED,
    describe,
    measure_columns,
    table_file,
)
from ...outputs.folder import OutputFolder
from ...outputs.group_catalogue import EXCLUSION_COLUMNS, MEAN
from ...outputs.tsv import MISSING, as_cell, quoted, split_cells
from ..cohort.member import Member, atlases_of, maps_of
from .long import as_lines, scans_table, with_columns
from .stacks import Key, Layout, comparable_lines


def stage_tables(
    staging: Staging, output: OutputFolder, seg: str, members: list[Member], suffix: str
) -> Layout:
    """Add the tables of one segmentation, and give the layout of all that the scans have."""
    folder, ending, named = output.root / "group", table_file(seg), seg in atlases_of(members)
    measures, about = measure_columns(seg, named, maps_of(members)), describe(seg, named)
    columns = REGION_COLUMNS | measures

    def lines_of(member: Member) -> bytes:
        return with_columns(columns, *comparable_lines(ending, output.read(member.name, ending)))

    long_table = scans_table(staging, (folder / ending).with_suffix(suffix), columns, about)
    numbers = tuple(column for column, entry in measures.items() if entry.is_number)
    if seg in UNMATCHED:
        with long_table as long:
            for member in members:
                long.add(member, lines_of(member))
        return Layout(ending, (), numbers)

    regions = dict.fromkeys(key for member in members for key in _by_region(lines_of(member)))
    keys = tuple(sorted(regions, key=lambda key: key[1]))
    layout = Layout(ending, keys, numbers)
    coefficients = {"name": REGION_COLUMNS["name"]} | {
        c: Entry(
            "Asymmetry coefficient, 100 (R - L) / (R + L), below 0 where the left is larger, "
            f"of: {measures[c].description}"
        )
        for c in layout.asymmetries.measures
    }
    names = [key[0] for key in layout.asymmetries.keys]
    covariates, spread = _wide_columns(members, keys, measures)
    absent = "\t".join([MISSING] * len(measures))
    with (
        long_table as long,
        scans_table(
            staging,
            (folder / "asymmetry" / ending).with_suffix(suffix),
            coefficients,
            about,
        ) as paired,
        scans_table(staging, folder / "wide" / ending, spread, about) as wide,
    ):
        for batch in layout.batches(members):
            scans = [lines_of(member) for member in batch]
            values = layout.asymmetry(long.add_and_parse(batch, scans, layout))
            paired.add_numbers(batch, names, values.round(4) + 0.0)
            for member, by_region in zip(batch, map(_by_region, scans), strict=True):
                given = [quoted(as_cell(member.covariates.get(column))) for column in covariates]
                marks = (quoted(as_cell(value)) for value in member.marks.values())
                cells = [*given, *(by_region.get(key, absent) for key in keys), *marks]
                wide.add(member, as_lines(["\t".join(cells)]))
    return layout


def stage_list(
    staging: Staging, output: OutputFolder, ending: str, members: list[Member], suffix: str
) -> None:
    """Add one of the `SCAN_FILES`, whose rows are only stacked."""
    entry, path = SCAN_FILES[ending], (output.root / "group" / ending).with_suffix(suffix)
    with scans_table(staging, path, entry.columns, entry.description) as long:
        for member in members:
            content = comparable_lines(ending, output.read(member.name, ending))
            long.add(member, with_columns(entry.columns, *content))


def _by_region(lines: bytes) -> dict[Key, str]:
    """The measures of each, as they stand in its line."""
    rows = (line.split("\t", 3) for line in lines.decode().split("\n")[:-1])
    return {(split_cells(name)[0], hemi): measures for _, name, hemi, measures in rows}


def spread_columns(keys: Sequence[Key], measures: dict[str, Entry]) -> dict[str, Entry]:
    """Name a column for each measure of each region, as ``L_central_length``."""
    spread: dict[str, Entry] = {}
    for name, hemi in keys:
        stem = re.sub(r"\W", "_", name if hemi == MEAN else f"{hemi}_{name}")
        while any(f"{stem}_{column}" in spread for column in measures):
            stem += "_"
        for column, entry in measures.items():
            spread[f"{stem}_{column}"] = Entry(f"{name} ({hemi}): {entry.description}", entry.units)
    return spread


def copied_columns(
    members: list[Member], taken: Collection[str]
) -> tuple[list[str], dict[str, Entry]]:
    """Give the members' covariates, and their columns under names that are not `taken`."""
    covariates = list(dict.fromkeys(column for member in members for column in member.covariates))
    copied: dict[str, Entry] = {}
    for column in covariates:
        title, described = as_cell(column), members[0].described.get(column, Described())
        while title in SCAN_COLUMNS or title in taken or title in copied:
            title += "_input"
        copied[title] = Entry(
            described.description
            or "Copied from participants.tsv, a sessions file or --covariates.",
            described.units or None,
            levels=described.levels,
        )
    return covariates, copied


def _wide_columns(
    members: list[Member], keys: Sequence[Key], measures: dict[str, Entry]
) -> tuple[list[str], dict[str, Entry]]:
    """The covariates, and the wide table's columns: those, each region's measures, exclusions."""
    spread = spread_columns(keys, measures)
    covariates, copied = copied_columns(members, spread)
    marks = {
        name + ("_scan" if name in copied else ""): entry
        for name, entry in EXCLUSION_COLUMNS.items()
    }
    return covariates, copied | spread | marks
