"""A test at vertices as the group report shows it."""

from typing import Any

import numpy as np

from ...outputs.group_catalogue import CLUSTER_COLUMNS
from ...report.content import Finding
from ...report.statistics import statistic_figure
from ..analysis import Results
from ..plan import Plan
from ..space import Space
from .vertex_fits import MapTest, on_whole

_LEVEL = 0.05


def show_test(
    test: MapTest, rows: list[dict[str, Any]], template: Space, plan: Plan, results: Results
) -> None:
    """Add its picture, and the significant ones of its clusters' `rows`, to the `results`."""
    name, contrast, path = test.name, test.contrast, ""
    kind = "fisher" if name == "joint" else "F" if contrast.joint else "t"
    if not plan.no_report:
        values = on_whole(test.fit[kind.lower()], test.mask, np.nan)
        outlined = on_whole(test.found.p_of_places < _LEVEL, test.mask)
        path = f"figures/space-{template.space}_{test.stem}_stat-{kind}_map.png"
        sides = dict(template.split(values)), dict(template.split(outlined))
        results.files[path] = statistic_figure(template.inflated, kind, *sides)
    kept = [row for row in rows if row["p_cluster"] < _LEVEL]
    note = f"{len(kept)} of {len(rows)} clusters have p_cluster < {_LEVEL}, and are outlined."
    note = note if plan.permutations else "Nothing was resampled, so no cluster has a p."
    hidden = ["measure", "term", "n_vertices", "peak_vertex"]
    hidden += ["estimate", "peak_t"] if contrast.joint else ["peak_f"]
    hidden += ["estimate", "peak_t", "peak_f"] if name == "joint" else ["drivers"]
    shown = [column for column in CLUSTER_COLUMNS if column not in hidden]
    title = f"{name.capitalize()} by {contrast.name}, on {template.space}"
    results.findings.append(Finding.of(title, note, shown, kept, path))
