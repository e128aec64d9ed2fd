"""The scans that enter a model, and their design."""

import logging
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...inputs.tables.aseg import VOLUMES
from ...mesh.graph import components
from ...outputs.tsv import MISSING
from ...stats.coding import as_numbers
from ...stats.design import build_design
from ...stats.formula import Term, label, parse_formula, same
from ...stats.levels import meaning
from ...stats.projection import Blocks
from ...stats.regression import Model
from ..analysis import Results
from ..cohort.covariates import column_of, settled_by, suspected_codes, why_missing, with_levels
from ..cohort.member import Member, name_some
from ..cohort.persons import doubt_of_independence
from ..plan import Plan
from .cautions import cautions, doubtful_families, without_no_family

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Study:
    """The `members` that have every covariate, and the `model` that the `plan` makes of them."""

    members: list[Member]
    model: Model
    plan: Plan

    @property
    def formula(self) -> str:
        """As it was typed."""
        return " ".join((self.plan.model or "").split())

    def among(self, members: list[Member]) -> "Study":
        """The same model for some of its members."""
        wanted, model = {member.name for member in members}, self.model
        rows = [k for k, member in enumerate(self.members) if member.name in wanted]
        people, blocks = (Blocks(blocks.index[rows]) for blocks in (model.people, model.blocks))
        subset = Model(model.design.among(rows), model.tested, people, blocks, model.robust)
        return Study(members, subset, self.plan)


def plan_study(
    plan: Plan, members: list[Member], scores: dict[str, list[str]], results: Results
) -> Study:
    """From the formula, the members' covariates and further `scores` for each of them."""
    assert plan.model is not None
    terms = parse_formula(plan.model)
    if not members:
        raise InputError(
            "--model", "has no scans to be fitted to: all have failed or are excluded."
        )
    names = dict.fromkeys(factor.name for term in terms for factor in term)
    table = {name: column_of(name, members, scores) for name in names}
    compared = tuple(text.partition("=")[0].strip() for text in plan.reference)
    terms = with_levels(terms, plan.model, table, members, results, compared)
    tested = _tested(plan, terms)
    results.covariates |= {*table, *filter(None, [plan.related_by])}

    lacking: dict[str, list[Member]] = defaultdict(list)
    for name, cells in table.items():
        lacking[name] += [m for m, cell in zip(members, cells, strict=True) if cell == MISSING]
        if len(lacking[name]) == len(members):
            source = "It comes from FreeSurfer's stats/aseg.stats." if name in VOLUMES else ""
            raise InputError(
                "--model", f"{name} is n/a for every scan. {source or why_missing(cells)}"
            )
    dropped = {name: without for name, without in lacking.items() if without}
    for name, scans in dropped.items():
        why = why_missing(table[name])
        results.warn(f"Left out of the model, for lack of {name}: {name_some(scans)}. {why}")
    rows = [k for k in range(len(members)) if all(cells[k] != MISSING for cells in table.values())]
    if not rows:
        raise InputError("--model", f"no scan has all of {', '.join(dropped)}. Remove a term.")
    table = {name: [cells[k] for k in rows] for name, cells in table.items()}
    study = _study(plan, [members[k] for k in rows], terms, tested, table, results)
    model = study.model
    if not plan.unrelated and (
        doubt := doubt_of_independence(study.members, model.blocks.index.tolist())
    ):
        if not plan.related_by:
            raise InputError("--model", f"{doubt} If not, give --related-by none.")
        results.warn(doubt)
    for warning in (
        *suspected_codes(table, study.members, "--model", settled_by(plan.model)),
        *cautions(model, study.members),
    ):
        results.warn(warning)

    results.details |= {
        "Model": study.formula,
        "Tested": [label(term) for term in tested],
        "Coding": model.design.codings,
        "Errors": plan.errors,
    }
    described = members[0].described
    units = {name: described[name].units for name in table.keys() & described.keys()}
    if units := {name: unit for name, unit in sorted(units.items()) if unit}:
        results.details["CovariateUnits"] = units
    results.details |= {"RelatedBy": plan.related_by} if plan.related_by else {}
    results.notes["Dropped"] = {
        name: [str(m.name) for m in without] for name, without in dropped.items()
    }
    log.info(
        "Testing %s in %d scans of %d people: %s.",
        ", ".join(results.details["Tested"]),
        len(rows),
        model.people.count,
        "; ".join(model.design.codings) or "there is no covariate",
    )
    return study


