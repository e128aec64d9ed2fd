"""What to tell a user in whose folder no scan was found."""

import os
import re
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

from .layouts.wrapped import own_name

_ARCHIVE = r".*\.(zip|7z|rar|tar|t[gbx]z2?|tar\.\w+)"
_SURFACE = re.compile(
    r"(.*[._-])?(white|wm|smoothwm|pial|midthickness)([._-].*)?\.(gii|gii\.gz|vtk|obj|ply|stl|mz3|asc)"
    r"|[lr]h\.(white|smoothwm|pial).*|.*\.surf\.gii(\.gz)?"
    r"|.*_gray_surface.*\.obj|.*\.cortex.*\.dfs|[lr]h\.central\..*\.gii|.*_[LR](white|hemi)\.(gii|mesh)"
    rf"|{_ARCHIVE}"
)
_BRAINVISA = re.compile(r"_[LR](white|hemi)\.")
_TOOLS = {
    "_gray_surface": "CIVET's surfaces must lie in <subject>/surfaces, beside transforms/.",
    ".dfs": "BrainSuite's .left.inner.cortex.dfs and .left.pial.cortex.dfs are needed, in the "
    "folder that is given or in one for each subject.",
    "h.central.": "These are CAT12's. Give this folder as --derivatives.",
}
_MOST_FOLDERS, _MOST_SHOWN = 5000, 6


def why_no_scans(roots: list[Path]) -> str:
    """The surfaces that lie under the `roots` all the same, each with why it is not used."""
    seen = list(islice((text for root in roots for text in _seen(root)), _MOST_SHOWN))
    if not seen:
        return (
            "holds no cortical surfaces. Run FreeSurfer, FastSurfer or fMRIPrep first, or say "
            "where their results are with --fs-subjects-dir or --derivatives."
        )
    return "holds surfaces, but no scan that can be used:\n  " + "\n  ".join(seen)


def packed_subjects(root: Path, subjects: Collection[str]) -> list[Path]:
    """Give the archives under `root` that are called after any of these `subjects`."""
    return [
        Path(folder, name)
        for folder, _, files in islice(os.walk(root), _MOST_FOLDERS)
        for name in files
        if re.fullmatch(_ARCHIVE, name) and any(label in name for label in subjects)
    ]


def _seen(root: Path) -> Iterator[str]:
    for folder, inner, files in islice(os.walk(root, followlinks=True), _MOST_FOLDERS):
        inner[:] = sorted(name for name in inner if not name.startswith("."))
        if names := sorted(filter(_SURFACE.fullmatch, files)):
            more = f" and {len(names) - 2} more" if len(names) > 2 else ""
            yield f"{folder}: {', '.join(names[:2])}{more}. {_reason(Path(folder), names)}"


def _reason(folder: Path, names: list[str]) -> str:
    text = " ".join(names)
    if _BRAINVISA.search(text):
        return (
            "These are BrainVISA's, whose white and outer surfaces have different vertices that do "
            "not correspond. Reconstruct the images with FreeSurfer, FastSurfer or CAT12."
        )
    if all(re.fullmatch(_ARCHIVE, name) for name in names):
        return (
            "Only a zip of one FreeSurfer subject is read as it is. Unpack these if they hold "
            "surfaces; if not, run FreeSurfer, FastSurfer or fMRIPrep first."
        )
    if tool := next((tool for mark, tool in _TOOLS.items() if mark in text), None):
        return tool
    if not ("pial" in text and re.search("white|wm", text)):
        return "Both a white and a pial surface are needed."
    if ".gii" in text:
        return (
            "Their names or their place are not understood. Name them as in "
            "sub-01/anat/sub-01_hemi-L_white.surf.gii, or give this folder as --derivatives."
        )
    if not re.search(r"[lr]h\.white(\s|$)", text):
        return "Their format is not read. Convert them to GIFTI."
    if folder.name != "surf":
        return "FreeSurfer's surfaces must lie in <subject>/surf."
    subjects = folder.parents[1 + (own_name(folder.parent) != folder.parent.name)]
    return (
        "They are a template's, or lie where no subjects are sought. For subjects, give "
        f"{subjects} as --fs-subjects-dir."
    )
