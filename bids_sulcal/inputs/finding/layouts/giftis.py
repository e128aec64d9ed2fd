"""A folder of GIFTI surfaces: fMRIPrep's of any age, dHCP's, SUMA's, or converted by hand."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ....folders import entries
from ....outputs.names import ENTITIES, ScanName, as_label
from ...scans import HemisphereFiles, Scan
from .sources import GIFTI, PRECEDENCE, RESAMPLED, SMOOTHWM, WARPED, as_scan, first

_GIFTI = re.compile(r"(?:std\.(\d+)\.)?(.+?)(?:(?:\.(?:surf|shape|label))?\.gii(?:\.gz)?|(\.asc))")
_SIDE = re.compile(r"(?:hemi-)?(?:(L|lh|[Ll]eft)|R|rh|[Rr]ight)")
_ROLES = {
    "white": "white",
    "wm": "white",
    "smoothwm": "smoothwm",
    "pial": "pial",
    "inflated": "inflated",
    "thickness": "thickness",
    "desc-cortex mask": "cortex",
    "desc-medialwall mask": "cortex",  # dHCP's, which is 1 on the cortex
    "roi": "cortex",
    "atlasroi": "cortex",
    "desc-reg sphere": "sphere",
    "space-fsaverage desc-reg sphere": "sphere",
    "space-fsLR desc-reg sphere": "fslr",
    "space-fsLR desc-msmsulc sphere": "msmsulc",
}
_NATIVE = re.compile(
    r"(space|mesh|surf)-(fsnative|native|nativepro|orig|anat|T[12]w)|desc-preproc|native|T[12]w?"
    r"|converted|scanner"
)
_RESAMPLED = re.compile(r"(space|mesh|surf)-(fsLR|fsaverage|onavg).*|den-\w+|\d+k|fs|LR")
_WARPED = re.compile(r"space-(MNI|Tal|dhcp|extdhcp).*", re.IGNORECASE)


class _File(NamedTuple):
    """What a GIFTI's name says. Files of one `scan` and `kind` share their mesh."""

    scan: ScanName
    kind: str
    hemi: str
    role: str
    plainness: tuple[int, int, bool]


def _read_name(name: str, folder: ScanName) -> _File | None:
    if not (match := _GIFTI.fullmatch(name)):
        return None
    words = [word.removeprefix("label-") for word in re.split(r"[._]", match[2])]
    # The folder's own name may come first, however it was punctuated.
    leads = (k for k in range(1, len(words)) if as_label("".join(words[:k])) == folder.subject)
    words = words[next(leads, 0) :]
    sides = [side for word in words if (side := _SIDE.fullmatch(word))]
    entities = [word for word in words if "-" in word and word.split("-")[0] in ENTITIES]
    rest = [word for word in words if word not in entities and not _SIDE.fullmatch(word)]
    telling = [word for word in rest if not _NATIVE.fullmatch(word)]
    kind = RESAMPLED if match[1] else GIFTI
    if " ".join(telling) not in _ROLES:
        kind = WARPED if any(map(_WARPED.fullmatch, telling)) else RESAMPLED
        telling = [w for w in telling if not (_RESAMPLED.fullmatch(w) or _WARPED.fullmatch(w))]
    if len(sides) != 1 or not (role := _ROLES.get(" ".join(telling))):
        return None
    named = entities if name.startswith("sub-") else [str(folder) or "sub-", *entities]
    if match[3] and role not in ("white", "smoothwm", "pial"):
        return None
    # Of SUMA's standard meshes the finest comes first, and its old text format last.
    rank = len(rest), -int(match[1] or 0), bool(match[3])
    return _File(ScanName.parse("_".join(named)), kind, "L" if sides[0][1] else "R", role, rank)


def gifti_scans(folder: Path, name: ScanName) -> list[Scan]:
    """Each scan from its best mesh. `name` is for files that do not tell their own."""
    found: dict[tuple[ScanName, str], dict[str, dict[str, Path]]] = defaultdict(
        lambda: defaultdict(dict)
    )
    files = ((file, entry) for entry in entries(folder) if (file := _read_name(entry, name)))
    for file, entry in sorted(files, key=lambda pair: pair[0].plainness):
        found[file.scan, file.kind][file.hemi].setdefault(file.role, folder / entry)

    best: dict[ScanName, Scan] = {}
    for (scan_name, kind), sides in sorted(
        found.items(), key=lambda item: PRECEDENCE.index(item[0][1])
    ):
        scan = _scan(folder, scan_name, kind, sides)
        if scan.hemispheres and best.setdefault(scan_name, scan) is not scan:
            note = f"{folder}: its {kind} surfaces come later in the order of precedence."
            best[scan_name] = replace(
                best[scan_name], passed_over=(*best[scan_name].passed_over, note)
            )
    return list(best.values())


def loose_scans(folder: Path, names: list[str]) -> list[Scan]:
    """Of several people's files, which lie among these `names` in one `folder`."""
    if not any(name.startswith("sub-") and ".gii" in name for name in names):
        return []
    return [scan for scan in gifti_scans(folder, ScanName("")) if scan.name.subject]


def _scan(folder: Path, name: ScanName, kind: str, sides: dict[str, dict[str, Path]]) -> Scan:
    files, warnings = {}, []
    for hemi, roles in sorted(sides.items()):
        if not roles.keys() & {"white", "smoothwm", "pial"}:
            continue
        white = roles.get("white") or roles.get("smoothwm")
        if white and "white" not in roles:
            kind = SMOOTHWM if kind == GIFTI else kind
            warnings.append(f"{white} stands in for the white surface, which is absent.")
        t1s = [folder / f"{name}_desc-{step}_T1w.nii.gz" for step in ("preproc", "restore")]
        files[hemi] = HemisphereFiles(
            white or folder / f"{name}_hemi-{hemi}_white.surf.gii",
            roles.get("pial", folder / f"{name}_hemi-{hemi}_pial.surf.gii"),
            roles.get("cortex"),
            roles.get("thickness"),
            sphere=roles.get("sphere"),
            fslr_sphere=roles.get("msmsulc") or roles.get("fslr"),
            inflated=roles.get("inflated"),
            t1=None if kind == WARPED else first(t1s, []),
        )
    return as_scan(name, folder, kind, files, warnings)
