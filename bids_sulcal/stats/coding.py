"""How one factor of a formula becomes columns of numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from scipy.interpolate import CubicSpline

from ..errors import InputError
from ..mesh.arrays import Floats
from .formula import Factor
from .levels import as_number, meaning

SOURCE = "--model"


@dataclass(frozen=True)
class Coding:
    """A `factor` as groups, of which `levels` has the reference first, or else as a number.

    A number, or its logarithm, is taken from `centre` if there is one. A spline is a natural
    cubic one through `knots`, and is 0 at the centre.
    """

    factor: Factor
    levels: tuple[str, ...] = ()
    centre: float | None = None
    knots: tuple[float, ...] = ()

    @property
    def _coded(self) -> tuple[str, ...]:
        """The levels that have a column."""
        return self.levels if self.factor.nests else self.levels[1:]

    @property
    def names(self) -> list[str]:
        parts = self._coded or range(1, len(self.knots))
        return [f"{self.factor}[{part}]" for part in parts] or [str(self.factor)]

    def columns(self, cells: Sequence[str]) -> Floats:
        """As (n, len(names))."""
        if self.levels:
            return np.asarray(1.0 * (np.array(cells)[:, None] == self._coded))
        values = as_numbers(cells)
        if self.knots:
            return self._spline(values) - self._spline(np.array([self.centre]))
        if self.factor.log:
            return np.log(values / (self.centre or 1))[:, None]
        return np.asarray((values - (self.centre or 0))[:, None] ** self.factor.power)

    def _spline(self, values: Floats) -> Floats:
        curves = CubicSpline(self.knots, np.eye(len(self.knots))[:, 1:], bc_type="natural")
        inside = values.clip(self.knots[0], self.knots[-1])
        return np.asarray(curves(inside) + curves(inside, 1) * (values - inside)[:, None])

    def __str__(self) -> str:
        name = self.factor.name
        if self.levels:
            return f"{name} has {len(self.levels)} groups, each compared with {self.levels[0]!r}"
        centred = "" if self.centre is None else f", centred at {self.centre:.6g}"
        if self.knots:
            knots = ", ".join(f"{knot:.4g}" for knot in self.knots)
            return f"{name} is a natural cubic spline with knots at {knots}{centred}"
        taken = ", taken as its natural logarithm" if self.factor.log else ""
        return f"{name} is a number{taken}{centred}"


def as_numbers(cells: Sequence[str]) -> Floats:
    """NaN for what is no number."""
    return np.array([as_number(cell) for cell in cells])


def find_levels(name: str, cells: Sequence[str], grouping: bool, reference: str = "") -> list[str]:
    """A variable's groups, sorted but for the `reference`; none if it is a number."""
    numbers = as_numbers(cells)
    numeric, levels = np.isfinite(numbers), sorted(set(cells))
    if len(levels) == 1 or (numeric.all() and np.ptp(numbers) == 0):
        problem = f"{name} is {levels[0]!r} for all {len(cells)} scans"
        raise InputError(SOURCE, f"{problem}, so has no effect to estimate. Remove it.")
    if numeric.all() and not grouping:
        if reference:
            problem = f"{name} is a number in the model."
            raise InputError("--reference", f"{problem} Write C({name}) if it stands for groups.")
        return []
    if numeric.mean() >= 0.5 and not grouping:
        problem = f"{name} holds numbers, but also {cells[int(numeric.argmin())]!r}."
        raise InputError(
            SOURCE, f"{problem} Mend that, or write C({name}) if they stand for groups."
        )
    spellings: dict[object, str] = {}
    for level in levels:
        if (other := spellings.setdefault(meaning(level), level)) != level:
            raise InputError(
                SOURCE, f"{name} holds both {other!r} and {level!r}. Spell them alike."
            )
    if numeric.all():
        levels.sort(key=Decimal)
    if not reference:
        return levels
    if not (
        first := spellings.get(meaning(reference)) or spellings.get(f"ses-{reference}".lower())
    ):
        problem = f"no scan in the model has {name} = {reference!r}."
        raise InputError("--reference", f"{problem} There are: {', '.join(levels)}.")
    return sorted(levels, key=lambda level: level != first)


def code_number(factor: Factor, cells: Sequence[str], centred: bool) -> Coding:
    """With a centre at the mean, which is the geometric one for a logarithm."""
    values = as_numbers(cells)
    if factor.log and values.min() <= 0:
        raise InputError(
            SOURCE, f"{factor} needs values above 0, not {cells[int(values.argmin())]}."
        )
    centre = float(np.exp(np.log(values).mean()) if factor.log else values.mean())
    if not factor.spline:
        return Coding(factor, centre=centre if centred else None)
    shares, distinct = np.linspace(0, 1, factor.spline + 1), np.unique(values)
    if len(distinct) <= factor.spline:
        problem = f"{factor} needs {factor.spline + 1} different values, and has {len(distinct)}."
        raise InputError(SOURCE, f"{problem} Write {factor.name} or C({factor.name}).")
    knots = np.quantile(values, shares)
    knots = knots if np.diff(knots).all() else np.quantile(distinct, shares)
    return Coding(factor, centre=centre, knots=tuple(knots.tolist()))
