"""The ratings and exclusions that hold for an output folder: those given, or else those kept."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..errors import InputError, some
from ..inputs.judgements import (
    FAIL,
    RATINGS,
    Rating,
    read_exclusions,
    read_ratings,
    unknown_name,
)
from ..measures.sulci.atlas.nomenclature import OURS, divisions, made_of, qualified, sulcus_numbers
from ..outputs.atomic import Staging, locked
from ..outputs.catalogue import table_file
from ..outputs.folder import OutputFolder
from ..outputs.names import ScanName
from ..outputs.tsv import MISSING, encode_table, read_lines, split_cells
from .member import Member, atlases_of
from .plan import Plan

log = logging.getLogger(__name__)
LISTED, RATED = "listed in --exclude", "rated fail"
_KEPT_RATINGS, _KEPT_EXCLUSIONS = "group/kept/ratings.tsv", "group/kept/exclusions.tsv"
_RATING_COLUMNS = "scan", "hemi", "name", "rating", "note", "results", "rater"
#: The `results` of a typed rating that is older than its scan's results.
_EARLIER = "earlier"
_LEFT_OUT = re.compile(
    rf"(?:^|; )(?:scan|([LR]) (\S+)): ({RATED}|{LISTED})(?: \((.*?)\))?(?=$|; [LR] \S+: )"
)
#: Gives those of some names that are no scan of the dataset.
Unknown = Callable[[Collection[ScanName]], Collection[ScanName]]


@dataclass(frozen=True)
class Judgements:
    """What reviewers have said of a cohort.

    Attributes
    ----------
    all_ratings, exclusions : as they are kept, those of other scans too; the latter with reasons.
    listed : why ``--exclude`` has each scan of the cohort.
    ratings : for each scan, the worst rating of each sulcus and hemisphere.
    """

    all_ratings: list[Rating] = field(default_factory=list)
    exclusions: dict[ScanName, str] = field(default_factory=dict)
    listed: dict[ScanName, str] = field(default_factory=dict)
    ratings: dict[ScanName, dict[tuple[str, str], Rating]] = field(default_factory=dict)

    def keep(self, output: OutputFolder) -> None:
        """Write them to the output folder, for the runs that give none."""
        ratings = (vars(own) | {"scan": str(own.scan)} for own in self.all_ratings)
        listed = ({"scan": str(name), "reason": why} for name, why in self.exclusions.items())
        with locked((output.root / _KEPT_RATINGS).parent), Staging() as staging:
            staging.add(output.root / _KEPT_RATINGS, encode_table(_RATING_COLUMNS, ratings))
            staging.add(output.root / _KEPT_EXCLUSIONS, encode_table(("scan", "reason"), listed))
            staging.publish()


def read_judgements(
    output: OutputFolder, plan: Plan, cohort: list[Member], unknown: Unknown | None
) -> Judgements:
    """Read them for a `cohort`. If that is not everyone, their files may name others too."""
    by_name = defaultdict[ScanName, list[ScanName]](list)
    for name in (member.name for member in cohort):
        for own in {name, ScanName(name.subject, name.session), ScanName(name.subject)}:
            by_name[own].append(name)
    ratings, exclusions = _kept(output)
    named: list[tuple[str, ScanName]] = []
    if plan.exclude is not None:
        given = list(read_exclusions(plan.exclude))
        named += [(source, name) for source, name, _ in given]
        _check_not_empty("--exclude", bool(plan.exclude and exclusions and not given))
        _warn_of_return("--exclude", exclusions.keys() - {name for _, name, _ in given})
        exclusions = {name: reason for _, name, reason in given}
    elif exclusions:
        text = (
            "%d exclusions of an earlier --exclude still hold: see %s. --exclude none clears them."
        )
        log.info(text, len(exclusions), output.root / _KEPT_EXCLUSIONS)
    if plan.ratings is not None:
        earlier, ratings = ratings, list(_given_ratings(output, plan.ratings, cohort, by_name))
        named += [(own.source, own.scan) for own in ratings]
        _check_not_empty("--ratings", bool(plan.ratings and earlier and not ratings))
        _warn_of_return("--ratings", _failed(earlier) - _failed(ratings))
    elif ratings:
        text = "%d ratings of an earlier --ratings still hold: see %s. --ratings none clears them."
        log.info(text, len(ratings), output.root / _KEPT_RATINGS)
    _check_names([(source, name) for source, name in named if name not in by_name], unknown)

    found = Judgements(ratings, exclusions)
    for name, reason in exclusions.items():
        found.listed.update(dict.fromkeys(by_name.get(name, ()), with_note(LISTED, reason)))
    for rating in sorted(ratings, key=lambda own: RATINGS.index(own.rating)):
        names = by_name.get(rating.scan, [])
        for name in [rating.scan] if rating.scan in names else names:
            found.ratings.setdefault(name, {})[rating.name, rating.hemi] = rating
    return found


def _check_names(outside: list[tuple[str, ScanName]], unknown: Unknown | None) -> None:
    mistyped = unknown({name for _, name in outside}) if unknown and outside else ()
    for source, name in outside:
        if not unknown or (source == "--exclude" and name in mistyped):
            raise InputError(source, f"{name} is not in the cohort. See group/scans.tsv.")
        if name in mistyped:
            log.warning("%s: %s is no scan of this dataset, so it is passed over.", source, name)


def _failed(ratings: list[Rating]) -> set[str]:
    failed = (own for own in ratings if own.rating == FAIL)
    return {" ".join(filter(None, (str(own.scan), own.hemi, own.name))) for own in failed}


def _check_not_empty(option: str, would_clear: bool) -> None:
    if would_clear:
        problem = "names no scan, as a failed export would, and would clear what the output has."
        raise InputError(option, f"{problem} If that is meant, give {option} none.")


def _warn_of_return(option: str, items: Collection[object]) -> None:
    if items:
        text = "This %s replaces an earlier one, so %s will no longer be left out."
        log.warning(text, option, some(sorted(map(str, items))))


def _given_ratings(
    output: OutputFolder,
    paths: Collection[Path],
    cohort: list[Member],
    by_name: dict[ScanName, list[ScanName]],
) -> Iterator[Rating]:
    """Each with its scan and sulcus as the tables name them, and with the results that it is of."""
    sulci = {*sulcus_numbers(), *made_of(), *(n for own in cohort for n in own.further_sulci)}
    members, stems = {member.name: member for member in cohort}, [path.stem for path in paths]
    for number, path in enumerate(paths, 1):
        rater = path.stem if stems.count(path.stem) == 1 else f"{path.stem} {number}"
        for rating in read_ratings(path, atlases_of(cohort)):
            rating = replace(rating, rater=rating.rater or (rater if len(paths) > 1 else ""))
            if not (names := by_name.get(rating.scan)):
                yield rating
                continue
            if len(names) > 1 and rating.scan not in names:
                problem = f"{rating.scan} could be {some(names, 3)}. Name one."
                raise InputError(rating.source, problem)
            member = members[rating.scan if rating.scan in names else names[0]]
            if (name := _meant(rating.name, member)) and name not in sulci:
                raise unknown_name(rating.source, name, sulci)
            results = rating.results or _results_rated(output, member, path)
            yield replace(rating, scan=member.name, name=name, results=results)


def _meant(name: str, member: Member) -> str:
    """A plain `name` is ours if the scan has ours, and else that of the one atlas that has it."""
    ours = (
        name in (*sulcus_numbers(), *(division.name for division in divisions()))
        and table_file(OURS) in member.files
    )
    theirs = [qualified(seg, name) for seg, own in member.atlases.items() if name in own]
    return theirs[0] if len(theirs) == 1 and not ours and name not in member.drawn else name


def _results_rated(output: OutputFolder, member: Member, ratings: Path) -> str:
    """For a typed row, the files' times must tell."""
    if member.status != "done":
        return ""
    name, archived = member.name, output.is_archived(member.name)
    path = output.archive_path(name) if archived else output.path(name, table_file("hemisphere"))
    is_newer = ratings.is_file() and path.stat().st_mtime > ratings.stat().st_mtime
    return _EARLIER if is_newer else member.results


