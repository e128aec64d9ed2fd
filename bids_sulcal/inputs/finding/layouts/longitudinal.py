"""Longitudinal pipelines: which folders are templates, and whose visits the others are."""

import os
import re
from pathlib import Path

from ....outputs.names import ScanName, session_label
from ...text import read_head
from .wrapped import biobank_name

#: FreeSurfer's and FastSurfer's lists of a template's time points.
MARKERS = ("base-tps", "base-tps.fastsurfer")
# Clinica's template. FreeSurfer's has no mark in its name.
_CLINICA_TEMPLATE = re.compile(r"sub-[^_.]+_long-[^_.]+")


def is_template(folder: Path, inside: list[str]) -> bool:
    """Whether a subject folder with these entries `inside` is an average of several visits."""
    return any(marker in inside for marker in MARKERS) or bool(
        _CLINICA_TEMPLATE.fullmatch(folder.name)
    )


def bases(folder: Path, names: list[str]) -> dict[str, str]:
    """The template of each time point among the `names` in a `folder` of subjects."""
    # A longitudinal run is named <time point>.long.<template>.
    found = dict(name.split(".long.", 1) for name in names if ".long." in name)
    # A name in the manner of BIDS tells its person, and spares a look into the folder.
    for name in (name for name in names if name[:4] != "sub-" and "_20263_" not in name):
        # Plain strings: a Path for each of 40,000 folders would take a second.
        for marker in (f"{folder}/{name}/{marker}" for marker in MARKERS):
            if os.access(marker, os.R_OK):
                points = read_head(Path(marker)).split()
                found = dict.fromkeys(points, name) | found
    return found


def visit_name(name: str, base: str | None = None) -> ScanName:
    """The scan in a folder of this `name`, which may be a time point of the template `base`."""
    if ".long." in name:
        name, base = name.split(".long.", 1)
    parsed = biobank_name(name) or ScanName.parse(name)
    if base is None or parsed.session:
        return parsed
    return ScanName(ScanName.parse(base).subject, session_label(parsed.subject), parsed.others)
