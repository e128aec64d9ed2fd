"""The tables of ``group/analysis``: a row a scan, with covariates and the chosen measures."""

import logging
from dataclasses import dataclass

import numpy as np

from ...errors import some
from ...inputs.tables.aseg import VOLUMES, read_volumes
from ...inputs.tables.cells import NUMBER
from ...measures.declaration import Entry
from ...outputs.catalogue import SCAN_COLUMNS, dictionary
from ...outputs.folder import OutputFolder
from ...outputs.tsv import MISSING, as_cell
from ...stats.combat import combat
from ..analysis import NAMED_MODELS, Results
from ..change.visits import in_order
from ..cohort.member import Member
from ..models.study import Study
from ..plan import Plan
from ..tables.regions import copied_columns, spread_columns
from ..tables.stacks import Layout
from . import plink
from .rates import Visits, plan_visits, rates
from .scans import NA, Sheet
from .sites import Sites, plan_sites

log = logging.getLogger(__name__)
_FOLDER, _MOST_LEVELS = "analysis", 30


@dataclass(frozen=True)
class Wanted:
    """The rows of the tables, and what is to be made of them."""

    members: list[Member]
    study: Study | None
    sites: Sites | None
    visits: Visits | None


def plan_tables(plan: Plan, kept: list[Member], study: Study | None, results: Results) -> Wanted:
    """Refuse what cannot be made of the scans that are `kept`."""
    sites = (
        plan_sites(plan.harmonize, kept, study, plan.change_by, results)
        if plan.harmonize and study
        else None
    )
    members = sites.members if sites else kept
    visits = plan_visits(plan.change_by, members, plan.model, results) if plan.change_by else None
    return Wanted(members, study, sites, visits)


def ready_tables(
    output: OutputFolder, wanted: Wanted, layouts: list[Layout], plan: Plan, results: Results
) -> None:
    """Add the tables of each segmentation that has one of the chosen measures."""
    members, chosen = wanted.members, [layout.testable(plan.chosen_measures) for layout in layouts]
    spreads = {
        layout: _columns(layout) for layout in chosen if layout.steps == 1 and layout.measures
    }
    cells, entries = _covariates(members, {name for spread in spreads.values() for name in spread})
    results.covariates |= {name for member in members for name in member.covariates}
    results.details["MissingValue"], genetic = NA, "plink" in plan.export
    firsts = _first_scans(members, plan, results) if genetic else []
    if genetic and (nameless := plink.without_iid(cells)):
        results.warn(f"Not in PLINK's files, for lack of an IID: {some(nameless)}.")

    def add(name: str, sheet: Sheet, description: str) -> None:
        if sheet.measures:
            sidecar = {"Description": description, **dictionary(sheet.columns)}
            results.add(f"{_FOLDER}/{name}", sheet.encode(output.root / "group"), sidecar)

    for layout, spread in spreads.items():
        values = layout.stack(output, members).reshape(len(members), -1)
        sheet = Sheet(cells, list(spread), values, entries | spread)
        sheet = sheet.trimmed(constant_too=len(members) > 1 and not plan.test_measures)
        if wanted.sites:
            sheet = _harmonised(sheet, wanted.sites, layout, results)
        add(f"{layout.stem}_morph.tsv", sheet, "A row for each scan that is not excluded.")
        if genetic:
            about = "Each person's first scan, for PLINK's --pheno."
            add(f"{layout.stem}_pheno.txt", plink.phenotypes(sheet.rows(firsts)), about)
        if wanted.visits:
            change = rates(sheet, wanted.visits)
            add(f"{layout.stem}_change.tsv", change, "A row for each person: rates of change.")
            if genetic:
                about = "Each person's rates of change, for PLINK's --pheno."
                add(f"{layout.stem}_desc-change_pheno.txt", plink.phenotypes(change), about)
        del values, sheet  # before the next table is read
    if genetic:
        people = Sheet(cells, [], np.empty((len(members), 0)), entries).rows(firsts).trimmed()
        about = "Each person's covariates at the first scan, for PLINK's --covar."
        add("covariates.txt", plink.covariates(people, *_for_plink(people, wanted, plan)), about)
    if results.files:
        named = f"{NAMED_MODELS}/{plan.model_name}" if plan.model_name else ""
        log.info("The tables for R or pandas are in %s", output.root / "group" / named / _FOLDER)


def _columns(layout: Layout) -> dict[str, Entry]:
    return spread_columns(layout.keys, layout.entries)


def _covariates(
    members: list[Member], taken: set[str]
) -> tuple[dict[str, list[str]], dict[str, Entry]]:
    """The cells and entries of the identifiers, the covariates and head size."""
    covariates, copied = copied_columns(members, taken)
    cells = {name: [as_cell(m.name.identifiers[name]) for m in members] for name in SCAN_COLUMNS}
    for title, name in zip(copied, covariates, strict=True):
        cells[title] = [as_cell(member.covariates.get(name)) for member in members]
    volumes = [read_volumes(member.aseg) for member in members]
    for name in (name for name in VOLUMES if name not in cells):
        cells[name] = [volume.get(name, MISSING) for volume in volumes]
        copied[name] = Entry(f"{VOLUMES[name]} of FreeSurfer's aseg.stats.", "mm^3")
    return cells, SCAN_COLUMNS | copied


def _harmonised(sheet: Sheet, sites: Sites, layout: Layout, results: Results) -> Sheet:
    before = np.isfinite(sheet.values).sum(axis=0)
    combat(sheet.values, sites.sites, sites.covariates)
    lost = before - np.isfinite(sheet.values).sum(axis=0)
    if lost.any():
        names = some([sheet.measures[k] for k in np.flatnonzero(lost)], 3)
        results.warn(
            f"{lost.sum():,} values of {layout.stem} could not be harmonised and are {NA}, since "
            f"too few scans of their site have the measure, or it never varies: {names}."
        )
    return sheet.trimmed()


def _first_scans(members: list[Member], plan: Plan, results: Results) -> list[int]:
    people, order = in_order(members, plan.session_label)
    if later := {member.name for person in people for member in person[1:]}:
        results.warn(f"PLINK takes a row a person, so it gets the first scan. {order}")
    return [k for k, member in enumerate(members) if member.name not in later]


def _for_plink(people: Sheet, wanted: Wanted, plan: Plan) -> tuple[set[str], set[str]]:
    """The covariates to export, and those of them that are groups whatever they look like."""
    if wanted.study:
        factors = wanted.study.model.design.factors
        return {f.name for f in factors}, {f.name for f, coding in factors.items() if coding.levels}
    names = set()
    for name, cells in people.cells.items():
        given, is_id = set(cells) - {MISSING}, name in SCAN_COLUMNS or name.upper() in plink.IDS
        few = len(given) <= min(_MOST_LEVELS, len(cells) // 2)
        if not is_id and (few or all(map(NUMBER.fullmatch, given))):
            names.add(name)
    return names, {plan.harmonize or ""}
