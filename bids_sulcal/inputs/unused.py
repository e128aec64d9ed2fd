"""What to tell a user in whose folder no scan was found."""

import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

_SURFACE = re.compile(
    r"(.*[._-])?(white|wm|smoothwm|pial|midthickness)([._-].*)?\.(gii|gii\.gz|vtk|obj|ply|stl|mz3|asc)"
    r"|[lr]h\.(white|smoothwm|pial).*|.*\.surf\.gii(\.gz)?"
)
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


def _seen(root: Path) -> Iterator[str]:
    for folder, inner, files in islice(os.walk(root, followlinks=True), _MOST_FOLDERS):
        inner[:] = sorted(name for name in inner if not name.startswith("."))
        if names := sorted(filter(_SURFACE.fullmatch, files)):
            more = f" and {len(names) - 2} more" * (len(names) > 2)
            yield f"{folder}: {', '.join(names[:2])}{more}. {_reason(Path(folder), names)}"


def _reason(folder: Path, names: list[str]) -> str:
    text = " ".join(names)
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
    return (
        "They are a template's, or lie where no subjects are sought. For subjects, give "
        f"{folder.parents[1]} as --fs-subjects-dir."
    )
