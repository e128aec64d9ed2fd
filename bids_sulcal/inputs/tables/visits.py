"""How a table tells a person's visits apart: by a column of any name, or by a column for each."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator

from ..finding.layouts.wrapped import VISIT
from .cells import NUMBER, is_age, is_blank, words_of
from .ids import SESSION, Labels
from .sheets import Column, spellings

_TITLE = re.compile(
    r"(redcap)?event(name|id)?|viscode|(visit|ses|session|wave|timepoint|tp|round|instance)"
    r"(id|code|name|label|no|nr|num|number)?|redcaprepeat(instrument|instance)"
)
_WAVE = rf"ses[-_]?[^\W_]+|{VISIT}"
_NUMBERED = re.compile(r"(?:ses|session|visit|wave|tp|timepoint)[-_]?(\w+)", re.IGNORECASE)
_LATER = re.compile(r"0*[2-9]|fu.*|follow.*|post.*|retest", re.IGNORECASE)
_FIRST = re.compile(r"0*[01]?|pre.*|base.*|bl|test|a", re.IGNORECASE)


def names_visits(title: str) -> bool:
    """Tell whether a column is called as one that tells visits or forms apart."""
    return bool(_TITLE.fullmatch("".join(words_of(title))))


def session_column(columns: dict[str, Column], lines: Collection[int], sessions: Labels) -> str:
    """Give ``session_id``; or else the column whose cells in these `lines` fit the `sessions`."""
    if title := next(filter(spellings(SESSION).fullmatch, columns), ""):
        return title
    counts = {}
    for title, column in columns.items() if sessions.known else ():
        cells = {cell for line in lines if not is_blank(cell := column[line])}
        if len(cells) > 10 * len(sessions.known) + 20:
            continue
        fitting = {
            cell: sessions_meant[0]
            for cell in cells
            if (sessions_meant := sessions.candidates(cell))
        }
        all_cells, all_sessions = len(fitting) == len(cells), sessions.known <= {*fitting.values()}
        if not any(map(NUMBER.fullmatch, fitting)):
            fits = names_visits(title) or (all_cells and all_sessions and len(fitting) > 1)
        else:  # Visits 0 and 1 may be sessions 1 and 2.
            fits = names_visits(title) and (all_cells or all_sessions)
        if fitting and fits:
            counts[title] = sum(column[line] in fitting for line in lines)
    return max(counts, key=counts.__getitem__, default="")


def waves(
    titles: Collection[str], sessions: Labels
) -> Iterator[tuple[str, list[str], dict[str, str]]]:
    """Find the measures that have a column for each visit, as in age and age_ses02.

    Yields
    ------
    The plain name, the columns of its visits, and the column of each of the `sessions`. The last
    is empty if they cannot be matched.
    """
    found: dict[str, dict[str, str]] = defaultdict(dict)
    plain = {title.casefold(): title for title in titles}
    for title in titles if sessions.known else ():
        if parts := _split(title, sessions):
            found[plain.get(parts[0].casefold(), parts[0])][title] = parts[1]
    for name, visits in found.items():
        columns: dict[str, str] = {}
        for title, visit in visits.items():
            number = _NUMBERED.fullmatch(visit)
            candidates = [] if visit.isdigit() else sessions.candidates(visit)
            columns |= dict.fromkeys(
                candidates or (sessions.candidates(number[1]) if number else ()), title
            )
        left = sorted(sessions.known - columns.keys())
        if name not in titles:
            if len(visits) > 1 and columns and not left:
                yield name, list(visits), columns
        elif columns and (not left or (len(left) == 1 and _FIRST.fullmatch(left[0]))):
            yield name, list(visits), columns | dict.fromkeys(left, name)
        elif len(sessions.known) > 1 or _LATER.fullmatch(left[0]):
            yield name, list(visits), {}


def _split(title: str, sessions: Labels) -> tuple[str, str] | None:
    """A column's measure and its visit, if it has one."""
    if match := re.fullmatch(rf"(.+?)[_. -]+({_WAVE})", title, re.IGNORECASE):
        return match[1], match[2]
    if match := re.fullmatch(rf"({_WAVE})[_. ]+(.+)", title, re.IGNORECASE):
        return match[2], match[1]
    if (match := re.fullmatch(rf"(.+?)[_. -]?(\d\d?|{VISIT})", title, re.IGNORECASE)) and is_age(
        match[1]
    ):
        return match[1], match[2]
    name, _, last = title.rpartition("_")
    return (name, last) if name and not last.isdigit() and sessions.candidates(last) else None
