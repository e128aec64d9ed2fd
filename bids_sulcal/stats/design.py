"""From a formula's terms and columns of text to a design matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import prod

import numpy as np

from ..errors import InputError
from ..mesh.arrays import Floats
from .coding import SOURCE, Coding, code_number, find_levels
from .formula import Factor, Term, label, same

#: Columns of text by name, with no missing value.
Table = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Design:
    """A `formula` on the `size` rows of a `table`, with the coding of each of its `factors`."""

    formula: Sequence[Term]
    factors: dict[Factor, Coding]
    table: Table
    size: int

    @cached_property
    def matrix(self) -> Floats:
        """(n, p), with the intercept first."""
        return self.rows(self.table, self.size)

    def rows(self, table: Table, size: int) -> Floats:
        """The matrix (size, p) of any other `table`, coded alike."""
        coded = {f: coding.columns(table[f.name]).T for f, coding in self.factors.items()}
        products = (parts for term in self.formula for parts in product(*(coded[f] for f in term)))
        return np.column_stack([np.ones(size), *(np.prod(parts, axis=0) for parts in products)])

    @cached_property
    def names(self) -> list[str]:
        """Of each column."""
        return ["intercept", *(name for term in self.formula for name in self._names(term))]

    @cached_property
    def terms(self) -> list[Term]:
        """Of each column."""
        return [(), *(term for term in self.formula for _ in self._names(term))]

    def _names(self, term: Term) -> list[str]:
        return [":".join(parts) for parts in product(*(self.factors[f].names for f in term))]

    @property
    def codings(self) -> list[str]:
        """How each variable was taken."""
        return list(dict.fromkeys(map(str, self.factors.values())))

    def among(self, rows: Sequence[int]) -> "Design":
        """Of some rows, with the same centres and knots, and the groups that are left."""
        table = {name: [cells[k] for k in rows] for name, cells in self.table.items()}
        factors = {}
        for factor, coding in self.factors.items():
            cells = table[factor.name]
            left = find_levels(factor.name, cells, bool(coding.levels))
            factors[factor] = replace(coding, levels=tuple(x for x in coding.levels if x in left))
        design = Design(self.formula, factors, table, len(rows))
        _check_rank(design)
        return design

    def columns(self, terms: Sequence[Term]) -> list[int]:
        return [
            k
            for k, column_term in enumerate(self.terms)
            if any(same(column_term, term) for term in terms)
        ]


def build_design(
    terms: Sequence[Term],
    table: Table,
    size: int,
    references: Mapping[str, str] | None = None,
    centre: bool = True,
) -> Design:
    """Groups are compared with the one in `references`, or else the first in sorted order.

    If `centre`, the numbers in powers and interactions are taken from their mean.
    """
    grouping = {factor.name for term in terms for factor in term if factor.levels}
    levels = {
        name: find_levels(name, cells, name in grouping, (references or {}).get(name, ""))
        for name, cells in table.items()
    }
    terms = [
        tuple(_as_groups(f, term, terms) if levels[f.name] else f for f in term) for term in terms
    ]
    factors = {}
    for term in terms:
        for factor in term:
            if levels[factor.name]:
                factors[factor] = Coding(factor, tuple(levels[factor.name]))
            else:
                centred = centre and _can_be_centred(factor, terms)
                factors[factor] = code_number(factor, table[factor.name], centred)
    design = Design(terms, factors, table, size)
    _check_rank(design)
    return design


def _can_be_centred(factor: Factor, terms: Sequence[Term]) -> bool:
    """Whether it is in a power or product, and each has the lower terms that absorb a shift."""
    plain, lower = replace(factor, power=1), []
    for term in terms:
        for curved in (factor for factor in term if replace(factor, power=1) == plain):
            rest = tuple(other for other in term if other != curved)
            lower.append(
                (*rest, *([replace(curved, power=curved.power - 1)] if curved.power > 1 else []))
            )
    return any(lower) and all(any(same(t, known) for known in [(), *terms]) for t in lower)


def _as_groups(factor: Factor, term: Term, terms: Sequence[Term]) -> Factor:
    """As in R, it nests the rest of a `term` that the formula does not have without it."""
    if str(factor) != factor.name:
        raise InputError(SOURCE, f"{factor.name} holds groups, so {factor} has no meaning.")
    rest = tuple(other for other in term if other != factor)
    if not rest or any(same(rest, known) for known in terms):
        return factor
    if not any(same((factor,), known) for known in terms):
        raise InputError(
            SOURCE, f"{label(term)} needs {label(rest)} too. Add it, or write * for :."
        )
    return replace(factor, nests=True)


def _check_rank(design: Design) -> None:
    # Counted, not listed: a product of many groups has too many columns for that.
    counts = (prod(len(design.factors[f].names) for f in term) for term in design.formula)
    size, count = design.size, 1 + sum(counts)
    if size <= count:
        problem = f"has {count} coefficients, the intercept included, but only {size} scans."
        raise InputError(SOURCE, f"{problem} Use fewer terms or more scans.")
    scaled = design.matrix / np.maximum(np.linalg.norm(design.matrix, axis=0), 1e-300)
    _, strengths, directions = np.linalg.svd(scaled, full_matrices=False)
    if strengths[-1] < 1e-9:
        tied = [n for n, part in zip(design.names, directions[-1], strict=True) if abs(part) > 1e-6]
        problem = f"is rank-deficient: one of {', '.join(tied)} follows from the others."
        raise InputError(SOURCE, f"{problem} Remove a term, or merge groups.")