def _study(
    plan: Plan,
    members: list[Member],
    terms: list[Term],
    tested: list[Term],
    table: dict[str, list[str]],
    results: Results,
) -> Study:
    robust, references = plan.errors == "robust", dict[str, str]()
    for name, _, value in (text.partition("=") for text in plan.reference):
        if (name := name.strip()) not in table:
            known = ", ".join(table) or "no column"
            raise InputError("--reference", f"{name} is not in the model, which has {known}.")
        if references.setdefault(name, value.strip()) != value.strip():
            raise InputError("--reference", f"is given twice for {name}. Keep one.")
    for factor in (factor for term in terms for factor in term if factor.log):
        if bad := [members[k] for k in np.flatnonzero(as_numbers(table[factor.name]) <= 0)]:
            raise InputError("--model", f"{factor} needs values above 0, unlike {name_some(bad)}.")
    design = build_design(terms, table, len(members), references, centre=robust)
    people = Blocks(np.unique([m.name.subject for m in members], return_inverse=True)[1])
    if people.count == 1:
        problem = f"needs several people, but all scans are of sub-{members[0].name.subject}."
        raise InputError("--model", problem)
    blocks = _families(plan.related_by, members, results) if plan.related_by else people
    return Study(members, Model(design, tested, people, blocks, robust), plan)


def _families(column: str, members: list[Member], results: Results) -> Blocks:
    """People who share a value in any of their scans are one block, and n/a relates nobody."""
    cells = column_of(column, members, {}, "--related-by")
    cells = without_no_family(cells, members)
    # As in a formula's groups, 7 and 7.0 are one value, and so are a and A.
    numbers: dict[object, int] = {}
    values = [f"={numbers.setdefault(meaning(cell), len(numbers))}" for cell in cells]
    for warning in doubtful_families(column, cells):
        results.warn(warning)
    people = [member.name.subject for member in members]
    shared = [p if c == MISSING else v for p, c, v in zip(people, cells, values, strict=True)]
    nodes = np.unique([people, shared], return_inverse=True)[1].reshape(2, -1)
    blocks = Blocks(components(nodes.T, np.ones(nodes.max() + 1, np.bool_))[nodes[0]])
    given = {person for person, cell in zip(people, cells, strict=True) if cell != MISSING}
    if not given or blocks.count == 1:
        raise InputError(
            "--related-by", f"{column} is the same for every scan. Name another column."
        )
    if alone := [member for member in members if member.name.subject not in given]:
        results.warn(f"Taken as related to nobody, for lack of {column}: {name_some(alone)}.")
    if blocks.count == len(set(people)):
        results.warn(f"No two people in the model share a {column}, so --related-by does nothing.")
    return blocks


def _tested(plan: Plan, terms: list[Term]) -> list[Term]:
    tested: list[Term] = []
    for wanted in (term for text in plan.test for term in parse_formula(text, "--test") or [()]):
        found = [term for term in terms if same(term, wanted)]
        if not found and label(wanted).lower() == "intercept":
            found = [()]
        # A plain name also stands for the column's spline or logarithm.
        found = found or [term for term in terms if same(_plain(term), wanted)]
        if not found:
            known = ", ".join(map(label, [*terms, ()]))
            raise InputError("--test", f"{label(wanted)} is not in the model, which has {known}.")
        tested += found
    return list(dict.fromkeys(tested)) or terms[:1] or [()]


def _plain(term: Term) -> Term:
    return tuple(replace(factor, log=False, spline=0) for factor in term)
