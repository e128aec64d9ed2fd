"""Zip files, and plain paths that lead into them. A file there is unpacked to be read."""

import errno
import os
import shutil
import struct
import tempfile
import zipfile
import zlib
from collections import defaultdict
from functools import cached_property, lru_cache
from pathlib import Path

from .scratch import scratch_folder

#: What `zipfile` raises, depending on which bytes are damaged.
ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    OSError,
    ValueError,
    RuntimeError,
)
_LARGEST_MEMBER = 10**9


@lru_cache(maxsize=2)
def _opened(path: str, *_identity: int) -> zipfile.ZipFile:
    return zipfile.ZipFile(path)


def open_zip(path: str | Path) -> zipfile.ZipFile:
    """Give an open zip file. The last two stay open, since a scan's files are read in a row."""
    status = Path(path).stat()
    return _opened(str(path), os.getpid(), status.st_ino, status.st_mtime_ns, status.st_size)


class Contents:
    """The `files` of a zip by their paths, and the names in each of its `folders`."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, folders = archive, defaultdict[str, set[str]](set, {"": set()})
        self.path, self.files = Path(archive.filename or ""), dict[str, zipfile.ZipInfo]()
        for entry in archive.infolist():
            steps = [
                step for step in entry.filename.replace("\\", "/").split("/") if step.strip(".")
            ]
            if steps[:1] == ["__MACOSX"]:
                continue
            for depth, step in enumerate(steps):
                folders["/".join(steps[:depth])].add(step)
            if entry.is_dir():
                folders.setdefault("/".join(steps), set())
            else:
                self.files["/".join(steps)] = entry
        self.folders = dict(folders)

    def __contains__(self, member: str) -> bool:
        return member in self.files or member in self.folders

    @cached_property
    def _unpacked(self) -> tempfile.TemporaryDirectory[str]:
        """It goes when this zip is no longer among the last two."""
        return tempfile.TemporaryDirectory(dir=scratch_folder(), ignore_cleanup_errors=True)

    def entry(self, member: str) -> zipfile.ZipInfo:
        if member not in self.files:
            raise FileNotFoundError(
                errno.ENOENT, os.strerror(errno.ENOENT), str(self.path / member)
            )
        return self.files[member]

    def unpack(self, member: str) -> Path:
        entry, name = self.entry(member), str(self.path / member)
        if entry.file_size > _LARGEST_MEMBER:
            raise OSError(errno.EFBIG, "is over the limit of 1,000 MB in a zip file", name)
        if not (copy := Path(self._unpacked.name, member)).exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            try:
                content = self._archive.read(entry)
            except ZIP_ERRORS as error:
                raise OSError(errno.EIO, f"the zip file is damaged: {error}", name) from None
            with tempfile.NamedTemporaryFile(dir=copy.parent, delete=False) as whole:
                whole.write(content)
            shutil.move(whole.name, copy)  # another thread may be asking for it
        return copy


_contents = lru_cache(maxsize=2)(Contents)


def in_zip(path: Path) -> tuple[Contents, str] | None:
    """Give the zip that a path names or leads into, and the way within it; or None."""
    archive, found, member = f"{path.as_posix()}/".rpartition(".zip/")
    if not found or not Path(archive := f"{archive}.zip").is_file():
        return None
    try:
        return _contents(open_zip(archive)), member.rstrip("/")
    except PermissionError:
        raise
    except ZIP_ERRORS as error:
        raise OSError(errno.EIO, f"is no whole zip file ({error})", archive) from None


def on_disk(path: Path) -> Path:
    """Give the path of a file to open: itself, or its copy out of a zip."""
    within = None if path.suffix == ".zip" else in_zip(path)
    return within[0].unpack(within[1]) if within else path
