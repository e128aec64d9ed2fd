"""How chosen sulci move between a person's scans."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...measures.movement import displacement
from ...mesh.arrays import Floats
from ...outputs.folder import OutputFolder
from ...outputs.group_catalogue import DISPLACEMENT_COLUMNS, PAIR_COLUMNS
from ...report.content import Finding
from ..analysis import Results
from ..cohort.member import Member
from ..plan import Plan
from ..shape.ridges import aligned_sulci
from .visits import in_order


def add_displacements(
    output: OutputFolder, members: list[Member], plan: Plan, results: Results
) -> None:
    """Of each later scan of a person, from the first."""
    people, order = in_order(members, plan.session_label)
    rows = [
        lead | row
        for first, *others in people
        for later in others
        for lead, before, after in aligned_sulci(output, first, later)
        if lead["name"] in plan.shape
        for row in _medians(displacement(before, after))
    ]
    if rows:
        path, columns = "desc-shape_displacement.tsv", PAIR_COLUMNS | DISPLACEMENT_COLUMNS
        results.add_table(
            path, "How each sulcus has moved since the person's first scan.", columns, rows
        )
        whole = [row["displacement"] for row in rows if row["position"] is None]
        note = f"The median over {len(whole)} pairs of sulci is {np.median(whole):.2f} mm."
        results.findings.append(Finding.of(path, note))
        results.methods.append(
            "Displacement between scans was measured after rigid alignment of the hemisphere, with "
            f"correspondence by thin-plate splines and closest points. {order}"
        )


def _medians(moves: Floats) -> Iterator[dict[str, Any]]:
    """Of `moves` (levels, stations, 3): over the whole sheet, then at each station."""
    moves = np.concatenate([np.linalg.norm(moves, axis=2, keepdims=True), moves], axis=2)
    medians = np.vstack([np.median(moves, axis=(0, 1)), np.median(moves, axis=0)]).tolist()
    for position, values in enumerate(medians):
        yield dict(zip(DISPLACEMENT_COLUMNS, [position or None, *values], strict=True))
