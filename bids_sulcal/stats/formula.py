"""The model formula: a small grammar that is parsed, never evaluated.

What it shares with R's formulas is read as R reads it, but for ``age^2``, which is a square.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, combinations, product

from ..errors import InputError

#: The limits of a formula: its characters, its terms once multiplied out, and nested brackets.
MOST_CHARACTERS, MOST_TERMS, MOST_BRACKETS = 10_000, 500, 20
_NAME = r"(?:`[^`]+`|[^\W\d][\w.]*+)"
_OWN = rf"\s*(?P<name>{_NAME})\s*"
_POWER = r"(?:\^|\*\*)\s*(?P<power>[2-4])"
_FORMS = [
    re.compile(rf"\s*{form}\s*(?=[-+:*/)]|%in%|$)")
    for form in (
        rf"(?P<levels>C|factor|as\.factor)\({_OWN}\)",
        rf"(?P<number>I|as\.numeric)\({_OWN}\)",
        rf"I\({_OWN}{_POWER}\s*\)",
        rf"I\({_OWN}\*\s*(?P<square>(?P=name))\s*\)",
        rf"(?:np\.)?(?P<log>log)\({_OWN}\)",
        rf"(?P<spline>spline|(?:splines::)?ns)\({_OWN}(?:,\s*(?:df\s*=\s*)?(?P<df>[2-9])\s*)?\)",
        rf"(?:stats::)?poly\({_OWN},\s*(?:degree\s*=\s*)?(?P<degree>[1-4])\s*"
        r"(?:,\s*raw\s*=\s*(?:TRUE|FALSE|T|F)\s*)?\)",
        rf"{_OWN}(?:{_POWER})?(?!\s*::)",
    )
]
_GRAMMAR = (
    "Write column names joined by +, as in age + sex. There are also a:b, a*b, age^2, "
    "log(eTIV), spline(age) or spline(age, 4) with 2 to 9 degrees of freedom, C(site) for numbers "
    "that stand for groups, and `backticks` round an odd name."
)
#: What R users write that has no equivalent here, and what to write instead.
_ADVICE = {
    r"[^~]*[^~\s][^~]*~.*": "Drop the left side and the ~: the model is fitted to every measure. "
    "--test-measures chooses among them.",
    r".*(\||\bError\s*\().*": "Drop the random effect: a person's repeated scans are allowed for "
    "already. For (1|family) give --related-by family; for (1|site) add C(site).",
    r"(.*\+|\s*~)?\s*0\s*(\+.*)?|.*-\s*1\s*([-+].*)?": "Every model has an intercept. Remove the "
    "0 or the - 1; --reference chooses the group that it stands for.",
    r".*\b(scale|center|standardize)\s*\(.*": "Write the column itself. Numbers in powers and "
    "interactions are centred already, and scaling changes neither t nor p.",
    r".*\b(relevel|Treatment|levels)\s*[(=].*": "Write C(column), and choose the group that the "
    "others are compared with by --reference COLUMN=VALUE.",
    r".*\b(ordered|as\.ordered)\s*\(.*": "Write C(column) for groups, or the column for a trend.",
    r".*\b(s|te|bs|rcs|cr|pspline)\s*\(.*": "The spline here is a natural cubic one with fixed "
    "degrees of freedom: write spline(age), or spline(age, 4).",
    r".*\b(log2|log10)\s*\(.*": "Write log(column), which has the same t and p.",
    r".*\b(sqrt|exp|log1p|abs|cut|offset|ifelse)\s*\(.*|.*\bI\([^)]*[-+/<>=].*": "Compute that as "
    "a column of its own, and give it with --covariates.",
    r".*\w\$\w.*": "Write the column's name alone, without its data frame.",
    r"(.*[~+])?\s*\.\s*([-+].*)?": "Name the columns: a dot does not stand for all of them here.",
}
_USUAL_DF = 3


@dataclass(frozen=True)
class Factor:
    """A column: to a `power`, as `levels`, as its `log`, or as a `spline` of so many df.

    If it `nests` the rest of its term, as in ``dx/age``, each group gets a slope of its own.
    """

    name: str
    power: int = 1
    levels: bool = False
    log: bool = False
    spline: int = 0
    nests: bool = False

    def __str__(self) -> str:
        if self.log:
            return f"log({self.name})"
        if self.spline:
            df = "" if self.spline == _USUAL_DF else f", {self.spline}"
            return f"spline({self.name}{df})"
        return self.name + (f"^{self.power}" if self.power > 1 else "")


#: The product of some factors; of none for the intercept.
Term = tuple[Factor, ...]


def label(term: Term) -> str:
    return ":".join(map(str, term)) or "intercept"


def same(one: Term, other: Term) -> bool:
    return _identity(one) == _identity(other)


def _identity(term: Term) -> frozenset[str]:
    return frozenset(map(str, term))


def parse_formula(text: str, option: str = "--model") -> list[Term]:
    """Give the terms of a formula's right-hand side, without the intercept of every model."""
    return _Parser(text, option).terms()


def written_as_numbers(text: str) -> set[str]:
    """Give the columns of a sound formula that it insists are numbers, as in ``I(score)``."""
    parser = _Parser(text, "")
    parser.terms()
    return parser.numbers


