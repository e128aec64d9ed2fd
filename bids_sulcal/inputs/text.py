"""Text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path

from ..errors import InputError
from .links import unreadable

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with plain line ends."""
    try:
        content = path.read_bytes()
    except OSError as error:
        problem = unreadable(path) if path.is_symlink() else None
        raise InputError(path, problem or f"cannot be read ({error.strerror}).") from None
    if content.startswith(b"/annex/objects/"):
        raise InputError(path, str(unreadable(path)))
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")):
        raise InputError(path, "is a workbook or a document. Save it as plain UTF-8 text.")
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        problem = f"line {line} is not UTF-8, and its code page cannot be told from the file."
        raise InputError(path, f"{problem} Save it as UTF-8.") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
