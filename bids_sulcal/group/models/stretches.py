"""Clusters of positions along profiles."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...mesh.arrays import Floats
from ...stats.clusters import Clusterer, correct
from ...stats.contrasts import Contrast
from ...stats.nulls import resampler
from ...stats.regression import Found, Model
from ..plan import Plan
from ..tables.stacks import Layout


def find_stretches(
    model: Model, contrast: Contrast, layout: Layout, outcomes: Floats, found: Found, plan: Plan
) -> Iterator[dict[str, Any]]:
    """Yield a row for each cluster, and enter each position's `p_cluster` in `found`.

    `outcomes` are (scans, rows * measures). Each measure is one family, over all the sulci.
    """
    rows, count = layout.shape
    starts = np.flatnonzero(np.arange(1, rows + 1) % layout.steps)
    clusterer = Clusterer(np.column_stack([starts, starts + 1]), rows)
    found["p_cluster"] = np.full(outcomes.shape[1], np.nan)
    for place, measure in enumerate(layout.measures):
        of_measure = {name: values[place::count] for name, values in found.items()}
        if not (tested := np.isfinite(of_measure["p"])).any():
            continue
        null = resampler(model, contrast, outcomes[:, place::count], of_measure)
        result = correct(null, clusterer, plan.cluster_threshold, plan.permutations, plan.seed)
        of_measure["p_cluster"][tested] = result.p_of_places[tested]
        for number, (mass, p) in enumerate(zip(result.sizes, result.p_cluster, strict=True), 1):
            members = np.flatnonzero(result.clusters == number)
            key, positions = layout.keys[members[0] // layout.steps], members % layout.steps + 1
            yield dict(zip(layout.key_columns, key, strict=False)) | {
                "measure": measure,
                "term": contrast.name,
                "first": positions[0],
                "last": positions[-1],
                "mass": mass,
                "p_cluster": p,
                "estimate": of_measure["estimate"][members].mean(),
                "peak_position": positions[of_measure["p"][members].argmin()],
                "resampling": null.name,
            }
