"""Thickness at fundi and at crowns against a model's term (Fernández-Pena 2023, Fig. 5.3)."""

import numpy as np

from ...mesh.arrays import Floats
from ...report.content import Finding
from ...report.statistics import Trend, location_figure
from ...stats.coding import as_numbers
from ...stats.contrasts import Contrast
from ...stats.levels import meaning
from ..analysis import Results
from ..tables.stacks import Layout
from .plots import levels_of, mean_row, shown_scans
from .study import Study

_MOST_FIGURES, _STEPS = 3, 12
_SIDES = {"L": "left ", "R": "right "}


def add_location_figures(study: Study, lobes: Layout, values: Floats, results: Results) -> None:
    """Add a figure for each tested variable, of `values` (scans, lobes, fundus and crown)."""
    model, dots = study.model, shown_scans(len(study.members))
    having = np.flatnonzero(np.isfinite(values).all(axis=2).any(axis=0))
    titles = [_SIDES.get(lobes.keys[k][1], "") + lobes.keys[k][0] for k in having]
    variables = dict.fromkeys(factor.name for term in model.tested for factor in term)
    for name in list(variables)[:_MOST_FIGURES] if titles else ():
        cells, levels = model.design.table[name], levels_of(model.design, name)
        if levels:
            order = list(map(meaning, levels))
            places = np.array([order.index(meaning(cell)) for cell in cells], np.float64)
            steps = np.arange(len(levels), dtype=np.float64)
        else:
            places = as_numbers(cells)
            steps = np.linspace(places.min(), places.max(), _STEPS)
        rows = (mean_row(model.design, {name: value}) for value in levels or map(str, steps))
        outcomes = values[:, having].reshape(len(values), -1)
        fits = model.fit(outcomes, [Contrast(name, (), row) for row in rows])
        band = np.array([[fit[c] for fit in fits] for c in ("ci_low", "estimate", "ci_high")])
        trend = Trend(
            name,
            levels,
            steps,
            band.reshape(3, len(steps), -1, 2),
            places[dots],
            values[dots][:, having],
        )
        path = results.add_figure(
            f"seg-lobes_thickness-{name}_lines", location_figure(titles, trend)
        )
        note = (
            "Lines are the model's means, adjusted for its other terms, with 95% intervals. "
            "Dots are the scans as measured."
        )
        results.findings.append(
            Finding.of(f"Thickness at fundi and at crowns, by {name}", note, figure=path)
        )
