"""What a column's cells mean: numbers, ages, lists, and the spellings and codes of "missing"."""

import re
from collections.abc import Collection
from functools import cache

from ...outputs.tsv import MISSING
from .sheets import Column

#: What spreadsheets, databases and statistics packages write for "no value".
_NO_VALUE = re.compile(
    r"|n[/.]?a\.?|[-+]?nan|nat|null|nil|missing|sysmis|na_(real|integer|character)_|\\n|\?|\.[a-z_]?"
    r"|[<(](na|null|missing|undefined|blank|empty)[>)]|#n[/.]?[abdv]\b.*|#[^\s!?]+[!?]|err:\d+"
    r"|-?1\.#(qnan|ind)\d*",
    re.IGNORECASE,
)
_DASH = re.compile("[-\u2013\u2014\u2212]+")
#: Among numbers, these are no value either.
_NO_NUMBER = {"none", "inf", "-inf"}
NUMBER = re.compile(r"[-+]?(\d++\.?\d*+|\.\d+)([eE][-+]?\d+)?")
_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '\xa0\u2009\u202f]\d{3})+([.,]\d+)?")
#: An age that was capped for privacy: 89+, >89 or >=90.
_CAPPED = re.compile(r"(\d+) ?\+|(?:>=?|\u2265) ?(\d+)")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_AGE = re.compile(r"(scan|mri|interview)?age(at\w*|in\w*|y|yrs?|years?|mos?|months?|weeks?|days?)?")
_EVIDENT_CODE = re.compile(r"-([789])\1{2,}(\.0*)?")
#: Numbers that questionnaires and databases use for "missing", "refused" or "not asked".
USUAL_CODE = re.compile(r"-[1-9]|-?(77|88|9[789]|([5-9])\2{2,}|99+[678])")
_LISTS = "these cells are lists. Give each session a row, with a session_id column."
_SEPARATORS = (
    "the separator may mark decimals or thousands. Write numbers with a decimal point and "
    "nothing else."
)


class Blank(str):
    """The cell n/a, which knows `why` it is."""

    why = ""


class Doubtful(str):
    """A cell that tables may copy as it was typed, but no analysis may use; and its `problem`."""

    problem = ""


@cache
def blank(why: str) -> Blank:
    cell = Blank(MISSING)
    cell.why = why
    return cell


def doubtful(text: str, problem: str) -> Doubtful:
    cell = Doubtful(text)
    cell.problem = problem
    return cell


def is_blank(cell: str) -> bool:
    """Tell whether a cell of a column that has no levels, such as one of ids, has no value."""
    return bool(_NO_VALUE.fullmatch(cell) or _DASH.fullmatch(cell))


def words_of(name: str) -> list[str]:
    """Split a column's name at its marks, digits and capitals, into lower case."""
    return [word.lower() for word in _WORD.findall(name)]


def is_age(name: str) -> bool:
    """Tell whether a column is an age by its name, as image_quality and stage are not."""
    return any(map(_AGE.fullmatch, words_of(name)))


def _is_number(cell: str) -> bool:
    cell = cell.replace("\u2212", "-")
    return bool(NUMBER.fullmatch(cell) or _COMMA.fullmatch(cell))


def caps_of(ages: Column) -> Column:
    """Give the number of each capped age, if the others are numbers and not bands."""
    caps = {n: m[1] or m[2] for n, cell in ages.items() if (m := _CAPPED.fullmatch(cell))}
    rest = [cell for n, cell in ages.items() if n not in caps and not is_blank(cell)]
    return caps if rest and all(map(_is_number, rest)) else {}


def blanks_among(cells: Collection[str], levels: Collection[str]) -> set[str]:
    """Give those of a column's distinct `cells` that are no value, and none of its `levels`."""
    blanks = {cell for cell in cells if _NO_VALUE.fullmatch(cell)}
    dashes = {cell for cell in cells if _DASH.fullmatch(cell)}
    words = {cell for cell in cells if cell.lower() in _NO_NUMBER}
    rest = set(cells) - blanks - dashes - words
    if rest and all(map(_is_number, rest)):
        blanks |= dashes | words
    elif not (len(rest) == 1 or any(cell.startswith("+") for cell in rest)):
        blanks |= dashes  # or else it is the negative of a test
    return {cell for cell in blanks if cell in ("", MISSING) or as_code(cell) not in levels}


def plain_values(cells: Collection[str], may_list: bool) -> tuple[dict[str, str], dict[str, str]]:
    """Read a column's distinct `cells`, none of which is blank.

    Parameters
    ----------
    may_list : whether 22,23 could be two numbers. In a file with semicolons it is one.

    Returns
    -------
    Each cell's value, with a decimal point if it is a number; and the problem of any that has none.
    """
    given = {cell: re.sub("^\u2212", "-", cell) for cell in cells}
    odd = {typed: cell for typed, cell in given.items() if not NUMBER.fullmatch(cell)}
    if odd and all(map(_COMMA.fullmatch, odd.values())):
        if all(map(_THOUSANDS.fullmatch, odd.values())) and not all(map(_is_pair, odd.values())):
            return given, dict.fromkeys(odd, _SEPARATORS)
        if may_list and all(map(_is_pair, odd.values())):
            return given, dict.fromkeys(odd, f"{_LISTS} Write decimals with a point.")
        if all(map(_THOUSANDS.fullmatch, odd.values())) or any("." in c for c in given.values()):
            return given, dict.fromkeys(odd, _SEPARATORS)
        return {typed: cell.replace(",", ".") for typed, cell in given.items()}, {}
    if odd and all(_COMMA.fullmatch(c) or _GROUPED.fullmatch(c) for c in odd.values()):
        return given, dict.fromkeys(odd, _SEPARATORS)
    whole = {cell.casefold() for cell in cells}
    return given, {cell: _LISTS for cell in odd if _is_list(cell, whole)}


def _is_pair(cell: str) -> bool:
    """Whether what follows the comma is as close to what precedes it as a later visit's is."""
    if not (match := re.fullmatch(r"(\d{1,9}),(0|[1-9]\d{0,8})", cell)):
        return False
    first, second = map(int, match.groups())
    return abs(second - first) <= max(1, first / 4) or (first > 4 and 0 <= second - first <= 12)


def _is_list(cell: str, whole: set[str]) -> bool:
    """Of numbers; of one value again and again; or of values that are `whole` cells elsewhere."""
    inside = match[1] if (match := re.fullmatch(r"c?[\[({](.*)[\])}]", cell)) else cell
    parts = [part.strip(" '\"").casefold() for part in re.split("[,;|]", inside)]
    if len(parts) == 1:
        parts = re.split("[ /]+", parts[0])
        if len(parts) > 2 and not all(map(str.isalpha, parts)):
            return False  # a date
    values = {part for part in parts if not is_blank(part)}
    is_alike = all(map(NUMBER.fullmatch, values)) or len(values) == 1 or values <= whole
    return len(parts) > 1 and is_alike and (len(values) == len(set(parts)) or "," in cell)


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
