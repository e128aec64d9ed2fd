"""Measuring every scan that is not yet done."""

import errno
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import cast

from ..errors import InputError
from ..inputs.fingerprints import fingerprint
from ..inputs.scans import Scan
from ..outputs.folder import KINDS_OF_PLACING, OutputFolder, Record, Report, essence
from ..pool import Failure, run_all
from ..report.citation import citation_files
from ..version import __version__
from .assembly import all_warnings, assemble
from .jobs import Drawn, Job, Measured, Request, Sitting

log = logging.getLogger(__name__)
#: More would add memory, and hardly any speed.
_MOST_THREADS = 4


@dataclass
class _Open:
    """A scan that is being measured, or only drawn."""

    scan: Scan
    record: Record
    outcomes: dict[str, Measured | Drawn | Failure] = field(default_factory=dict)


@dataclass(frozen=True)
class ParticipantRun:
    """What to measure, how, and where to put it."""

    output: OutputFolder
    request: Request
    overwrite: bool = False

    def plan(self, scan: Scan) -> Record | None:
        """The provenance record that `scan` is to get; None if its results are current."""
        previous = self.output.record(scan.name)
        record = {
            "Version": __version__,
            "Measures": list(self.request.measures),
            "Parameters": self.request.parameters(),
            "Extras": [*self.request.spaces, *self.request.exports],
            "SourceFolder": str(scan.origin),
            "SourceKind": scan.kind,
            "Inputs": fingerprint(scan, previous),
            "Corrections": {
                hemi: sorted([own.vertex, own.name] for own in files.corrections)
                for hemi, files in scan.hemispheres.items()
                if files.corrections
            },
        }
        alike = not self.overwrite and essence(record) == essence(previous)
        return None if alike and self.output.is_intact(scan.name) else record

    def lacks_report(self, scan: Scan) -> bool:
        """Whether one is wanted, and results that are current have none."""
        if not self.request.report:
            return False
        output, record = self.output, self.output.record(scan.name)
        pictured = set(output.reviewable(scan.name, record)) == scan.hemispheres.keys()
        return not (pictured and output.has_report(scan.name, record))

    def _with_meshes(self, scan: Scan) -> Scan:
        """A correction that names no mesh is bound to the one that it was first used on."""
        if not any(files.corrections for files in scan.hemispheres.values()):
            return scan
        previous, sides = self.output.record(scan.name), {}
        for hemi, files in scan.hemispheres.items():
            used, mesh = (previous.get(key, {}).get(hemi, "") for key in ("Corrections", "Meshes"))
            bound = (
                replace(own, mesh=mesh)
                if not own.mesh and [own.vertex, own.name] in (used or [])
                else own
                for own in files.corrections
            )
            sides[hemi] = replace(files, corrections=tuple(bound))
        return replace(scan, hemispheres=sides)

    def run(self, scans: list[Scan], nprocs: int, advance: Callable[[float], None]) -> Counter[str]:
        """Measure `scans`, and count those ``done``, ``skipped`` and ``failed``.

        `advance` is told of each scan, or share of one, that has been dealt with.
        """
        tally: Counter[str] = Counter()
        hemispheres = sum(len(scan.hemispheres) for scan in scans)
        threads = min(max(nprocs // max(hemispheres, 1), 1), _MOST_THREADS)
        self.output.note_methods(*citation_files(self.request.measures, self.request.parameters()))

        def conclude(scan: Scan, status: str, reason: str = "", has_results: bool = False) -> None:
            tally[status] += 1
            place = f"[{tally.total()}/{len(scans)}] {scan.name}"
            if reason:
                log.error("%s failed: %s", place, reason)
                if not has_results:  # the group level needs no report
                    self.output.note_failure(scan.name, scan.origin, reason)
            else:
                log.info("%s %s", place, "is up to date" if status == "skipped" else status)

        def jobs() -> Iterator[tuple[tuple[_Open, str], Job | Sitting]]:
            for scan in scans:
                try:
                    record = None if scan.problem else self.plan(scan)
                    scan, problem = self._with_meshes(scan), scan.problem or ""
                except InputError as error:
                    record, problem = None, str(error)
                if not problem and not record:
                    self._tidy(scan)
                if problem or not (record or self.lacks_report(scan)):
                    conclude(scan, "failed" if problem else "skipped", problem)
                    advance(1)
                    continue
                opened = _Open(scan, record or self.output.record(scan.name))
                for hemi, files in scan.hemispheres.items():
                    job = Job(hemi, files, self.request, threads)
                    yield (opened, hemi), job if record else Sitting(job, self.output, scan.name)

        with closing(run_all(measure, jobs(), nprocs)) as outcomes:
            for (opened, hemi), outcome in outcomes:
                opened.outcomes[hemi] = outcome
                advance(1 / len(opened.scan.hemispheres))
                if len(opened.outcomes) == len(opened.scan.hemispheres):
                    reason = self._finish(opened)
                    conclude(
                        opened.scan,
                        "failed" if reason else "done",
                        reason,
                        "Files" in opened.record,
                    )
        return tally

    def _tidy(self, scan: Scan) -> None:
        """Of results that are current."""
        self.output.clear_failure(scan.name)
        if self.request.archive and not self.output.is_archived(scan.name):
            self.output.pack(scan.name)
        self.output.tidy(scan.name)

    def _archives(self, scan: Scan) -> bool:
        """A scan that has an archive keeps to one."""
        return self.request.archive or self.output.is_archived(scan.name)

    def _other_source(self, scan: Scan, record: Record) -> str:
        """A warning if the results to be replaced are of other surfaces, from another folder."""
        previous = self.output.record(scan.name)
        old, new = (
            {own.get("SHA256") for role, own in r.get("Inputs", {}).items() if role[2:] == "pial"}
            for r in (previous, record)
        )
        if not old or old & new or previous.get("SourceFolder") == record["SourceFolder"]:
            return ""
        return (
            f"These results, from {scan.origin}, replace those of other surfaces, from "
            f"{previous.get('SourceFolder')}. If they are two scans, rename one and run both again."
        )

    def _finish(self, opened: _Open) -> str:
        """Write the scan's results, or say why it has none."""
        outcomes = dict(sorted(opened.outcomes.items()))
        if failures := {hemi: own for hemi, own in outcomes.items() if isinstance(own, Failure)}:
            for trace in filter(None, (own.trace for own in failures.values())):
                log.debug("%s", trace)
            return " ".join(f"hemisphere {hemi}: {own.reason}" for hemi, own in failures.items())
        try:
            if drawn := {hemi: own for hemi, own in outcomes.items() if isinstance(own, Drawn)}:
                self._add_report(opened.scan, opened.record, drawn)
            else:
                self._commit(opened, cast(dict[str, Measured], outcomes))
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise  # the next scan would fare no better
            return f"{error.filename}: cannot be written ({error.strerror})."
        return ""

    def _add_report(self, scan: Scan, record: Record, drawn: dict[str, Drawn]) -> None:
        from ..report.scan_page import scan_report, shown_tables

        said = record["Warnings"]
        fresh = [text for own in drawn.values() for text in own.warnings if text not in said]
        for warning in fresh:
            log.warning("%s: %s", scan.name, warning)
        tables = (own for own in shown_tables(record) if own in record["Files"])
        files = {own: self.output.read(scan.name, own) for own in tables}
        pictures = {hemi: own.pictures for hemi, own in drawn.items()}
        report = scan_report(scan, record | {"Warnings": said + fresh}, files, pictures)
        self.output.add_report(scan.name, report)
        log.info("%s: its report is drawn from the results that it has.", scan.name)

    def _commit(self, opened: _Open, measured: dict[str, Measured]) -> None:
        scan = opened.scan
        if replaced := self._other_source(scan, opened.record):
            scan = replace(scan, warnings=(*scan.warnings, replaced))
        if self.output.record(scan.name).get("Corrections") and not opened.record["Corrections"]:
            lost = (
                "Its names were corrected before, and now are not. Give --sulci-corrections again."
            )
            scan = replace(scan, warnings=(*scan.warnings, lost))
        warnings = all_warnings(scan, measured)
        for warning in warnings:
            log.warning("%s: %s", scan.name, warning)
        for note in scan.passed_over:
            log.info("%s: using %s, not %s", scan.name, scan.origin, note)
        seconds = {hemi: result.seconds for hemi, result in measured.items()}
        log.debug("%s: from %s; CPU seconds %s", scan.name, scan.origin, seconds)
        if notes := list(dict.fromkeys(note for own in measured.values() for note in own.notes)):
            log.info("%s: %s.", scan.name, "; ".join(notes))
        kinds = {
            key: sorted({own.details[key] for own in measured.values() if key in own.details})
            for key in KINDS_OF_PLACING
        }
        drawn = {name for own in measured.values() for name in own.details.get("DrawnSulci", ())}
        kinds |= {"DrawnSulci": sorted(drawn)} if drawn else {}
        named = {
            atlas.name: [row["name"] for row in own.rows[atlas.name]]
            for atlas in self.request.sulci_atlases
            for own in measured.values()
            if atlas.name in own.rows
        }
        meshes = {hemi: measured[hemi].details["Mesh"] for hemi in opened.record["Corrections"]}
        record = opened.record | {"Warnings": warnings, "Notes": notes, "CPUSeconds": seconds}
        record |= kinds | {"Meshes": meshes} | ({"AtlasSulci": named} if named else {})
        files, report = assemble(scan, measured, self.request), Report()
        if pictures := {hemi: own.pictures for hemi, own in measured.items() if own.pictures}:
            from ..report.scan_page import scan_report

            report = scan_report(scan, record, files, pictures)
        self.output.commit(scan.name, files, record, report, self._archives(scan))


def measure(job: Job | Sitting) -> Measured | Drawn:
    """Run `job`, in a worker."""
    if isinstance(job, Sitting):
        from .reporting import draw_stored

        return draw_stored(job)
    from .worker import measure_hemisphere

    return measure_hemisphere(job)
