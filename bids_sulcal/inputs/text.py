"""Text files as editors and spreadsheets save them."""

import codecs
import json
import re
from pathlib import Path
from typing import Any

from ..errors import InputError, TooLargeError
from .links import unreadable

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: The limits of a JSON or TOML file.
JSON_MEGABYTES, MOST_NESTED, MOST_DIGITS = 16, 50, 100
_QUOTED = re.compile(r'"[^"\\\n]*+(?:\\.[^"\\\n]*+)*+"?')
_LONG_NUMBER = re.compile(rf"(?<![\w.])(?:0[xob])?[0-9a-fA-F_]{{{MOST_DIGITS + 1}}}")


def check_size(path: Path, size: int, megabytes: int) -> None:
    """Refuse a file of `size` bytes, if that is over so many MB."""
    if size > megabytes * 10**6:
        raise TooLargeError(path, f"is over the limit of {megabytes:,} MB. Is it the right file?")


def check_nesting(path: Path, text: str) -> None:
    """Refuse the JSON or TOML that would exhaust its parser."""
    bare, depth = _QUOTED.sub("", text), 0
    if _LONG_NUMBER.search(bare):
        raise TooLargeError(path, f"has a number over the limit of {MOST_DIGITS} digits.")
    for bracket in re.finditer(r"[][{}]", bare):
        depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
        if depth > MOST_NESTED:
            raise TooLargeError(path, f"nests its brackets over the limit of {MOST_NESTED} deep.")


def read_typed_json(path: Path, advice: str = "", **options: Any) -> Any:
    """Give the content of a user's JSON file. The `options` are those of `json.loads`."""
    check_nesting(path, text := read_text(path, JSON_MEGABYTES))
    try:
        return json.loads(text, **options)
    except json.JSONDecodeError as error:
        raise InputError(path, f"is not valid JSON: {error}. {advice}".strip()) from None


def read_text(path: Path, megabytes: int) -> str:
    """Give a UTF-8, UTF-16 or UTF-32 file of at most so many MB, with plain line ends."""
    try:
        check_size(path, path.stat().st_size, megabytes)
        with path.open("rb") as file:  # a pipe or a device tells no size
            content = file.read(megabytes * 10**6 + 1)
        check_size(path, len(content), megabytes)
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


def read_head(path: Path) -> str:
    """Give the first MB of a small file that a pipeline wrote, which is all of it."""
    with path.open(errors="replace") as file:
        return file.read(10**6)
