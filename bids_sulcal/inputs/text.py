"""Text files as editors and spreadsheets save them."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

import chardet

from ..errors import InputError, TooLargeError
from ..folders import size_and_times
from ..zipped import on_disk
from .links import unreadable

#: What editors and spreadsheets save.
_ENCODINGS = "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"
#: The limits of a JSON or TOML file.
JSON_MEGABYTES, MOST_NESTED, MOST_DIGITS = 16, 50, 100
_TOML_MEGABYTES, _LONGEST_LINE = 1, 2000
# 1,500 could be either of two numbers, and is left for the parser to refuse.
_DECIMAL_COMMA = re.compile(r"(= *(?![1-9]\d{0,2},\d{3}\b)\d+),(\d+ *(#.*)?)$", re.MULTILINE)
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u2018\u2019\u00a0", "\"\"'' ")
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


def read_typed_toml(path: Path) -> dict[str, Any]:
    """Give the content of a user's TOML file, also if a word processor has been at it."""
    text = read_text(path, _TOML_MEGABYTES).translate(_TYPOGRAPHY)
    check_nesting(path, re.sub("#.*", "", text))
    # The parser's memory grows with the square of a dotted key's length.
    if max(map(len, text.split("\n"))) > _LONGEST_LINE:
        raise InputError(path, f"has a line over the limit of {_LONGEST_LINE:,} characters.")
    text = _DECIMAL_COMMA.sub(r"\1.\2", text)
    try:
        return tomllib.loads(text)
    except RecursionError:  # brackets that a # or a quote hid from the check
        raise InputError(
            path, f"nests its brackets over the limit of {MOST_NESTED} deep."
        ) from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.rstrip().split("\n")[int(place[1]) - 1 if place else -1 :][:1]
        raise InputError(
            path,
            f"is not valid TOML: {error}, in {''.join(line).strip()!r}. Write `name = 1.5`, with a "
            "decimal point and no thousands separator, and start other text with #.",
        ) from None


def read_text(path: Path, megabytes: int) -> str:
    """Give a text file of at most so many MB, with plain line ends."""
    try:
        check_size(path, size_and_times(path)[0], megabytes)
        with on_disk(path).open("rb") as file:  # a pipe or a device tells no size
            content = file.read(megabytes * 10**6 + 1)
        check_size(path, len(content), megabytes)
    except OSError as error:
        problem = unreadable(path) if path.is_symlink() else None
        raise InputError(path, problem or f"cannot be read ({error.strerror}).") from None
    if content.startswith(b"/annex/objects/"):
        raise InputError(path, str(unreadable(path)))
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")):
        raise InputError(path, "is a workbook or a document. Save it as plain UTF-8 text.")
    content = content.rstrip(b"\x1a")  # DOS's end of a file
    found = chardet.detect(
        content,
        max_bytes=len(content) + 1,
        include_encodings=_ENCODINGS,
        empty_input_encoding="utf-8",
    )
    try:
        text = content.decode(found["encoding"] or "")
    except (LookupError, UnicodeDecodeError):
        problem = "is no text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."
        raise InputError(path, problem) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_head(path: Path) -> str:
    """Give the first MB of a small file that a pipeline wrote, which is all of it."""
    with on_disk(path).open(errors="replace") as file:
        return file.read(10**6)
