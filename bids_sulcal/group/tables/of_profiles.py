"""The cohort's profiles: gathered, averaged, and correlated."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...measures.profiles import ACROSS, PROFILES, profile_columns
from ...mesh.arrays import Floats
from ...outputs.atomic import Staging
from ...outputs.folder import OutputFolder
from ...outputs.group_catalogue import CORRELATION_COLUMNS, SUMMARY_COLUMNS
from ...outputs.tsv import read_lines
from ...stats.moments import Moments
from ...stats.regression import false_discovery
from ..analysis import Results, key_columns
from ..cohort import Member, by_person
from ..stacks import Layout
from .of_regions import led, scans_table, with_columns


def gather_profiles(
    staging: Staging, output: OutputFolder, layout: Layout, members: list[Member], results: Results
) -> Moments:
    """Stage all the scans' rows, add their summaries to `results`, and give the moments."""
    across, columns = layout.ending == ACROSS, profile_columns(layout.ending, layout.measures)
    plain, paired = Moments(*layout.shape, pairs=across), Moments(*layout.asymmetries.shape)
    description = PROFILES[layout.ending].replace("basin and ", "")
    with scans_table(staging, output.root / "group" / layout.ending, columns, description) as file:
        for person in by_person([member for member in members if layout.ending in member.files]):
            scans = []
            for member in person:
                header, lines = read_lines(output.read(member.name, layout.ending))
                lines = [line for line in lines if line.startswith("sulci\t")] if across else lines
                file.write(led(member, with_columns(columns, header, lines)))
                scans.append(layout.parse(header, lines))
            plain.add(_mean(np.array(scans)))
            paired.add(_mean(layout.asymmetry(np.array(scans))))

    for folder, own, moments, what in (
        ("", layout, plain, "Mean profiles."),
        (
            "asymmetry/",
            layout.asymmetries,
            paired,
            "Mean of 100 (R - L) / (R + L) at each position.",
        ),
    ):
        path, rows = f"{folder}{layout.stem}_summary.tsv", own.frame(moments.means())
        results.add_table(path, what, key_columns(layout) | SUMMARY_COLUMNS, rows)
    if across:
        results.add_table(
            f"{layout.stem}_correlation.tsv",
            "How each two maps correlate over people, at each step from crown to fundus.",
            key_columns(layout) | CORRELATION_COLUMNS,
            pd.concat(_correlations(layout, plain)),
        )
    return plain


def _mean(scans: Floats) -> Floats:
    if len(scans) == 1:
        return np.asarray(scans[0])
    counts = np.isfinite(scans).sum(axis=0)
    return np.asarray(np.nansum(scans, axis=0) / np.where(counts > 0, counts, np.nan))


def _correlations(layout: Layout, moments: Moments) -> Iterator[pd.DataFrame]:
    found = moments.correlations()
    for place, pair in enumerate(moments.pairs):
        one, other = (layout.measures[k] for k in pair)
        if one != "distance":
            columns = {name: values[:, place] for name, values in found.items()}
            columns["p_fdr"] = false_discovery(columns["p"])
            yield replace(layout, measures=(one,)).frame(columns, other=other)
