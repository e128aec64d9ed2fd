"""The ridge and fundus of each sulcus, read back from a scan's results."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...measures.movement import Curves, align
from ...measures.sulci import RIDGES
from ...measures.sulci.measuring.course import STATIONS
from ...mesh.arrays import Floats
from ...outputs.folder import OutputFolder
from ...outputs.names import HEMISPHERES
from ...outputs.tsv import read_lines
from ..cohort.member import Member

COORDINATES = [f"{line}_{axis}" for line in ("ridge", "fundus") for axis in "xyz"]


def read_curves(output: OutputFolder, member: Member, hemi: str) -> Curves:
    """By name, each (2, 100, 3); none of those that the scan lacks, or that are left out."""
    if (ending := f"hemi-{hemi}_{RIDGES}") not in member.files:
        return {}
    header, lines = read_lines(output.read(member.name, ending))
    if not lines:
        return {}
    points = np.loadtxt(lines, delimiter="\t", usecols=[header.index(c) for c in COORDINATES])
    names = [line.split("\t", 1)[0] for line in lines[::STATIONS]]
    curves = zip(names, points.reshape(-1, STATIONS, 2, 3).swapaxes(1, 2), strict=True)
    return {name: curve for name, curve in curves if not member.lacks(name, hemi)}


def aligned_sulci(
    output: OutputFolder, earlier: Member, later: Member
) -> Iterator[tuple[dict[str, Any], Floats, Floats]]:
    """For each sulcus that both scans have: its row's start, and its curves in either."""
    pair = {"participant_id": earlier.name.identifiers["participant_id"]}
    pair |= {"earlier": str(earlier.name), "later": str(later.name)}
    for hemi in HEMISPHERES:
        before = read_curves(output, earlier, hemi)
        for name, after in align(read_curves(output, later, hemi), before).items():
            yield pair | {"name": name, "hemi": hemi}, before[name], after
