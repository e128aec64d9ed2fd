"""Who is in the cohort, what became of each scan, and what is known of each person."""

import hashlib
import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from ..errors import InputError, some
from ..faults import Fault
from ..folders import entries
from ..inputs.aseg import aseg_path
from ..inputs.dictionaries import Described
from ..inputs.filters import chosen
from ..inputs.layouts.sources import surface_source, tool_of
from ..inputs.participants import Reading, Table, read_participants, read_sessions
from ..inputs.scans import Scan
from ..measures.depth import TRAVEL_DEPTH
from ..measures.sulci.atlas.nomenclature import BRAINVISA, OURS, made_of, qualified
from ..measures.thickness import NORMALS
from ..outputs.catalogue import table_file
from ..outputs.folder import KINDS_OF_MAPS, KINDS_OF_PLACING, OutputFolder, Record, essence
from ..outputs.names import HEMISPHERES, ScanName, Selection
from ..outputs.sources import without_folders
from ..outputs.tsv import MISSING
from .changed_inputs import InputCheck

_MADE_OF = made_of()
#: Before 0.5.0, a record told of a fault only by these words in its warnings.
_TOLD = {
    "(swapped, or mirrored?)": Fault.SWAPPED,
    "lacks a large part of a hemisphere": Fault.INCOMPLETE,
    "says that recon-all failed": Fault.RECON_FAILED,
}
_PEOPLE = "participants.tsv"
TABLE = re.compile(r"seg-([a-zA-Z0-9]+)_morph\.(?:tsv|parquet|json)")


@dataclass
class Member:
    """A scan, or a participant or session that should have one."""

    name: ScanName
    status: str = "missing"
    reason: str = ""
    source: str = ""
    warnings: list[str] = field(default_factory=list)
    files: frozenset[str] = frozenset()
    has_report: bool = False
    aseg: Path | None = None
    folder: Path | None = None
    version: str = ""
    surface_source: str = "native"
    tool: str = ""
    pipeline: str = ""
    #: What its record has under each of the keys that tell how a result was made.
    kinds: tuple[tuple[str, str], ...] = ()
    faults: tuple[str, ...] = ()
    #: A checksum of its pial surfaces, and whether its reconstruction is in the dataset.
    surfaces: str = ""
    is_at_hand: bool = False
    drawn: tuple[str, ...] = ()
    #: The sulci of each ``--sulci-atlas`` that fits it.
    atlases: dict[str, list[str]] = field(default_factory=dict)
    digest: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    covariates: dict[str, str] = field(default_factory=dict)
    described: dict[str, Described] = field(default_factory=dict)
    #: The hemispheres that have pictures for the review page, as in "LR".
    pictured: str = ""
    #: The hemisphere, vertex, name and mesh of each correction that its results have.
    corrections: tuple[tuple[str, int, str, str], ...] = ()
    #: Why it enters no analysis; and why parts do not, by sulcus (or "") and hemisphere.
    excluded: str = ""
    left_out: dict[tuple[str, str], str] = field(default_factory=dict)
    #: What it has of another kind than the cohort: tables with a column (or ""), and templates.
    unlike: frozenset[tuple[str, str]] = frozenset()
    unlike_spaces: frozenset[str] = frozenset()
    #: Whether analyses take our thickness in place of that in its tables.
    by_normals: bool = False

    def kind_of(self, key: str) -> str:
        """Give how the result of one of the `kinds` was made; empty if it has none."""
        return " and ".join(kind for own, kind in self.kinds if own == key)

    @property
    def results(self) -> str:
        """A short digest of its results, which no spreadsheet takes for a number."""
        return f"r{self.digest[:10]}"

    @property
    def sides(self) -> list[str]:
        """The hemispheres that it has maps of."""
        return [hemi for hemi in HEMISPHERES if f"hemi-{hemi}_{TRAVEL_DEPTH}" in self.files]

    @property
    def marks(self) -> dict[str, Any]:
        """Its cells of `EXCLUSION_COLUMNS`."""
        parts = (f"{h} {name or 'hemisphere'}: {why}" for (name, h), why in self.left_out.items())
        whole = self.excluded and f"scan: {self.excluded}"
        return {"excluded": int(bool(whole)), "left_out": whole or "; ".join(parts)}

    def lacks(self, name: str, hemi: str) -> bool:
        """Tell whether a hemisphere is left out, or the sulcus `name` or one that it is made of."""
        return any((own, hemi) in self.left_out for own in ("", name, *_MADE_OF.get(name, ())))

    @property
    def further_sulci(self) -> list[str]:
        """Its drawn sulci and those of its atlases, as profiles and ratings name them."""
        return [*self.drawn, *(qualified(seg, n) for seg, own in self.atlases.items() for n in own)]

    @property
    def named_tables(self) -> list[str]:
        """The segmentations whose regions have a `name_confidence`, and can be rated."""
        return [
            seg
            for seg in dict.fromkeys((OURS, BRAINVISA, *self.atlases))
            if table_file(seg) in self.files
        ]

    @property
    def segmentations(self) -> list[str]:
        return [match[1] for ending in self.files if (match := TABLE.fullmatch(ending))]


def atlases_of(members: Sequence[Member]) -> list[str]:
    """Give each ``--sulci-atlas`` that has named any of the `members`."""
    return sorted({seg for member in members for seg in member.atlases})


def name_some(members: Sequence[Member]) -> str:
    return some([member.name for member in members])


