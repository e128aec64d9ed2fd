"""The tables that every run of the group level writes."""

import logging
from dataclasses import dataclass
from typing import Any

from ...folders import entries
from ...measures.profiles import PROFILES
from ...mesh.arrays import Floats
from ...outputs.atomic import Staging, encode_json, locked
from ...outputs.catalogue import dictionary
from ...outputs.folder import OutputFolder
from ...outputs.group_catalogue import STATUS_COLUMNS
from ...outputs.tsv import encode_table
from ...stats.moments import Moments
from ..analysis import Results
from ..cohort import TABLE, Member, name_some
from ..stacks import Layout, profile_layouts
from .of_profiles import gather_profiles
from .of_regions import stage_tables

log = logging.getLogger(__name__)
_PLOTTED = ("width_mean", "sulcal_depth_mean", "length", "thickness_mean")


@dataclass(frozen=True)
class Gathered:
    """What the analyses and the report need of the tables.

    Attributes
    ----------
    layouts : of the tables whose rows correspond between scans.
    stacks : the hemisphere table, and the main columns of the sulci, as arrays.
    """

    layouts: list[Layout]
    stacks: dict[str, tuple[Layout, Floats]]
    profiles: list[tuple[Layout, Moments]]


def gather(
    output: OutputFolder, cohort: list[Member], profiles: bool, notes: dict[str, Any]
) -> Gathered:
    """Write the tables of the scans that are done, and list what became of all."""
    folder, done = output.root / "group", [m for m in cohort if m.status == "done"]
    summaries = Results("profiles")
    level = logging.INFO if len(done) > 1000 else logging.DEBUG  # only then is there a wait
    with locked(folder / "wide"), locked(folder / "asymmetry"), Staging() as staging:
        having: dict[str, list[Member]] = {}
        for member in done:
            for seg in member.segmentations:
                having.setdefault(seg, []).append(member)
        layouts = {}
        for seg, members in sorted(having.items()):
            log.log(level, "Gathering the %s table", seg)
            layouts[seg] = stage_tables(staging, output, seg, members)
            if len(members) < len(done):
                lacking = [member for member in done if layouts[seg].ending not in member.files]
                log.info("No %s table for %s.", seg, name_some(lacking))
        moments = []
        for layout in profile_layouts(done) if profiles else []:
            log.log(level, "Gathering %s", layout.ending)
            moments.append((layout, gather_profiles(staging, output, layout, done, summaries)))
        for path, content in summaries.files.items():
            staging.add(folder / path, content)

        shown: dict[str, Layout] = {
            seg: layouts[seg] for seg in ("hemisphere", "sulci") if seg in layouts
        }
        shown |= {"sulci": shown["sulci"].only(_PLOTTED)} if "sulci" in shown else {}
        stacks = {seg: (layout, layout.stack(output, done)) for seg, layout in shown.items()}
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
            table = TABLE.fullmatch(entry)
            if (table and table[1] not in layouts) or (entry.startswith(stems) and not moments):
                (place / entry).unlink()
    comparable = [layout for seg, layout in layouts.items() if seg != "basins"]
    return Gathered(comparable + [layout for layout, _ in moments], stacks, moments)


def _statuses(cohort: list[Member]) -> list[dict[str, Any]]:
    return [
        member.name.identifiers
        | {"status": member.status, "reason": member.reason, "source": member.source}
        | {"warnings": " ".join(member.warnings)}
        for member in cohort
    ]
