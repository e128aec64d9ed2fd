"""A measured figure beside its target, and the table that a benchmark prints."""

import operator
from dataclasses import dataclass

_COMPARE = {">=": operator.ge, "<=": operator.le, "<": operator.lt}


@dataclass(frozen=True)
class Figure:
    """`values`, one for each case, that must all meet `target` (such as ``">= 0.9"``)."""

    name: str
    values: list
    target: str = ""
    digits: int = 3

    @property
    def met(self):
        bounds = [part.split() for part in self.target.split(",") if part]
        return len(self.values) > 0 and all(
            _COMPARE[sign](value, float(bound)) for sign, bound in bounds for value in self.values
        )

    def __str__(self):
        values = ", ".join(f"{value:.{self.digits}f}" for value in self.values)
        return f"| {self.name} | {values} | {self.target}{'' if self.met else ' **missed**'} |"


def report(sections):
    """Print each titled section's figures as they come; return 1 if a target is missed."""
    met = True
    for title, figures in sections:
        print(f"\n### {title}\n\n| Figure | Measured | Target |\n|---|---|---|", flush=True)
        for figure in figures:
            print(figure, flush=True)
            met &= figure.met
    return int(not met)
