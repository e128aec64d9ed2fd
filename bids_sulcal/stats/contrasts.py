"""What is tested of a term: its coefficients, all of them at once, and each pair of groups."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..mesh.arrays import Floats, Mask
from .coding import as_numbers
from .design import Design
from .formula import Term, label, same
from .projection import Blocks, Projection, Regressors

#: Beyond this many groups, their pairs are too many for maps and plots.
_FEW_GROUPS = 6


@dataclass(frozen=True)
class Group:
    """The scans (n,) that have a `level`, and the `row` (p,) that predicts their adjusted mean."""

    level: str
    scans: Mask
    row: Floats


@dataclass(frozen=True)
class Contrast:
    """`weights` (q, p) of the coefficients that are tested against 0; None for the mean.

    Attributes
    ----------
    effect_type, unit : an estimate is multiplied by `unit` before it is standardised.
    groups : the two that it compares, the reference last.
    part : "within" or "between" people; `weights` are then of the split regressors.
    minor : one pair among very many.
    """

    name: str
    term: Term
    weights: Floats | None
    effect_type: str = "d"
    unit: float = 1.0
    groups: tuple[Group, ...] = ()
    part: str = ""
    minor: bool = False

    @property
    def joint(self) -> bool:
        return self.weights is not None and len(self.weights) > 1


def contrasts_of(design: Design, term: Term, people: Blocks | None = None) -> list[Contrast]:
    """With `people`, also those within and between them, where the two differ."""
    term = next((declared for declared in design.formula if same(declared, term)), term)
    pooled = list(_pooled(design, term))
    if not term or not people or people.single:
        return pooled
    return pooled + [part for contrast in pooled for part in _split(design, contrast, people)]


def _pooled(design: Design, term: Term) -> Iterator[Contrast]:
    if not term:
        yield Contrast(label(term), term, None)
        return
    columns, axes = design.columns([term]), np.eye(len(design.names))
    if not any(factor.spline for factor in term):
        groups, counts = groups_of(design, term), [len(design.factors[f].names) for f in term]
        numbers = [f for f in term if not design.factors[f].levels]
        values = np.prod([design.factors[f].columns(design.table[f.name]) for f in numbers], axis=0)
        kind, unit = "d", 1.0
        if numbers:
            kind, unit = ("d", np.ptp(values)) if groups else ("beta", values.std(ddof=1))
        common = Contrast("", term, None, kind, float(unit))
        for place, column in enumerate(columns, 1):
            pair = (groups[place], groups[0]) if groups else ()
            yield replace(common, name=design.names[column], weights=axes[[column]], groups=pair)
        for (a, one), (b, other) in combinations(enumerate(columns, 1), 2):
            if max(counts) == len(columns):  # else two factors have several groups each
                yield replace(
                    common,
                    name=f"{design.names[other]}-{design.names[one]}",
                    weights=axes[[other]] - axes[[one]],
                    groups=(groups[b], groups[a]) if groups else (),
                    minor=len(columns) >= _FEW_GROUPS,
                )
    if len(columns) > 1:
        yield Contrast(label(term), term, axes[columns], "f")


def groups_of(design: Design, term: Term) -> list[Group]:
    """If the term is one variable of groups, or of just two numbers; the reference first.

    What it interacts with is held at its centre or reference, and all else at its mean.
    """
    if len(term) != 1:
        return []
    coding, cells = design.factors[term[0]], design.table[term[0].name]
    values = np.array(cells) if coding.levels else as_numbers(cells)
    levels = coding.levels or np.unique(values).tolist()
    if not coding.levels and len(levels) > 2:
        return []
    held = {f.name for other in design.formula if term[0].name in _names(other) for f in other}
    usual = design.matrix.mean(axis=0) * [not held & _names(term) for term in design.terms]
    groups = []
    for level in levels:
        scans, row = values == level, usual.copy()
        row[design.columns([term])] = design.matrix[scans.argmax(), design.columns([term])]
        groups.append(Group(cells[scans.argmax()], scans, row))
    return groups


def _names(term: Term) -> set[str]:
    return {factor.name for factor in term}


def _split(design: Design, contrast: Contrast, people: Blocks) -> Iterator[Contrast]:
    assert contrast.weights is not None
    regressors, everyone = Regressors(design.matrix, people), np.ones((1, design.size), np.bool_)
    within, between = np.split(regressors.among(everyone)[0], 2, axis=1)
    columns = design.columns([contrast.term])
    if np.abs(within[:, columns]).max() < 1e-9:
        return
    # What the other columns explain between people does not inform this term.
    others = np.delete(between, columns, axis=1)
    left = between[:, columns] - others @ np.linalg.lstsq(others, between[:, columns], 1e-9)[0]
    if np.abs(left).max() < 1e-9:
        return
    projection, nothing = Projection(regressors, everyone), 0 * contrast.weights
    parts = {"within": np.hstack([contrast.weights, nothing])}
    if not all(design.factors[factor].levels for factor in contrast.term):
        parts["between"] = np.hstack([nothing, contrast.weights])
    for part, weights in parts.items():
        if projection.directions(weights)[0].any():
            name = f"{contrast.name}[{part}]"
            yield replace(contrast, name=name, weights=weights, groups=(), part=part)
