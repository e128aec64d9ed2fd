"""The group level, from a cohort to ``group/`` and its report."""

import difflib
import logging
from contextlib import nullcontext
from pathlib import Path

from ..errors import InputError
from ..inputs.participants import Reading
from ..outputs.atomic import Staging, encode_json, locked, write
from ..outputs.catalogue import OWN_COLUMNS, dictionary, measure_columns
from ..outputs.folder import OutputFolder
from ..outputs.group_catalogue import PRESENCE, QC_COLUMNS
from ..outputs.names import ScanName
from ..outputs.tsv import encode_table
from .analysis import NAMED_MODELS, Results
from .change.reliability import assess_reliability, repeated
from .cohort import Member, name_some
from .currency import Currency
from .models.fitting import fit_study
from .models.study import plan_study
from .norms.deviations import saved_scores, score_cohort
from .norms.reference import place_cohort
from .overview import group_page, outdated_analyses
from .plan import Plan
from .shape import Scores, analyse_shape
from .stacks import profile_layouts
from .tables.flags import Flags, screen
from .tables.gather import gather
from .tables.mixture import check_alike

log = logging.getLogger(__name__)


def run_group(output: OutputFolder, cohort: list[Member], plan: Plan, reading: Reading) -> None:
    """Gather the scans that are done, analyse them as planned, and report on all.

    Damage within a file shows only when it is read. All scans are then checked, and the run
    starts again without those that are damaged.
    """
    try:
        _run(output, cohort, plan, reading)
    except Exception as error:
        done = [member for member in cohort if member.status == "done"]
        if not (damaged := _damaged(output, done, error)):
            raise
        for member in damaged:
            member.status, member.reason = "damaged", "Its files have changed. Run it again."
        _run(output, cohort, plan, reading)


def _damaged(output: OutputFolder, done: list[Member], error: Exception) -> list[Member]:
    """Checked only after an error that could come of damage, since it reads every byte."""
    if isinstance(error, OSError) or (isinstance(error, InputError) and not _is_of(error, output)):
        return []
    log.info("A result could not be read. Checking the files of every scan.")
    return [member for member in done if not output.is_intact(member.name)]


def _is_of(error: InputError, output: OutputFolder) -> bool:
    source = error.args[0]
    return source == "Gathering" or (isinstance(source, Path) and output.root in source.parents)


def _run(output: OutputFolder, cohort: list[Member], plan: Plan, reading: Reading) -> None:
    done = [member for member in cohort if member.status == "done"]
    folder, currency = output.root / "group", Currency(done, reading, plan.covariates)
    warnings = check_alike(output, done, plan) + reading.warnings
    # Whatever can be refused is, before the long work begins.
    _check_measures(plan, done)
    kept = _without(cohort, plan.exclude)
    people, order = repeated(kept, plan) if plan.reliability else ([], "")
    shape, scores = analyse_shape(output, kept, plan) if plan.shape else (None, Scores())
    model = Results("model")
    study = plan_study(plan, kept, scores.as_columns(), model) if plan.model is not None else None
    norms = Results("norms")
    placed = (
        place_cohort(plan, done, kept, norms) if plan.norms is not None or plan.norms_file else None
    )

    with locked(folder):
        notes = {"Versions": sorted({member.version for member in done}), "Warnings": warnings}
        gathered = gather(output, cohort, plan, notes)

        def publish(results: Results, name: str | None = None) -> None:
            if len(kept) < len(done):
                results.warn(
                    f"Excluded from the {results.name} analysis: {', '.join(plan.exclude)}."
                )
            place = folder / NAMED_MODELS / name if name else folder
            with locked(place) if name else nullcontext():
                results.publish(place, currency, plan.nprocs)

        if placed:
            score_cohort(output, placed, gathered.layouts, plan, norms)
            publish(norms)
        normed = {
            seg: saved_scores(folder, own, done, currency)
            for seg, (own, _) in gathered.stacks.items()
        }
        flags = screen(done, gathered.stacks, normed)
        write(folder / "qc.tsv", encode_table(list(QC_COLUMNS), flags.qc))
        write(folder / "qc.json", encode_json(dictionary(QC_COLUMNS) | notes))
        _summarise(cohort, flags, output)
        if shape:
            publish(shape)
        if people:
            publish(assess_reliability(output, people, order, gathered.layouts, plan))
        if study:
            if flagged := flags.among(study.members):
                model.warn(f"In the model, although group/qc.tsv flags them: {name_some(flagged)}.")
            fit_study(output, study, gathered, (kept, scores), plan, model)
            publish(model, plan.model_name)
        for name in outdated_analyses(folder, currency):
            log.warning("%s is from other scans, results or covariates. Run it again.", name)
        page = output.root / "group.html"
        if plan.no_report:
            page.unlink(missing_ok=True)
        else:
            with Staging() as staging:
                staging.add(
                    page, group_page(folder, cohort, gathered, flags, currency, warnings), folder
                )
                staging.publish()
            log.info("The report is %s", page)


def _without(cohort: list[Member], excluded: tuple[str, ...]) -> list[Member]:
    """The scans that are done, less those named, whose session is named, or whose person is."""
    unwanted = {ScanName.parse(text): text for text in excluded}
    kept, seen = [], set()
    for member in cohort:
        name = member.name
        own = {name, ScanName(name.subject, name.session), ScanName(name.subject)} & unwanted.keys()
        seen |= own
        kept += [member] if member.status == "done" and not own else []
    if unknown := [text for name, text in unwanted.items() if name not in seen]:
        raise InputError(
            "--exclude", f"{', '.join(unknown)} is not in the cohort. See group/scans.tsv."
        )
    return kept


def _summarise(cohort: list[Member], flags: Flags, output: OutputFolder) -> None:
    folder = output.root / "group"
    for status in ("failed", "damaged", "missing"):
        if members := [member for member in cohort if member.status == status]:
            log.warning(
                "%s: %s. See %s.", status.capitalize(), name_some(members), folder / "scans.tsv"
            )
    if flagged := flags.among(cohort):
        log.warning("Flagged, but not left out: %s. See %s.", name_some(flagged), folder / "qc.tsv")
    log.info("Gathered %d of %d scans in %s", len(flags.qc), len(cohort), folder)


def _check_measures(plan: Plan, done: list[Member]) -> None:
    known = {
        c for seg in OWN_COLUMNS for c, entry in measure_columns(seg).items() if entry.is_number
    }
    known |= PRESENCE.keys() | {
        measure for layout in profile_layouts(done) for measure in layout.measures
    }
    for measure in plan.test_measures:
        if measure not in known:
            near = "".join(
                f" Did you mean {c}?" for c in difflib.get_close_matches(measure, known, 1)
            )
            raise InputError(
                "--test-measures", f"{measure} is no measure of the tables or profiles.{near}"
            )