def _kept(output: OutputFolder) -> tuple[list[Rating], dict[ScanName, str]]:
    if not (path := output.root / _KEPT_RATINGS).is_file():
        return _left_out_before(output.root / "group/scans.tsv")
    ratings = [
        Rating(ScanName.parse(row.pop("scan")), source=str(path), **row) for row in _rows(path)
    ]
    listed = _rows(output.root / _KEPT_EXCLUSIONS)
    return ratings, {ScanName.parse(row["scan"]): row["reason"] for row in listed}


def _rows(path: Path) -> Iterator[dict[str, str]]:
    """Of a table that this program wrote, with "" for n/a."""
    header, lines = read_lines(path.read_bytes()) if path.is_file() else ([], [])
    for number, cells in enumerate(map(split_cells, lines), 2):
        if len(cells) != len(header):
            raise InputError(path, f"has been altered in line {number}. Mend or delete it.")
        texts = ("" if cell == MISSING else cell.removeprefix("'") for cell in cells)
        yield dict(zip(header, texts, strict=True))


def _left_out_before(path: Path) -> tuple[list[Rating], dict[ScanName, str]]:
    """Release 0.4 kept only what was left out, and why, in its list of scans."""
    ratings, exclusions = [], {}
    for row in _rows(path):
        scan, text = ScanName.parse(row["scan"]), row.get("left_out", "")
        for hemi, name, why, note in _LEFT_OUT.findall(text.removesuffix(" in every hemisphere")):
            if why == LISTED:
                exclusions[scan] = note
            else:
                name = "" if name == "hemisphere" else name
                ratings.append(Rating(scan, hemi, name, FAIL, note, "", str(path)))
    return ratings, exclusions


def with_note(reason: str, note: str) -> str:
    return f"{reason} ({note})" if note else reason
