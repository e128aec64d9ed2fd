"""The group level, from a cohort to ``group/`` and its report."""

import logging
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..inputs.tables.participants import Reading
from ..outputs.atomic import Staging, encode_json, locked, write
from ..outputs.catalogue import dictionary
from ..outputs.folder import REVIEW, OutputFolder
from ..outputs.group_catalogue import PRESENCE, QC_COLUMNS, RATER_COLUMNS
from ..outputs.sources import Sources, without_folders
from ..outputs.tsv import encode_table
from .analysis import NAMED_MODELS, Results
from .change.reliability import assess_reliability, repeated
from .cohort.member import Member, name_some
from .cohort.state import CohortState
from .exports.tables import plan_tables, ready_tables
from .models.fitting import fit_study
from .models.study import plan_study
from .norms.deviations import saved_scores, score_cohort
from .norms.envelope import read_header
from .norms.reference import place_cohort
from .plan import Plan
from .report.page import group_page, outdated_analyses, write_cohort_script
from .review.exclusions import describe_exclusions, leave_out
from .review.page import NEXT_PAGE, REVIEW_PAGE, next_page, review_page
from .review.raters import compare_raters, describe_agreement
from .review.ratings import Review
from .shape.components import Scores, analyse_shape
from .tables.fallbacks import settle_others, settle_thickness
from .tables.flags import Flags, screen
from .tables.gather import gather
from .tables.mixture import check_alike, check_distinct
from .tables.narrowing import check_measures, describe_narrowing, narrow

log = logging.getLogger(__name__)


def run_group(
    output: OutputFolder,
    cohort: list[Member],
    plan: Plan,
    reading: Reading,
    review: Review,
    sources: Sources,
) -> None:
    """Gather the scans that are done, analyse them as planned, and report on all.

    Damage within a file shows only when it is read. All scans are then checked, and the run
    starts again without those that are damaged.
    """
    try:
        _run(output, cohort, plan, reading, review, sources)
    except Exception as error:
        done = [member for member in cohort if member.status == "done"]
        if not (damaged := _damaged(output, done, error)):
            raise
        for member in damaged:
            member.status, member.reason = "damaged", "Its files have changed. Run it again."
        _run(output, cohort, plan, reading, review, sources)


def _damaged(output: OutputFolder, done: list[Member], error: Exception) -> list[Member]:
    """Checked only after an error that could come of damage, since it reads every byte."""
    if isinstance(error, OSError) or (isinstance(error, InputError) and not _is_of(error, output)):
        return []
    log.info("A result could not be read. Checking the files of every scan.")
    return [member for member in done if not output.is_intact(member.name)]


def _is_of(error: InputError, output: OutputFolder) -> bool:
    source = error.args[0]
    return source == "Gathering" or (isinstance(source, Path) and output.root in source.parents)


