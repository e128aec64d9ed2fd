"""What a model gives a paper: a table of the sample, one of the results, and a few brains."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...measures.declaration import Entry
from ...measures.sulci.atlas.nomenclature import BRAINVISA, OURS
from ...outputs.group_catalogue import MEAN
from ...report.brain_figure import Painted, brain_figure
from ...stats.coding import as_numbers
from ...stats.contrasts import groups_of
from ...stats.levels import meaning
from ..analysis import Results
from ..plan import Plan
from ..report.charts import template_chart
from .study import Study

_LEVEL, _MOST_ROWS, _MOST_FIGURES = 0.05, 60, 10
_SIDES = {"L": "left", "R": "right", MEAN: "mean"}
_SCALES = {"d": "Cohen's d", "beta": "standardised slope", "f": "Cohen's f"}
_RESULTS = {
    "Table": "The table of statistics that has the row in full.",
    "Region": "The sulcus or region.",
    "Side": "Left, right, their mean, or their asymmetry.",
    "Measure": "With its unit.",
    "Term": "What is tested.",
    "n": "Number of scans.",
    "Estimate [95% CI]": "To three digits; F in a joint test.",
    "Effect size": "Cohen's d or f, or the standardised slope.",
    "p": "Two-sided.",
    "p (FDR)": "Adjusted within the table and term.",
}


@dataclass(frozen=True)
class Fitted:
    """The `rows` of statistics of one table of regions, and the `units` of its measures."""

    stem: str
    rows: pd.DataFrame
    units: dict[str, str]


def within_first(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop each plain slope that is also tested within people: it mixes two, of either sign."""
    terms = set(rows["term"])
    return rows.loc[[f"{term}[within]" not in terms for term in rows["term"]]]


def add_for_paper(study: Study, fitted: list[Fitted], plan: Plan, results: Results) -> None:
    """Add both tables, and in a narrow study a figure for each measure of the sulci."""
    sample = pd.DataFrame(_sample(study))
    columns = {
        str(name): Entry("Mean (SD), or count (%), of the model's scans.") for name in sample
    }
    columns["Variable"] = Entry("A variable of the model, or one of its groups.")
    results.add_table("desc-sample_table.tsv", "The scans of the model.", columns, sample)
    if not fitted:
        return
    tables = [within_first(table.rows) for table in fitted]
    tests = pd.concat(
        [
            rows.assign(stem=table.stem, unit=rows["measure"].map(table.units))
            for table, rows in zip(fitted, tables, strict=True)
        ]
    ).dropna(subset="p")
    about = f"All {len(tests)} tests of regions."
    if len(tests) > _MOST_ROWS:
        count, tests = len(tests), tests[tests["p_fdr"] < _LEVEL].sort_values("p", kind="stable")
        about = f"The {len(tests):,} of {count:,} tests of regions that have p_fdr < {_LEVEL}."
    rows = map(_result, tests.to_dict("records"))
    entries = {name: Entry(text) for name, text in _RESULTS.items()}
    results.add_table("desc-results_table.tsv", about, entries, list(rows))
    for of_table in fitted if plan.is_narrow and not plan.no_report else ():
        if (seg := of_table.stem.removeprefix("seg-")) in (OURS, BRAINVISA):
            _add_figures(seg, within_first(of_table.rows).dropna(subset="effect_size"), results)


