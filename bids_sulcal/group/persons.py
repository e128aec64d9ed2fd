"""Scans that count as different people, but look like one person's visits."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path

from ..errors import some
from ..inputs.cells import words_of
from ..inputs.layouts.wrapped import VISIT
from ..outputs.names import as_label
from ..outputs.tsv import MISSING
from .cohort import Member

_VISIT_NAME = re.compile(
    rf"(.+?)[_. -](?:{VISIT})|(.*\d)(?:{VISIT})|(.*\d[a-z]?)[_.-](?:\d|(?:19|20)\d{{6}})",
    re.IGNORECASE,
)
_PERSON = re.compile(
    r"(src)?(sub|subj|subject|participant|person|patient)(id|key|no)?|(r|pt|e|gu)id"
)
# No one is scanned more often, but a site may have more people.
_MOST_VISITS = 12


def unlinked_visits(
    members: list[Member], blocks: Sequence[Hashable], can_relate: bool
) -> Iterator[str]:
    """Give a warning if scans in different `blocks` seem to be of one person.

    It names ``--related-by`` if the analysis `can_relate` them by that.
    """
    columns = dict.fromkeys(name for member in members for name in member.covariates)
    clues = {
        name: [member.covariates.get(name, MISSING) for member in members]
        for name in columns
        if _PERSON.fullmatch("".join(words_of(name)))
    }
    for column, values in (clues | {"": list(map(_person_by_name, members))}).items():
        sets: dict[str, dict[Hashable, Member]] = defaultdict(dict)
        for value, block, member in zip(values, blocks, members, strict=True):
            if value != MISSING:
                sets[value].setdefault(block, member)
        split = [list(own.values()) for own in sets.values() if len(own) > 1]
        if split and max(map(len, split)) <= _MOST_VISITS and len(sets) > 2:
            clue = f"share a {column}" if column else "have names like one person's visits"
            cure = f'--related-by "{column}"' if column else "--related-by a column of the person"
            yield (
                f"{some([' and '.join(str(m.name) for m in own) for own in split], 3)} {clue}, "
                "but count as different people, which makes too much seem significant. If they "
                f"are visits, {f'give {cure}, or ' * can_relate}name their folders sub-X_ses-Y."
            )
            return


def _person_by_name(member: Member) -> str:
    """The name of its folder, less what looks like a visit."""
    subject = member.name.subject
    folders = (part.removeprefix("sub-") for part in Path(member.source).parts)
    name = next((part for part in folders if as_label(part) == subject), subject)
    return next(filter(None, match.groups())) if (match := _VISIT_NAME.fullmatch(name)) else name
