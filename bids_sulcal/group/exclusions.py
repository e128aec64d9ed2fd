"""What is left out of the analyses: by ``--exclude``, ``--ratings`` and ``--min-confidence``."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from ..errors import InputError, some
from ..inputs.judgements import FAIL, PASS, Rating, read_exclusions, read_ratings, unknown_name
from ..measures.sulci.atlas.nomenclature import (
    BRAINVISA,
    OURS,
    divisions,
    made_of,
    qualified,
    sulcus_numbers,
)
from ..outputs.catalogue import table_file
from ..outputs.folder import OutputFolder
from ..outputs.names import HEMISPHERES, ScanName
from ..outputs.tsv import read_numbers
from .cohort import Member, atlases_of
from .plan import Plan

_LISTED, _RATED, _DOUBTED = "listed in --exclude", "rated fail", "name_confidence"


@dataclass(frozen=True)
class Judgements:
    """By scan: why ``--exclude`` has it `listed`, and its `ratings` by sulcus and hemisphere."""

    listed: dict[ScanName, str] = field(default_factory=dict)
    ratings: dict[ScanName, dict[tuple[str, str], Rating]] = field(default_factory=dict)

    @property
    def digest(self) -> str:
        """Changes with any rating."""
        rows = sorted(
            (n, k, own.rating) for n, all_ in self.ratings.items() for k, own in all_.items()
        )
        return hashlib.sha256(str(rows).encode()).hexdigest()[:16]


def read_judgements(plan: Plan, cohort: list[Member], everyone: bool) -> Judgements:
    """Read them for a `cohort`. If that is not `everyone`, their files may name others too."""
    by_name = defaultdict[ScanName, list[ScanName]](list)
    for name in (member.name for member in cohort):
        for own in {name, ScanName(name.subject, name.session), ScanName(name.subject)}:
            by_name[own].append(name)

    def scans(source: str, name: ScanName) -> list[ScanName]:
        if name not in by_name and (everyone or source == "--exclude"):
            raise InputError(source, f"{name} is not in the cohort. See group/scans.tsv.")
        return by_name.get(name, [])

    found = Judgements()
    for source, name, reason in read_exclusions(plan.exclude):
        found.listed.update(dict.fromkeys(scans(source, name), _with_note(_LISTED, reason)))
    sulci = {*sulcus_numbers(), *made_of(), *(n for own in cohort for n in own.further_sulci)}
    members = {member.name: member for member in cohort}
    for rating in read_ratings(plan.ratings, atlases_of(cohort)) if plan.ratings else ():
        if names := scans(rating.source, rating.scan):
            rating = replace(rating, name=_meant(rating.name, members[names[0]]))
        if names and rating.name and rating.name not in sulci:
            raise unknown_name(rating.source, rating.name, sulci)
        if len(names) > 1 and rating.scan not in names:
            raise InputError(rating.source, f"{rating.scan} could be {some(names, 3)}. Name one.")
        for name in [rating.scan] if rating.scan in names else names:
            found.ratings.setdefault(name, {})[rating.name, rating.hemi] = rating
    return found


def _meant(name: str, member: Member) -> str:
    """A plain `name` is ours if the scan has ours, and else that of the one atlas that has it."""
    ours = (
        name in (*sulcus_numbers(), *(division.name for division in divisions()))
        and table_file(OURS) in member.files
    )
    theirs = [qualified(seg, name) for seg, own in member.atlases.items() if name in own]
    return theirs[0] if len(theirs) == 1 and not ours and name not in member.drawn else name


def _with_note(reason: str, note: str) -> str:
    return f"{reason} ({note})" if note else reason


def leave_out(
    output: OutputFolder, done: list[Member], plan: Plan, judgements: Judgements
) -> list[str]:
    """Mark the members that are `excluded`, and the parts that are `left_out`; give warnings."""
    for member in done:
        ratings = judgements.ratings.get(member.name, {})
        failed = {
            key: _with_note(_RATED, own.note) for key, own in ratings.items() if own.rating == FAIL
        }
        member.excluded = judgements.listed.get(member.name) or failed.get(("", ""), "")
        if not member.excluded and all(
            ("", hemi) in failed for hemi in member.sides or HEMISPHERES
        ):
            member.excluded = f"{_RATED} in every hemisphere"
        if plan.min_confidence and not member.excluded:
            failed = dict(_doubted(output, member, plan.min_confidence, ratings)) | failed
        # A sulcus in a hemisphere that is out is not counted again.
        member.left_out = {
            (name, hemi): reason
            for (name, hemi), reason in sorted(failed.items())
            if hemi and not member.excluded and not (name and ("", hemi) in failed)
        }
    stale = [m.name for m in done if _has_changed(output, m, judgements.ratings, plan)]
    warning = (
        f"The results of {some(stale)} have changed since they were rated in {plan.ratings}. "
        "The ratings are used as they stand; look at those scans again."
    )
    return [warning] * bool(stale)


def _doubted(
    output: OutputFolder, member: Member, least: float, ratings: dict[tuple[str, str], Rating]
) -> Iterator[tuple[tuple[str, str], str]]:
    """Its sulci under the `least` confidence, but for those whose most specific rating is pass."""
    for seg in member.named_tables:
        content = output.read(member.name, table_file(seg))
        if _DOUBTED.encode() not in content.partition(b"\n")[0]:
            problem = f"needs results of 0.4.0 or later, and {member.name} is of {member.version}."
            raise InputError("--min-confidence", f"{problem} Run the participant level again.")
        for row in read_numbers(content):
            key = qualified(seg, str(row["name"])), row["hemi"]
            given = [ratings[own].rating for own in (key, ("", key[1]), ("", "")) if own in ratings]
            if row.get(_DOUBTED, 1) < least and given[:1] != [PASS]:
                yield key, f"{_DOUBTED} {row[_DOUBTED]:.2f}"


def _has_changed(
    output: OutputFolder,
    member: Member,
    ratings: dict[ScanName, dict[tuple[str, str], Rating]],
    plan: Plan,
) -> bool:
    """By the digest that the review page wrote, or for a typed row by the files' times."""
    digests = {own.results for own in ratings.get(member.name, {}).values()}
    if digests - {"", member.results}:
        return True
    if "" not in digests or not (plan.ratings and plan.ratings.is_file()):
        return False
    name, archived = member.name, output.is_archived(member.name)
    path = output.archive_path(name) if archived else output.path(name, table_file("hemisphere"))
    return path.stat().st_mtime > plan.ratings.stat().st_mtime


