"""A scan's files as one zip, laid out as they would lie in the output folder."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path

from ..errors import InputError
from ..zipped import ZIP_ERRORS, open_zip


def encode_archive(files: Mapping[str, bytes]) -> bytes:
    """The same `files`, by their paths, always give the same bytes."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path, file in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o100644 << 16
            entry.compress_type = zipfile.ZIP_DEFLATED
            archive.writestr(entry, file, compresslevel=1)
    return content.getvalue()


def read_member(path: Path, member: str) -> bytes:
    try:
        return open_zip(path).read(member)
    except (*ZIP_ERRORS, KeyError) as error:
        raise InputError(path, f"is damaged ({error}). Run it again.") from None


def member_sizes(path: Path) -> dict[str, int]:
    """Of each file; none if it is no whole zip."""
    try:
        return {entry.filename: entry.file_size for entry in open_zip(path).infolist()}
    except ZIP_ERRORS:
        return {}
