"""The model formula: a small grammar that is parsed, never evaluated."""

import re
from dataclasses import dataclass
from itertools import combinations

from ..errors import InputError

_NAME = r"(?:`[^`]+`|[^\W\d][\w.]*)"
_POWER = r"\s*(?:\^|\*\*)\s*(?P<power>[2-4])"
_FORMS = [
    re.compile(rf"\s*{form}\s*(?P<next>[+:*]|$)")
    for form in (
        rf"(?P<levels>C)\(\s*(?P<name>{_NAME})\s*\)",
        rf"I\(\s*(?P<name>{_NAME}){_POWER}\s*\)",
        rf"(?:np\.)?(?P<log>log)\(\s*(?P<name>{_NAME})\s*\)",
        rf"(?P<spline>spline|ns)\(\s*(?P<name>{_NAME})\s*(?:,\s*(?:df\s*=\s*)?(?P<df>[2-9])\s*)?\)",
        rf"(?P<name>{_NAME})(?:{_POWER})?",
    )
]
_GRAMMAR = (
    "Write column names joined by +, as in age + sex. There are also a:b, a*b, age^2, "
    "log(eTIV), spline(age) or spline(age, 4) with 2 to 9 degrees of freedom, C(site) for numbers "
    "that stand for groups, and `backticks` round an odd name."
)
_USUAL_DF = 3


@dataclass(frozen=True)
class Factor:
    """A column: to a `power`, as `levels`, as its `log`, or as a `spline` of so many df."""

    name: str
    power: int = 1
    levels: bool = False
    log: bool = False
    spline: int = 0

    def __str__(self) -> str:
        if self.log:
            return f"log({self.name})"
        if self.spline:
            return f"spline({self.name}{f', {self.spline}' * (self.spline != _USUAL_DF)})"
        return self.name + f"^{self.power}" * (self.power > 1)


#: The product of some factors; of none for the intercept.
Term = tuple[Factor, ...]


def label(term: Term) -> str:
    return ":".join(map(str, term)) or "intercept"


def same(one: Term, other: Term) -> bool:
    return set(map(str, one)) == set(map(str, other))


def parse_formula(text: str, option: str = "--model") -> list[Term]:
    """The terms of a formula's right-hand side, without the intercept that every model has."""
    if re.fullmatch(r"\s*~?\s*1\s*", text):
        return []
    rest = re.sub(r"^\s*~?\s*(1\s*\+)?", "", text)
    terms: list[Term] = []
    crossed: list[Term] = [()]
    while match := next(filter(None, (form.match(rest) for form in _FORMS)), None):
        parts, rest = match.groupdict(), rest[match.end() :]
        name, power = parts["name"].strip("`"), int(parts.get("power") or 1)
        spline = int(parts["df"] or _USUAL_DF) if "spline" in parts else 0
        crossed[-1] += (Factor(name, power, "levels" in parts, "log" in parts, spline),)
        if parts["next"] == "*":
            crossed.append(())
        elif parts["next"] != ":":
            for size in range(1, len(crossed) + 1):
                for chosen in combinations(crossed, size):
                    term = tuple(dict.fromkeys(factor for part in chosen for factor in part))
                    terms += [] if any(same(term, known) for known in terms) else [term]
            crossed = [()]
            if not parts["next"]:
                return terms
    place = f"from {rest.strip()!r} on" if rest.strip() else "to its end"
    raise InputError(f"{option} {text!r}", f"cannot be read {place}. {_GRAMMAR}")
