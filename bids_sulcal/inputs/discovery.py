"""Finding the scans in a dataset, and one source for each.

Folders are chosen by name first, so nothing of an unselected participant is touched.
"""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..folders import entries, is_freesurfer_subject
from ..outputs.names import ScanName, Selection
from .layouts import hcp, longitudinal, nested
from .layouts.freesurfer import freesurfer_scan
from .layouts.giftis import gifti_scans, loose_scans
from .layouts.sources import FREESURFER, LONGITUDINAL
from .precedence import choose, is_freesurfer
from .scans import Scan

log = logging.getLogger(__name__)

_TEMPLATE = re.compile(r"fsaverage(\d|_sym)?|[lr]h\.EC_average|cvs_avg35.*|V1_average|zz_templates")
_PIPELINE = re.compile(
    r"(freesurfer|fastsurfer|[fs]mriprep|nibabies|ciftify|deepprep|recon|dhcp)([-_.].*)?",
    re.IGNORECASE,
)
_NOT_SUBJECTS = {"derivatives", "sourcedata", "code", "logs", "subjects"}
_NO_RECON = re.compile(
    r"func|dwi|fmap|perf|pet|i?eeg|meg|beh|figures|logs?|.*\.(gz|nii|json|tsv|gii)"
)


def find_scans(
    root: Path,
    selection: Selection,
    fs_subjects_dir: Path | None = None,
    derivatives: Sequence[Path] = (),
) -> list[Scan]:
    """The selected scans under `root`, sorted by name. See docs/inputs.md for the rules."""
    for folder in (root, fs_subjects_dir, *derivatives):
        if folder and not folder.is_dir():
            raise InputError(folder, "is not a folder. Check the path, or the container's mounts.")
    roots = [_absolute(folder) for folder in derivatives or [root]]
    found = [scan for folder in roots for scan in _search(folder, selection)]
    if fs_subjects_dir:
        found = [scan for scan in found if not is_freesurfer(scan)]
        found += _search(_absolute(fs_subjects_dir), selection)
    else:
        found += _beside_fmriprep(roots, found)

    by_subject: dict[str, list[Scan]] = defaultdict(list)
    for scan in {(scan.origin, str(scan.hemispheres)): scan for scan in found}.values():
        by_subject[scan.name.subject].append(scan)
    scans = [scan for sources in by_subject.values() for scan in choose(sources)]
    return sorted((scan for scan in scans if scan.name in selection), key=lambda scan: scan.name)


def _absolute(folder: Path) -> Path:
    # Not `resolve`: a link's own name is the subject's name.
    return Path(os.path.normpath(folder.absolute()))


def _search(folder: Path, selection: Selection) -> Iterator[Scan]:
    """Sources in a single subject's folder, or in a dataset and its pipelines' folders."""
    if above := nested.subject_above(folder):
        own = [scan for scan in _subject(above) if scan.origin.is_relative_to(folder)]
    elif folder.name in hcp.FOLDERS:
        own = [scan for scan in _subject(folder.parent) if scan.origin.is_relative_to(folder)]
    elif folder.name.startswith("sub-") or not any(map(_is_bids_folder, entries(folder))):
        own = _subject(folder)
    else:
        own = []
    if own:
        yield from (scan for scan in own if selection.has_subject(scan.name.subject))
    else:
        yield from _dataset(folder, selection, levels=4)


def _dataset(folder: Path, selection: Selection, levels: int) -> Iterator[Scan]:
    names = entries(folder)
    is_pipelines = folder.name == "derivatives"
    bases = longitudinal.bases(folder, names)
    templates, in_bids = set(bases.values()), any(map(_is_bids_folder, names))
    yield from (s for s in loose_scans(folder, names) if selection.has_subject(s.name.subject))
    for name in names:
        may_hold_subjects = not name.startswith("sub-") and (
            is_pipelines or name in _NOT_SUBJECTS or name[:4] == "ses-" or _PIPELINE.fullmatch(name)
        )
        if levels and may_hold_subjects and not is_freesurfer_subject(folder / name):
            yield from _dataset(folder / name, selection, levels - 1)
        elif name not in templates and not _TEMPLATE.fullmatch(name):
            scan_name = longitudinal.visit_name(name, bases.get(name))
            if not selection.has_subject(scan_name.subject) or hcp.is_rerun(folder, name, bases):
                continue
            # Beside BIDS subjects, a folder with a pair of GIFTIs in it is no one.
            loose_too = name.startswith("sub-") or not in_bids
            scans = _subject(folder / name, scan_name)
            yield from (
                s for s in scans if loose_too or s.origin != folder / name or is_freesurfer(s)
            )


