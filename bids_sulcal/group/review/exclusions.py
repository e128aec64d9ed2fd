"""What is left out of the analyses: what is excluded, failed, doubted or known to be faulty."""

from collections import Counter
from collections.abc import Iterator
from functools import cache

import numpy as np

from ...errors import InputError, some
from ...inputs.tables.review import FAIL, PASS, Rating
from ...measures.sulci.atlas.nomenclature import BRAINVISA, qualified
from ...outputs.catalogue import table_file
from ...outputs.folder import OutputFolder
from ...outputs.names import HEMISPHERES, ScanName
from ...outputs.tsv import read_numbers
from ..cohort.member import Member
from ..plan import Plan
from ..tables.narrowing import MeanLayout
from ..tables.stacks import Layout
from .ratings import LISTED, RATED, Digests, Review, with_note

_DOUBTED, _FAULTY = "name_confidence", "known fault"


def leave_out(output: OutputFolder, done: list[Member], plan: Plan, review: Review) -> list[str]:
    """Mark the members that are `excluded`, and the parts that are `left_out`; give warnings."""
    for member in done:
        ratings = review.ratings.get(member.name, {})
        failed = {
            key: with_note(RATED, rating.note)
            for key, rating in ratings.items()
            if rating.rating == FAIL
        }
        member.excluded = review.listed.get(member.name) or failed.get(("", ""), "")
        if not member.excluded and all(
            ("", hemi) in failed for hemi in member.sides or HEMISPHERES
        ):
            member.excluded = f"{RATED} in every hemisphere"
        if member.faults and not member.excluded and not _has_passed(member, ratings):
            member.excluded = with_note(_FAULTY, " ".join(member.faults))
        if plan.min_confidence and not member.excluded:
            failed = dict(_doubted(output, member, plan.min_confidence, ratings)) | failed
        # A sulcus in a hemisphere that is out is not counted again.
        member.left_out = {
            (name, hemi): reason
            for (name, hemi), reason in sorted(failed.items())
            if hemi and not member.excluded and not (name and ("", hemi) in failed)
        }
    digests, members = Digests(output), {member.name: member for member in done}
    stale = list(
        dict.fromkeys(
            " ".join(filter(None, map(str, rating.item)))
            for rating in sorted(review.all_ratings, key=lambda rating: rating.item)
            if rating.scan in members and digests.is_stale(members[rating.scan], rating)
        )
    )
    warnings = (
        [
            f"The results of {some(stale)} have changed since they were rated. The ratings are "
            "used as they stand; look at those again."
        ]
        if stale
        else []
    )
    if faulty := [member for member in done if member.excluded.startswith(_FAULTY)]:
        named = some([f"{member.name} ({' '.join(member.faults)})" for member in faulty])
        warnings.append(f"Left out of every analysis, unless you rate them pass: {named}.")
    return warnings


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
            given = [
                ratings[item].rating for item in (key, ("", key[1]), ("", "")) if item in ratings
            ]
            if row.get(_DOUBTED, 1) < least and given[:1] != [PASS]:
                yield key, f"{_DOUBTED} {row[_DOUBTED]:.2f}"


def _has_passed(member: Member, ratings: dict[tuple[str, str], Rating]) -> bool:
    """As a whole, or in each hemisphere that has not failed."""
    verdicts = {hemi: rating.rating for (name, hemi), rating in ratings.items() if not name}
    sides = (verdicts.get(hemi) in (PASS, FAIL) for hemi in member.sides or HEMISPHERES)
    return verdicts.get("") == PASS or all(sides)


def describe_exclusions(done: list[Member], plan: Plan, layouts: list[Layout] | None = None) -> str:
    """Give the sentences of a methods paragraph; none if nothing was left out or corrected.

    A sulcus counts only if it is among the `layouts` that are analysed, where those are given.
    """

    @cache
    def is_analysed(name: str, hemi: str) -> bool:
        if layouts is None or not name or name in plan.shape:
            return True
        lacking = Member(ScanName(""), left_out={(name, hemi): RATED})
        sided = (layout.sided if isinstance(layout, MeanLayout) else layout for layout in layouts)
        return any(
            np.isnan(layout.without_left_out(np.zeros(layout.shape), lacking)).any()
            for layout in sided
        )

    def counted(count: int, one: str, several: str) -> str:
        return f"{count:,} {one if count == 1 else several}"

    scans = Counter(k for m in done for k in (LISTED, RATED, _FAULTY) if m.excluded.startswith(k))
    parts = Counter(
        (
            "label" if name.startswith(f"{BRAINVISA}.") else "sulcus" if name else "",
            reason.startswith(RATED),
        )
        for member in done
        for (name, hemi), reason in member.left_out.items()
        if is_analysed(name, hemi)
    )
    failed, doubted = "that failed visual review", f"with a {_DOUBTED} under {plan.min_confidence}"
    kinds = (
        (scans[LISTED], "scan", "scans", "on a list of exclusions"),
        (scans[RATED], "scan", "scans", failed),
        (scans[_FAULTY], "scan", "scans", "with a known fault of the reconstruction"),
        (parts["", True], "hemisphere", "hemispheres", failed),
        (parts["sulcus", True], "sulcus", "sulci", failed),
        (parts["sulcus", False], "sulcus", "sulci", doubted),
        (parts["label", True], "BrainVISA label", "BrainVISA labels", failed),
        (parts["label", False], "BrainVISA label", "BrainVISA labels", doubted),
    )
    out = [f"{counted(count, *words)} {why}" for count, *words, why in kinds if count]
    text = (
        f"Of {counted(len(done), 'scan', 'scans')}, we left out {'; '.join(out)}. " if out else ""
    )
    if corrected := [member for member in done if member.corrections and not member.excluded]:
        folds = counted(sum(len(member.corrections) for member in corrected), "fold", "folds")
        text += f"We corrected the names of {folds} in {counted(len(corrected), 'scan', 'scans')}."
    return text.strip()
