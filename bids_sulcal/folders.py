"""What a folder holds."""

import os
from pathlib import Path


def entries(folder: Path) -> list[str]:
    """The sorted names in `folder`, hidden ones aside; none if it is not a folder."""
    try:
        return sorted(entry.name for entry in os.scandir(folder) if entry.name[0] != ".")
    except (FileNotFoundError, NotADirectoryError):
        return []


def is_freesurfer_subject(folder: Path) -> bool:
    """Whether recon-all has at least begun in `folder`."""
    marks = ("surf", "scripts/recon-all.log", "scripts/IsRunning.lh+rh", "label/lh.aparc.annot")
    return any(os.path.lexists(folder / mark) for mark in marks)