def describe_exclusions(done: list[Member], plan: Plan) -> str:
    """Give the sentences of a methods paragraph; none if nothing was left out or corrected."""

    def counted(count: int, one: str, several: str) -> str:
        return f"{count:,} {one if count == 1 else several}"

    scans = Counter(member.excluded.startswith(_LISTED) for member in done if member.excluded)
    parts = Counter(
        (
            "label" if name.startswith(f"{BRAINVISA}.") else "sulcus" if name else "",
            reason.startswith(_RATED),
        )
        for member in done
        for (name, _), reason in member.left_out.items()
    )
    failed, doubted = "that failed visual review", f"with a {_DOUBTED} under {plan.min_confidence}"
    kinds = (
        (scans[True], "scan", "scans", "on a list of exclusions"),
        (scans[False], "scan", "scans", failed),
        (parts["", True], "hemisphere", "hemispheres", failed),
        (parts["sulcus", True], "sulcus", "sulci", failed),
        (parts["sulcus", False], "sulcus", "sulci", doubted),
        (parts["label", True], "BrainVISA label", "BrainVISA labels", failed),
        (parts["label", False], "BrainVISA label", "BrainVISA labels", doubted),
    )
    out = [f"{counted(count, *words)} {why}" for count, *words, why in kinds if count]
    text = f"Of {counted(len(done), 'scan', 'scans')}, we left out {'; '.join(out)}. " * bool(out)
    if corrected := [member for member in done if member.corrections and not member.excluded]:
        folds = counted(sum(len(member.corrections) for member in corrected), "fold", "folds")
        text += f"We corrected the names of {folds} in {counted(len(corrected), 'scan', 'scans')}."
    return text.strip()