class _Parser:
    """Recursive descent. From loosest to tightest: + and -, * and /, : and %in%, brackets."""

    def __init__(self, text: str, option: str) -> None:
        if len(text) > MOST_CHARACTERS:
            problem = f"has {len(text):,} characters, over the limit of {MOST_CHARACTERS:,}."
            raise InputError(option, problem)
        self._text, self._rest, self._depth = text, text, 0
        shown = f"{text[:200]}..." if len(text) > 200 else text
        self._source = f"{option} {shown!r}"
        self.numbers: set[str] = set()

    def terms(self) -> list[Term]:
        self._take("~")
        terms = self._sum()
        if self._rest.strip():
            raise self._unreadable()
        return terms

    def _take(self, pattern: str) -> str:
        match = re.match(rf"\s*({pattern})", self._rest)
        self._rest = self._rest[match.end() :] if match else self._rest
        return match[1] if match else ""

    def _sum(self) -> list[Term]:
        terms, sign = list[Term](), "+"
        while sign:
            if sign == "-":
                unwanted = set(map(_identity, self._crossing()))
                if missing := unwanted - set(map(_identity, terms)):
                    # Most likely a name with a hyphen, as in t1-site.
                    name = ":".join(sorted(missing.pop()))
                    problem = f"takes {name} away, which is not among its terms."
                    raise InputError(self._source, f"{problem} {_GRAMMAR}")
                terms = [term for term in terms if _identity(term) not in unwanted]
            elif not self._take(r"1(?=\s*(?:\+|$))"):
                terms = self._distinct([*terms, *self._crossing()])
            sign = self._take("[-+]")
        return terms

    def _crossing(self) -> list[Term]:
        parts = [self._interaction()]
        while sign := self._take(r"\*|/"):
            if sign == "*":
                parts.append(self._interaction())
            else:
                outer = self._crossed(parts, len(parts))
                nested = self._products([[tuple(chain(*outer))], self._interaction()])
                parts = [self._distinct([*outer, *nested])]
        return self._crossed(parts, len(parts))

    def _interaction(self) -> list[Term]:
        parts = [self._operand()]
        while self._take(":|%in%"):
            parts.append(self._operand())
        return self._products(parts)

    def _operand(self) -> list[Term]:
        if self._take(r"\("):
            self._depth += 1
            if self._depth > MOST_BRACKETS:
                raise InputError(self._source, f"nests brackets over the limit of {MOST_BRACKETS}.")
            terms = self._sum()
            if not (terms and self._take(r"\)")):
                raise self._unreadable()
            self._depth -= 1
            # In R this crosses terms. Of a single column it would be taken for a square.
            order = self._take(r"\^\s*[2-9]") if len(terms) > 1 else ""
            return self._crossed([[term] for term in terms], int(order[-1])) if order else terms
        if not (match := next(filter(None, (form.match(self._rest) for form in _FORMS)), None)):
            raise self._unreadable()
        parts, self._rest = match.groupdict(), self._rest[match.end() :]
        name, power = parts["name"].strip("`"), int(parts.get("power") or 1 + ("square" in parts))
        if "degree" in parts:
            return [(Factor(name, power),) for power in range(1, int(parts["degree"]) + 1)]
        if "number" in parts:
            self.numbers.add(name)
        spline = int(parts["df"] or _USUAL_DF) if "spline" in parts else 0
        return [(Factor(name, power, "levels" in parts, "log" in parts, spline),)]

    def _crossed(self, parts: list[list[Term]], order: int) -> list[Term]:
        """Each of the `parts`, and their interactions up to that `order`."""
        sizes = range(1, min(order, len(parts)) + 1)
        self._check_count(sum(math.comb(len(parts), size) for size in sizes[:20]))
        chosen = (combination for size in sizes for combination in combinations(parts, size))
        return self._distinct(
            term for combination in chosen for term in self._products(list(combination))
        )

    def _products(self, parts: list[list[Term]]) -> list[Term]:
        self._check_count(math.prod(map(len, parts)))
        return self._distinct(tuple(dict.fromkeys(chain(*factors))) for factors in product(*parts))

    def _distinct(self, terms: Iterable[Term]) -> list[Term]:
        found: dict[frozenset[str], Term] = {}
        for term in terms:
            found.setdefault(_identity(term), term)
            self._check_count(len(found))
        return list(found.values())

    def _check_count(self, count: int) -> None:
        if count > MOST_TERMS:
            problem = f"has more terms than the limit of {MOST_TERMS}, once multiplied out."
            raise InputError(self._source, f"{problem} Write + in place of some *.")

    def _unreadable(self) -> InputError:
        rest = self._rest.strip()
        place = f"from {rest[:60]!r} on" if rest else "to its end"
        text = re.sub("`[^`]*`", "x", " ".join(self._text.split()))[:1000]
        advice = [
            text_of_advice
            for pattern, text_of_advice in _ADVICE.items()
            if re.fullmatch(pattern, text)
        ]
        return InputError(self._source, f"cannot be read {place}. {' '.join(advice) or _GRAMMAR}")
