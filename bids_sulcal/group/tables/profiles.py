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
from ...stats.moments import Moments
from ...stats.regression import false_discovery
from ..analysis import Results, key_columns
from ..cohort.member import Member, by_person
from .long import scans_table, with_columns
from .stacks import Layout, comparable_lines


def gather_profiles(
    staging: Staging, output: OutputFolder, layout: Layout, members: list[Member], suffix: str
) -> Moments:
    """Stage all the scans' rows and their summaries, and give the moments."""
    folder, results = output.root / "group", Results("profiles")
    across, columns = layout.ending == ACROSS, profile_columns(layout.ending, layout.measures)
    plain, paired = Moments(*layout.shape, pairs=across), Moments(*layout.asymmetries.shape)
    description = PROFILES[layout.ending].replace("basin and ", "")
    whole = (folder / layout.ending).with_suffix(suffix)
    with scans_table(staging, whole, columns, description, single=True) as long:
        for person in by_person([member for member in members if layout.ending in member.files]):
            scans = []
            for member in person:
                given = comparable_lines(layout.ending, output.read(member.name, layout.ending))
                (values,) = long.add_and_parse([member], [with_columns(columns, *given)], layout)
                scans += [] if member.excluded else [layout.without_left_out(values, member)]
            if scans:
                plain.add(_mean(np.array(scans)))
                paired.add(_mean(layout.asymmetry(np.array(scans))))

    for place, kind, moments, what in (
        ("", layout, plain, "Mean profiles."),
        (
            "asymmetry/",
            layout.asymmetries,
            paired,
            "Mean of 100 (R - L) / (R + L) at each position.",
        ),
    ):
        path, rows = f"{place}{layout.stem}_summary.tsv", kind.frame(moments.means())
        results.add_table(path, what, key_columns(layout) | SUMMARY_COLUMNS, rows)
    if across:
        results.add_table(
            f"{layout.stem}_correlation.tsv",
            "How each two maps correlate over people, at each step from crown to fundus.",
            key_columns(layout) | CORRELATION_COLUMNS,
            pd.concat(_correlations(layout, plain)),
        )
    for path, content in results.files.items():
        staging.add(folder / path, content)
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