def by_person(members: Sequence[Member]) -> list[list[Member]]:
    """Each person's scans, with numbers in their names in order: ses-2 before ses-10."""

    def order(member: Member) -> str:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(member.name))

    return [sorted(own, key=order) for _, own in groupby(members, lambda m: m.name.subject)]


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
    by_subject: dict[str, list[Member]] = defaultdict(list)
    shared: dict[object, Any] = {}
    for name in names:
        member = _member(name, inputs.get(name), output, check)
        # Most scans have the same of these, and 40,000 copies would take a gigabyte.
        member.files = shared.setdefault(member.files, member.files)
        member.parameters = shared.setdefault(str(member.parameters), member.parameters)
        member.kinds = shared.setdefault(member.kinds, member.kinds)
        by_subject[name.subject].append(member)

    listed = entries(root)
    folders = {ScanName.parse(e).subject for e in listed if e[:4] == "sub-" and "." not in e}
    known = folders | by_subject.keys()
    sessions = {name.session for name in names} - {""}
    people: dict[str, Table] = {}
    if _PEOPLE in listed:
        scanned = {name.subject for name in names}
        table = read_participants(
            root / _PEOPLE, known, sessions, True, id_column, reading, scanned
        )
        people = _by_subject(table)
    cohort = []
    for subject in sorted(filter(selection.has_subject, known | people.keys())):
        members, rows = by_subject[subject], people.get(subject, {})
        seen = {member.name.session for member in members}
        folder, file = root / f"sub-{subject}", f"sub-{subject}_sessions.tsv"
        visits = read_sessions(folder / file, seen, reading) if file in entries(folder) else {}
        # A scan without a session may be an average of them all.
        expected = (visits.keys() | rows.keys()) - {""}
        unseen = [] if "" in seen else sorted(expected - seen) or [""] * (not members)
        members += [
            Member(ScanName(subject, session), reason="No surfaces were found.")
            for session in unseen
            if ScanName(subject, session) in selection
        ]
        for member in members:
            member.folder, member.described = folder, reading.described
            member.covariates = _row_of(member.name, rows, root / _PEOPLE)
            member.covariates |= _row_of(member.name, visits, folder / file)
        cohort += members
    return sorted(cohort, key=lambda member: member.name)


def add_covariates(
    cohort: list[Member], path: Path, reading: Reading, id_column: str | None = None
) -> None:
    """Join the user's table to the members. Its values replace those that they had."""
    names = [member.name for member in cohort]
    known, sessions = {n.subject for n in names}, {n.session for n in names} - {""}
    scanned = {member.name.subject for member in cohort if member.status != "missing"}
    apart = replace(reading, digests=reading.added)
    table = read_participants(path, known, sessions, False, id_column, apart, scanned)
    people, joined = _by_subject(table), False
    for member in cohort:
        row = _row_of(member.name, people.get(member.name.subject, {}), path)
        member.covariates = row | member.covariates | _given(row)
        joined |= bool(row)
    if not joined:
        raise InputError(path, "has no covariate for any scan. Check its ids and its columns.")


def _by_subject(table: Table) -> dict[str, Table]:
    """Each person's rows by session, with "" for every session."""
    people: dict[str, Table] = defaultdict(dict)
    for key, row in table.items():
        subject, _, session = key.partition("_ses-")
        people[subject][session] = row
    return people


def _given(row: dict[str, str]) -> dict[str, str]:
    return {column: value for column, value in row.items() if value != MISSING}


def _row_of(name: ScanName, rows: Table, path: Path) -> dict[str, str]:
    """A scan's values in its person's `rows`. With no session, it gets those that they share."""
    own = [rows[name.session]] if name.session and name.session in rows else []
    own = own if name.session else [row for session, row in rows.items() if session]
    values = {column: {row[column] for row in own} - {MISSING} for row in own for column in row}
    if differing := [column for column, found in values.items() if len(found) > 1]:
        text = "%s: %s has no session, so %s, which differ between its sessions, are n/a."
        logging.getLogger(__name__).warning(text, path, name, ", ".join(differing))
    shared = {
        column: found.pop() if len(found) == 1 else MISSING for column, found in values.items()
    }
    return shared | rows.get("", {}) | _given(shared)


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
    pials = (own for key, own in record.get("Inputs", {}).items() if key[2:] == "pial")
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
            for hemi, own in record.get("Corrections", {}).items()
            for vertex, sulcus in own
        ),
        aseg=aseg_path(scan) if scan else None,
        version=record["Version"],
        surface_source=record.get("SurfaceSource") or surface_source(record.get("SourceKind", "")),
        tool=tool_of(record.get("SourceKind", "")),
        pipeline=record.get("Pipeline", ""),
        kinds=tuple(_kinds(record)),
        faults=tuple(record.get("Faults", _told_faults(record["Warnings"]))),
        surfaces="".join(own.get("SHA256", "")[:16] for own in pials),
        is_at_hand=bool(scan),
        drawn=tuple(record.get("DrawnSulci", ())),
        atlases=record.get("AtlasSulci", {}),
        digest=hashlib.sha256(str([name, essence(record)]).encode()).hexdigest(),
        parameters=record["Parameters"],
    )


def _told_faults(warnings: list[str]) -> Iterator[Fault]:
    yield from (fault for words, fault in _TOLD.items() if any(words in own for own in warnings))


def _kinds(record: Record) -> Iterator[tuple[str, str]]:
    yield from (
        (key, own) for key in (*KINDS_OF_PLACING, *KINDS_OF_MAPS) for own in record.get(key, ())
    )
    for key, measure in KINDS_OF_MAPS.items():
        if key in record:
            continue
        # Before 0.5.0, only the inputs tell.
        if any(role[2:] == measure for role in record.get("Inputs", ())):
            yield key, "input"
        elif measure in record.get("Measures", ()):
            yield key, NORMALS if measure == "thickness" else "this program"