def _run(
    output: OutputFolder,
    cohort: list[Member],
    plan: Plan,
    reading: Reading,
    review: Review,
    sources: Sources,
) -> None:
    done = [member for member in cohort if member.status == "done"]
    folder = output.root / "group"
    # Whatever can be refused is, before the long work begins.
    check_measures(plan, done)
    warnings = leave_out(output, done, plan, review)
    kept = [member for member in done if not member.excluded]
    warnings += check_distinct(kept, plan.compares_scans)
    # Norms score the excluded scans too, but compare nobody with them.
    warnings += check_alike(output, kept, plan.compares_scans and not plan.allow_mixed_parameters)
    thickness = read_header(plan.norms_file).get("thickness", "") if plan.norms_file else ""
    thickness, of_thickness = settle_thickness(done, thickness)
    warnings += [*of_thickness, *(() if plan.allow_mixed_parameters else settle_others(done))]
    for warning in warnings:
        log.warning("%s", warning)
    warnings = [without_folders(text, sources.roots) for text in (*warnings, *reading.warnings)]
    state = CohortState(done, reading, plan.covariates, sources)
    if left_out := describe_exclusions(done, plan):
        log.info("%s See %s.", left_out, folder / "qc.tsv")
    people, order = repeated(kept, plan) if plan.reliability else ([], "")
    shape, scores = analyse_shape(output, kept, plan) if plan.shape else (None, Scores())
    model = Results("model")
    study = plan_study(plan, kept, scores.as_columns(), model) if plan.model is not None else None
    ready, norms = Results("analysis"), Results("norms")
    wanted = plan_tables(plan, kept, study, ready) if plan.wants_tables and kept else None
    placed = (
        place_cohort(plan, done, kept, thickness, norms)
        if plan.norms is not None or plan.norms_file
        else None
    )

    with locked(folder):
        notes: dict[str, Any] = {
            "Versions": sorted({member.version for member in done}),
            "Warnings": warnings,
        }
        notes |= {"LeftOut": left_out} if left_out else {}
        review.keep(output)
        gathered = gather(output, cohort, plan, notes)
        layouts = narrow(gathered.layouts, plan)
        agreement = _write_raters(folder, review)
        measures = plan.chosen_measures if plan.test_measures else ()
        analysed = [
            layout.only(measures) if measures and not PRESENCE.keys() & measures else layout
            for layout in layouts
        ]
        reviewed = [*filter(None, [describe_exclusions(done, plan, analysed), agreement])]

        def publish(results: Results, name: str | None = None) -> None:
            if len(kept) < len(done):
                excluded = name_some([member for member in done if member.excluded])
                results.warn(f"Excluded from the {results.name} results: {excluded}.")
            results.methods += describe_narrowing(plan) if results is not shape else []
            results.methods += reviewed
            if any(member.by_normals for member in kept):
                results.methods.append("Thickness was measured along the normals in every scan.")
            place = folder / NAMED_MODELS / name if name else folder
            with locked(place) if name else nullcontext():
                results.publish(place, state, plan.nprocs)

        if placed:
            score_cohort(output, placed, layouts, plan, norms)
            publish(norms)
        normed = {
            seg: saved_scores(folder, layout, done, state)
            for seg, (layout, _) in gathered.stacks.items()
        }
        flags = screen(done, gathered.stacks, normed)
        write(folder / "qc.tsv", encode_table(list(QC_COLUMNS), flags.qc))
        write(folder / "qc.json", encode_json(dictionary(QC_COLUMNS) | notes))
        _summarise(cohort, flags, output)
        if shape:
            publish(shape)
        if people:
            publish(assess_reliability(output, people, order, layouts, plan))
        if wanted:
            ready_tables(output, wanted, layouts, plan, ready)
            publish(ready, plan.model_name)
        if study:
            if flagged := flags.among(study.members):
                model.warn(f"In the model, although group/qc.tsv flags them: {name_some(flagged)}.")
            fit_study(output, study, layouts, (kept, scores), plan, model)
            publish(model, plan.model_name)
        for name in outdated_analyses(folder, state):
            log.warning(
                "%s is from other scans, results, covariates or exclusions. Run it again.", name
            )
        page, review_path, onwards = (
            output.root / "group.html",
            folder / REVIEW_PAGE,
            folder / NEXT_PAGE,
        )
        if not plan.no_report or (output.root / REVIEW).is_dir():
            write_cohort_script(output, done, flags, state)
        if plan.no_report:
            if page.exists():
                log.info("%s is left as an earlier run wrote it.", page)
            return
        with Staging() as staging:
            content = group_page(
                folder, cohort, gathered, flags, state, warnings, f"{left_out} {agreement}"
            )
            staging.add(page, content, folder)
            staging.add(
                review_path, review_page(output.study_id(), cohort, gathered, flags, review)
            )
            staging.add(onwards, next_page())
            staging.publish()
        log.info("The report is %s. Check the sulci in %s", page, review_path)


def _write_raters(folder: Path, review: Review) -> str:
    """Write raters.tsv if there are several, and give a sentence on their agreement."""
    if not (pairs := list(compare_raters(review.all_ratings))):
        for suffix in ("tsv", "json"):
            (folder / f"raters.{suffix}").unlink(missing_ok=True)
        return ""
    write(folder / "raters.tsv", encode_table(list(RATER_COLUMNS), pairs))
    write(folder / "raters.json", encode_json(dictionary(RATER_COLUMNS)))
    if agreement := describe_agreement(pairs):
        log.info("%s See %s.", agreement, folder / "raters.tsv")
    return agreement


def _summarise(cohort: list[Member], flags: Flags, output: OutputFolder) -> None:
    folder = output.root / "group"
    for status in ("failed", "damaged", "outdated", "missing"):
        if members := [member for member in cohort if member.status == status]:
            log.warning(
                "%s: %s. See %s.", status.capitalize(), name_some(members), folder / "scans.tsv"
            )
    if flagged := flags.among(cohort):
        log.warning("Flagged, but not left out: %s. See %s.", name_some(flagged), folder / "qc.tsv")
    log.info("Gathered %d of %d scans in %s", len(flags.qc), len(cohort), folder)
