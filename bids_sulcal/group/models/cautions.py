"""What in a study's covariates would mislead its model."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...errors import InputError, some
from ...mesh.arrays import Floats, Mask
from ...outputs.tsv import MISSING
from ...stats.coding import as_numbers
from ...stats.contrasts import Group, groups_of
from ...stats.levels import meaning
from ...stats.regression import Model
from ..cohort.member import Member, name_some
from ..tables.stacks import Layout

#: In interquartile ranges beyond a quartile.
_FAR, _FEWEST_BLOCKS = 5, 10
_ROUNDED = re.compile(r"\d\.\d{1,14}[eE]\+\d\d")
_NO_FAMILY = re.compile(r"0|-\d+|9{3,}|none|unknown|missing|unrelated", re.IGNORECASE)


def cautions(model: Model, members: list[Member]) -> Iterator[str]:
    """A warning for each far value and each group of one, and for too few people."""
    design = model.design
    for name in dict.fromkeys(f.name for f, coding in design.factors.items() if not coding.levels):
        values, cells = as_numbers(design.table[name]), design.table[name]
        logged = all(factor.log for factor in design.factors if factor.name == name)
        if (far := _far(np.log(values) if logged else values)).any():
            named = some([f"{members[k].name} ({cells[k]})" for k in np.flatnonzero(far).tolist()])
            yield (
                f"{name} is far from the others' {values[~far].min():g} to {values[~far].max():g} "
                f"in {named}. One such value can make or hide an effect. If it stands for a "
                "missing value, write n/a or give --missing-values."
            )
    for name, group in _groups(model):
        if len(np.unique(model.blocks.index[group.scans])) == 1:
            in_group = [members[k] for k in np.flatnonzero(group.scans)]
            yield (
                f"{name} = {group.level!r} is a group of one: {name_some(in_group)}. "
                + (
                    "Its spread is unknown, so no comparison with it is tested. "
                    if model.robust
                    else ""
                )
                + "If it stands for a missing value, write n/a."
            )
    if model.robust and model.blocks.count < _FEWEST_BLOCKS:
        yield f"Only {model.blocks.count} people or families are independent: p-values are rough."


def without_no_family(cells: list[str], members: list[Member]) -> list[str]:
    """Give a column of families with n/a for a code, such as 0, that more than a family has."""
    people = defaultdict(set)
    for cell, member in zip(cells, members, strict=True):
        people[cell].add(member.name.subject)
    sizes = [len(person) for cell, person in people.items() if not _NO_FAMILY.fullmatch(cell)]
    codes = {cell for cell, person in people.items() if len(person) > max([2, *sizes])}
    return [MISSING if cell in codes else cell for cell in cells] if len(sizes) > 1 else cells


def doubtful_families(column: str, cells: list[str]) -> Iterator[str]:
    """Refuse ids that a spreadsheet has rounded, and warn of those that are taken as one."""
    spellings = defaultdict(set)
    for cell in cells:
        spellings[meaning(cell)].add(cell)
    if rounded := next(filter(_ROUNDED.fullmatch, cells), None):
        raise InputError(
            "--related-by",
            f"{column} has ids such as {rounded}, which a spreadsheet has rounded, so different "
            "families may now share one. Export that column again as text.",
        )
    if merged := [
        " and ".join(sorted(spelling)) for spelling in spellings.values() if len(spelling) > 1
    ]:
        yield f"In {column}, {some(merged, 5)} are taken as one value. If they differ, rename one."


def _far(values: Floats) -> Mask:
    (low, high), distinct = np.quantile(values, [0.25, 0.75]), np.unique(values)
    if len(distinct) <= 2:
        return np.zeros(len(values), np.bool_)
    # Where most are alike, as with counts, the others' spread is the scale.
    others = values[(values != low) & (values != high)]
    reach = _FAR * (high - low or np.quantile(np.abs(others - low), 0.5, method="lower"))
    return np.asarray((values < low - reach) | (values > high + reach))


def _groups(model: Model) -> Iterator[tuple[str, Group]]:
    for factor in {factor.name: factor for factor in model.design.factors}.values():
        yield from ((factor.name, group) for group in groups_of(model.design, (factor,)))


def lacking_groups(model: Model, layout: Layout, values: Floats) -> Iterator[str]:
    """A warning for each group that has no value where others do, in (scans, rows, measures)."""
    known = np.isfinite(values)
    for name, group in _groups(model):
        if len(np.unique(model.people.index[group.scans])) > 1:
            lacks = ~known[group.scans].any(axis=0) & (known.sum(axis=0) > len(model.design.names))
            rows = np.flatnonzero(lacks.any(axis=1))
            if regions := [f"{layout.keys[k][0]} ({layout.keys[k][1]})" for k in rows]:
                yield (
                    f"In {layout.stem}, no scan with {name} = {group.level!r} has some or all "
                    f"measures of {some(regions)}. Those are fitted to the other scans, and "
                    "comparisons with this group are n/a."
                )
