"""What group/review.html knows of a cohort: its scans and sulci, the most doubtful first."""

from typing import Any

import numpy as np

from ...measures.sulci.atlas.nomenclature import (
    BRAINVISA,
    OURS,
    label_names,
    qualified,
    sulcus_names,
)
from ...mesh.arrays import Floats, ramp
from ...outputs.names import HEMISPHERES
from ...report.bundle import Bundle
from ...report.page import fill
from ...stats.agreement import robust_z
from ..cohort.member import Member, atlases_of
from ..tables.flags import Flags, known_faults
from ..tables.gather import Gathered
from ..tables.stacks import Layout
from .ratings import RATING_COLUMNS, Review, rated_names

REVIEW_PAGE, NEXT_PAGE = "review.html", "next.html"
#: A size starts to raise doubt at this robust z, and a place under this `course_fit`.
_USUAL_Z, _USUAL_FIT = 2.5, 0.3
_SIZES = ("length", "sulcal_depth_mean")


def sulcus_doubts(layout: Layout, values: Floats) -> Floats:
    """Give how far to doubt each sulcus (scans, rows), from 0 to 1, by its `values`.

    It is doubted for a low confidence, for an unusual place, and for a size unlike the cohort's.
    An absent one is doubted by the share of scans that have it.
    """
    columns = dict(zip(layout.measures, np.moveaxis(values, 2, 0), strict=True))
    # A label has no main fundus, so its size is that of all its fundi.
    sizes = [columns[name] for name in _SIZES if name in columns] or [columns["total_length"]]
    found = (sizes[0] > 0) | (columns["name_confidence"] >= 0)
    trust = np.sqrt(np.nan_to_num(columns["name_confidence"], nan=1))
    trust *= np.sqrt(np.nan_to_num(columns.get("confidence", 1), nan=1))
    trust *= ramp(np.nan_to_num(columns.get("course_fit", np.ones(1)), nan=1), 0, _USUAL_FIT)
    for size in (np.log(np.where(size > 0, size, np.nan)) for size in sizes):
        z = np.column_stack([robust_z(column, 0.05) for column in size.T])
        trust *= np.exp(-(np.nan_to_num(np.abs(z)) - _USUAL_Z).clip(0) / 2)
    return np.asarray(np.where(found, 1 - trust, found.mean(axis=0) ** 4))


def review_page(
    study: str, cohort: list[Member], gathered: Gathered, flags: Flags, review: Review
) -> bytes:
    """Give the page. Its pictures are loaded from each scan's own files, sheet by sheet."""
    done = [member for member in cohort if member.status == "done"]
    others = {member.name for member in cohort} | {rating.scan for rating in review.all_ratings}
    keys, doubts = list[tuple[str, ...]](), np.zeros((len(done), 0))
    atlases = atlases_of(done)
    for seg in (seg for seg in (OURS, *atlases, BRAINVISA) if seg in gathered.stacks):
        keys += [(qualified(seg, name), hemi) for name, hemi in gathered.stacks[seg][0].keys]
        doubts = np.hstack([doubts, sulcus_doubts(*gathered.stacks[seg])])
    further = {name for member in done for name in member.further_sulci if "." in name}
    further |= {qualified(seg, "none") for seg in atlases}
    further |= {qualified(BRAINVISA, name) for name in label_names().values()}
    # Sulci that are doubted in everyone say nothing of a scan, and nor do the many small labels.
    of_sulci = doubts[:, [not name.startswith(f"{BRAINVISA}.") for name, _ in keys]]
    unusual = (
        (of_sulci - np.median(of_sulci, axis=0)).max(axis=1, initial=0) if done else np.empty(0)
    )
    faulty = _faulty(done, gathered)
    order = 2 * faulty.any(axis=1) + np.array([row["flagged"] for row in flags.qc]) + unusual
    sides = [HEMISPHERES.index(hemi) for _, hemi in keys]
    doubts = np.where(faulty[:, sides], (1 + doubts) / 2, doubts)

    bundle = Bundle()
    content: dict[str, Any] = {
        "study": study,
        "scans": [str(member.name) for member in done],
        "others": sorted(map(str, others - {member.name for member in done})),
        "results": [member.results for member in done],
        "sideResults": {
            k: {hemi: member.results_of(hemi) for hemi in member.side_digests}
            for k, member in enumerate(done)
            if member.side_digests
        },
        "sides": ["".join(member.sides or HEMISPHERES) for member in done],
        "pictured": [member.pictured for member in done],
        "reports": [int(member.has_report) for member in done],
        "reasons": {k: row["reasons"] for k, row in enumerate(flags.qc) if row["flagged"]},
        "order": np.argsort(-order, kind="stable").tolist(),
        "keys": keys,
        "doubts": bundle.octets(np.rint(255 * doubts.T)),
        "names": ["none", *sulcus_names().values(), *sorted(further)],
        "rated": sorted(rated_names(cohort)),
        "ratings": [
            {column: str(getattr(rating, column)) for column in RATING_COLUMNS}
            for rating in review.all_ratings
        ],
        "corrections": [
            dict(
                zip(
                    ("scan", "hemi", "vertex", "name", "mesh"),
                    (str(m.name), *correction),
                    strict=True,
                )
            )
            for m in done
            for correction in m.corrections
        ],
    }
    undrawn = sum(len(member.pictured) < len(member.sides or HEMISPHERES) for member in done)
    return fill(
        "review.html", title="Review", data={}, cohort=bundle.encode(content), undrawn=undrawn
    )


def _faulty(done: list[Member], gathered: Gathered) -> np.ndarray:
    """Whether each hemisphere (scans, 2) is known to be swapped or damaged."""
    known = [any(known_faults(member, two_sided=False)) for member in done]
    faulty = np.repeat(np.array(known, np.bool_)[:, None], len(HEMISPHERES), axis=1)
    if "hemisphere" in gathered.stacks:
        layout, values = gathered.stacks["hemisphere"]
        for row, (_, hemi) in enumerate(layout.keys):
            missing = values[:, row, layout.measures.index("missing_share")]
            faulty[:, HEMISPHERES.index(hemi)] |= missing > 0
    return faulty


def next_page() -> bytes:
    """Give the page that leads from a scan's report to the next.

    A report cannot hold that link itself: the job that writes it may know of no other scan.
    """
    return fill("next.html", title="Next scan", data={})
