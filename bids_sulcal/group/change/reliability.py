"""How well each measure repeats, among the people who were scanned twice."""

import logging

import numpy as np
import pandas as pd

from ...errors import InputError
from ...measures.movement import hausdorff
from ...measures.sulci.atlas.nomenclature import PRIMARY
from ...mesh.arrays import Floats
from ...outputs.catalogue import table_file
from ...outputs.folder import OutputFolder
from ...outputs.group_catalogue import HAUSDORFF_COLUMNS, PAIR_COLUMNS, RELIABILITY_COLUMNS
from ...report.content import Finding
from ...report.statistics import bland_altman_figure
from ...stats.agreement import differences, icc
from ..analysis import Results, key_columns
from ..cohort.member import Member, name_some
from ..plan import Plan
from ..shape.ridges import aligned_sulci
from ..tables.stacks import Layout
from .visits import in_order

log = logging.getLogger(__name__)
#: What is plotted, and shown in the report.
_SHOWN = {
    "hemisphere": ("width_mean", "depth_mean", "thickness_mean"),
    "sulci": ("width_mean", "sulcal_depth_mean", "length"),
}


def repeated(members: list[Member], plan: Plan) -> tuple[list[list[Member]], str]:
    """The scans of each person who has several, and how they were put in order."""
    people, order = in_order(members, plan.session_label)
    if not people:
        raise InputError("--reliability", "needs people with two scans, and nobody here has.")
    return people, order


def assess_reliability(
    output: OutputFolder, people: list[list[Member]], order: str, layouts: list[Layout], plan: Plan
) -> Results:
    """Compare the first two scans of each of `people`."""
    results = Results("reliability")
    log.info("%s", order)
    results.details["Order"] = order
    if unused := [member for person in people for member in person[2:]]:
        results.warn(f"Reliability uses each person's first two scans, not {name_some(unused)}.")
    if len(people) < 3:
        results.warn(f"An ICC needs three people scanned twice, and there are {len(people)}.")
    results.methods.append(
        f"Reliability was assessed in the first two scans of {len(people)} people, by the "
        "intraclass correlation for absolute agreement (ICC(2,1)), the root mean square error and "
        "Bland-Altman limits, and by Hausdorff distances after rigid alignment of each hemisphere. "
        + order
    )
    for whole in layouts:
        if (layout := whole.testable(plan.chosen_measures)).measures:
            scans = [layout.stack(output, [person[k] for person in people]) for k in (0, 1)]
            _add_table(layout, np.stack(scans, axis=1), results)

    rows = [
        lead | dict(zip(HAUSDORFF_COLUMNS, hausdorff(before, after), strict=True))
        for person in people
        for lead, before, after in aligned_sulci(output, person[0], person[1])
    ]
    if rows:
        path, columns = "desc-hausdorff_reliability.tsv", PAIR_COLUMNS | HAUSDORFF_COLUMNS
        results.add_table(path, "The distance between each sulcus's two sheets.", columns, rows)
        usual = pd.DataFrame(rows).groupby("name")[list(HAUSDORFF_COLUMNS)].median()
        medians = usual.reindex(PRIMARY).dropna().reset_index().to_dict("records")
        note = "Medians over people and hemispheres, in mm."
        results.findings.append(Finding.of(path, note, ["name", *HAUSDORFF_COLUMNS], medians))
    return results


def _add_table(layout: Layout, values: Floats, results: Results) -> None:
    """`values` are (people, 2, rows, measures)."""
    flat = values.reshape(*values.shape[:2], -1)
    rows = layout.frame(icc(flat) | differences(flat[:, 0], flat[:, 1]))
    if rows.empty:
        return
    path, columns = f"{layout.stem}_reliability.tsv", key_columns(layout) | RELIABILITY_COLUMNS
    results.add_table(path, "Agreement of each person's first two scans.", columns, rows)
    seg = next((seg for seg in _SHOWN if layout.ending == table_file(seg)), "")
    # A measure or region with no row would be an empty plot.
    measures, regions = set(rows["measure"]), set(rows["name"])
    shown = [measure for measure in _SHOWN.get(seg, ()) if measure in measures]
    names = [name for name in ("cortex", *PRIMARY) if name in regions]
    panels = {
        (name, f"{measure} ({layout.entries[measure].units})"): {
            hemi: values[:, :, place, layout.measures.index(measure)]
            for place, (region, hemi) in enumerate(layout.keys)
            if region == name
        }
        for name in names
        for measure in shown
    }
    if panels:
        figure = f"figures/{layout.stem}_desc-blandaltman_reliability.png"
        results.files[figure] = bland_altman_figure(panels)
        kept = rows[rows["name"].isin(names) & rows["measure"].isin(shown)].to_dict("records")
        titles = [column for column in columns if not column.startswith("icc3")]
        note = "Bland-Altman plots, with each hemisphere's bias and limits of agreement."
        results.findings.append(Finding.of(path, note, titles, kept, figure))
