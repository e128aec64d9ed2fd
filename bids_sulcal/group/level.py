"""The group level, from a cohort to ``group/`` and its report."""

import difflib
import logging
from contextlib import nullcontext

from ..errors import InputError
from ..outputs.atomic import Staging, encode_json, locked, write
from ..outputs.catalogue import OWN_COLUMNS, dictionary, measure_columns
from ..outputs.folder import OutputFolder
from ..outputs.group_catalogue import PRESENCE, QC_COLUMNS
from ..outputs.names import ScanName
from ..outputs.tsv import encode_table
from .analysis import NAMED_MODELS, Results, cohort_digest
from .change.reliability import assess_reliability, repeated
from .cohort import Member, name_some
from .models.fitting import fit_study
from .models.study import plan_study
from .norms.deviations import saved_scores, score_cohort
from .norms.reference import place_cohort
from .overview import group_page
from .plan import Plan
from .shape import Scores, analyse_shape
from .stacks import profile_layouts
from .tables.flags import Flags, screen
from .tables.gather import gather
from .tables.mixture import check_alike

log = logging.getLogger(__name__)


def run_group(output: OutputFolder, cohort: list[Member], plan: Plan) -> None:
    """Gather the scans that are done, analyse them as planned, and report on all."""
    done = [member for member in cohort if member.status == "done"]
    folder, digest = output.root / "group", cohort_digest(done)
    warnings = check_alike(output, done, plan)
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
                results.publish(place, digest, plan.nprocs)

        if placed:
            score_cohort(output, placed, gathered.layouts, plan, norms)
            publish(norms)
        normed = {
            seg: saved_scores(folder, own, done, digest)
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
        page = output.root / "group.html"
        if plan.no_report:
            page.unlink(missing_ok=True)
        else:
            with Staging() as staging:
                staging.add(
                    page, group_page(folder, cohort, gathered, flags, digest, warnings), folder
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
