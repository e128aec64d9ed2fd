"""The order in which each person's scans were taken."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from ...errors import InputError
from ...folders import entries
from ...inputs.tables.participants import ACQ_TIME, read_acquisition_times
from ...outputs.names import session_label
from ...outputs.tsv import MISSING
from ..cohort.member import Member, by_person

_FIRST = re.compile(r"(pre|before|base|bl|screen|test)", re.IGNORECASE)
_LISTED, _TIMED = "as --session-label lists them", "by acq_time"
_NAMED = "by name, with pre, baseline or test first"


def in_order(members: Sequence[Member], listed: Sequence[str]) -> tuple[list[list[Member]], str]:
    """The scans of each person who has several, earliest first; and how they were ordered."""
    sessions = [session_label(text.removeprefix("ses-")) for text in listed]
    people, ways = [], Counter[str]()
    for visits in (scans for scans in by_person(members) if len(scans) > 1):
        visits.sort(key=lambda member: not _FIRST.match(member.name.session))
        if len(sessions) > 1 and all(member.name.session in sessions for member in visits):
            way, visits = _LISTED, sorted(visits, key=lambda m: sessions.index(m.name.session))
        elif len(set(times := [_acquired(m) for m in visits])) > 1 and all(times):
            way, visits = (
                _TIMED,
                [visits[k] for k in sorted(range(len(visits)), key=lambda k: str(times[k]))],
            )
        else:
            way = _NAMED
        people.append(visits)
        ways[way] += 1
    how = " and ".join(
        way + (f" in {n} of the people" if len(ways) > 1 else "") for way, n in ways.items()
    )
    orders = Counter(" then ".join(_short(member) for member in person[:2]) for person in people)
    usual = "; ".join(f"{order} in {count}" for order, count in orders.most_common(3))
    return people, f"Each person's scans were ordered {how} ({usual})."


def _short(member: Member) -> str:
    return str(member.name).partition("_")[2] or "the one without a session"


def _acquired(member: Member) -> datetime | None:
    """From its covariates, or else from the first anatomical image in its session's scans.tsv."""
    name, source = member.name, Path(f"sub-{member.name.subject}_sessions.tsv")
    texts = {text for key, text in member.covariates.items() if ACQ_TIME.fullmatch(key)} - {MISSING}
    if not texts and member.folder and name.session:
        source = (
            member.folder / f"ses-{name.session}/sub-{name.subject}_ses-{name.session}_scans.tsv"
        )
        if source.name in entries(source.parent):
            times = read_acquisition_times(source)
            texts = {time for file, time in times.items() if file.startswith("anat")}
            texts = texts or set(times.values())
    try:
        moments = [datetime.fromisoformat(text) for text in texts]
    except ValueError:
        problem = (
            f"acq_time of {name} is {' or '.join(sorted(texts))!r}, not as in 2021-03-25T14:30:00."
        )
        raise InputError(source, f"{problem} Mend it, or give --session-label in order.") from None
    return min((m.replace(tzinfo=m.tzinfo or UTC).astimezone(UTC) for m in moments), default=None)
