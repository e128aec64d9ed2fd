"""A scan's files as one zip, laid out as they would lie in the output folder."""

import io
import os
import zipfile
import zlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from ..errors import InputError


def encode_archive(files: Mapping[str, bytes]) -> bytes:
    """The same `files`, by their paths, always give the same bytes."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path, own in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o100644 << 16
            entry.compress_type = zipfile.ZIP_DEFLATED
            archive.writestr(entry, own, compresslevel=1)
    return content.getvalue()


@lru_cache(maxsize=1)
def _opened(path: Path, *_identity: int) -> zipfile.ZipFile:
    return zipfile.ZipFile(path)


def _archive(path: Path) -> zipfile.ZipFile:
    """The last one stays open, since a scan's files are read in a row."""
    status = path.stat()
    return _opened(path, os.getpid(), status.st_ino, status.st_mtime_ns, status.st_size)


def read_member(path: Path, member: str) -> bytes:
    try:
        return _archive(path).read(member)
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError) as error:
        raise InputError(path, f"is damaged ({error}). Run it again with --overwrite.") from None


def member_sizes(path: Path) -> dict[str, int]:
    """Of each file; none if it is no whole zip."""
    try:
        return {entry.filename: entry.file_size for entry in _archive(path).infolist()}
    except (OSError, zipfile.BadZipFile):
        return {}
