"""Finding the scans that need a look."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...measures.examples import atlas_names
from ...measures.sulci import SULCI
from ...mesh.arrays import Floats
from ...outputs.catalogue import is_anatomical, table_file
from ...outputs.names import HEMISPHERES
from ...report.verdicts import check_limits, check_primary
from ...stats.agreement import outlier_limit, robust_z
from ..cohort.member import Member
from .stacks import Layout

#: The columns of the hemisphere table that are screened, and the least SD that each is given:
#: a share that is near 0 in everyone would otherwise flag the smallest difference.
SCREENED = {
    "area": 1.0,
    "width_mean": 0.02,
    "width_sd": 0.02,
    "depth_mean": 0.02,
    "fundus_length": 1.0,
    "crown_length": 1.0,
    "thickness_mean": 0.02,
    "gyrification_index": 0.005,
    "width_coverage": 0.005,
    "width_contact": 0.005,
    "thickness_coverage": 0.005,
    "crossed_share": 0.002,
    "inverted_share": 0.001,
    "creased_share": 0.002,
}

#: A sulcus varies too much for a z alone, so its value must also be this many times off.
_FAR_RATIO = 2.0
#: Scores of norms rise slowly this far out, so it is as rare as a robust z of 4 or more.
_FAR_IN_NORMS = 3.5


@dataclass(frozen=True)
class Flags:
    """The rows of `qc`.tsv, and the z of the `outliers` in the hemisphere table; NaN elsewhere."""

    qc: list[dict[str, Any]]
    outliers: Floats

    def among(self, members: list[Member]) -> list[Member]:
        names = {row["scan"] for row in self.qc if row["flagged"] and not row["excluded"]}
        return [member for member in members if str(member.name) in names]


def screen(
    members: list[Member], stacks: dict[str, tuple[Layout, Floats]], normed: dict[str, Floats]
) -> Flags:
    """From the `stacks` of the hemisphere and sulci tables, and their z by any norms."""
    if not members:
        return Flags([], np.empty(0))
    (layout, values), sulci = stacks["hemisphere"], stacks.get("sulci")
    z = np.full(values.shape, np.nan)
    for row, column in np.ndindex(layout.shape):
        if least := SCREENED.get(layout.measures[column]):
            z[:, row, column] = robust_z(values[:, row, column], least)
    limit = outlier_limit(len(members), len(HEMISPHERES) * len(SCREENED))
    by_norms = np.isfinite(normed["hemisphere"]) & [
        m in SCREENED and is_anatomical(m) for m in layout.measures
    ]
    z, limits = (
        np.where(by_norms, normed["hemisphere"], z),
        np.where(by_norms, _FAR_IN_NORMS, limit),
    )
    rows, strays = [], _stray_sulci(*sulci, normed["sulci"]) if sulci else {}
    two_sided = any(len(member.sides) == 2 for member in members)
    for place, member in enumerate(members):
        reasons = list(_reasons(layout, values[place], z[place], limits[place], member))
        reasons += known_faults(member, two_sided)
        if sulci and table_file("sulci") in member.files:
            reasons += _lacking_sulci(sulci[0], sulci[1][place], member)
        reasons += strays.get(place, [])
        scores = z[place][np.isfinite(z[place])]
        extreme = float(scores[np.abs(scores).argmax()]) if len(scores) else None
        verdict = {"flagged": int(bool(reasons)), "max_z": extreme, "reasons": " ".join(reasons)}
        rows.append(member.name.identifiers | verdict | member.marks)
    return Flags(rows, np.where(np.abs(z) > limits, z, np.nan))


def _reasons(
    layout: Layout, values: Floats, z: Floats, limits: Floats, member: Member
) -> Iterator[str]:
    far = np.where(np.abs(z) > limits, z, 0).tolist()
    for (_, hemi), row_values, scores in zip(layout.keys, values.tolist(), far, strict=True):
        for measure, value, score in zip(layout.measures, row_values, scores, strict=True):
            if score:
                yield f"{hemi}: {measure} is {value:g} (z = {score:.1f})."
        checks = check_limits(
            dict(zip(layout.measures, row_values, strict=True)), member.parameters
        )
        yield from (f"{hemi}: {check.problem}" for check in checks if check.problem)


def known_faults(member: Member, two_sided: bool) -> Iterator[str]:
    """What the participant level found, and a side that is lacking where others have both."""
    yield from member.faults
    wanted = (name for name in atlas_names(member.parameters) if name not in member.atlases)
    yield from (f"It is unlike the examples of the atlas {name}." for name in wanted)
    if two_sided and len(sides := member.sides) == 1:
        yield f"It has hemisphere {sides[0]} only."


def _stray_sulci(layout: Layout, values: Floats, normed: Floats) -> dict[int, list[str]]:
    """Reasons by scan. A value must stand out as a ratio too, since sizes are skewed."""
    reasons = defaultdict(list)
    for row, column in np.ndindex(layout.shape):
        size, (name, hemi) = values[:, row, column], layout.keys[row]
        size = np.where(size > 0, size, np.nan)
        if is_anatomical(layout.measures[column]) and (count := int(np.sum(size > 0))):
            limit, usual = outlier_limit(count, len(layout.keys)), np.nanmedian(size)
            z, ratios = robust_z(size, 0), np.log(size / usual)
            far = np.minimum(np.abs(z), np.abs(robust_z(ratios, 0.01))) > limit
            by_norms = np.abs(normed[:, row, column])
            far = np.where(np.isfinite(by_norms), by_norms > _FAR_IN_NORMS, far)
            for scan in np.flatnonzero(far & (np.abs(ratios) >= np.log(_FAR_RATIO))):
                what = f"{layout.measures[column]} of {name} is {size[scan]:g}"
                reasons[int(scan)].append(f"{hemi}: {what} (the median is {usual:g}).")
    return reasons


def _lacking_sulci(layout: Layout, values: Floats, member: Member) -> Iterator[str]:
    lengths = values[:, layout.measures.index("length")].tolist()
    for hemi in HEMISPHERES:
        if f"hemi-{hemi}_{SULCI}" in member.files:
            pairs = zip(layout.keys, lengths, strict=True)
            found = {name for (name, side), length in pairs if side == hemi and length > 0}
            if problem := check_primary(found).problem:
                yield f"{hemi}: {problem}"
