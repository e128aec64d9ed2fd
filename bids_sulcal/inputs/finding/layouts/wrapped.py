"""A FreeSurfer subject that lies within its person's folder or zip, as UK Biobank's do.

Its own folder is called the same for everyone, so the name comes from above.
"""

import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ....folders import entries, is_folder, is_freesurfer_subject
from ....outputs.names import ScanName, as_label, session_label
from .nested import subject_above

#: What labs call a visit.
VISIT = (
    r"(?:ses|session|visit|tp|timepoint|time|wave|month|year|week|fu|mri?|scan|[vtmy])[-_]?\d{1,3}"
    r"|(?:mr_?)?d\d{4}|bl|base(?:line)?|follow[-_]?up\d?|fu|pre|post|(?:re)?test"
)
TEMPLATE = re.compile(r"fsaverage(\d|_sym)?|[lr]h\.EC_average|cvs_avg35.*|V1_average|zz_templates")
_VISIT = re.compile(rf"{VISIT}|ses-\w+|(19|20)\d\d-?\d\d-?\d\d", re.IGNORECASE)
_BIOBANK = re.compile(r"(\d+)_20263_(\d)_(\d)(\.zip)?")
_TOOL = r"((free|fast)surfer|fs|recon([-_]?all)?)([-_.]?(v?[5-9]\d{0,2}(\.\d+)*|out(put)?))*"
_ANYONES = re.compile(
    rf"{_TOOL}|out(put)?|results?|subject|anat|mri|struct\w*|t1w?|suma",
    re.IGNORECASE,
)
_TOOL_ENDING = re.compile(rf"[-_.]{_TOOL}$", re.IGNORECASE)
_LEVELS, _MOST_RECONS, _MOST_SIBLINGS = 3, 30, 50


def biobank_name(text: str) -> ScanName | None:
    """Give the scan in UK Biobank's ``<eid>_20263_<visit>_<repeat>``, if the `text` is that."""
    if not (match := _BIOBANK.fullmatch(text)):
        return None
    return ScanName(match[1], match[2], (("run", match[3]),) * (match[3] != "0"))


def person_of(name: str) -> str:
    """Give a folder's `name` as it is, and a zip's without its ending and its tool."""
    return _TOOL_ENDING.sub("", name[:-4]) if name.endswith(".zip") else name


def own_name(recon: Path) -> str:
    """Give the name of a subject's folder, or of the one above if this one is everyone's."""
    above = recon.parent
    if _ANYONES.fullmatch(recon.name) and (
        biobank_name(above.name)
        or above.name.endswith(".zip")
        or _is_everyones(above, Path(recon.name))
    ):
        return person_of(above.name)
    return person_of(recon.name)


def wrapped_recons(folder: Path, name: ScanName) -> dict[Path, ScanName]:
    """Give the subjects below a person's `folder`, each with the name of its scan.

    There are none if the folders on the way could be different people's, as in a site's folder.
    """
    recons, found = list(islice(_recons_below(folder, _LEVELS), _MOST_RECONS + 1)), {}
    for recon in recons if len(recons) <= _MOST_RECONS else ():
        steps = recon.relative_to(folder).parts
        told = next(filter(None, map(biobank_name, steps)), None)
        steps = tuple(
            s for s in steps if not as_label(s).startswith(name.subject) or len(recons) > 1
        )
        telling = [s for s in steps if not _ANYONES.fullmatch(s) or (len(recons) > 1 and s == "T1")]
        visits = [step for step in telling if _VISIT.fullmatch(step)]
        if told or len(visits) == len(telling) <= 1:
            session = "".join(session_label(visit.removeprefix("ses-")) for visit in visits)
            found[recon] = told or ScanName(name.subject, name.session or session, name.others)
        elif len(recons) == 1 and not recon.name.startswith("sub-"):
            # A zip of one subject is its person's, unless it is a copy of the folder beside it.
            is_own_zip = folder.name.endswith(".zip") and not is_folder(folder.parent / recon.name)
            if is_own_zip or _is_everyones(folder, recon.relative_to(folder)):
                found[recon] = name
        elif len(recons) == 1 and folder.name.endswith(".zip"):
            found[recon] = ScanName.parse(recon.name)
    return found


def one_name_in_each(roots: list[Path]) -> dict[Path, ScanName]:
    """Name the `roots` by their paths, if each is or holds one subject and all have one name."""
    recons: list[Path] = []
    for root in roots if len(roots) > 1 else ():
        within = [root] if is_freesurfer_subject(root) else list(islice(_recons_below(root, 1), 2))
        if (
            len(within) != 1
            or within[0].name != (recons or within)[0].name
            or within[0].name[:4] == "sub-"
        ):
            return {}
        recons += within
    if any(map(subject_above, recons)):
        return {}
    if len(set(recons)) < 2:
        return {}
    shared = os.path.commonpath(recons)
    steps = {recon: recon.parent.relative_to(shared).parts for recon in recons}
    if any(
        not step or _ANYONES.fullmatch(step[0]) or _VISIT.fullmatch(step[0])
        for step in steps.values()
    ):
        return {}  # one person's versions or visits
    common = set.intersection(*map(set, steps.values()))
    return {
        recon: next(filter(None, map(biobank_name, step)), None) or _path_name(step, common)
        for recon, step in steps.items()
    }


def _path_name(steps: tuple[str, ...], common: set[str]) -> ScanName:
    visits = [step.removeprefix("ses-") for step in steps[1:] if _VISIT.fullmatch(step)]
    rest = [step for step in steps if not (_VISIT.fullmatch(step) or _ANYONES.fullmatch(step))]
    name = ScanName.parse(person_of([rest[0], *(s for s in rest if s not in common)][-1]))
    return ScanName(name.subject, name.session or "".join(map(session_label, visits)), name.others)


def _recons_below(folder: Path, levels: int) -> Iterator[Path]:
    names = entries(folder) if levels else []
    for name in names:
        if name.endswith(".zip") and (name[:-4] in names or not biobank_name(name)):
            continue
        if not TEMPLATE.fullmatch(name) and is_folder(path := folder / name):
            if is_freesurfer_subject(path):
                yield path
            else:
                yield from _recons_below(path, levels - 1)


def _is_everyones(person: Path, way: Path) -> bool:
    """Whether the same `way` leads to a subject from another folder beside this `person`'s."""
    try:
        with os.scandir(person.parent) as beside:
            others = [entry.name for entry in islice(beside, _MOST_SIBLINGS)]
    except OSError:
        return False
    return any(
        other != person.name and is_freesurfer_subject(Path(person.parent, other, way))
        for other in others
    )
