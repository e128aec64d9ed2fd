"""Sources that lie deep in a ``sub-`` folder, and take their names from the folders above."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from ....outputs.names import ENTITIES, ScanName, as_label
from ...scans import Scan

#: How far below its ``sub-`` folder a reconstruction is sought.
LEVELS = 6
_SUBJECT = re.compile(r"sub-[0-9A-Za-z+]+(_[a-z]+-[^_.]+)*")
_RUN = re.compile(r"(?:^|_)run-([0-9]+)")


def subject_above(folder: Path) -> Path | None:
    """The ``sub-`` folder that `folder` lies in, unless a whole dataset lies between."""
    for path in (folder, *folder.parents[: LEVELS - 1]):
        if (path / "dataset_description.json").exists() or path.name == "derivatives":
            return None
        if _SUBJECT.fullmatch(path.parent.name):
            return path.parent
    return None


def named_from_above(subject: Path, scans: list[Scan]) -> list[Scan]:
    """The `scans` below a `subject` folder, each named by the folders on the way to it.

    Those of one kind that would get one name are told apart by the rest of their paths.
    """
    person, named = ScanName.parse(subject.name), []
    for scan in scans:
        steps = scan.origin.relative_to(subject).parts
        if scan.name.subject != person.subject and any(s.startswith("sub-") for s in steps):
            named.append(scan)
            continue
        sessions = [ScanName.parse(f"x_{step.split('.long.')[0]}").session for step in steps]
        name = scan.name if scan.name.subject == person.subject else person
        session = next(filter(None, [name.session, *sessions[::-1], person.session]), "")
        named.append(replace(scan, name=ScanName(person.subject, session, name.others)))
    counts = Counter((scan.name, scan.kind) for scan in named)
    return [
        _told_apart(scan, named) if counts[scan.name, scan.kind] > 1 else scan for scan in named
    ]


def _told_apart(scan: Scan, scans: list[Scan]) -> Scan:
    twins = [set(s.origin.parts) for s in scans if (s.name, s.kind) == (scan.name, scan.kind)]
    joined = "_".join(step for step in scan.origin.parts if step not in set.intersection(*twins))
    found = dict(scan.name.others)
    if run := _RUN.search(joined):
        found["run"] = run[1]
    if rest := _RUN.sub("", joined).removeprefix("T1w").removeprefix("_acq-").strip("_"):
        found["acq"] = as_label(rest)
    others = tuple((key, found[key]) for key in ENTITIES if key in found)
    return replace(scan, name=replace(scan.name, others=others))
