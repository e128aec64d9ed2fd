"""Who is in the cohort, what became of each scan, and what is known of each person."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...faults import Fault
from ...folders import entries
from ...inputs.finding.filters import chosen
from ...inputs.finding.layouts.sources import surface_source, tool_of
from ...inputs.scans import Scan
from ...inputs.tables.aseg import aseg_path
from ...inputs.tables.participants import Reading, read_participants, read_sessions
from ...measures.thickness import NORMALS
from ...outputs.folder import KINDS_OF_MAPS, KINDS_OF_PLACING, OutputFolder, Record, essence
from ...outputs.names import HEMISPHERES, ScanName, Selection
from ...outputs.sources import without_folders
from .changed_inputs import InputCheck
from .joining import Rows, by_subject, people_of, row_of
from .member import Member

#: Before 0.5.0, a record told of a fault only by these words in its warnings.
_TOLD = {
    "(swapped, or mirrored?)": Fault.SWAPPED,
    "lacks a large part of a hemisphere": Fault.INCOMPLETE,
    "says that recon-all failed": Fault.RECON_FAILED,
}
_PEOPLE = "participants.tsv"


def find_cohort(
    root: Path,
    scans: list[Scan],
    output: OutputFolder,
    selection: Selection,
    reading: Reading,
    check: InputCheck,
    id_column: str | None = None,
) -> list[Member]:
    """All with results in `output`, with surfaces among `scans`, or listed in `root`."""
    inputs = {scan.name: scan for scan in scans}
    names = sorted(
        chosen(output.scans(selection.unfiltered), selection, root).keys() | inputs.keys()
    )
    members_of: dict[str, list[Member]] = defaultdict(list)
    shared: dict[object, Any] = {}
    for name in names:
        member = _member(name, inputs.get(name), output, check)
        # Most scans have the same of these, and 40,000 copies would take a gigabyte.
        member.files = shared.setdefault(member.files, member.files)
        member.parameters = shared.setdefault(str(member.parameters), member.parameters)
        member.kinds = shared.setdefault(member.kinds, member.kinds)
        members_of[name.subject].append(member)

    listed = entries(root)
    folders = {ScanName.parse(e).subject for e in listed if e[:4] == "sub-" and "." not in e}
    known, people = folders | members_of.keys(), dict[str, Rows]()
    if _PEOPLE in listed:
        labels = people_of([member for scans in members_of.values() for member in scans], known)
        people = by_subject(read_participants(root / _PEOPLE, *labels, reading, id_column, True))
    cohort = []
    for subject in sorted(filter(selection.has_subject, known | people.keys())):
        members, rows = members_of[subject], people.get(subject, {})
        seen = {member.name.session for member in members}
        folder, file = root / f"sub-{subject}", f"sub-{subject}_sessions.tsv"
        visits = (
            read_sessions(folder / file, subject, seen, reading) if file in entries(folder) else {}
        )
        # A scan without a session may be an average of them all.
        expected = {name.session for name in (*visits, *rows)} - {""}
        unseen = [] if "" in seen else sorted(expected - seen) or ([""] if not members else [])
        members += [
            Member(ScanName(subject, session), reason="No surfaces were found.")
            for session in unseen
            if ScanName(subject, session) in selection
        ]
        for member in members:
            member.folder, member.described = folder, reading.described
            member.covariates = row_of(member.name, rows, root / _PEOPLE)
            member.covariates |= row_of(member.name, visits, folder / file)
        cohort += members
    return sorted(cohort, key=lambda member: member.name)


def _member(name: ScanName, scan: Scan | None, output: OutputFolder, check: InputCheck) -> Member:
    if failure := output.failure(name):
        origin = Path(failure["Source"])
        return Member(
            name, "failed", without_folders(failure["Reason"], origin.parents[:1]), origin.name
        )
    record = output.record(name)
    if not record and scan and not output.has_record(name):
        reason = scan.problem or "The participant level has not been run."
        reason = without_folders(reason, [scan.origin.parent])
        return Member(name, "missing", reason, scan.origin.name)
    if not output.is_whole(name, record):
        return Member(name, "damaged", "Files are missing or cut short. Run it again.")
    source, warnings = record["SourceFolder"], record["Warnings"]
    if source.startswith("/"):  # before 0.5.0
        above = (
            Path(source).parents[1 + ("/ses-" in source)]
            if source.endswith("/anat")
            else Path(source).parent
        )
        source, *warnings = (without_folders(text, [above]) for text in (source, *warnings))
    if scan and (file := check.changed(scan, record)):
        reason = f"{file} has changed since it was measured. Run the participant level again."
        return Member(name, "outdated", reason, source)
    pials = (entry for key, entry in record.get("Inputs", {}).items() if key[2:] == "pial")
    corrected = record.get("Corrections", {})
    return Member(
        name,
        "done",
        source=source,
        warnings=warnings,
        files=frozenset(ending for ending in record["Files"] if not ending.endswith(".json")),
        has_report=output.has_report(name, record),
        pictured=output.reviewable(name, record),
        corrections=tuple(
            (hemi, vertex, sulcus, record["Meshes"][hemi])
            for hemi, pairs in corrected.items()
            for vertex, sulcus in pairs
        ),
        aseg=aseg_path(scan) if scan else None,
        version=record["Version"],
        surface_source=record.get("SurfaceSource") or surface_source(record.get("SourceKind", "")),
        tool=tool_of(record.get("SourceKind", "")),
        pipeline=record.get("Pipeline", ""),
        kinds=tuple(_kinds(record)),
        faults=tuple(record.get("Faults", _told_faults(record["Warnings"]))),
        surfaces="".join(pial.get("SHA256", "")[:16] for pial in pials),
        is_at_hand=bool(scan),
        drawn=tuple(record.get("DrawnSulci", ())),
        atlases=record.get("AtlasSulci", {}),
        digest=_digest(name, record),
        side_digests={
            hemi: _digest(
                name,
                record | {"Corrections": {h: pairs for h, pairs in corrected.items() if h == hemi}},
            )
            for hemi in HEMISPHERES
            if corrected.keys() - {hemi}
        },
        parameters=record["Parameters"],
    )


def _digest(name: ScanName, record: Record) -> str:
    return hashlib.sha256(str([name, essence(record)]).encode()).hexdigest()


def _told_faults(warnings: list[str]) -> Iterator[Fault]:
    yield from (
        fault for words, fault in _TOLD.items() if any(words in warning for warning in warnings)
    )


def _kinds(record: Record) -> Iterator[tuple[str, str]]:
    yield from (
        (key, kind) for key in (*KINDS_OF_PLACING, *KINDS_OF_MAPS) for kind in record.get(key, ())
    )
    for key, measure in KINDS_OF_MAPS.items():
        if key in record:
            continue
        # Before 0.5.0, only the inputs tell.
        if any(role[2:] == measure for role in record.get("Inputs", ())):
            yield key, "input"
        elif measure in record.get("Measures", ()):
            yield key, NORMALS if measure == "thickness" else "this program"
