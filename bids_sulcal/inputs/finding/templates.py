"""Atlases that are not in a scan's own folder: fsaverage's, and the user's."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...errors import InputError
from ...folders import is_there
from ...outputs.catalogue import FULL, TAKEN_NAMES
from ...outputs.names import as_label
from ..scans import Scan
from .fslr import FsLR, atlas_spheres
from .sides import USUAL, for_hemisphere, names_hemisphere, without_hemisphere

_ENDING = re.compile(r"(_dseg)?\.(annot|label\.gii(\.gz)?|dlabel\.nii)$")


@dataclass(frozen=True)
class UserAtlas:
    """An atlas's name in the outputs, and a file or an annot's stem that gives it."""

    name: str
    pattern: str

    def candidates(self, scan: Scan, hemi: str, folders: Sequence[Path]) -> list[Path]:
        side = f"{hemi.lower()}h"
        if not _ENDING.search(self.pattern):
            return [folder / "label" / f"{side}.{self.pattern}.annot" for folder in folders]
        both = self.pattern.endswith(".nii") and not USUAL.search(Path(self.pattern).name)
        patterns = [self.pattern] if both else for_hemisphere(self.pattern, hemi)
        return [Path(scan.name.fill(pattern, hemi)).absolute() for pattern in patterns]


def parse_atlases(specifications: Sequence[str]) -> list[UserAtlas]:
    """From the ``[NAME=]FILE`` or ``[NAME=]STEM`` of each ``--atlas``."""
    atlases: dict[str, UserAtlas] = {}
    for text in specifications:
        name, pattern = (
            match.groups() if (match := re.fullmatch(r"(\w+)=(.+)", text)) else ("", text)
        )
        file = Path(pattern).name
        if _ENDING.search(pattern):
            if not names_hemisphere(pattern) and not file.endswith(".nii"):
                raise InputError(pattern, "names no hemisphere. It needs lh., hemi-L or {hemi}.")
            if not {"{", "?"} & set(pattern) and not Path(pattern).exists():
                raise InputError(pattern, "is missing. Check the path given to --atlas.")
        elif file != pattern:
            raise InputError(pattern, "is not an .annot, a .label.gii or a .dlabel.nii file.")
        stem = re.sub(r"\{\w+\}", "", without_hemisphere(_ENDING.sub("", file)))
        name = as_label(name or stem).replace("+", "")
        if name.lower() in (*TAKEN_NAMES, *map(str.lower, atlases)):
            raise InputError(text, f"would be called {name}, which is taken. Write NAME={pattern}.")
        atlases[name] = UserAtlas(name, pattern)
    return list(atlases.values())


def with_atlases(
    scan: Scan,
    atlases: Sequence[UserAtlas],
    template_dirs: Sequence[Path],
    fslr: FsLR,
    spaces: Sequence[str] = (),
) -> Scan:
    """`scan` with the user's atlases, and with fsaverage's where it has none of its own.

    The template's sphere is added if those or the `spaces` need it. `fslr` has those of fs_LR.
    """
    hemispheres, warnings = {}, list(scan.warnings)
    for hemi, files in scan.hemispheres.items():
        side = f"{hemi.lower()}h"
        recons, template = files.recon_folders, find_template(scan, template_dirs)
        if FULL in spaces and not template:
            problem = f"needs the fsaverage folder, and none lies beside {scan.origin}."
            raise InputError(f"--output-spaces {FULL}", f"{problem} Give --template-dir.")
        folders = [*recons, template] if template else recons
        found = {}
        for atlas in atlases:
            paths = atlas.candidates(scan, hemi, folders)
            if path := next(filter(is_there, paths), None):
                found[atlas.name] = path
            else:
                place = paths[0] if paths else f"{side}.{atlas.pattern}.annot"
                warnings.append(f"{place} is missing, so the {atlas.name} atlas is left out.")
        borrowed = None
        if template and files.sphere and not files.atlases:
            annots = (template / "label" / f"{side}.{s}.annot" for s in ("aparc.a2009s", "aparc"))
            borrowed = next(filter(is_there, annots), None)
        needed = bool(borrowed or found) or FULL in spaces
        hemispheres[hemi] = replace(
            files,
            template_sphere=template / "surf" / f"{side}.sphere.reg"
            if template and needed
            else None,
            template_atlas=borrowed,
            user_atlases=found,
            atlas_spheres=atlas_spheres(files, hemi, found.values(), fslr),
        )
    return replace(scan, hemispheres=hemispheres, warnings=tuple(warnings))


def find_template(scan: Scan | None, given: Sequence[Path]) -> Path | None:
    """The fsaverage folder: one that is given, one beside the scan, or FreeSurfer's own."""
    for folder in (path for parent in given for path in (parent / "fsaverage", parent)):
        if (folder / "surf").is_dir():
            return folder.absolute()
    near = []
    if scan:
        recons = (folder for files in scan.hemispheres.values() for folder in files.recon_folders)
        near = [*(folder.parent for folder in recons), *scan.origin.parents[1:3]]
    homes = [Path(home, "subjects")] if (home := os.environ.get("FREESURFER_HOME")) else []
    places = (folder / "fsaverage" for folder in (*near, *homes))
    return next((place for place in places if (place / "surf").is_dir()), None)


def check_templates(given: Sequence[Path]) -> None:
    for folder in given:
        holds = (folder / "surf").is_dir() or (folder / "fsaverage/surf").is_dir()
        if not holds and not FsLR.within([folder]).files:
            raise InputError(
                folder, "is not fsaverage or fsLR, nor holds either. Check --template-dir."
            )
