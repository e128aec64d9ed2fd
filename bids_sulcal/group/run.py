"""Gathering a cohort's results into ``group/``."""

import logging
import re
from collections import defaultdict

from ..dataset.atomic import Staging, encode_json, locked
from ..dataset.catalogue import STATUS_COLUMNS, dictionary
from ..dataset.links import entries
from ..dataset.output import OutputFolder
from ..dataset.tsv import encode_table
from ..errors import InputError
from .cohort import Member
from .tables import stage_tables

log = logging.getLogger(__name__)
_MOST_NAMED = 20
_TABLE = re.compile(r"seg-([a-zA-Z0-9]+)_morph\.(tsv|json)")


def run_group(output: OutputFolder, cohort: list[Member], allow_mixed: bool) -> None:
    """Write the tables of the scans that are done, and list what became of all."""
    done = [member for member in cohort if member.status == "done"]
    if mixture := _mixture(done):
        if not allow_mixed:
            cure = "Run them again with one configuration, or pass --allow-mixed-parameters."
            raise InputError(output.root, f"{mixture} {cure}")
        log.warning("%s %s", output.root, mixture)
    if len(versions := sorted({member.version for member in done})) > 1:
        log.warning("The results come from several versions: %s.", ", ".join(versions))

    folder = output.root / "group"
    folders = [folder, folder / "wide", folder / "asymmetry"]
    with locked(folders[0]), locked(folders[1]), locked(folders[2]), Staging() as staging:
        segmentations = sorted({seg for member in done for seg in member.segmentations})
        for seg in segmentations:
            stage_tables(staging, output, seg, [m for m in done if seg in m.segmentations])
            if lacking := [member for member in done if seg not in member.segmentations]:
                log.info("No %s table for %s.", seg, _names(lacking))
        rows = [
            member.identifiers
            | {"status": member.status, "reason": member.reason, "source": member.source}
            | {"warnings": " ".join(member.warnings)}
            for member in cohort
        ]
        staging.add(folder / "scans.tsv", encode_table(list(STATUS_COLUMNS), rows))
        notes = {"Versions": versions, "Warnings": [f"The folder {mixture}"] if mixture else []}
        staging.add(folder / "scans.json", encode_json(dictionary(STATUS_COLUMNS) | notes))
        staging.publish()
        for place in folders:
            for entry in entries(place):
                if (table := _TABLE.fullmatch(entry)) and table[1] not in segmentations:
                    (place / entry).unlink()

    for status in ("failed", "damaged", "missing"):
        if members := [member for member in cohort if member.status == status]:
            log.warning(
                "%s: %s. See %s.", status.capitalize(), _names(members), folder / "scans.tsv"
            )
    log.info("Gathered %d of %d scans in %s", len(done), len(cohort), folder)


def _names(members: list[Member]) -> str:
    more = f" and {len(members) - _MOST_NAMED} more" if len(members) > _MOST_NAMED else ""
    return ", ".join(str(member.name) for member in members[:_MOST_NAMED]) + more


def _mixture(done: list[Member]) -> str:
    """How the scans' parameters differ; empty if they do not."""
    sets: dict[str, list[Member]] = defaultdict(list)
    for member in done:
        sets[str(sorted(member.parameters.items()))].append(member)
    if len(sets) < 2:
        return ""
    groups = sorted(sets.values(), key=len, reverse=True)
    values = [group[0].parameters for group in groups]
    keys = [
        k for k in sorted(set().union(*values)) if any(v.get(k) != values[0].get(k) for v in values)
    ]
    parts = [
        f"{_names(group)} ({', '.join(f'{k} = {v.get(k)}' for k in keys[:3])})"
        for group, v in zip(groups, values, strict=True)
    ]
    return f"holds results made with different parameters: {'; '.join(parts)}."
