"""Whether the scans' results were made alike, and so can be compared."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ...errors import InputError
from ...outputs.catalogue import table_file
from ...outputs.folder import OutputFolder
from ...outputs.names import HEMISPHERES
from ..cohort.member import Member, name_some
from ..cohort.redefinitions import REDEFINITIONS
from .stacks import Layout

#: What a record means by leaving these out. Any other that it lacks is of a later version, or
#: of a map that it does not have.
_DEFAULTS = {"preset": "fixed", "lines.method": "able", "profiles.absolute": []}
#: Vertices a mm² differ by a tenth within one pipeline, and by half between 1 and 0.8 mm voxels.
_OTHER_DENSITY = 1.35
#: A template's mesh has as many vertices in a brain of any size, but for the medial wall.
_SAME_COUNT = 1.05
_MESH = Layout(
    table_file("hemisphere"), tuple(("cortex", h) for h in HEMISPHERES), ("n_vertices", "area")
)


def check_alike(output: OutputFolder, members: list[Member], must_be: bool) -> list[str]:
    """Give a warning for each way in which the `members` differ; or refuse, if they `must_be`."""
    found = [*_parameters(members), *_versions(members), *_surfaces(members)]
    found += _densities(output, members)
    if found and must_be:
        cure = (
            "That would pass for a difference between people. Measure them alike, leave one kind "
            "out with --exclude, or give --allow-mixed-parameters."
        )
        raise InputError("The scans cannot be compared", f"{' '.join(found)} {cure}")
    if warped := [member for member in members if member.surface_source == "warped"]:
        found.append(f"The surfaces of {name_some(warped)} were warped to a template.")
    return found


def check_distinct(members: list[Member], must_be: bool) -> list[str]:
    """Find one brain under two names. Two folders that are both there may be copies on purpose."""
    twins = [
        group for key, group in by_kind(members, lambda m: m.surfaces) if key and len(group) > 1
    ]
    renamed = [twin for twin in twins if not all(member.is_at_hand for member in twin)]
    if not (shown := renamed or twins):
        return []
    names = "; ".join(
        " and ".join(str(member.name) for member in group[:5]) for group in shown[:10]
    )
    problem = f"{names} were measured from the very same surfaces, and count as different scans."
    if renamed and must_be:
        cure = "If one was renamed, delete the results of its old name, or give that to --exclude."
        raise InputError("One brain would be analysed twice", f"{problem} {cure}")
    return [problem]


def by_kind(
    members: Iterable[Member], kind_of: Callable[[Member], str]
) -> list[tuple[str, list[Member]]]:
    """Give each kind with its members, the commonest first."""
    groups = defaultdict(list)
    for member in members:
        groups[kind_of(member)].append(member)
    return sorted(groups.items(), key=lambda group: -len(group[1]))


def _mixture(what: str, members: list[Member], kind_of: Callable[[Member], str]) -> list[str]:
    """A kind that is not known goes with any."""
    parts = [f"{name_some(group)} ({kind})" for kind, group in by_kind(members, kind_of) if kind]
    return [f"They {what}: {'; '.join(parts)}."] if len(parts) > 1 else []


def _parameters(members: list[Member]) -> list[str]:
    kinds = {id(member.parameters): _DEFAULTS | member.parameters for member in members}
    keys = differing(kinds.values())
    texts = {k: ", ".join(f"{key} = {kind.get(key)}" for key in keys) for k, kind in kinds.items()}
    return _mixture(
        "were made with different parameters", members, lambda m: texts[id(m.parameters)]
    )


def _versions(members: list[Member]) -> Iterator[str]:
    versions = {member.version for member in members}
    for change in reversed(REDEFINITIONS):
        if (older := set(filter(change.is_after, versions))) and older != versions:
            names = name_some([member for member in members if member.version in older])
            yield (
                f"They come from several versions: {', '.join(sorted(versions))}. {change.subject} "
                f"are defined anew from {change.version} on. Run {names} again."
            )
            return


def _surfaces(members: list[Member]) -> list[str]:
    return [
        *_mixture("have surfaces from different tools", members, lambda m: m.tool),
        *_mixture("have surfaces from different pipelines", members, lambda m: m.pipeline),
        *_mixture("have different kinds of surface", members, lambda m: m.surface_source),
    ]


def _densities(output: OutputFolder, members: list[Member]) -> list[str]:
    counts, areas = np.fmax.reduce(_MESH.stack(output, members, whole=True), axis=1).T
    density = counts / np.where(areas > 0, areas, np.nan)
    if not (known := np.flatnonzero(density > 0)).size:
        return []
    usual = known[np.argsort(density[known])[(len(known) - 1) // 2]]
    is_other = np.abs(np.log(density / density[usual])) > np.log(_OTHER_DENSITY)
    is_other &= np.abs(np.log(counts.clip(1) / counts[usual])) > np.log(_SAME_COUNT)
    if not (others := np.flatnonzero(is_other)).size:
        return []
    return [
        f"The meshes of {name_some([members[k] for k in others])} are of another density: "
        f"{np.median(density[others]):.2g} vertices a mm², where {members[usual].name} and the "
        f"others have about {density[usual]:.2g}."
    ]


def differing(kinds: Iterable[dict[str, Any]]) -> list[str]:
    """The first few parameters that are not the same in all `kinds`."""
    values = defaultdict(set)
    for kind in kinds:
        for key, value in (_DEFAULTS | kind).items():
            values[key].add(str(value))
    return sorted(key for key, distinct in values.items() if len(distinct) > 1)[:3]
