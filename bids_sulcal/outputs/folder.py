"""The output folder: claiming it, and keeping each scan's results whole."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..folders import entries, is_freesurfer_subject
from ..version import FORMAT_VERSION, NAME, __version__
from .archive import encode_archive, member_sizes, read_member
from .atomic import Staging, encode_json, locked, write
from .catalogue import unknown_to_bids
from .names import ATLASES, HEMISPHERES, ScanName, Selection

DESCRIPTION = "dataset_description.json"
#: The folder of the review page's pictures. A browser could not read them in an archive.
REVIEW = "review"
#: What the group level tells the scans' own pages.
COHORT_SCRIPT = f"{REVIEW}/cohort.js"
_RECORD, _FAILURE = "_provenance.json", "_failed.json"
_IGNORED = [
    *unknown_to_bids(),
    "*.annot",
    "*_space-fsLR_*",
    "*.html",
    REVIEW,
    ATLASES,
    "*.zip",
    f"*{_RECORD}",
    "group",
]

#: A record's keys that say what placed the scan's anatomy.
KINDS_OF_PLACING = "SulcusNames", "Lobes", "Registration", "RegistrationToFsLR"
#: A record's keys that say whose map, "input" or ours, is behind each measure.
KINDS_OF_MAPS = {"ThicknessSource": "thickness", "LGISource": "lgi"}
Record = dict[str, Any]
# In bytes. The record of norms lists a few files for each of 40,000 scans, in a twentieth of it.
_LARGEST_RECORD = 1 << 28


def read_json(path: Path) -> Record:
    """A file's JSON object; empty if there is none."""
    try:
        with path.open("rb") as file:
            return _as_record(file.read(min(path.stat().st_size, _LARGEST_RECORD)))
    except OSError:
        return {}


def _as_record(text: bytes) -> Record:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def essence(record: Record) -> list[Any]:
    """What decides a scan's results. Paths do not: a dataset may be mounted anywhere."""
    checksums = {role: entry.get("SHA256") for role, entry in record.get("Inputs", {}).items()}
    return [
        checksums,
        *(record.get(key) for key in ("Version", "Measures", "Parameters", "Extras")),
        *filter(None, [record.get("Corrections")]),
    ]


@dataclass(frozen=True)
class Report:
    """A scan's `page`, and the pictures of each hemisphere for the `review` page. Any may lack."""

    page: bytes = b""
    review: dict[str, bytes] = field(default_factory=dict)

    @property
    def sizes(self) -> Record:
        """What the scan's record says of it."""
        return {
            "Report": len(self.page),
            "Review": {h: len(content) for h, content in self.review.items()},
        }


_NO_REPORT = Report()


