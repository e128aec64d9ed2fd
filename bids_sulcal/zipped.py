"""Zip files, and paths that lead into them, so that their files are read in place."""

import errno
import io
import os
import stat
import struct
import zipfile
import zlib
from collections import defaultdict
from functools import lru_cache
from pathlib import Path, PosixPath, WindowsPath
from types import SimpleNamespace
from typing import IO, TYPE_CHECKING, Any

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
#: In bytes. A member is unpacked in memory.
_LARGEST_MEMBER = 10**9
if TYPE_CHECKING:
    _Native = Path
else:
    _Native = WindowsPath if os.name == "nt" else PosixPath


@lru_cache(maxsize=2)
def _opened(path: str, *_identity: int) -> zipfile.ZipFile:
    return zipfile.ZipFile(path)


def open_zip(path: str | Path) -> zipfile.ZipFile:
    """Give an open zip file. The last two stay open, since a scan's files are read in a row."""
    status = os.stat(path)  # noqa: PTH116 (of the file, even for a `ZipPath`)
    return _opened(str(path), os.getpid(), status.st_ino, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=2)
def _contents(archive: zipfile.ZipFile) -> tuple[dict[str, zipfile.ZipInfo], dict[str, set[str]]]:
    """Its files by their paths, and the names in each of its folders."""
    files, folders = {}, defaultdict[str, set[str]](set, {"": set()})
    for entry in archive.infolist():
        steps = [step for step in entry.filename.replace("\\", "/").split("/") if step.strip(".")]
        if steps[:1] == ["__MACOSX"]:
            continue
        for depth, step in enumerate(steps):
            folders["/".join(steps[:depth])].add(step)
        if entry.is_dir():
            folders.setdefault("/".join(steps), set())
        else:
            files["/".join(steps)] = entry
    return files, dict(folders)


class ZipPath(_Native):
    """A path on which a zip file stands for the folder of its contents.

    `zipfile.Path` is no `pathlib.Path`, and cannot be sent to a worker. Only these methods see
    into the zip: `os` and other libraries do not.
    """

    def _within(self) -> tuple[str, str] | None:
        """The zip file and the path in it; None above it."""
        archive, found, member = f"{self.as_posix()}/".rpartition(".zip/")
        inside = found and os.path.isfile(archive + ".zip")  # noqa: PTH113
        return (archive + ".zip", member.rstrip("/")) if inside else None

    def _listing(self, archive: str) -> tuple[dict[str, zipfile.ZipInfo], dict[str, set[str]]]:
        try:
            return _contents(open_zip(archive))
        except PermissionError:
            raise
        except ZIP_ERRORS as error:
            raise OSError(errno.EIO, f"is no whole zip file ({error})", archive) from None

    def names(self) -> list[str]:
        """List what the folder holds."""
        if not (within := self._within()):
            return os.listdir(self)  # noqa: PTH208
        return list(self._listing(within[0])[1].get(within[1], ()))

    def stat(self, **options: Any) -> Any:
        if not (within := self._within()):
            return super().stat(**options)
        (files, folders), own = self._listing(within[0]), Path(within[0]).stat()
        if not (entry := files.get(within[1])) and within[1] not in folders:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(self))
        return SimpleNamespace(
            st_mode=stat.S_IFREG if entry else stat.S_IFDIR,
            st_size=entry.file_size if entry else 0,
            st_mtime_ns=own.st_mtime_ns,
            st_ctime_ns=own.st_ctime_ns,
        )

    def _mode(self) -> int:
        try:
            return int(self.stat().st_mode)
        except (FileNotFoundError, NotADirectoryError):
            return 0

    def exists(self, **_: Any) -> bool:
        return bool(self._mode())

    def is_dir(self, **_: Any) -> bool:
        return stat.S_ISDIR(self._mode())

    def is_file(self, **_: Any) -> bool:
        return stat.S_ISREG(self._mode())

    def open(self, mode: str = "r", *arguments: Any, **options: Any) -> IO[Any]:  # type: ignore[override]
        if not (within := self._within()):
            return super().open(mode, *arguments, **options)
        if self.stat().st_size > _LARGEST_MEMBER:
            raise OSError(errno.EFBIG, "is over the limit of 1,000 MB in a zip file", str(self))
        try:
            entry = self._listing(within[0])[0][within[1]]
            content = io.BytesIO(open_zip(within[0]).read(entry))
        except (*ZIP_ERRORS, KeyError) as error:
            raise OSError(errno.EIO, f"the zip file is damaged: {error}", str(self)) from None
        return content if "b" in mode else io.TextIOWrapper(content, "utf-8", options.get("errors"))


def through_zips(path: Path) -> Path:
    """Give a path as a `ZipPath` if it names a zip file, or something in one."""
    return ZipPath(path) if ".zip/" in f"{path.as_posix()}/" else path
