"""What the report needs to plot a model, kept beside its results for later reports."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ...measures.parcellation import without_side
from ...mesh.arrays import Floats, Ints
from ...outputs.folder import OutputFolder
from ...report.bundle import Bundle
from ...report.statistics import region_views
from ...stats.coding import as_numbers
from ...stats.contrasts import Contrast, groups_of
from ...stats.design import Design
from ...stats.formula import Term, label
from ...stats.projection import batches
from ...stats.regression import Found
from ..report.charts import find_chart
from ..tables.stacks import Layout
from .study import Study

VIEW = "figures/desc-model_plots.bin.gz"
_MOST_DOTS, _MOST_CURVES = 400, 8
_SHOWN = ("estimate", "ci_high", "t", "n", "effect_size")


class ModelView:
    def __init__(self, study: Study) -> None:
        self._study, self._bundle, self._tables = study, Bundle(), list[dict[str, Any]]()
        self._dots = shown_scans(len(study.members))

    def add(
        self,
        stem: str,
        layout: Layout,
        outcomes: Floats,
        fits: list[tuple[Contrast, Found]],
        suffix: str,
    ) -> None:
        """One table's tests, with its `outcomes` (scans, rows * measures) or their curves."""
        table: dict[str, Any] = {
            "stem": stem,
            "seg": layout.stem.removeprefix("seg-") if layout.steps == 1 else "",
            "keys": layout.keys,
            "steps": layout.steps,
            "measures": dict(zip(layout.measures, units_of(stem, layout), strict=True)),
            "tests": [self._test(contrast, found, suffix) for contrast, found in fits],
        }
        if layout.steps == 1:
            table |= self._adjustable(outcomes)
        else:
            model = self._study.model
            table["curves"] = {label(term): self._curves(term, outcomes) for term in model.tested}
        self._tables.append(table)

    def _test(self, contrast: Contrast, found: Found, suffix: str) -> dict[str, Any]:
        columns = {name: found[name] for name in _SHOWN}
        columns |= {"t": found["f"]} if contrast.joint else {}
        # As logarithms, since single precision ends at 1e-38.
        names = ("p", "p_fdr", "p_cluster")
        columns |= {name: np.log10(found[name].clip(1e-300)) for name in names if name in found}
        return {
            "name": contrast.name,
            "written": contrast.name + suffix,
            "term": label(contrast.term),
            "effectType": contrast.effect_type,
            "joint": contrast.joint,
            "columns": {name: self._bundle.floats(values) for name, values in columns.items()},
        }

    def _adjustable(self, outcomes: Floats) -> dict[str, Any]:
        """Least-squares coefficients, and the dots' residuals in 1 to 255; 0 if missing."""
        model, size = self._study.model, outcomes.shape[1]
        coefficients = np.zeros((size, len(model.design.names)))
        residuals = np.full((size, len(self._dots)), np.nan)
        for batch in batches(model.regressors(split=False), outcomes):
            coefficients[batch.places] = batch.projection.coefficients(batch.loadings).mT
            known = batch.projection.known[:, self._dots, None]
            residuals[batch.places] = np.where(known, batch.residuals[:, self._dots], np.nan).mT
        steps = np.abs(np.nan_to_num(residuals)).max(axis=1).clip(1e-30) / 127
        codes = np.nan_to_num(np.rint(residuals / steps[:, None]) + 128).astype(np.uint8)
        return {
            "coefficients": self._bundle.floats(coefficients, exact=True),
            "residualSteps": self._bundle.floats(steps),
            "residuals": self._bundle.octets(codes),
        }

    def _curves(self, term: Term, outcomes: Floats) -> list[dict[str, Any]]:
        model = self._study.model
        wanted = [Contrast(name, term, row) for name, row in _predictions(model.design, term)]
        return [
            {"name": contrast.name}
            | {c: self._bundle.floats(found[c]) for c in ("estimate", "ci_high")}
            for contrast, found in zip(wanted, model.fit(outcomes, wanted), strict=True)
        ]

    def _scatter(self, term: Term) -> dict[str, Any]:
        """Which variable is along x, which colours the dots, and the columns that they make."""
        design = self._study.model.design
        names = list(dict.fromkeys(factor.name for factor in term))
        for other in design.formula if len(names) == 1 else ():
            names += [f.name for f in other if names[0] in {g.name for g in other}]
        names = list(dict.fromkeys(names))
        x = next((name for name in names if not levels_of(design, name)), "".join(names[:1]))
        by = next((name for name in names if name != x and levels_of(design, name)), "")
        shown = [bool(term) and {f.name for f in term} <= {x, by} for term in design.terms]
        return {"x": x, "by": by, "shown": shown}

    def encode(self, output: OutputFolder, template: Path | None) -> bytes:
        study, design, charts = self._study, self._study.model.design, {}
        for seg in dict.fromkeys(table["seg"] for table in self._tables if table["seg"]):
            charted = "sulci" if seg.startswith("desc-") else seg  # scores of shape
            if chart := find_chart(charted, output, study.members, template):
                views = region_views(chart[0], self._bundle)
                names = (name for _, atlas in chart[0].values() for name in atlas.names.values())
                sideless = {name: without_side(name) for name in names}
                charts[seg] = {"views": views, "source": chart[1], "sideless": sideless}
        return self._bundle.encode(
            {
                "tables": self._tables,
                "charts": charts,
                "scatters": {label(term): self._scatter(term) for term in study.model.tested},
                "scans": [str(study.members[k].name) for k in self._dots],
                "size": len(study.members),
                "matrix": self._bundle.floats(design.matrix[self._dots], exact=True),
                "usual": design.matrix.mean(axis=0).tolist(),
                "variables": {
                    name: {
                        "levels": levels_of(design, name),
                        "cells": [cells[k] for k in self._dots],
                    }
                    for name, cells in design.table.items()
                },
            }
        )


