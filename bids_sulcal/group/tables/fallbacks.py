"""Results that come from a reconstruction's own file where it has one, and else from us.

The two differ by more than groups of people do, so an analysis takes one kind of each.
"""

from collections.abc import Iterator

from ...measures.profiles import ACROSS
from ...measures.thickness import BY_NORMALS_FILE, NORMALS, THICKNESS_COLUMNS
from ...outputs.catalogue import COARSE, FSLR, FULL, table_file
from ..cohort.member import Member, name_some
from .mixture import by_kind

#: The spaces whose maps depend on each key of the records.
_SPACES = {"Registration": {COARSE, FULL, FSLR}, "RegistrationToFsLR": {FSLR}}


def settle_thickness(members: list[Member], wanted: str = "") -> tuple[str, list[str]]:
    """Put the `members`' tables on one kind of thickness, as saved norms may have `wanted`.

    Returns
    -------
    That kind, and warnings.
    """
    kinds = {member.kind_of("ThicknessSource") for member in _voters(members)} - {""}
    if len(kinds | ({wanted} if wanted else kinds)) <= 1:
        return next(iter(kinds), ""), []
    given = [member for member in members if member.kind_of("ThicknessSource") not in ("", NORMALS)]
    can_all = all(BY_NORMALS_FILE in member.files for member in _voters(given))
    kind = wanted or (NORMALS if can_all else _usual(members, "ThicknessSource"))
    for member in given if kind == NORMALS else ():
        member.by_normals = BY_NORMALS_FILE in member.files
    unlike = [m for m in _others(members, "ThicknessSource", kind) if not m.by_normals]
    for member in unlike:
        member.unlike |= {
            (table_file(s), c) for s in member.segmentations for c in THICKNESS_COLUMNS
        }
    warnings = []
    if any(member.by_normals for member in given):
        lacking = name_some(_others(members, "ThicknessSource", "input")) or "the norms' people"
        warnings.append(
            f"{lacking} have no thickness file of their own, so the analyses take this program's "
            "thickness for every scan. The gathered tables have both kinds: see thickness_source."
        )
    if unlike:
        warnings.append(
            f"The thickness of {name_some(unlike)} is of another kind than the rest ({kind}), and "
            "enters no analysis. Measure every scan's thickness with this version to compare them."
        )
    return kind, warnings


def settle_others(members: list[Member]) -> Iterator[str]:
    """Leave out of the analyses what a few scans have of another kind; give a warning for each."""
    parts = {
        "ThicknessSource": ("profiles of thickness", ACROSS, "thickness"),
        "LGISource": ("profiles of lgi", ACROSS, "lgi"),
        "Lobes": ("lobes", table_file("lobes"), ""),
    }
    for key, (what, ending, measure) in parts.items():
        usual = _usual(members, key)
        if others := [m for m in _others(members, key, usual) if ending in m.files]:
            for member in others:
                member.unlike |= {(ending, measure)}
            yield _left_out(what, others, key, usual)
    for key, spaces in _SPACES.items():
        if others := _others(members, key, usual := _usual(members, key)):
            for member in others:
                member.unlike_spaces |= spaces
            yield _left_out("maps on the template", others, key, usual)
    # Only a brain that the template does not fit is named otherwise, and it must stay in.
    if others := _others(members, "SulcusNames", usual := _usual(members, "SulcusNames")):
        yield (
            f"Sulci were named by {others[0].kind_of('SulcusNames')} in {name_some(others)}, but "
            f"mostly by {usual}. Review those names."
        )


def _voters(members: list[Member]) -> list[Member]:
    return [member for member in members if not member.excluded]


def _usual(members: list[Member], key: str) -> str:
    kinds = by_kind(_voters(members), lambda member: member.kind_of(key))
    return next((kind for kind, _ in kinds if kind), "")


def _others(members: list[Member], key: str, usual: str) -> list[Member]:
    return [member for member in members if usual and member.kind_of(key) not in ("", usual)]


def _left_out(what: str, others: list[Member], key: str, usual: str) -> str:
    return (
        f"The {what} of {name_some(others)} enter no analysis. They are by "
        f"{others[0].kind_of(key)}, and the rest by {usual}, which would pass for a difference "
        "between people."
    )
