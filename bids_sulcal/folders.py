"""What a folder holds, on disk or in a zip file."""

import glob
import os
from fnmatch import fnmatchcase
from pathlib import Path

from .zipped import ZipPath


def entries(folder: Path) -> list[str]:
    """The sorted names in `folder`, hidden ones aside; none if it is not a folder."""
    try:
        names = folder.names() if isinstance(folder, ZipPath) else os.listdir(folder)  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []
    return sorted(name for name in names if name[0] != ".")


def is_there(path: Path) -> bool:
    """Whether anything has that name, if only a broken link."""
    return os.path.lexists(path) or (isinstance(path, ZipPath) and path.exists())


def matching(folder: Path, pattern: str) -> list[Path]:
    """Give the paths that fit a shell `pattern`, which is absolute or starts from `folder`."""
    if not isinstance(folder, ZipPath) or Path(pattern).is_absolute():
        return sorted(folder / match for match in glob.glob(pattern, root_dir=folder))  # noqa: PTH207
    found: list[Path] = [folder]
    for step in Path(pattern).parts:
        found = [own / name for own in found for name in entries(own) if fnmatchcase(name, step)]
    return found


def is_freesurfer_subject(folder: Path) -> bool:
    """Whether recon-all has at least begun in `folder`."""
    marks = ("surf", "scripts/recon-all.log", "scripts/IsRunning.lh+rh", "label/lh.aparc.annot")
    return any(is_there(folder / mark) for mark in marks)
