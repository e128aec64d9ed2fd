"""Matching the ids in a table to the people and sessions that have scans."""

import re
from collections import Counter
from collections.abc import Callable, Collection

from ..errors import InputError
from ..outputs.names import as_label, session_label
from .cells import BLANKS, NUMBER
from .layouts.wrapped import biobank_name
from .sheets import Sheet

SUBJECT, SESSION = "participant_id", "session_id"
_NO_ID = re.compile(r"^(totals?|sum|mean|average|\W+)$|[\t\n<>\x1b]", re.IGNORECASE)
_LIKE_AN_ID = re.compile(r"id(?![a-z])|sub|particip|patient|person|name|code|scan", re.IGNORECASE)


class Labels:
    """The `known` labels of a column `key`, found even if they lost their leading zeros.

    All are `scanned`, unless those are given.
    """

    def __init__(
        self, key: str, known: Collection[str], scanned: Collection[str] | None = None
    ) -> None:
        self.scanned = set(known if scanned is None else scanned)
        self.key, self.known, self._alike = key, set(known), dict[str, list[str]]()
        for label in known:
            self._alike.setdefault(label.lstrip("0").lower(), []).append(label)

    def candidates(self, text: str) -> list[str]:
        """Give the known labels that an id may stand for."""
        label = self.spelt(text)
        return [label] if label in self.known else self._alike.get(label.lstrip("0").lower(), [])

    def spelt(self, text: str) -> str:
        """Give an id as a label."""
        prefix, text = "sub-" if self.key == SUBJECT else "ses-", text.lstrip("'")
        text = text[len(prefix) :] if text.lower().startswith(prefix) else text
        text = re.sub(r"^(\d+)[.,]0+$", r"\1", text)
        return as_label(text) if self.key == SUBJECT else session_label(text)

    def fault(self, line: int, text: str) -> str:
        """Say why the `text` in that `line` is no id at all; empty if it is one."""
        if text.lower() in BLANKS:
            return f"line {line} has no {self.key}. Add it, or delete the line."
        if _NO_ID.search(text) and not self.candidates(text):
            return f"line {line}: {text!r} is no {self.key}. Mend or delete the line."
        return ""

    def label(self, sheet: Sheet, line: int, text: str) -> str:
        """Give the one label that an id stands for, known or not."""
        if len(matches := self.candidates(text)) > 1:
            options = " or ".join(sorted(matches))
            raise InputError(sheet.path, f"line {line}: {text!r} could be {options}. Write it out.")
        return matches[0] if matches else self.spelt(text)


def split_id(text: str, people: Labels) -> tuple[str, str]:
    """Give the person and any session in an id, which may be a scan's or a folder's name."""
    if (name := biobank_name(text)) and not people.candidates(text):
        return name.subject, name.session
    person, _, session = text.partition("_ses-")
    return person, session


def find_id_column(sheet: Sheet, people: Labels, warn: Callable[[str], None]) -> int:
    """Give the place of the column whose values name the most `people`."""
    rows: dict[int, dict[int, str]] = {}
    for place in (place for place, name in enumerate(sheet.header) if name or not place):
        cells = sheet.column(place)
        fits = {cell: people.candidates(split_id(cell, people)[0]) for cell in set(cells.values())}
        rows[place] = {n: fits[c][0] for n, c in cells.items() if c and fits[c]}
        # Row numbers, ages and scores fit sub-01, sub-02, ... by chance.
        numbers = all(NUMBER.fullmatch(cells[line]) for line in rows[place])
        if numbers and not _LIKE_AN_ID.search(sheet.header[place]):
            del rows[place]
    counts = Counter({place: len(set(own.values())) for place, own in rows.items()})
    most = max(counts.values(), default=0)
    best = [place for place, count in counts.items() if count == most]
    names = " and ".join(sheet.header[place] or "the first column" for place in best)
    if not most or 2 * most < min(len(people.scanned), len(sheet.rows)):
        some = ", ".join(f"sub-{label}" for label in sorted(people.known)[:2])
        problem = f"has no {SUBJECT} column, and no other is known to name the scans, as in {some}."
        raise InputError(sheet.path, f"{problem} Name the one that does with --id-column.")
    if any(rows[place] != rows[best[0]] for place in best):
        problem = f"has no {SUBJECT} column, and {names} fit the scans in different ways."
        raise InputError(sheet.path, f"{problem} Choose with --id-column.")
    warn(
        f"{sheet.path} has no {SUBJECT} column. Taking {names}, which names {most} of the "
        f"{len(people.known)} people; --id-column settles it."
    )
    return best[0]
