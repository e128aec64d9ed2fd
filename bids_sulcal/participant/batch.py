"""Measuring every scan that is not yet done."""

import errno
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from dataclasses import dataclass, field, replace
from typing import cast

from ..errors import InputError, some
from ..inputs.scans import HemisphereFiles, Scan
from ..outputs.folder import OutputFolder, Report
from ..outputs.sources import without_folders
from ..pool import Failure, in_background, run_all
from ..report.citation import citation_files
from ..scratch import is_compiled, kernel_folder
from .assembly import all_notes, all_warnings, assemble, complete_record, volume_files
from .jobs import Added, Addition, Job, Measured, Request
from .planning import Planner, Task, must_keep

log = logging.getLogger(__name__)
#: More would add memory, and hardly any speed.
_MOST_THREADS = 4


@dataclass
class _Open:
    """A scan that is being measured, or only added to."""

    task: Task
    outcomes: dict[str, Measured | Added | Failure] = field(default_factory=dict)


@dataclass(frozen=True)
class ParticipantRun:
    """Carries out what `plan` gives for each scan."""

    plan: Planner

    @property
    def output(self) -> OutputFolder:
        return self.plan.output

    def run(self, scans: list[Scan], nprocs: int, advance: Callable[[float], None]) -> Counter[str]:
        """Measure `scans`, and count those ``done``, ``skipped`` and ``failed``.

        `advance` is told of each scan, or share of one, that has been dealt with.
        """
        tally: Counter[str] = Counter()
        hemispheres = sum(len(scan.hemispheres) for scan in scans)
        threads = min(max(nprocs // max(hemispheres, 1), 1), _MOST_THREADS)
        cited: list[str] = []

        def conclude(task: Task, status: str, reason: str = "") -> None:
            tally[status] += 1
            place = f"[{tally.total()}/{len(scans)}] {task.scan.name}"
            if reason:
                log.error("%s failed: %s", place, reason)
                return
            kept = f". From earlier runs it keeps {some(task.kept)}." if task.kept else ""
            log.info("%s %s%s", place, "is up to date" if status == "skipped" else status, kept)
            if len(task.request.measures) > len(cited):
                record, cited[:] = self.output.record(task.scan.name), task.request.measures
                self.output.note_methods(*citation_files(cited, record["Parameters"]))

        def jobs() -> Iterator[tuple[tuple[_Open, str], Job | Addition]]:
            for task in map(self._task, scans):
                scan = task.scan
                if task.is_current:
                    self._tidy(task)
                    if not task.additions:
                        conclude(task, "skipped")
                        advance(1)
                        continue
                elif task.refusal or scan.problem:
                    conclude(task, "failed", task.refusal or self._failed(scan, scan.problem or ""))
                    advance(1)
                    continue
                opened = _Open(task)
                for hemi, files in scan.hemispheres.items():
                    job = Job(hemi, files, task.request, threads)
                    work = Addition(job, self.output, scan.name) if task.is_current else job
                    yield (opened, hemi), work

        is_first = nprocs > 1 and not is_compiled() and kernel_folder()
        with (
            in_background(warm_up, self.plan.request) if is_first else nullcontext(),
            closing(run_all(measure, jobs(), nprocs)) as outcomes,
        ):
            for (opened, hemi), outcome in outcomes:
                opened.outcomes[hemi] = outcome
                advance(1 / len(opened.task.scan.hemispheres))
                if len(opened.outcomes) == len(opened.task.scan.hemispheres):
                    reason = self._finish(opened)
                    conclude(opened.task, "failed" if reason else "done", reason)
        return tally

    def _task(self, scan: Scan) -> Task:
        try:
            return self.plan(scan)
        except InputError as error:
            return Task(replace(scan, problem=str(error)), self.plan.request, {}, {})

    def _failed(self, scan: Scan, reason: str) -> str:
        """Tell the group level, which then leaves out any older results."""
        self.output.note_failure(scan.name, scan.origin, reason)
        return reason

    def _tidy(self, task: Task) -> None:
        """Of results that are current."""
        name = task.scan.name
        self.output.clear_failure(name)
        if task.request.archive and not self.output.is_archived(name):
            self.output.pack(name)
        self.output.tidy(name)

    def _finish(self, opened: _Open) -> str:
        """Write the scan's results, or say why it has none."""
        task, outcomes = opened.task, dict(sorted(opened.outcomes.items()))
        if failures := {
            hemi: outcome for hemi, outcome in outcomes.items() if isinstance(outcome, Failure)
        }:
            for trace in filter(None, (failure.trace for failure in failures.values())):
                log.debug("%s", trace)
            reason = " ".join(
                f"hemisphere {hemi}: {failure.reason}" for hemi, failure in failures.items()
            )
        else:
            try:
                if not task.is_current:
                    return self._commit(task, cast(dict[str, Measured], outcomes))
                self._add(task, cast(dict[str, Added], outcomes))
                return ""
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT):
                    raise  # the next scan would fare no better
                reason = f"{error.filename}: cannot be written ({error.strerror})."
        # The group level needs no report.
        return reason if task.is_current else self._failed(task.scan, reason)

    def _add(self, task: Task, added: dict[str, Added]) -> None:
        """Write the report or the volumes that were made from the scan's results."""
        scan, record = task.scan, task.previous
        said, roots = record["Warnings"], self.plan.sources.around(scan.origin)
        fresh = [text for side in added.values() for text in side.warnings]
        fresh = [text for text in fresh if without_folders(text, roots) not in said]
        for warning in fresh:
            log.warning("%s: %s", scan.name, warning)
        shown = record | {"Warnings": said + [without_folders(text, roots) for text in fresh]}
        if task.request.volumes:
            files = volume_files((side.volumes for side in added.values()), shown)
            self.output.add_files(scan.name, files, {"Volumes": True})
        if pictures := {hemi: side.pictures for hemi, side in added.items() if side.pictures}:
            from ..report.scan_page import scan_report, shown_tables

            tables = (ending for ending in shown_tables(record) if ending in record["Files"])
            files = {table: self.output.read(scan.name, table) for table in tables}
            self.output.add_report(scan.name, scan_report(scan.name, shown, files, pictures))
        made = " and ".join(task.additions)
        log.info("%s: made its %s from the results that it has.", scan.name, made)

    def _commit(self, task: Task, measured: dict[str, Measured]) -> str:
        """Write the results, unless they lack a table that the scan had; then say so."""
        scan, sources = task.scan, self.plan.sources
        _log_outcome(task, measured)
        record = complete_record(task, measured, sources.around(scan.origin))
        files, report = assemble(scan, record, measured, task.request), Report()
        had = {} if self.plan.overwrite else task.previous.get("Files", {})
        if lost := [ending for ending in had if ending.startswith("seg-") and ending not in files]:
            tables = some([ending for ending in lost if ending.endswith(".tsv")])
            return must_keep(f"needs {tables}, which cannot be made now")
        if pictures := {hemi: side.pictures for hemi, side in measured.items() if side.pictures}:
            from ..report.scan_page import scan_report

            report = scan_report(scan.name, record, files, pictures)
        paths = [path for files in scan.hemispheres.values() for path in files.by_role().values()]
        sources.remember([*paths, *task.request.fslr_cortex], sources.dataset_of(scan.origin))
        # A scan that has an archive keeps to one.
        archive = task.request.archive or self.output.is_archived(scan.name)
        self.output.commit(scan.name, files, record, report, archive)
        if task.lost:
            log.warning("%s no longer has %s.", scan.name, some(task.lost))
        return ""


def _log_outcome(task: Task, measured: dict[str, Measured]) -> None:
    scan = task.scan
    for warning in all_warnings(scan, measured):
        log.warning("%s: %s", scan.name, warning)
    for note in scan.passed_over:
        log.info("%s: using %s, not %s", scan.name, scan.origin, note)
    seconds = {hemi: result.seconds for hemi, result in measured.items()}
    log.debug("%s: from %s; CPU seconds %s", scan.name, scan.origin, seconds)
    if notes := all_notes(measured):
        log.info("%s: %s.", scan.name, "; ".join(notes))


def measure(job: Job | Addition) -> Measured | Added:
    """Run `job`, in a worker."""
    if isinstance(job, Addition):
        from .adding import add_to_stored

        return add_to_stored(job)
    from .worker import measure_hemisphere

    return measure_hemisphere(job)


def warm_up(request: Request) -> None:
    """Measure the small template, so that loops are compiled while a scan is busy with others.

    That takes a fifth off the first run on two CPUs.
    """
    from ..inputs.surfaces.spheres import fsaverage5

    files = HemisphereFiles(fsaverage5("white", "L"), fsaverage5("pial", "L"))
    measure(Job("L", files, replace(request, maps=(), sulci_atlases=())))
