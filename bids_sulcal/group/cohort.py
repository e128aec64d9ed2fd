"""Who is in the cohort, what became of each scan, and what is known of each person."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..dataset.links import entries
from ..dataset.output import OutputFolder
from ..dataset.participants import read_participants, read_sessions
from ..dataset.scans import Scan, ScanName, Selection

_PEOPLE = "participants.tsv"


@dataclass
class Member:
    """A scan, or a participant or session that should have one."""

    name: ScanName
    status: str = "missing"
    reason: str = ""
    source: str = ""
    warnings: list[str] = field(default_factory=list)
    segmentations: list[str] = field(default_factory=list)
    version: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    covariates: dict[str, str] = field(default_factory=dict)

    @property
    def identifiers(self) -> dict[str, str]:
        return {
            "participant_id": f"sub-{self.name.subject}",
            "session_id": f"ses-{self.name.session}" if self.name.session else "",
            "scan": str(self.name),
        }


def find_cohort(
    root: Path, scans: list[Scan], output: OutputFolder, selection: Selection
) -> list[Member]:
    """All with results in `output`, with surfaces among `scans`, or listed in `root`."""
    inputs = {scan.name: scan for scan in scans}
    names = sorted(output.scans(selection) | inputs.keys())
    by_subject: dict[str, list[Member]] = defaultdict(list)
    for name in names:
        by_subject[name.subject].append(_member(name, inputs.get(name), output))

    listed = entries(root)
    folders = {ScanName.parse(e).subject for e in listed if e[:4] == "sub-" and "." not in e}
    known = folders | by_subject.keys()
    people = read_participants(root / _PEOPLE, known) if _PEOPLE in listed else {}
    cohort = []
    for subject in sorted(filter(selection.has_subject, known | people.keys())):
        members = by_subject[subject]
        seen = {member.name.session for member in members}
        folder, table = root / f"sub-{subject}", f"sub-{subject}_sessions.tsv"
        visits = read_sessions(folder / table, seen) if table in entries(folder) else {}
        # A scan without a session may be an average of them all.
        unseen = [] if "" in seen else sorted(visits.keys() - seen) or [""] * (not members)
        members += [
            Member(ScanName(subject, session), reason="No surfaces were found.")
            for session in unseen
            if ScanName(subject, session) in selection
        ]
        for member in members:
            member.covariates = people.get(subject, {}) | visits.get(member.name.session, {})
        cohort += members
    return sorted(cohort, key=lambda member: member.name)


def _member(name: ScanName, scan: Scan | None, output: OutputFolder) -> Member:
    if failure := output.failure(name):
        return Member(name, "failed", failure["Reason"], failure["Source"])
    record = output.record(name)
    if not record and scan and not output.has_record(name):
        reason = scan.problem or "The participant level has not been run."
        return Member(name, "missing", reason, str(scan.origin))
    if not output.is_whole(name, record):
        return Member(name, "damaged", "Files are missing or cut short. Run it again.")
    tables = [ending for ending in record["Files"] if ending.endswith("_morph.tsv")]
    return Member(
        name,
        "done",
        source=record["SourceFolder"],
        warnings=record["Warnings"],
        segmentations=[ending.removeprefix("seg-").removesuffix("_morph.tsv") for ending in tables],
        version=record["Version"],
        parameters=record["Parameters"],
    )
