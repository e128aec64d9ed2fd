"""Matching the ids in a table to the people and sessions that have scans."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping

from ...errors import InputError
from ...outputs.names import ENTITIES, ScanName, as_label, session_label
from ..finding.layouts.wrapped import biobank_name
from .cells import NUMBER, is_blank
from .sheets import Sheet

SUBJECT, SESSION = "participant_id", "session_id"
_NO_ID = re.compile(r"^(totals?|sum|mean|average|\W+)$|[\t\n<>\x1b]", re.IGNORECASE)
_AFTER_THE_PERSON = re.compile(rf"_({'|'.join(ENTITIES[1:])})-|_T[12]w(\.nii(\.gz)?)?$")
_LIKE_AN_ID = re.compile(
    r"id(?![a-z])|sub|particip|patient|person|name|code|scan|file|key", re.IGNORECASE
)


class Labels:
    """The `known` labels of a column `key`, found even if they lost their leading zeros.

    All are `scanned`, unless those are given. An id may also be one of the scans' `folders`.
    """

    def __init__(
        self,
        key: str,
        known: Collection[str],
        scanned: Collection[str] | None = None,
        folders: Mapping[str, ScanName] | None = None,
    ) -> None:
        self.folders = folders or {}
        self.scanned = set(known if scanned is None else scanned)
        self.key, self.known, self._alike = key, set(known), dict[str, list[str]]()
        for label in known:
            self._alike.setdefault(self._plain(label), []).append(label)

    def candidates(self, text: str) -> list[str]:
        """Give the known labels that an id may stand for."""
        label = self.spelt(text)
        return [label] if label in self.known else self._alike.get(self._plain(label), [])

    def _plain(self, label: str) -> str:
        if self.key == SUBJECT:
            return label.lstrip("0").lower()
        # ADNI's bl and m06 are M000 and M006 in BIDS, and REDCap adds its arm.
        label = re.sub(r"\+|(?<=.)arm1$", "", label.lower())
        return re.sub(r"(?<!\d)0+(?=\d)", "", "m0" if label == "bl" else label)

    def spelt(self, text: str) -> str:
        """Give an id as a label."""
        prefix, text = "sub-" if self.key == SUBJECT else "ses-", text.lstrip("'")
        text = text[len(prefix) :] if text.lower().startswith(prefix) else text
        text = re.sub(r"^(\d+)[.,]0+$", r"\1", text)
        return as_label(text) if self.key == SUBJECT else session_label(text)

    def fault(self, line: int, text: str) -> str:
        """Say why the `text` in that `line` is no id at all; empty if it is one."""
        if is_blank(text):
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


def split_id(text: str, people: Labels) -> ScanName:
    """Give the parts of an id, which may be a scan's, an image's or a folder's name.

    The person is left as it was typed.
    """
    if not people.candidates(text) and (name := people.folders.get(text) or biobank_name(text)):
        return name
    text = text.rpartition("/")[2] if "/sub-" in text else text
    if not (match := _AFTER_THE_PERSON.search(text)):
        return ScanName(text)
    name = ScanName.parse(text)
    return ScanName(text[: match.start()], name.session, name.others)


def find_id_column(sheet: Sheet, people: Labels, warn: Callable[[str], None]) -> int:
    """Give the place of the column whose values name the most `people`."""
    rows: dict[int, dict[int, str]] = {}
    scans: dict[int, int] = {}
    for place in (place for place, name in enumerate(sheet.header) if name or not place):
        cells = sheet.column(place)
        ids = {cell: split_id(cell, people) for cell in set(cells.values())}
        fits = {cell: people.candidates(name.subject) for cell, name in ids.items()}
        rows[place] = {n: fits[c][0] for n, c in cells.items() if c and fits[c]}
        scans[place] = sum(map(bool, fits.values()))
        # Row numbers, ages and scores fit sub-01, sub-02, ... by chance.
        numbers = all(NUMBER.fullmatch(cells[line]) for line in rows[place])
        if numbers and not _LIKE_AN_ID.search(sheet.header[place]):
            del rows[place]
    counts = Counter({place: len(set(row.values())) for place, row in rows.items()})
    most = max(counts.values(), default=0)
    best = [place for place, count in counts.items() if count == most]
    best.sort(key=lambda place: -scans[place])  # one that tells a person's scans apart
    names = " and ".join(sheet.header[place] or "the first column" for place in best)
    if not most or 2 * most < min(len(people.scanned), len(sheet.rows)):
        some = ", ".join(f"sub-{label}" for label in sorted(people.known)[:2])
        problem = f"has no {SUBJECT} column, and no other is known to name the scans, as in {some}."
        raise InputError(sheet.path, f"{problem} Name the one that does with --id-column.")
    if any(rows[place] != rows[best[0]] for place in best):
        problem = f"has no {SUBJECT} column, and {names} fit the scans in different ways."
        raise InputError(sheet.path, f"{problem} Choose with --id-column.")
    warn(
        f"{sheet.path} has no {SUBJECT} column. Taking {sheet.header[best[0]] or names}, which "
        f"names {most} of the "
        f"{len(people.known)} people; --id-column settles it."
    )
    return best[0]
