"""A covariate's value for each scan, and whether it is what it seems."""

import difflib
import statistics
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from ...errors import InputError, some
from ...inputs.tables.aseg import VOLUMES, read_volumes
from ...inputs.tables.cells import NUMBER, USUAL_CODE, Blank, Doubtful, as_code
from ...outputs.tsv import MISSING
from ...stats.formula import Term, parse_formula, written_as_numbers
from ..analysis import Results
from .member import Member, name_some

#: These are as often true values as they are codes for "missing".
_MAYBE_CODES = {"0", "9"}
_SIDES = ("hemi", "hemisphere", "side", "laterality")


def column_of(
    name: str, members: list[Member], scores: dict[str, list[str]], option: str = "--model"
) -> list[str]:
    if name in scores:
        return scores[name]
    if any(name in member.covariates for member in members):
        cells = [member.covariates.get(name, MISSING) for member in members]
        if doubt := next((cell for cell in cells if isinstance(cell, Doubtful)), None):
            raise InputError(option, doubt.problem)
        return cells
    if name in VOLUMES:
        return [read_volumes(member.aseg).get(name, MISSING) for member in members]
    if name == "session_id":
        return [member.name.identifiers[name] or MISSING for member in members]
    if name.lower() in _SIDES:
        raise InputError(
            option,
            f"{name} is no variable, since both sides belong to one scan. Leave it out: the tables "
            "in group/asymmetry/ test each term on left against right. There, --model 1 tests "
            "whether the sides differ, and --model age whether that changes with age.",
        )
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
    problem = (
        f"{name} is no column of participants.tsv, a sessions file, phenotype/ or --covariates."
    )
    raise InputError(option, f"{problem} {hint}")


def why_missing(cells: Iterable[str]) -> str:
    """Count the values among `cells` that are missing, by why they are."""
    lacking = (cell for cell in cells if cell == MISSING)
    counts = Counter(cell.why if isinstance(cell, Blank) else "no row" for cell in lacking)
    whys = "; ".join(f"{count} {why}" for why, count in counts.most_common(5))
    return f"Values that count as missing: {counts.total()} ({whys})."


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
    return [tuple(replace(f, levels=f.levels or f.name in groups) for f in term) for term in terms]


def suspected_codes(
    table: dict[str, list[str]], members: list[Member], option: str, settled: Collection[str] = ()
) -> Iterator[str]:
    """Refuse a usual code for "missing" that stands apart from the other values; warn of 0 and 9.

    A formula has `settled` that some columns hold only true numbers, or groups.
    """
    for name, cells in ((name, column) for name, column in table.items() if name not in settled):
        described = members[0].described.get(name)
        spelt = {cell: as_code(cell) for cell in set(cells) - {MISSING}}
        if not all(map(NUMBER.fullmatch, spelt.values())):
            continue
        codes = {
            code for code in spelt.values() if USUAL_CODE.fullmatch(code) or code in _MAYBE_CODES
        }
        for code in sorted(codes - (described.levels.keys() if described else set())):
            others = codes - _MAYBE_CODES | {code}
            rest = [float(spelt[c]) for c in cells if c in spelt and spelt[c] not in others]
            if _stands_apart(float(code), rest):
                having = [m for m, c in zip(members, cells, strict=True) if spelt.get(c) == code]
                text = (
                    f"{name} is {code} in {name_some(having)}, apart from the others' "
                    f"{min(rest):g} to {max(rest):g}. If it means missing, give "
                    f"--missing-values {name}={code}."
                )
                if code not in _MAYBE_CODES:
                    raise InputError(
                        option, f"{text} If it is a value, write I({name}) in the formula."
                    )
                yield f"{text} It is fitted as a value."


def settled_by(formula: str | None) -> set[str]:
    """Give the columns that a formula calls numbers by ``I()``, or groups by ``C()``."""
    groups = {f.name for term in parse_formula(formula or "1") for f in term if f.levels}
    return groups | written_as_numbers(formula or "1")


def _stands_apart(value: float, rest: list[float]) -> bool:
    if len(distinct := set(rest)) < 2:
        return False
    gap = max(min(rest) - value, value - max(rest))
    if value < 0 and min(rest) >= 0 and len(distinct) > 2:
        return gap >= 1
    return gap > max(1.5 * statistics.pstdev(rest), 1)
