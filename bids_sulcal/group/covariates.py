"""A covariate's value for each scan, and whether it is what it seems."""

import difflib
import re
import statistics
from collections.abc import Iterator
from dataclasses import replace

from ..errors import InputError, some
from ..inputs.aseg import VOLUMES, read_volumes
from ..inputs.cells import NUMBER, as_code
from ..outputs.tsv import MISSING
from ..stats.formula import Term, written_as_numbers
from .analysis import Results
from .cohort import Member, name_some

#: Numbers that questionnaires and databases use for "missing", "refused" or "not asked".
_USUAL_CODE = re.compile(r"0|9|-[1-9]|-?(77|88|9[789]|([5-9])\2{2,}|99+[678])")


def column_of(
    name: str, members: list[Member], scores: dict[str, list[str]], option: str = "--model"
) -> list[str]:
    if name in scores:
        return scores[name]
    if any(name in member.covariates for member in members):
        return [member.covariates.get(name, MISSING) for member in members]
    if name in VOLUMES:
        return [read_volumes(member.aseg).get(name, MISSING) for member in members]
    if name == "session_id":
        return [member.name.identifiers[name] or MISSING for member in members]
    known = [
        *dict.fromkeys(c for member in members for c in member.covariates),
        *VOLUMES,
        "session_id",
    ]
    spellings = {column.lower(): column for column in (*known, *scores)}
    near = [
        f"Did you mean {spellings[c]}?" for c in difflib.get_close_matches(name.lower(), spellings)
    ]
    hint = [*near, f"There are: {', '.join(known)}."][0]
    problem = f"{name} is no column of participants.tsv, a sessions file or --covariates."
    raise InputError(option, f"{problem} {hint}")


def with_levels(
    terms: list[Term],
    formula: str,
    table: dict[str, list[str]],
    members: list[Member],
    results: Results,
    compared: tuple[str, ...] = (),
) -> list[Term]:
    """Take numbers for groups where the tables' JSON gives each a level.

    Two such numbers give the same test either way, and stay numbers unless they are `compared`.
    A `formula` that has a column as a power, a logarithm, a spline or in ``I()`` has settled it.
    """
    factors = [factor for term in terms for factor in term]
    settled = {f.name for f in factors if f.levels or str(f) != f.name}
    settled, groups = settled | written_as_numbers(formula), set()
    for name in table.keys() - settled:
        described = members[0].described.get(name)
        codes = {as_code(cell) for cell in table[name] if cell != MISSING}
        if not (described and described.levels and all(map(NUMBER.fullmatch, codes))):
            continue
        if len(codes) > 2 - (name in compared) and codes <= described.levels.keys():
            groups.add(name)
            results.warn(
                f"{name} is taken as groups, since its JSON gives each number a level. Write "
                f"C({name}) to say so, or I({name}) for a trend."
            )
        elif len(codes & described.levels.keys()) > 1 and not codes <= described.levels.keys():
            others = some(sorted(codes - described.levels.keys()), 5)
            results.warn(
                f"{name} is taken as a number: its JSON has levels, but none for {others}. Write "
                f"C({name}) for groups, or I({name}) for a trend."
            )
    return [tuple(replace(f, levels=f.levels or f.name in groups) for f in own) for own in terms]


def suspected_codes(table: dict[str, list[str]], members: list[Member]) -> Iterator[str]:
    """Give a warning for each usual code for "missing" that stands apart from the other values."""
    for name, cells in table.items():
        described = members[0].described.get(name)
        spelt = {cell: as_code(cell) for cell in set(cells) - {MISSING}}
        if not all(map(NUMBER.fullmatch, spelt.values())):
            continue
        codes = set(filter(_USUAL_CODE.fullmatch, spelt.values()))
        for code in sorted(codes - (described.levels.keys() if described else set())):
            # 0 and 9 are as often true values, and then tell where the others lie.
            others = codes - {"0", "9"} | {code}
            rest = [float(spelt[c]) for c in cells if c in spelt and spelt[c] not in others]
            if _stands_apart(float(code), rest):
                having = [m for m, c in zip(members, cells, strict=True) if spelt.get(c) == code]
                yield (
                    f"{name} is {code} in {name_some(having)}, apart from the others' "
                    f"{min(rest):g} to {max(rest):g}. It is fitted as a value. If it means "
                    f"missing, give --missing-values {name}={code}."
                )


def _stands_apart(value: float, rest: list[float]) -> bool:
    if len(distinct := set(rest)) < 2:
        return False
    gap = max(min(rest) - value, value - max(rest))
    if value < 0 and min(rest) >= 0 and len(distinct) > 2:
        return gap >= 1
    return gap > max(1.5 * statistics.pstdev(rest), 1)