def _is_bids_folder(name: str) -> bool:
    return name == "derivatives" or (name.startswith("sub-") and "." not in name)


def _subject(folder: Path, name: ScanName | None = None) -> list[Scan]:
    """The sources in one subject's folder, whatever its layout."""
    name = name or longitudinal.visit_name(folder.name)
    try:
        scans = _sources(folder, name)
        if scans is None and folder.name.startswith("sub-"):
            scans = nested.named_from_above(folder, list(_below(folder, name, nested.LEVELS)))
        elif scans is None:
            scans = list(_below(folder, name, 2, only=("anat", "ses-")))
    except PermissionError as error:
        problem = f"{error.filename}: may not be read. Check its permissions."
        if folder.name.startswith("sub-"):
            return [Scan(name, folder, FREESURFER, {}, problem)]
        log.warning("%s", problem)
        return []
    # Some studies keep a folder of subjects for each session.
    above = (
        ScanName.parse(f"x_{own.name}") for own in folder.parents[:2] if own.name[:4] == "ses-"
    )
    session = next((own.session for own in above), "")
    return [replace(s, name=replace(s.name, session=s.name.session or session)) for s in scans]


def _sources(folder: Path, name: ScanName) -> list[Scan] | None:
    """Those that `folder` itself is laid out as; None if it is no reconstruction."""
    if not (inside := entries(folder)):
        return []
    if longitudinal.is_template(folder, inside):
        log.info("Skipping %s: a longitudinal template, not a scan.", folder)
        return []
    if {"surf", "scripts", "label"} & set(inside) and is_freesurfer_subject(folder):
        recon = freesurfer_scan(
            name, folder, LONGITUDINAL if ".long." in folder.name else FREESURFER
        )
        return [recon] if recon.hemispheres else gifti_scans(folder / "surf", name) or [recon]
    if set(hcp.FOLDERS) & set(inside) and (scans := hcp.hcp_scans(folder)) is not None:
        return [replace(s, name=name) if name.session and not s.name.session else s for s in scans]
    has_giftis = any(".gii" in entry for entry in inside)
    return (gifti_scans(folder, name) or None) if has_giftis else None


def _below(
    folder: Path, name: ScanName, levels: int, only: tuple[str, ...] = ("",)
) -> Iterator[Scan]:
    """The sources down to so many `levels` below `folder`, in subfolders that begin as `only`."""
    for entry in entries(folder) if levels else ():
        if entry.startswith(only) and not (
            _NO_RECON.fullmatch(entry) or _TEMPLATE.fullmatch(entry)
        ):
            own = ScanName.parse(f"{name.subject}_{entry}") if entry[:4] == "ses-" else name
            own = longitudinal.visit_name(entry) if entry[:4] == "sub-" else own
            if (scans := _sources(folder / entry, own)) is None:
                yield from _below(folder / entry, own, levels - 1, only)
            else:
                yield from scans


def _beside_fmriprep(roots: list[Path], found: list[Scan]) -> Iterator[Scan]:
    """Up to version 20, fMRIPrep's FreeSurfer folder lay beside its own."""
    with_gifti = {scan.name.subject for scan in found if not is_freesurfer(scan)}
    lacking = with_gifti - {scan.name.subject for scan in found if is_freesurfer(scan)}
    for root in roots:
        if lacking and root.name in ("fmriprep", "smriprep"):
            yield from _dataset(root.parent / "freesurfer", Selection(frozenset(lacking)), 0)
