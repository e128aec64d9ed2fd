"""Whether the scans' results were made alike."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from ...errors import InputError
from ...outputs.folder import KINDS_OF_PLACING, OutputFolder
from ..cohort import Member, name_some
from ..plan import Plan
from ..redefinitions import REDEFINITIONS

log = logging.getLogger(__name__)
#: What a record means by leaving these out. Any other that it lacks is of a later version, or
#: of a map that it does not have.
_DEFAULTS = {"preset": "fixed", "lines.method": "able", "profiles.absolute": []}


def check_alike(output: OutputFolder, done: list[Member], plan: Plan) -> list[str]:
    """Refuse results that cannot be compared; give the warnings about those that can."""
    warnings = []
    if mixture := _mixture(done):
        if not plan.allow_mixed_parameters:
            cure = "Run them again with one configuration, or pass --allow-mixed-parameters."
            raise InputError(output.root, f"{mixture} {cure}")
        warnings.append(f"{output.root} {mixture}")
    if len(versions := sorted({member.version for member in done})) > 1:
        warnings.append(f"The results come from several versions: {', '.join(versions)}.")
        for change in REDEFINITIONS:
            older = [member for member in done if change.is_after(member.version)]
            if 0 < len(older) < len(done):
                warnings[-1] += (
                    f" {change.subject} are defined anew from {change.version} on, and must not be "
                    f"compared with earlier ones. Run {name_some(older)} again."
                )
    for kind in ("resampled", "warped"):
        if own := [member for member in done if member.surface_source == kind]:
            rest = " They are not comparable with the other scans." * (len(own) < len(done))
            warnings.append(f"The surfaces of {name_some(own)} were {kind} to a template.{rest}")
    if own := [member for member in done if member.surface_source == "estimated"]:
        rest = " They are not comparable with the other scans." * (len(own) < len(done))
        warnings.append(f"White and pial of {name_some(own)} are estimated from one surface.{rest}")
    for tool, _ in (tools := Counter(member.tool for member in done).most_common())[1:]:
        warnings.append(
            f"The surfaces of {name_some([m for m in done if m.tool == tool])} are from {tool}, "
            f"but most are from {tools[0][0]}. That can pass for a difference between people."
        )
    for key, words in KINDS_OF_PLACING.items():
        kinds = Counter(kind for member in done for own, kind in member.placed_by if own == key)
        for kind, _ in (ranked := kinds.most_common())[1:]:
            others = name_some([member for member in done if (key, kind) in member.placed_by])
            warnings.append(
                f"{words} {kind} in {others}, but mostly by {ranked[0][0]}. "
                "That can pass for a difference between people."
            )
    for warning in warnings:
        log.warning("%s", warning)
    return warnings


def _mixture(done: list[Member]) -> str:
    """How the scans' parameters differ; empty if they do not."""
    kinds = {id(member.parameters): _DEFAULTS | member.parameters for member in done}
    if not (keys := differing(kinds.values())):
        return ""
    groups = defaultdict(list)
    for member in done:
        own = kinds[id(member.parameters)]
        groups[", ".join(f"{key} = {own.get(key)}" for key in keys)].append(member)
    ranked = sorted(groups.items(), key=lambda group: -len(group[1]))
    parts = [f"{name_some(members)} ({settings})" for settings, members in ranked]
    return f"holds results made with different parameters: {'; '.join(parts)}."


def differing(kinds: Iterable[dict[str, Any]]) -> list[str]:
    """The first few parameters that are not the same in all `kinds`."""
    values = defaultdict(set)
    for kind in kinds:
        for key, value in (_DEFAULTS | kind).items():
            values[key].add(str(value))
    return sorted(key for key, own in values.items() if len(own) > 1)[:3]