def _sample(study: Study) -> dict[str, list[str]]:
    """All scans, and each group of the first tested variable that has groups."""
    design, people = study.model.design, study.model.people.index
    tested = (groups_of(design, (factor,)) for term in study.model.tested for factor in term)
    names = [factor.name for term in study.model.tested for factor in term]
    name, groups = next((pair for pair in zip(names, tested, strict=True) if pair[1]), ("", []))
    parts = {"All": np.ones(design.size, np.bool_)} | {f"{name} {g.level}": g.scans for g in groups}
    codings = {factor.name: coding for factor, coding in design.factors.items()}

    def lines(scans: np.ndarray) -> Iterator[tuple[str, str]]:
        yield "People", str(len(set(people[scans])))
        if not study.model.people.single:
            yield "Scans", str(scans.sum())
        for variable, cells in design.table.items():
            of_group = [cell for cell, chosen in zip(cells, scans, strict=True) if chosen]
            levels = [g.level for g in groups_of(design, (codings[variable].factor,))]
            counts = Counter(map(meaning, of_group))
            for level in levels if variable != name else []:
                count = counts[meaning(level)]
                yield f"{variable} {level}, n (%)", f"{count} ({100 * count / len(of_group):.0f})"
            if not levels:
                numbers, described = as_numbers(of_group), study.members[0].described.get(variable)
                unit = f" ({described.units})" if described and described.units else ""
                spread = _digits(numbers.std(ddof=1)) if len(of_group) > 1 else "n/a"
                yield f"{variable}{unit}, mean (SD)", f"{_digits(numbers.mean())} ({spread})"

    titles = [title for title, _ in lines(parts["All"])]
    return {"Variable": titles} | {
        t: [cell for _, cell in lines(part)] for t, part in parts.items()
    }


def _digits(value: float, count: int = 3) -> str:
    """With a true minus sign, which no spreadsheet takes for a formula."""
    if not np.isfinite(value):
        return "n/a"
    places = count - 1 - int(np.floor(np.log10(abs(value)))) if value else 0
    return f"{value:.{min(max(places, 0), 9)}f}".replace("-", "\N{MINUS SIGN}")


def _result(row: dict[Any, Any]) -> dict[str, Any]:
    estimate, low, high = (_digits(row[name]) for name in ("estimate", "ci_low", "ci_high"))
    cells = (
        row["stem"],
        row["name"].replace("_", " "),
        _SIDES.get(row["hemi"], "asymmetry"),
        row["measure"].replace("_", " ") + (f" ({row['unit']})" if row["unit"] else ""),
        row["term"],
        int(row["n"]),
        f"{estimate} [{low}, {high}]" if estimate != "n/a" else f"F = {_digits(row['f'])}",
        f"{row['effect_type']} = {_digits(row['effect_size'], 2)}",
        *("< 0.001" if row[p] < 0.001 else _digits(row[p], 2) for p in ("p", "p_fdr")),
    )
    return dict(zip(_RESULTS, cells, strict=True))


def _add_figures(seg: str, rows: pd.DataFrame, results: Results) -> None:
    """As the report shows them, with a line round what has p_fdr < 0.05."""
    families = rows.groupby(["term", "measure"], sort=False)
    if families.ngroups > _MOST_FIGURES:
        return
    for _, family in families:
        first, sides = family.iloc[0], {}
        for hemi, (surface, atlas) in template_chart(seg).items():
            values, outlined = np.full(len(surface), np.nan), []
            found = family[family["hemi"].isin([hemi, MEAN])].set_index("name")
            for number, name in atlas.names.items():
                if name in found.index:
                    values[inside := atlas.labels == number] = found["effect_size"][name]
                    outlined += [inside] if found["p_fdr"][name] < _LEVEL else []
            sides[hemi] = Painted(surface, values, outlined, atlas.labels)
        if not any(np.isfinite(side.values).any() for side in sides.values()):
            continue  # the template has no drawn sulcus
        limit = max(0.4, np.ceil(5 * family["effect_size"].abs().max()) / 5)
        label = f"{first.measure.replace('_', ' ')} by {first.term} ({_SCALES[first.effect_type]})"
        label += "; outlined: p_fdr < 0.05" if any(side.outlined for side in sides.values()) else ""
        figure = brain_figure(sides, ("lateral", "medial"), limits=(-limit, limit), label=label)
        stem = re.sub(r"\W+", "-", f"{first.measure}_{first.term}").strip("-")
        results.add_figure(f"seg-{seg}_{stem}_brain", figure)
