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

from ...errors import InputError
from ...folders import entries, is_folder, is_freesurfer_subject
from ...outputs.folder import is_output
from ...outputs.names import ScanName, Selection
from ..scans import Scan
from .filters import chosen
from .layouts import civet, hcp, longitudinal, nested, wrapped
from .layouts.brainsuite import brainsuite_scans
from .layouts.cat12 import cat12_scans
from .layouts.freesurfer import freesurfer_scan
from .layouts.giftis import gifti_scans, loose_scans
from .layouts.sources import FREESURFER, LONGITUDINAL
from .precedence import choose, is_freesurfer

log = logging.getLogger(__name__)

_PIPELINE = re.compile(
    r"(freesurfer|fastsurfer|[fs]mriprep|nibabies|ciftify|deepprep|recon|dhcp"
    r"|cat12|t1prep|civet|brainsuite)([-_.].*)?",
    re.IGNORECASE,
)
_NOT_SUBJECTS = {"derivatives", "sourcedata", "code", "logs", "subjects"}
_NO_RECON = re.compile(
    r"func|dwi|fmap|perf|pet|i?eeg|meg|beh|figures|logs?|.*\.(gz|nii|json|tsv|gii)"
)
# In so few folders, a participant who has none of their own is sought in the others too.
_FEW = 200
_EVERYONE = Selection()


def find_scans(
    root: Path,
    selection: Selection,
    fs_subjects_dir: Path | None = None,
    derivatives: Sequence[Path] = (),
) -> list[Scan]:
    """The selected scans under `root`, sorted by name. See docs/inputs.md for the rules."""
    for folder in (root, fs_subjects_dir, *derivatives):
        if folder and not is_folder(_absolute(folder)):
            raise InputError(folder, "is not a folder. Check the path, or the container's mounts.")
    roots = [_absolute(folder) for folder in derivatives or [root]]
    if named := wrapped.one_name_in_each(roots):
        wanted = (
            (path, name) for path, name in named.items() if selection.has_subject(name.subject)
        )
        found = [scan for path, name in wanted for scan in _subject(path, name)]
    else:
        found = [scan for folder in roots for scan in _search(folder, selection)]
    if fs_subjects_dir:
        found = [scan for scan in found if not is_freesurfer(scan)]
        found += _search(_absolute(fs_subjects_dir), selection)
    else:
        found += _beside_fmriprep(roots, found)
    lacking = selection.subjects - {scan.name.subject for scan in found}
    if lacking and not fs_subjects_dir and sum(len(entries(path)) for path in roots) <= _FEW:
        shared = (scan for folder in roots for scan in _search(folder, _EVERYONE))
        found += [scan for scan in shared if scan.name.subject in lacking]

    by_subject: dict[str, list[Scan]] = defaultdict(list)
    for scan in {(scan.origin, str(scan.hemispheres)): scan for scan in found}.values():
        by_subject[scan.name.subject].append(scan)
    scans = {scan.name: scan for sources in by_subject.values() for scan in choose(sources)}
    return [
        replace(scans[name], warnings=(*scans[name].warnings, *doubts))
        for name, doubts in sorted(chosen(scans, selection, root).items())
    ]


def _absolute(folder: Path) -> Path:
    # Not `resolve`: a link's own name is the subject's name.
    return Path(os.path.normpath(folder.absolute()))


def _search(folder: Path, selection: Selection) -> Iterator[Scan]:
    """Sources in a single subject's folder, or in a dataset and its pipelines' folders."""
    if above := nested.subject_above(folder):
        of_folder = [scan for scan in _subject(above) if scan.origin.is_relative_to(folder)]
    elif folder.name in (*hcp.FOLDERS, "SUMA") or civet.holds_surfaces(folder):
        of_folder = _part(folder)
    elif folder.name.startswith("sub-") or not any(map(_is_bids_folder, entries(folder))):
        of_folder = _subject(folder, None, selection, unwrap=folder.name.endswith(".zip"))
    else:
        of_folder = []
    if of_folder:
        yield from (scan for scan in of_folder if selection.has_subject(scan.name.subject))
    else:
        yield from _dataset(folder, selection, levels=4)


def _part(folder: Path) -> list[Scan]:
    """The sources in a `folder` that is one part of its subject's."""
    subject = folder.parents[1] if folder.parent.name == "surf" else folder.parent
    return [scan for scan in _subject(subject) if scan.origin.is_relative_to(folder)]


def _dataset(folder: Path, selection: Selection, levels: int) -> Iterator[Scan]:
    names = entries(folder)
    is_pipelines = folder.name == "derivatives"
    bases = longitudinal.bases(folder, names)
    templates, in_bids = set(bases.values()), any(map(_is_bids_folder, names))
    yield from (s for s in loose_scans(folder, names) if selection.has_subject(s.name.subject))
    for name in _zips_last(folder, names):
        may_hold_subjects = not name.startswith("sub-") and (
            is_pipelines or name in _NOT_SUBJECTS or name[:4] == "ses-" or _PIPELINE.fullmatch(name)
        )
        if levels and may_hold_subjects and not name.endswith(".zip"):
            if not is_freesurfer_subject(folder / name):
                yield from _dataset(folder / name, selection, levels - 1)
                continue
            # One of a person's folders, or CAT12's for everyone.
            scans = _subject(folder / name, None, selection)
            yield from (scan for scan in scans if selection.has_subject(scan.name.subject))
        elif name not in templates and not wrapped.TEMPLATE.fullmatch(name):
            scan_name = longitudinal.visit_name(wrapped.person_of(name), bases.get(name))
            if not selection.has_subject(scan_name.subject) or hcp.is_rerun(folder, name, bases):
                continue
            if (told := wrapped.own_name(folder / name)) != wrapped.person_of(name):
                scan_name = longitudinal.visit_name(told)
            # Beside BIDS subjects, a folder with a pair of GIFTIs in it is no one.
            loose_too = name.startswith("sub-") or not in_bids
            scans = _subject(path := folder / name, scan_name, unwrap=loose_too)
            yield from (s for s in scans if loose_too or s.origin != path or is_freesurfer(s))


