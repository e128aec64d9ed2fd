"""What a folder holds, on disk or in a zip file."""

import glob
import os
from fnmatch import fnmatchcase
from pathlib import Path

from .zipped import in_zip


def entries(folder: Path) -> list[str]:
    """The sorted names in `folder`, hidden ones aside; none if it is not a folder."""
    try:
        within = in_zip(folder)
        names = within[0].folders.get(within[1], ()) if within else os.listdir(folder)  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []
    return sorted(name for name in names if name[0] != ".")


def is_there(path: Path) -> bool:
    """Whether anything has that name, if only a broken link."""
    return os.path.lexists(path) or bool((within := in_zip(path)) and within[1] in within[0])


def is_folder(path: Path) -> bool:
    """A zip file counts as the folder of its contents."""
    return within[1] in within[0].folders if (within := in_zip(path)) else path.is_dir()


def is_file(path: Path) -> bool:
    return within[1] in within[0].files if (within := in_zip(path)) else path.is_file()


def size_and_times(path: Path) -> tuple[int, list[int]]:
    """Give a file's bytes, and when it or its zip was last written and changed, in ns."""
    within = in_zip(path)
    status = (within[0].path if within else path).stat()
    size = within[0].entry(within[1]).file_size if within else status.st_size
    return size, [status.st_mtime_ns, status.st_ctime_ns]


def matching(folder: Path, pattern: str) -> list[Path]:
    """Give the paths that fit a shell `pattern`, which is absolute or starts from `folder`."""
    if Path(pattern).is_absolute() or not in_zip(folder):
        return sorted(folder / match for match in glob.glob(pattern, root_dir=folder))  # noqa: PTH207
    found: list[Path] = [folder]
    for step in Path(pattern).parts:
        found = [path / name for path in found for name in entries(path) if fnmatchcase(name, step)]
    return found


def is_freesurfer_subject(folder: Path) -> bool:
    """Whether recon-all has at least begun in `folder`."""
    marks = ("surf", "scripts/recon-all.log", "scripts/IsRunning.lh+rh", "label/lh.aparc.annot")
    return any(is_there(folder / mark) for mark in marks)
