"""``--harmonize``: which scans are of which site, and what must be kept."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, some
from ...mesh.arrays import Floats, Ints
from ...outputs.tsv import MISSING
from ...stats.formula import label
from ...stats.levels import meaning
from ..analysis import Results
from ..cohort.covariates import column_of
from ..cohort.member import Member, name_some
from ..models.study import Study
from .rates import read_times

_OPTION, _FEW = "--harmonize", 10


@dataclass(frozen=True)
class Sites:
    """The `members` that can be harmonised, their `sites` (n,), and `covariates` (n, p) to keep."""

    members: list[Member]
    sites: Ints
    covariates: Floats


def plan_sites(
    column: str, members: list[Member], study: Study, time: str | None, results: Results
) -> Sites:
    """Find the sites, and refuse those whose effect cannot be estimated.

    The `study`'s covariates are kept, and so is the column of any `time` that change is taken by.
    """
    usable = study.members
    cells = column_of(column, usable, {}, _OPTION)
    times = read_times(time, usable) if time else np.zeros(len(usable))
    rows = [k for k, cell in enumerate(cells) if cell != MISSING and np.isfinite(times[k])]
    names: dict[object, str] = {}
    sites_of_scans = [names.setdefault(meaning(cells[k]), cells[k]) for k in rows]
    sizes = Counter(sites_of_scans)
    if len(sizes) < 2:
        raise InputError(_OPTION, f"{column} must tell two sites or more, and has {len(sizes)}.")
    if alone := [name for name, size in sizes.items() if size < 2]:
        problem = f"{column} is {some(alone)} in only one scan, whose site cannot be estimated."
        raise InputError(_OPTION, f"{problem} Merge it with another, or --exclude the scan.")
    if small := [f"{name} ({size})" for name, size in sizes.items() if size < _FEW]:
        results.warn(f"With under {_FEW} scans, a {column} is harmonised poorly: {some(small)}.")
    sites, design = np.unique(sites_of_scans, return_inverse=True)[1], study.model.design
    kept = [term for term in design.formula if all(f.name != column for f in term)]
    places, terms = design.columns(kept), [label(term) for term in kept]
    covariates, titles = design.matrix[rows][:, places], [design.names[k] for k in places]
    if time and not any(len(term) == 1 and term[0].name == time for term in kept):
        covariates = np.column_stack([covariates, times[rows] - times[rows].mean()])
        terms, titles = [*terms, time], [*titles, time]
    _check_apart(column, sites, covariates, titles)
    chosen = [usable[k] for k in rows]
    having = {member.name for member in chosen}
    if lacking := [member for member in members if member.name not in having]:
        results.warn(
            f"Not in group/analysis, for lack of {column} or a covariate: {name_some(lacking)}."
        )
    results.details["Harmonized"] = {"Method": "ComBat", "By": column, "Kept": terms}
    results.methods.append(
        f"Exported measures were harmonised over {len(sizes)} values of {column} by ComBat, with "
        f"parametric empirical Bayes, keeping {', '.join(terms) or 'no covariate'}."
    )
    return Sites(chosen, sites, covariates)


def _check_apart(column: str, sites: Ints, covariates: Floats, names: list[str]) -> None:
    """Within sites, no covariate may be constant or follow from the others."""
    within = covariates.copy()
    for site in range(sites.max() + 1):
        within[sites == site] -= covariates[sites == site].mean(axis=0)
    scaled = within / np.linalg.norm(covariates, axis=0).clip(1e-300)
    _, strengths, directions = np.linalg.svd(scaled, full_matrices=False)
    if names and strengths[-1] < 1e-9:
        tied = [name for name, part in zip(names, directions[-1], strict=True) if abs(part) > 1e-6]
        problem = f"{column} cannot be told from {', '.join(tied)}: one follows from the other."
        raise InputError(_OPTION, f"{problem} Harmonising would remove that effect too.")
