"""The tables that every run of the group level writes."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...folders import entries
from ...measures.profiles import PROFILES
from ...measures.sulci.atlas.nomenclature import BRAINVISA
from ...mesh.arrays import Floats
from ...outputs.atomic import Staging, encode_json, locked
from ...outputs.catalogue import SCAN_FILES, UNMATCHED, dictionary, table_file
from ...outputs.folder import OutputFolder
from ...outputs.group_catalogue import STATUS_COLUMNS
from ...outputs.tsv import encode_table
from ...pool import Failure, run_all
from ...stats.moments import Moments
from ..cohort.member import TABLE, Member, atlases_of, name_some
from ..plan import Plan
from .profiles import gather_profiles
from .regions import stage_list, stage_tables
from .stacks import Layout, profile_layouts

log = logging.getLogger(__name__)
#: Only with so many scans is there a wait, and are more processes worth their start.
_MANY = 500
_PLOTTED = ("width_mean", "sulcal_depth_mean", "length", "thickness_mean")
_DOUBTS = ("name_confidence", "confidence", "course_fit")
#: BrainVISA's labels are many, so only what the review page needs of them is kept.
_OF_LABELS = ("total_length", "name_confidence")


@dataclass(frozen=True)
class Gathered:
    """What the analyses and the report need of the tables.

    Attributes
    ----------
    layouts : of the tables whose rows correspond between scans.
    stacks : the hemisphere table, and the main columns of each table of sulci, as arrays.
    """

    layouts: list[Layout]
    stacks: dict[str, tuple[Layout, Floats]]
    profiles: list[tuple[Layout, Moments]]


def gather(
    output: OutputFolder, cohort: list[Member], plan: Plan, notes: dict[str, Any]
) -> Gathered:
    """Write the tables of the scans that are done, and list what became of all."""
    folder, done = output.root / "group", [m for m in cohort if m.status == "done"]
    having, suffix = defaultdict[str, list[Member]](list), f".{plan.table_format}"
    for member in done:
        for seg in member.segmentations:
            having[seg].append(member)
    for seg in (seg for seg, members in having.items() if len(members) < len(done)):
        log.info(
            "No %s table for %s.",
            seg,
            name_some([m for m in done if table_file(seg) not in m.files]),
        )
    # Tables that an earlier run gathered are kept up to date.
    is_wanted, had = "profiles" in plan.measures, any(folder.glob("desc-*_profiles.json"))
    profiles = profile_layouts(done) if is_wanted or had else []
    tasks = [_Task(output, layout, done, suffix) for layout in profiles]
    tasks += [_Task(output, seg, members, suffix) for seg, members in sorted(having.items())]
    listed = {ending: [m for m in done if ending in m.files] for ending in SCAN_FILES}
    tasks += [
        _Task(output, ending, having_it, suffix)
        for ending, having_it in listed.items()
        if having_it
    ]
    with locked(folder / "wide"), locked(folder / "asymmetry"), Staging() as staging:
        found = _run(tasks, plan.nprocs if len(done) >= _MANY else 1)
        moments = list(zip(profiles, found, strict=False))
        layouts: dict[str, Layout] = dict(zip(sorted(having), found[len(profiles) :], strict=False))
        shown = {"hemisphere": layouts["hemisphere"]} if "hemisphere" in layouts else {}
        for seg in (seg for seg in ("sulci", BRAINVISA, *atlases_of(done)) if seg in layouts):
            shown[seg] = layouts[seg].only(_OF_LABELS if seg == BRAINVISA else _PLOTTED + _DOUBTS)
        stacks = {
            seg: (layout, layout.stack(output, done, whole=True)) for seg, layout in shown.items()
        }
        staging.add(folder / "scans.tsv", encode_table(list(STATUS_COLUMNS), _statuses(cohort)))
        staging.add(folder / "scans.json", encode_json(dictionary(STATUS_COLUMNS) | notes))
        staging.publish()

    stems = tuple(
        f"{ending.split('_')[0]}_{kind}."
        for ending in PROFILES
        for kind in ("profiles", "summary", "correlation")
    )
    for place in (folder, folder / "wide", folder / "asymmetry"):
        for entry in entries(place):
            table, kind = TABLE.fullmatch(entry), Path(entry).suffix
            ending = Path(entry).with_suffix(".tsv").name
            long = place.name != "wide" and (table or ending in PROFILES or ending in listed)
            gone = (table and table[1] not in layouts) or (entry.startswith(stems) and not moments)
            if gone or listed.get(ending) == [] or (long and kind not in (suffix, ".json")):
                (place / entry).unlink()
    comparable = [layout for seg, layout in layouts.items() if seg not in UNMATCHED]
    return Gathered(comparable + (profiles if is_wanted else []), stacks, moments)


class _Task(NamedTuple):
    """To gather a segmentation, one of the `SCAN_FILES`, or the profiles of a layout."""

    output: OutputFolder
    table: str | Layout
    members: list[Member]
    suffix: str


def _gather_one(task: _Task) -> Any:
    output, table, members, suffix = task
    with Staging() as staging:
        found: Layout | Moments | None = None
        if isinstance(table, str) and table in SCAN_FILES:
            stage_list(staging, output, table, members, suffix)
        elif isinstance(table, str):
            found = stage_tables(staging, output, table, members, suffix)
        else:
            found = gather_profiles(staging, output, table, members, suffix)
        staging.publish()
    return found


def _in_worker(task: _Task) -> Any:
    """An error for the user comes back as it is."""
    try:
        return _gather_one(task)
    except (InputError, OSError) as error:
        return error


def _run(tasks: list[_Task], nprocs: int) -> list[Any]:
    def announced() -> Iterator[tuple[int, _Task]]:
        for place, task in enumerate(tasks):
            level = logging.INFO if len(task.members) >= _MANY else logging.DEBUG
            subject = task.table if isinstance(task.table, str) else task.table.ending
            log.log(level, "Gathering %s", subject if "." in subject else table_file(subject))
            yield place, task

    if nprocs == 1:
        return [_gather_one(task) for _, task in announced()]
    found = {}
    with closing(run_all(_in_worker, announced(), nprocs)) as outcomes:
        for place, outcome in outcomes:
            if isinstance(outcome, Failure):
                log.debug("%s", outcome.trace)
                raise InputError("Gathering", outcome.reason)
            if isinstance(outcome, Exception):
                raise outcome
            found[place] = outcome
    return [found[place] for place in range(len(tasks))]


def _statuses(cohort: list[Member]) -> list[dict[str, Any]]:
    return [
        member.name.identifiers
        | {"status": member.status, "reason": member.reason, "source": member.source}
        | {"warnings": " ".join(member.warnings)}
        | member.marks
        for member in cohort
    ]
