"""Who sets the norms, and where each scan stands in their design."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ...errors import InputError, some
from ...inputs.tables.cells import is_age, words_of
from ...mesh.arrays import Floats, Ints, Mask
from ...outputs.tsv import MISSING
from ...stats.centiles import FEWEST, folds_of
from ...stats.coding import as_numbers, find_levels
from ...stats.design import build_design
from ...stats.formula import Factor, Term, parse_formula
from ...stats.levels import meaning
from ..analysis import Results
from ..cohort.covariates import column_of, settled_by, suspected_codes, why_missing, with_levels
from ..cohort.member import Member, name_some
from ..cohort.persons import suspected_visits
from ..cohort.redefinitions import REDEFINITIONS, series
from ..plan import Plan
from ..tables.mixture import differing
from .codes import in_codes_of
from .saved import Norms, main_number, read_norms

#: A smaller group's coefficient would tell of one person. A new site needs the second.
_FEWEST_IN_GROUP, _FEWEST_CONTROLS = 5, 10
_SITES = {"site", "scanner", "centre", "center", "batch", "study", "cohort", "dataset"}


@dataclass(frozen=True)
class Placed:
    """The `members` (n,) that can be scored by the `norms`.

    Attributes
    ----------
    design : (n, p). A group that the norms lack gets the mean of those that they have.
    reference, folds : (n,) who sets the norms or adapts them, and in which fold.
    new_groups : the scans (n,) of each group that the norms are adapted to.
    fitting : whether the norms are yet to be fitted.
    """

    norms: Norms
    members: list[Member]
    table: dict[str, list[str]]
    design: Floats
    reference: Mask
    folds: Ints
    new_groups: list[Mask]
    fitting: bool
    threads: int


def place_cohort(
    plan: Plan, done: list[Member], kept: list[Member], thickness: str, results: Results
) -> Placed:
    """Those who are `done` are scored; only those who are `kept` can be the reference.

    Their tables have that kind of `thickness`.
    """
    if not done:
        raise InputError("--norms", "has no scans: all have failed.")
    saved = read_norms(plan.norms_file) if plan.norms_file else None
    option = "--norms-file" if saved else "--norms"
    terms = saved.terms if saved else parse_formula(plan.norms or "", option)
    table = {f.name: column_of(f.name, done, {}, option) for term in terms for f in term}
    terms = terms if saved else with_levels(terms, plan.norms or "", table, done, results)
    results.covariates |= {*table, *(text.partition("=")[0].strip() for text in plan.norms_from)}
    formula, described = saved.formula if saved else plan.norms, done[0].described
    for warning in suspected_codes(table, done, option, settled_by(formula)):
        results.warn(warning)
    if saved and plan.norms_file:
        table = in_codes_of(saved, plan.norms_file, table, described)
    usable, chosen = np.ones(len(done), np.bool_), _chosen(plan, done, kept, bool(saved))

    def drop(scans: Mask, why: str, more: str = "") -> None:
        if (scans := scans & usable).any():
            results.warn(
                f"Not scored, {why}: {name_some(list(compress(done, scans)))}. {more}".strip()
            )
            usable[scans] = False

    for name, cells in table.items():
        drop(np.array(cells) == MISSING, f"for lack of {name}", why_missing(cells))
    people = np.unique([member.name.subject for member in done], return_inverse=True)[1]
    if saved:
        _check_compatible(saved, done, plan)
    norms = saved or _begin(plan, terms, table, done, people, chosen & usable)
    if not saved:
        told = {name: described[name] for name in table if name in described}
        norms.meanings = {
            name: described.levels for name, described in told.items() if described.levels
        }
        norms.units = {name: described.units for name, described in told.items() if described.units}
        norms.thickness = thickness
        subjects = [member.name.subject for member in done]
        for warning in (*_doubt_of_age(norms, terms), *suspected_visits(done, subjects)):
            results.warn(warning)
    unseen = np.full(len(done), "", object)
    for factor, coding in norms.codings.items():
        name, cells = factor.name, table[factor.name]
        if coding.levels:
            spelt = {meaning(level): level for level in coding.levels}
            table[name] = cells = [spelt.get(meaning(cell), cell) for cell in cells]
            unseen += [(f"{name} = {c} " if c not in coding.levels else "") for c in cells]
        else:
            values = as_numbers(cells)
            drop(
                ~np.isfinite(values) | (factor.log & (values <= 0)),
                f"since {name} is no usable number",
            )
    for group in sorted(set(unseen[usable]) - {""}):
        if not saved or len(set(people[(unseen == group) & chosen & usable])) < _FEWEST_CONTROLS:
            need = (
                f"{_FEWEST_CONTROLS} controls, named by --norms-from"
                if saved
                else f"{_FEWEST_IN_GROUP} reference people"
            )
            drop(unseen == group, f"since {group}is not in the norms, and needs {need}")
    if saved and plan.norms_from and usable.any() and not any(unseen[usable]):
        unseen[:] = _whole_cohort(saved, len(set(people[chosen & usable])), results)
    if not usable.any():
        raise InputError(option, f"can score no scan. {' '.join(results.warnings)}")
    members = list(compress(done, usable))
    table = {name: list(compress(cells, usable)) for name, cells in table.items()}
    for name, (low, high) in norms.ranges.items():
        if outside := [
            m for m, x in zip(members, as_numbers(table[name]), strict=True) if not low <= x <= high
        ]:
            results.warn(f"Extrapolated beyond {name} {low:g} to {high:g}: {name_some(outside)}.")
    reference, unseen = chosen[usable], unseen[usable]
    folds, order = np.zeros(len(members), np.int64), np.zeros(len(members))
    for name in sorted(table, key=lambda name: name == norms.age):
        if name in norms.counts or name == norms.age:
            ranked_by = as_numbers(table[name]) if name == norms.age else np.array(table[name])
            order = order * len(members) + np.unique(ranked_by, return_inverse=True)[1]
    folds[reference] = folds_of(people[usable][reference], order[reference])
    new_groups = [unseen == group for group in sorted(set(unseen) - {""})]
    if new_groups:
        results.details["AdaptedTo"] = sorted(group.strip() for group in set(unseen) - {""})
    design = _rows(norms, table, len(members))
    return Placed(
        norms, members, table, design, reference, folds, new_groups, not saved, plan.nprocs
    )


def _whole_cohort(saved: Norms, controls: int, results: Results) -> str:
    """The new group that all scans form if the norms know of no sites; otherwise nothing."""
    if sites := [name for name in saved.counts if _SITES & set(words_of(name))]:
        results.warn(
            f"--norms-from is not used, since the norms have every {sites[0]} here. If one is new, "
            "give it a name that they lack."
        )
        return ""
    if controls < _FEWEST_CONTROLS:
        problem = f"names {controls} people, and adapting saved norms needs {_FEWEST_CONTROLS}."
        raise InputError("--norms-from", f"{problem} Name more, or leave it out.")
    return "this cohort"


def _doubt_of_age(norms: Norms, terms: list[Term]) -> Iterator[str]:
    """A warning if the `terms` leave open which number the centiles follow."""
    ages = list(filter(is_age, norms.ranges)) or list(norms.ranges)
    if len(ages) > 1 and not any(factor.spline for term in terms for factor in term):
        yield (
            f"Centiles follow {norms.age}, of {' and '.join(ages)}. Write spline(COLUMN) in "
            "--norms to choose."
        )


def _chosen(plan: Plan, done: list[Member], kept: list[Member], saved: bool) -> Mask:
    """Several values of one column are alternatives; several columns must all hold."""
    names, wanted = {member.name for member in kept}, defaultdict(set)
    chosen = np.array([m.name in names and bool(plan.norms_from or not saved) for m in done])
    for name, _, value in (text.partition("=") for text in plan.norms_from):
        wanted[name.strip()].add(meaning(value.strip()))
    for name, values in wanted.items():
        cells = column_of(name, done, {}, "--norms-from")
        if not (fits := np.array([meaning(cell) in values for cell in cells])).any():
            raise InputError(
                "--norms-from", f"no scan has such a {name}. There are: {some(sorted(set(cells)))}."
            )
        chosen &= fits
    return chosen


def _begin(
    plan: Plan,
    terms: list[Term],
    table: dict[str, list[str]],
    done: list[Member],
    people: Ints,
    reference: Mask,
) -> Norms:
    """Norms with their design and no curves yet. Age becomes a spline."""
    grouping = {factor.name for term in terms for factor in term if factor.levels}
    try:
        groups = [
            n
            for n, cells in table.items()
            if reference.any() and find_levels(n, list(compress(cells, reference)), n in grouping)
        ]
        counts = {}
        for name in groups:
            cells = np.array(table[name])
            sizes = {
                str(level): len(set(people[reference & (cells == level)]))
                for level in np.unique(cells)
            }
            counts[name] = {
                level: size for level, size in sizes.items() if size >= _FEWEST_IN_GROUP
            }
            reference = reference & np.isin(cells, list(counts[name]))
        if (size := len(set(people[reference]))) < FEWEST:
            raise InputError(
                "--norms", f"needs {FEWEST} reference people, and has {size}. Check --norms-from."
            )
        of_reference = {name: list(compress(cells, reference)) for name, cells in table.items()}
        ranges = {
            name: _rounded_range(as_numbers(cells))
            for name, cells in of_reference.items()
            if name not in groups
        }
        age, df = (
            Factor(main_number(list(ranges), {f.name for term in terms for f in term if f.spline})),
            int(np.searchsorted([40, 100, 400, 2000], size, "right")) + 1,
        )
        uses = {factor for term in terms for factor in term if factor.name == age.name}
        if uses == {age} and (df := min(df, len(set(of_reference[age.name])) // 3)) > 1:
            terms = [
                tuple(replace(f, spline=df) if f == age else f for f in term) for term in terms
            ]
        design = build_design(terms, of_reference, int(reference.sum()))
    except InputError as error:
        raise InputError("--norms", str(error).partition(": ")[2]) from None
    if size < 3 * len(design.names):
        raise InputError(
            "--norms",
            f"has {len(design.names)} coefficients, which needs three times as many people.",
        )
    # Knots at quantiles would be people's own ages.
    codings = {
        f: replace(
            c, knots=tuple(np.linspace(ranges[f.name][0], ranges[f.name][1], len(c.knots)).tolist())
        )
        if c.knots
        else c
        for f, c in design.factors.items()
    }
    formula, first = " ".join((plan.norms or "").split()), done[int(reference.argmax())]
    return Norms(
        formula,
        list(design.formula),
        codings,
        ranges,
        counts,
        size,
        first.parameters,
        plan.fwhm,
        first.version,
    )


def _rounded_range(values: Floats) -> list[float]:
    step = 10 ** np.floor(np.log10(np.ptp(values) / 3))
    return [
        float(f"{x * step:.12g}")
        for x in (np.floor(values.min() / step), np.ceil(values.max() / step))
    ]


def _rows(norms: Norms, table: dict[str, list[str]], size: int) -> Floats:
    for name, counts in norms.counts.items():
        if any(cell not in counts for cell in table[name]):
            each = (
                table | {name: [c if c in counts else level for c in table[name]]}
                for level in counts
            )
            return np.asarray(
                np.average(
                    [_rows(norms, variant, size) for variant in each], 0, list(counts.values())
                )
            )
    return norms.rows(table, size)


def along_age(norms: Norms, ages: Floats) -> Floats:
    """The design (a, p) at `ages`, for the reference's mix of groups; other numbers mid-range."""
    table = {name: [""] * len(ages) for name in norms.counts}
    table |= {name: [str(np.mean(limits))] * len(ages) for name, limits in norms.ranges.items()}
    return _rows(norms, table | {norms.age: list(map(str, ages))}, len(ages))


def _check_compatible(norms: Norms, done: list[Member], plan: Plan) -> None:
    # Norms have existed since 0.3.0. What a later release than this one changed is not known.
    known = {series(change.version) for change in REDEFINITIONS}
    versions = {series(norms.version), *(series(member.version) for member in done)}
    if len(versions) > 1 and not versions <= known:
        others = [member for member in done if series(member.version) != series(norms.version)]
        raise InputError(
            plan.norms_file,
            f"is for results of version {norms.version}, unlike {name_some(others)} "
            f"({others[0].version}). Measure both cohorts with one version.",
        )
    for member in {id(member.parameters): member for member in done}.values():
        if keys := differing([norms.parameters, member.parameters]):
            pairs = (
                f"{k} = {norms.parameters.get(k)}, not {member.parameters.get(k)}" for k in keys
            )
            problem = f"is for other parameters than those of {member.name}: {'; '.join(pairs)}."
            raise InputError(plan.norms_file, f"{problem} Measure it again with the same --config.")
