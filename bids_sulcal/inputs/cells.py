"""What a column's cells mean: numbers, ages, and the spellings and codes of "missing"."""

import re
from collections.abc import Collection
from pathlib import Path

from ..errors import InputError
from ..outputs.tsv import MISSING
from .sheets import Column

BLANKS = {"", "n/a", "na", "n.a.", "nan", "null", "#n/a", "<na>", ".", "-", "\u2013", "\u2014"}
NUMBER = re.compile(r"[-+]?(\d++\.?\d*+|\.\d+)([eE][-+]?\d+)?")
_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '\xa0\u2009\u202f]\d{3})+([.,]\d+)?")
#: An age that was capped for privacy: 89+, >89 or >=90.
_CAPPED = re.compile(r"(\d+) ?\+|(?:>=?|\u2265) ?(\d+)")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_AGE = re.compile(r"(scan|mri|interview)?age(at\w*|in\w*|y|yrs?|years?|mos?|months?|weeks?|days?)?")
_EVIDENT_CODE = re.compile(r"-([789])\1{2,}(\.0*)?")


def words_of(name: str) -> list[str]:
    """Split a column's name at its marks, digits and capitals, into lower case."""
    return [word.lower() for word in _WORD.findall(name)]


def is_age(name: str) -> bool:
    """Tell whether a column is an age by its name, as image_quality and stage are not."""
    return any(map(_AGE.fullmatch, words_of(name)))


def caps_of(ages: Column) -> Column:
    """Give the number of each capped age, if the others are numbers and not bands."""
    caps = {n: m[1] or m[2] for n, cell in ages.items() if (m := _CAPPED.fullmatch(cell))}
    rest = [cell for n, cell in ages.items() if n not in caps and cell.lower() not in BLANKS]
    return caps if rest and all(NUMBER.fullmatch(c) or _COMMA.fullmatch(c) for c in rest) else {}


def plain_values(path: Path, name: str, cells: Column) -> Column:
    """Give a column with one spelling of n/a, and with decimal points if it holds numbers."""
    given = {c: re.sub("^\u2212", "-", c) for c in set(cells.values()) if c.lower() not in BLANKS}
    odd = {typed: cell for typed, cell in given.items() if not NUMBER.fullmatch(cell)}
    if odd and all(_COMMA.fullmatch(c) or _GROUPED.fullmatch(c) for c in odd.values()):
        if not all(map(_COMMA.fullmatch, odd.values())) or (
            all(map(_THOUSANDS.fullmatch, odd.values())) or any("." in c for c in given.values())
        ):
            line, cell = next((line, cell) for line, cell in cells.items() if cell in odd)
            raise InputError(
                path,
                f"line {line}: {name} is {cell!r}, where the separator may mark decimals or "
                "thousands. Write numbers with a decimal point and nothing else.",
            )
        given = {typed: cell.replace(",", ".") for typed, cell in given.items()}
    return {line: given.get(cell, MISSING) for line, cell in cells.items()}


def as_code(cell: str) -> str:
    """Spell a code one way: -9, -9.0 and -9,0 are one, and so are Unknown and unknown."""
    cell = cell.strip().replace("\u2212", "-").casefold()
    return re.sub(r"^\+?(-?)0*(\d+)([.,]0*)?$", r"\1\2", cell)


def evident_codes(cells: Collection[str]) -> set[str]:
    """Give those like -999 or -9999, if no true number comes a tenth of the way to them."""
    codes = {as_code(cell) for cell in cells if _EVIDENT_CODE.fullmatch(as_code(cell))}
    rest = (as_code(cell).replace(",", ".") for cell in cells if as_code(cell) not in codes)
    least = min((float(cell) for cell in rest if NUMBER.fullmatch(cell)), default=0) if codes else 0
    return {code for code in codes if float(code) < 10 * min(least, 0)}