def _zips_last(folder: Path, names: list[str]) -> list[str]:
    """Without zips that have been unpacked beside themselves, and our own archives."""
    zips, rest = [n for n in names if n[-4:] == ".zip"], [n for n in names if n[-4:] != ".zip"]
    unpacked = set(rest)
    if zips and not is_output(folder):
        return rest + [name for name in zips if wrapped.person_of(name) not in unpacked]
    return rest


def _is_bids_folder(name: str) -> bool:
    return name == "derivatives" or (name.startswith("sub-") and "." not in name)


def _subject(
    folder: Path,
    name: ScanName | None = None,
    selection: Selection = _EVERYONE,
    unwrap: bool = False,
) -> list[Scan]:
    """The sources in one subject's folder, whatever its layout.

    Without a `name`, it may be everyone's folder. To `unwrap` is to seek subjects further down.
    """
    is_own, is_zip = bool(name) or folder.name.startswith("sub-"), folder.name.endswith(".zip")
    name = name or longitudinal.visit_name(wrapped.own_name(folder))
    try:
        scans = _sources(folder, name, is_own, selection)
        if scans is None and folder.name.startswith("sub-") and not is_zip:
            scans = nested.named_from_above(folder, list(_below(folder, name, nested.LEVELS)))
        elif scans is None:
            scans = list(_below(folder, name, 2, only=("anat", "ses-", "SUMA")))
            if unwrap and not scans:
                recons = wrapped.wrapped_recons(folder, name).items()
                scans = [scan for recon, name in recons for scan in _sources(recon, name) or ()]
    except OSError as error:
        denied = isinstance(error, PermissionError)
        if not denied and not str(error.filename).endswith(".zip"):
            raise
        cause = "may not be read. Check its permissions." if denied else ""
        problem = f"{error.filename}: {cause or f'{error.strerror}. Copy or fetch it again.'}"
        if folder.name.startswith("sub-") or wrapped.biobank_name(folder.name):
            return [Scan(name, folder, FREESURFER, {}, problem)]
        log.warning("%s", problem)
        return []
    # Some studies keep a folder of subjects for each session.
    above = (
        ScanName.parse(f"x_{path.name}") for path in folder.parents[:2] if path.name[:4] == "ses-"
    )
    session = next((name.session for name in above), "")
    return [replace(s, name=replace(s.name, session=s.name.session or session)) for s in scans]


def _sources(
    folder: Path, name: ScanName, is_own: bool = True, selection: Selection = _EVERYONE
) -> list[Scan] | None:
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
        if recon.hemispheres:
            return [recon]
        places = (folder / "surf", folder / "surf/SUMA", folder / "SUMA")
        others = (_loose(path, entries(path), name, is_own, selection) for path in places)
        return next((scans for scans in others if scans is not None), [recon])
    if set(hcp.FOLDERS) & set(inside) and (scans := hcp.hcp_scans(folder)) is not None:
        return [replace(s, name=name) if name.session and not s.name.session else s for s in scans]
    if civet.FOLDER in inside and (scans := civet.civet_scans(folder, name)):
        return scans
    return _loose(folder, inside, name, is_own, selection)


def _loose(
    folder: Path, inside: list[str], name: ScanName, is_own: bool, selection: Selection
) -> list[Scan] | None:
    """The sources among the files `inside` a `folder`; None if there are none."""
    if not any(".gii" in entry or entry.endswith((".asc", ".dfs")) for entry in inside):
        return None
    cat12 = cat12_scans(folder, inside, name, is_own, selection)
    suite = brainsuite_scans(folder, inside, name, is_own, selection)
    if cat12 is not None and folder.name != "anat":
        return cat12
    giftis = gifti_scans(folder, name)
    if cat12:  # whose white and pial would pass for plain GIFTIs too
        theirs = {files.white for scan in cat12 for files in scan.hemispheres.values()}
        giftis = [s for s in giftis if not theirs & {f.white for f in s.hemispheres.values()}]
    return [*giftis, *(cat12 or ()), *(suite or ())] or (None if suite is None else [])


def _below(
    folder: Path, name: ScanName, levels: int, only: tuple[str, ...] = ("",)
) -> Iterator[Scan]:
    """The sources down to so many `levels` below `folder`, in subfolders that begin as `only`."""
    for entry in entries(folder) if levels else ():
        if entry.startswith(only) and not (
            _NO_RECON.fullmatch(entry) or wrapped.TEMPLATE.fullmatch(entry)
        ):
            visit_scan = ScanName.parse(f"{name.subject}_{entry}") if entry[:4] == "ses-" else name
            visit_scan = longitudinal.visit_name(entry) if entry[:4] == "sub-" else visit_scan
            if (scans := _sources(folder / entry, visit_scan)) is None:
                yield from _below(folder / entry, visit_scan, levels - 1, only)
            else:
                yield from scans


def _beside_fmriprep(roots: list[Path], found: list[Scan]) -> Iterator[Scan]:
    """Up to version 20, fMRIPrep's FreeSurfer folder lay beside its own."""
    with_gifti = {scan.name.subject for scan in found if not is_freesurfer(scan)}
    lacking = with_gifti - {scan.name.subject for scan in found if is_freesurfer(scan)}
    for root in roots:
        if lacking and root.name in ("fmriprep", "smriprep"):
            yield from _dataset(root.parent / "freesurfer", Selection(frozenset(lacking)), 0)