def shown_scans(count: int) -> Ints:
    """Choose the scans that plots have a dot for."""
    return np.sort(np.random.default_rng(0).permutation(count)[:_MOST_DOTS])


def mean_row(design: Design, fixed: dict[str, str]) -> Floats:
    """Give the row (1, p) that predicts the sample's mean, had all scans these `fixed` values."""
    cells = {name: [value] * design.size for name, value in fixed.items()}
    return np.asarray(design.rows({**design.table, **cells}, design.size).mean(axis=0)[None])


def levels_of(design: Design, name: str) -> list[str]:
    """Give a variable's groups; none if it is a number."""
    factor = next(factor for factor in design.factors if factor.name == name)
    return [group.level for group in groups_of(design, (factor,))]


def _predictions(design: Design, term: Term) -> Iterator[tuple[str, Floats | None]]:
    """The rows (1, p) that predict each group, and a low and a high value of each number."""
    if not term:
        yield "mean", None
        return
    choices = {}
    for name in dict.fromkeys(factor.name for factor in term):
        choices[name] = levels_of(design, name) or [
            f"{value:.3g}" for value in np.quantile(as_numbers(design.table[name]), [0.1, 0.9])
        ]
    for values in list(product(*choices.values()))[:_MOST_CURVES]:
        fixed = dict(zip(choices, values, strict=True))
        yield ", ".join(f"{name} {value}" for name, value in fixed.items()), mean_row(design, fixed)


def units_of(stem: str, layout: Layout) -> list[str]:
    """Give the unit of each measure of a table of statistics."""
    if stem.startswith("asymmetry/"):
        return ["%"] * len(layout.measures)
    units = {name: entry.units or "" for name, entry in layout.entries.items()}
    units |= {"thickness": "mm", "present": "share", "interrupted": "share"}
    return [units.get(measure, "") for measure in layout.measures]
