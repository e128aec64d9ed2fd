"""Scans that count as different people, but look like visits of one, or like relatives."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...errors import some
from ...inputs.finding.layouts.wrapped import VISIT
from ...inputs.tables.cells import words_of
from ...outputs.names import as_label
from ...outputs.tsv import MISSING
from .member import Member

_VISIT_NAME = re.compile(
    rf"(.+?)[_. -](?:{VISIT})|(.*\d)(?:{VISIT})|(.*\d[a-z]?)[_.-](?:\d|(?:19|20)\d{{6}})",
    re.IGNORECASE,
)
_PERSON = re.compile(
    r"(src)?(sub|subj|subject|participant|person|patient)(id|key|no)?|(r|pt|e|gu)id"
)
_FAMILY = re.compile(
    r"(rel|genetic)?(fam|family|pedigree|household|sibship|(twin|sib|sibling)?pair)(id|key|no|nr"
    r"|num|number|code|label)?|(f|mother|father|parent|twins?|sibling)id"
)
_MOST_SHARING = 12


def suspected_visits(members: list[Member], blocks: Sequence[Hashable]) -> Iterator[str]:
    """Give a warning if scans in different `blocks` seem to be of one person."""
    if doubt := _first_clue(members, blocks, _PERSON, by_name=True):
        yield f"{doubt.text} If they are visits, name their folders sub-X_ses-Y."


def doubt_of_independence(members: list[Member], blocks: Sequence[Hashable]) -> str:
    """Say which scans in different `blocks` seem to be of one person or family, and what to do."""
    if doubt := _first_clue(members, blocks, _PERSON, by_name=True):
        cure = (
            f'--related-by "{doubt.column}"'
            if doubt.column
            else "--related-by a column of the person"
        )
        cure = f"If they are visits, give {cure}, or name their folders sub-X_ses-Y."
    elif doubt := _first_clue(members, blocks, _FAMILY, by_name=False):
        cure = f'If they are related, give --related-by "{doubt.column}".'
    return f"{doubt.text} {cure}" if doubt else ""


class _Doubt(NamedTuple):
    column: str
    text: str


def _first_clue(
    members: list[Member], blocks: Sequence[Hashable], title: re.Pattern[str], by_name: bool
) -> _Doubt | None:
    """Among the columns whose names fit `title`, and if `by_name` the scans' folders."""
    columns = dict.fromkeys(name for member in members for name in member.covariates)
    clues = {
        name: [member.covariates.get(name, MISSING) for member in members]
        for name in columns
        if title.fullmatch("".join(words_of(name)))
    }
    clues |= {"": list(map(_person_by_name, members))} if by_name else {}
    for column, values in clues.items():
        sets: dict[str, dict[Hashable, Member]] = defaultdict(dict)
        for value, block, member in zip(values, blocks, members, strict=True):
            if value != MISSING:
                sets[value].setdefault(block, member)
        # A value that many share stands for "none", or for a site.
        split = [
            list(by_name.values()) for by_name in sets.values() if 1 < len(by_name) <= _MOST_SHARING
        ]
        is_id = len(sets) > 2 and (not by_name or max(map(len, sets.values())) <= _MOST_SHARING)
        if split and is_id:
            clue = f"share a {column}" if column else "have names like one person's visits"
            names = some([" and ".join(str(m.name) for m in group) for group in split], 3)
            cost = "but count as independent, which makes too much seem significant."
            return _Doubt(column, f"{names} {clue}, {cost}")
    return None


def _person_by_name(member: Member) -> str:
    """The name of its folder, less what looks like a visit."""
    subject = member.name.subject
    folders = (part.removeprefix("sub-") for part in Path(member.source).parts)
    name = next((part for part in folders if as_label(part) == subject), subject)
    return next(filter(None, match.groups())) if (match := _VISIT_NAME.fullmatch(name)) else name
