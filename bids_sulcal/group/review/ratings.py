"""The ratings and exclusions that hold for an output folder: those given, or else those kept."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from ...errors import InputError, some
from ...inputs.tables.review import (
    FAIL,
    RATINGS,
    Rating,
    read_exclusions,
    read_ratings,
    unknown_name,
)
from ...measures.sulci.atlas.nomenclature import (
    DIVISIONS,
    OURS,
    divisions,
    made_of,
    qualified,
    sulcus_numbers,
    unqualified,
)
from ...outputs.atomic import Staging, locked
from ...outputs.catalogue import table_file
from ...outputs.folder import OutputFolder
from ...outputs.names import ScanName
from ...outputs.tsv import MISSING, encode_table, read_lines, read_numbers, split_cells
from ...report.review_script import region_digest
from ..cohort.member import Member, atlases_of
from ..plan import Plan

log = logging.getLogger(__name__)
LISTED, RATED = "listed in --exclude", "rated fail"
_KEPT_RATINGS, _KEPT_EXCLUSIONS = "group/kept/ratings.tsv", "group/kept/exclusions.tsv"
RATING_COLUMNS = "scan", "hemi", "name", "rating", "note", "results", "rater"
#: The `results` of a typed rating that is older than its scan's results.
_EARLIER = "earlier"
_LEFT_OUT = re.compile(
    rf"(?:^|; )(?:scan|([LR]) (\S+)): ({RATED}|{LISTED})(?: \((.*?)\))?(?=$|; [LR] \S+: )"
)
#: Gives those of some names that are no scan of the dataset.
Unknown = Callable[[Collection[ScanName]], Collection[ScanName]]


@dataclass(frozen=True)
class Review:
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
        ratings = (vars(rating) | {"scan": str(rating.scan)} for rating in self.all_ratings)
        listed = ({"scan": str(name), "reason": why} for name, why in self.exclusions.items())
        with locked((output.root / _KEPT_RATINGS).parent), Staging() as staging:
            staging.add(output.root / _KEPT_RATINGS, encode_table(RATING_COLUMNS, ratings))
            staging.add(output.root / _KEPT_EXCLUSIONS, encode_table(("scan", "reason"), listed))
            staging.publish()


def read_review(
    output: OutputFolder, plan: Plan, cohort: list[Member], unknown: Unknown | None
) -> Review:
    """Read them for a `cohort`. If that is not everyone, their files may name others too."""
    by_name = defaultdict[ScanName, list[ScanName]](list)
    for name in (member.name for member in cohort):
        for spelling in {name, ScanName(name.subject, name.session), ScanName(name.subject)}:
            by_name[spelling].append(name)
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
        earlier, ratings = (
            ratings,
            list(_given_ratings(output, plan.ratings, cohort, by_name, ratings)),
        )
        ratings = _each_once(ratings)
        named += [(rating.source, rating.scan) for rating in ratings]
        _check_not_empty("--ratings", bool(plan.ratings and earlier and not ratings))
        _warn_of_return("--ratings", _failed(earlier) - _failed(ratings))
    elif ratings:
        text = "%d ratings of an earlier --ratings still hold: see %s. --ratings none clears them."
        log.info(text, len(ratings), output.root / _KEPT_RATINGS)
    _check_names([(source, name) for source, name in named if name not in by_name], unknown)

    found = Review(ratings, exclusions)
    for name, reason in exclusions.items():
        found.listed.update(dict.fromkeys(by_name.get(name, ()), with_note(LISTED, reason)))
    for rating in sorted(ratings, key=lambda given: RATINGS.index(given.rating)):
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
    failed = (rating for rating in ratings if rating.rating == FAIL)
    return {
        " ".join(filter(None, (str(rating.scan), rating.hemi, rating.name))) for rating in failed
    }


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
    kept: list[Rating],
) -> Iterator[Rating]:
    """Each with its scan and sulcus as the tables name them, and with the results that it is of."""
    sulci, digests = rated_names(cohort), Digests(output)
    known = {(*rating.item, rating.rater, rating.rating): rating.results for rating in kept}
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
            rating = replace(rating, scan=member.name, name=name)
            if rating.results or member.status != "done":
                yield rating
            elif _is_older(path, output, member):
                yield replace(
                    rating, results=known.get((*rating.item, rating.rater, rating.rating), _EARLIER)
                )
            else:
                yield replace(rating, results=digests.of(member, rating))


def rated_names(cohort: list[Member]) -> set[str]:
    """Give every name that a rating may have."""
    return {*sulcus_numbers(), *made_of(), *(n for member in cohort for n in member.further_sulci)}


def _each_once(ratings: list[Rating]) -> list[Rating]:
    """The page saves what it has loaded too, so two people's files may hold the same row."""
    found: dict[tuple[object, ...], Rating] = {}
    for rating in ratings:
        if (
            other := found.setdefault((*rating.item, rating.rater), rating)
        ).rating != rating.rating:
            by = f" by {rating.rater}" if rating.rater else ""
            problem = f"has as {rating.rating} what {other.source} has as {other.rating}{by}."
            raise InputError(rating.source, f"{problem} Keep the later one.")
    return list(found.values())


class Digests:
    """Tells which results a rating is of. Only a change of what was rated puts it in doubt."""

    def __init__(self, output: OutputFolder) -> None:
        self._output = output
        self._regions = lru_cache(maxsize=64)(self._read)

    def _read(self, scan: ScanName, seg: str) -> dict[tuple[str, str], str]:
        rows = read_numbers(self._output.read(scan, table_file(seg)))
        return {(row["hemi"], row["name"]): region_digest(row) for row in rows}

    def of(self, member: Member, rating: Rating) -> str:
        seg, name = unqualified(rating.name)
        for table in (seg, DIVISIONS) if name else ():
            if table_file(table) in member.files and (
                found := self._regions(member.name, table).get((rating.hemi, name))
            ):
                return found
        return member.results_of(rating.hemi)

    def is_stale(self, member: Member, rating: Rating) -> bool:
        if rating.results in ("", member.results, member.results_of(rating.hemi)):
            return False
        return rating.results != self.of(member, rating)


def _meant(name: str, member: Member) -> str:
    """A plain `name` is ours if the scan has ours, and else that of the one atlas that has it."""
    ours = (
        name in (*sulcus_numbers(), *(division.name for division in divisions()))
        and table_file(OURS) in member.files
    )
    theirs = [qualified(seg, name) for seg, atlas in member.atlases.items() if name in atlas]
    return theirs[0] if len(theirs) == 1 and not ours and name not in member.drawn else name


def _is_older(ratings: Path, output: OutputFolder, member: Member) -> bool:
    """A typed row does not say which results it is of, so the files' times must tell."""
    name, archived = member.name, output.is_archived(member.name)
    path = output.archive_path(name) if archived else output.path(name, table_file("hemisphere"))
    return ratings.is_file() and path.stat().st_mtime > ratings.stat().st_mtime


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