class OutputFolder:
    """A derivative dataset that this program owns.

    A scan's results count only while its provenance record says that they are complete.
    """

    def __init__(self, root: Path) -> None:
        self.root = root

    def check(self) -> None:
        """Refuse a folder that is, holds or lies within another dataset."""
        root, cure = self.root.resolve(), "Choose a new or empty output folder."
        if root.exists() and not root.is_dir():
            raise InputError(self.root, f"is not a folder. {cure}")
        # Listed first: another job writes the description before anything else.
        inside = entries(root)
        if os.path.lexists(root / DESCRIPTION):
            self._check_description(cure)
            return
        for name in inside:
            if name.startswith("sub-") or _is_dataset(root / name):
                raise InputError(self.root, f"holds {name}, which {NAME} did not write. {cure}")
        if is_freesurfer_subject(root):
            raise InputError(self.root, f"is part of the dataset {root}. {cure}")
        if dataset := next(filter(_is_dataset, root.parents), None):
            steps = root.relative_to(dataset).parts
            if steps[0] != "derivatives" or len(steps) < 2:
                cure = f"Choose a folder elsewhere, or {dataset / 'derivatives' / NAME}."
                raise InputError(self.root, f"is part of the dataset {dataset}. {cure}")

    def _check_description(self, cure: str) -> None:
        path = self.root / DESCRIPTION
        if not is_output(self.root):
            raise InputError(path, f"describes a dataset that {NAME} did not write. {cure}")
        _check_format(path, read_json(path))

    def claim(self) -> None:
        """Check the folder, and describe it as this program's if it is new."""
        self.check()
        description = {
            "Name": "Sulcal depth, lines and width",
            "BIDSVersion": "1.10.0",
            "DatasetType": "derivative",
            "GeneratedBy": [{"Name": NAME, "Version": __version__}],
            "FormatVersion": FORMAT_VERSION,
        }
        ignore = self.root / ".bidsignore"
        try:
            with locked(self.root):
                if not (self.root / DESCRIPTION).exists():
                    write(self.root / DESCRIPTION, encode_json(description))
                lines = ignore.read_bytes().splitlines() if ignore.exists() else []
                if lacking := [p.encode() for p in _IGNORED if p.encode() not in lines]:
                    write(ignore, b"\n".join([*lines, *lacking, b""]))
            (self.root / "logs").mkdir(exist_ok=True)
        except OSError as error:
            problem = f"cannot be written to ({error.strerror}). Choose another output folder."
            raise InputError(self.root, problem) from None

    def study_id(self) -> str:
        """Give what a browser keeps a review under. It goes along when the folder is moved."""
        with locked(self.root):
            description = read_json(self.root / DESCRIPTION)
            if "StudyID" not in description:
                description["StudyID"] = os.urandom(8).hex()
                write(self.root / DESCRIPTION, encode_json(description))
        return str(description["StudyID"])

    def path(self, name: ScanName, ending: str) -> Path:
        """Where the scan's file ``<scan>_<ending>`` goes."""
        return self.root / name.folder / f"{name}_{ending}"

    def archive_path(self, name: ScanName) -> Path:
        return self.root / f"{name}.zip"

    def is_archived(self, name: ScanName) -> bool:
        """An archive, if there is one, is the scan's latest results."""
        return os.path.exists(f"{self.root}/{name}.zip")  # noqa: PTH110 (for speed, as below)

    def read(self, name: ScanName, ending: str) -> bytes:
        """One of the scan's files, from its folder or its archive."""
        if self.is_archived(name):
            return read_member(self.archive_path(name), _member(name, ending))
        return self.path(name, ending).read_bytes()

    def sidecar(self, name: ScanName, ending: str) -> Record:
        """That of one of the scan's files; empty if there is none."""
        try:
            return _as_record(self.read(name, ending.split(".")[0] + ".json"))
        except (OSError, InputError):
            return {}

    def report_path(self, name: ScanName) -> Path:
        return self.root / f"{name}.html"

    def has_report(self, name: ScanName, record: Record) -> bool:
        """Whether the report of the results in `record` is there, at its full size."""
        path = self.report_path(name)
        return path.is_file() and path.stat().st_size == record.get("Report")

    def review_path(self, name: ScanName, hemi: str) -> Path:
        return self.root / REVIEW / f"{name}_hemi-{hemi}.js"

    def reviewable(self, name: ScanName, record: Record) -> str:
        """The hemispheres, as in "LR", whose pictures for the review page are there and whole."""
        paths = {
            (h, size): self.review_path(name, h) for h, size in record.get("Review", {}).items()
        }
        return "".join(
            h for (h, n), path in paths.items() if path.is_file() and path.stat().st_size == n
        )

    def _stage_report(self, staging: Staging, name: ScanName, report: Report, folder: Path) -> None:
        """In a locked `folder` of the scan's: locking the root would make all jobs take turns."""
        if report.page:
            staging.add(self.report_path(name), report.page, folder)
        for hemi, content in report.review.items():
            (self.root / REVIEW).mkdir(exist_ok=True)
            (self.root / COHORT_SCRIPT).open("ab").close()  # the page asks for it
            staging.add(self.review_path(name, hemi), content, folder)

    def _remove_report(self, name: ScanName) -> None:
        for path in (self.report_path(name), *(self.review_path(name, h) for h in HEMISPHERES)):
            path.unlink(missing_ok=True)

    def record(self, name: ScanName) -> Record:
        """The scan's provenance record; empty if it has none."""
        record = self.sidecar(name, _RECORD[1:])
        _check_format(
            self.archive_path(name) if self.is_archived(name) else self.path(name, _RECORD[1:]),
            record,
        )
        return record

    def has_record(self, name: ScanName) -> bool:
        return self.is_archived(name) or self.path(name, _RECORD[1:]).exists()

    def is_whole(self, name: ScanName, record: Record) -> bool:
        """Whether every file that `record` lists is there, at its full size."""
        try:
            if self.is_archived(name):
                inside, prefix = member_sizes(self.archive_path(name)), _member(name, "")
                return all(inside[prefix + e] == n for e, n in record["Files"].items())
            # Plain strings: a Path for each of a cohort's millions of files takes a minute.
            prefix, sizes = str(self.path(name, "")), record["Files"].items()
            return record["Complete"] and all(os.stat(prefix + e).st_size == n for e, n in sizes)  # noqa: PTH116
        except (OSError, KeyError):
            return False

    def is_intact(self, name: ScanName) -> bool:
        """Whether every file still has the bytes that were written. This reads them all.

        An archive has checksums of its own. Folders from before 0.4.0 have none, and pass.
        """
        record = self.record(name)
        checksums = record.get("CRC32", {})
        try:
            return self.is_whole(name, record) and all(
                checksums.get(ending) in (zlib.crc32(self.read(name, ending)), None)
                for ending in record["Files"]
            )
        except (OSError, InputError):
            return False

    def commit(
        self,
        name: ScanName,
        files: dict[str, bytes],
        record: Record,
        report: Report = _NO_REPORT,
        archive: bool = False,
    ) -> None:
        """Replace the scan's results with `files`, given by their endings, and its `report`.

        The report lies beside an `archive`, since a browser cannot open it within one.
        """
        path = self.path(name, _RECORD[1:])
        sizes = {ending: len(content) for ending, content in files.items()}
        record = {
            "FormatVersion": FORMAT_VERSION,
            "Complete": True,
            **record,
            "Files": sizes,
            "CRC32": {ending: zlib.crc32(content) for ending, content in files.items()},
            **report.sizes,
        }
        if archive:
            self._commit_archive(name, files | {_RECORD[1:]: encode_json(record)}, report)
            return
        with locked(path.parent), Staging() as staging:
            # All is on disk before anything is replaced, so a full disk costs no old result.
            for ending, content in files.items():
                staging.add(self.path(name, ending), content)
            self._stage_report(staging, name, report, path.parent)
            staging.add(path, encode_json(record))
            old = read_json(path).get("Files", {})
            write(path, encode_json(record | {"Complete": False, "Files": old | sizes}))
            for ending in old.keys() - sizes.keys():
                if "/" not in ending:
                    self.path(name, ending).unlink(missing_ok=True)
            self._remove_report(name)
            staging.publish()
            self.archive_path(name).unlink(missing_ok=True)
        self.clear_failure(name)

    def _commit_archive(self, name: ScanName, files: dict[str, bytes], report: Report) -> None:
        content = encode_archive({_member(name, ending): file for ending, file in files.items()})
        # One lock for all would make jobs take turns, and one for each costs an inode.
        with (
            locked(folder := self.root / f"logs/staging/{zlib.crc32(str(name).encode()) % 64}"),
            Staging() as staging,
        ):
            staging.add(self.archive_path(name), content, folder)
            self._stage_report(staging, name, report, folder)
            self._remove_report(name)
            staging.publish()
        self.tidy(name)
        self.clear_failure(name)

    def tidy(self, name: ScanName) -> None:
        """Remove the loose results that an archive has replaced."""
        folder, record = self.root / name.folder, self.path(name, _RECORD[1:])
        if not self.is_archived(name) or not (self.root / name.folder.parts[0]).is_dir():
            return
        with suppress(FileNotFoundError), locked(folder):
            for ending in read_json(record).get("Files", {}):
                if "/" not in ending:
                    self.path(name, ending).unlink(missing_ok=True)
            record.unlink(missing_ok=True)
        for place in (name.folder, *name.folder.parents[:-1]):
            with suppress(OSError):  # it holds another scan's files, or the user's
                (self.root / place).rmdir()

    def pack(self, name: ScanName, report: Report = _NO_REPORT) -> None:
        """Put results that are whole in an archive, beside this `report` or the one they have."""
        self._rewrite(name, {}, {}, report, archive=True)

    def add_files(self, name: ScanName, files: dict[str, bytes], told: Record) -> None:
        """Add to results that are whole, and to their record."""
        self._rewrite(name, files, told, _NO_REPORT, self.is_archived(name))

    def _rewrite(
        self, name: ScanName, more: dict[str, bytes], told: Record, report: Report, archive: bool
    ) -> None:
        record = self.record(name) | told
        files = {ending: self.read(name, ending) for ending in record["Files"]} | more
        if not report.page and self.has_report(name, record):
            sides = {
                h: self.review_path(name, h).read_bytes() for h in self.reviewable(name, record)
            }
            report = Report(self.report_path(name).read_bytes(), sides)
        self.commit(name, files, record, report, archive)

    def add_report(self, name: ScanName, report: Report) -> None:
        """Of the results, only the record changes."""
        if self.is_archived(name):
            self.pack(name, report)
            return
        path = self.path(name, _RECORD[1:])
        with locked(path.parent), Staging() as staging:
            self._stage_report(staging, name, report, path.parent)
            staging.add(path, encode_json(self.record(name) | report.sizes))
            staging.publish()

    def note_methods(self, markdown: bytes, bibtex: bytes) -> None:
        with locked(self.root / "logs"):
            write(self.root / "logs/CITATION.md", markdown)
            write(self.root / "logs/CITATION.bib", bibtex)

    def _failure_path(self, name: ScanName) -> Path:
        return self.root / "logs" / f"{name}{_FAILURE}"

    def note_failure(self, name: ScanName, origin: Path, reason: str) -> None:
        content = {"Scan": str(name), "Source": str(origin), "Reason": reason}
        with locked(self.root / "logs"):
            write(self._failure_path(name), encode_json(content))

    def clear_failure(self, name: ScanName) -> None:
        self._failure_path(name).unlink(missing_ok=True)

    def failure(self, name: ScanName) -> Record:
        """Why the scan's last run failed; empty if it did not."""
        return read_json(self._failure_path(name))

    def scans(self, selection: Selection) -> set[ScanName]:
        """The selected scans that have a record or a failure here."""
        files = [e for e in entries(self.root / "logs") if e.endswith(_FAILURE)]
        files += [e for e in self._anat_entries(selection) if e.endswith(_RECORD)]
        files += [
            f"{e[:-4]}_" for e in entries(self.root) if e[:4] == "sub-" and e.endswith(".zip")
        ]
        names = (ScanName.parse(file.rsplit("_", 1)[0]) for file in files)
        return {name for name in names if name in selection}

    def _anat_entries(self, selection: Selection) -> Iterator[str]:
        for subject in entries(self.root):
            if (
                subject.startswith("sub-")
                and "." not in subject
                and selection.has_subject(subject[4:])
            ):
                sessions = [e for e in entries(self.root / subject) if e.startswith("ses-")]
                for session in ["", *sessions]:
                    yield from entries(self.root / subject / session / "anat")


def is_output(folder: Path) -> bool:
    """Tell whether this program wrote the dataset in `folder`."""
    match read_json(folder / DESCRIPTION):
        case {"GeneratedBy": [{"Name": str(name)}, *_]}:
            return name == NAME
    return False


def _member(name: ScanName, ending: str) -> str:
    session = f"ses-{name.session}/" if name.session else ""
    return f"sub-{name.subject}/{session}anat/{name}_{ending}"


def _is_dataset(folder: Path) -> bool:
    return folder.is_dir() and (
        os.path.lexists(folder / DESCRIPTION) or is_freesurfer_subject(folder)
    )


def _check_format(path: Path, content: Record) -> None:
    version = content.get("FormatVersion", FORMAT_VERSION)
    if not isinstance(version, int) or version > FORMAT_VERSION:
        problem = f"is in format {version}, and this {NAME} knows only up to {FORMAT_VERSION}."
        raise InputError(path, f"{problem} Upgrade {NAME}.")
