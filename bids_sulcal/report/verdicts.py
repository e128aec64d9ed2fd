"""The figures by which a hemisphere is judged at a glance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ..measures.registration import RegistrationParameters
from ..measures.sulci.atlas.nomenclature import PRIMARY
from ..outputs.catalogue import measure_columns


@dataclass(frozen=True)
class Limit:
    """The range in which a column of the hemisphere table gives no cause for a warning."""

    title: str
    high: float = math.inf
    low: float = 0
    style: str = ".1%"


#: Well beyond what sound adult reconstructions have; docs/reports.md gives their values.
LIMITS = {
    "width_coverage": Limit("Width coverage", low=0.9),
    "width_contact": Limit("Banks in contact", 0.25),
    "crossed_share": Limit("Pial crosses itself", 0.1),
    "inverted_share": Limit("Pial inside white", 0.01),
    "creased_share": Limit("Creased triangles", 0.1),
    "n_handles": Limit("Handles", 0, style=".0f"),
    "n_degenerate_faces": Limit("Flat triangles", 100, style=".0f"),
    "missing_share": Limit("Missing cortex", 0, style=".0%"),
    "template_fit": Limit("Fit to the template", low=RegistrationParameters.min_fit, style=".2f"),
}


@dataclass(frozen=True)
class Check:
    """A figure as it is `shown`, and the `problem` with it, if there is one."""

    title: str
    meaning: str
    shown: str
    problem: str = ""


def check_limits(row: dict[str, Any], parameters: dict[str, Any]) -> Iterator[Check]:
    """Of a hemisphere's row, which was measured with these `parameters`."""
    for column, limit in LIMITS.items():
        if column == "template_fit":
            limit = replace(limit, low=parameters.get("registration.min_fit", limit.low))
        if math.isfinite(value := row.get(column, math.nan)):
            style = limit.style
            bound, side = (limit.low, "under") if value < limit.low else (limit.high, "over")
            problem = f"{limit.title}: {value:{style}}, {side} the limit of {bound:{style}}."
            meaning = measure_columns("hemisphere")[column].description
            within = limit.low <= value <= limit.high
            yield Check(limit.title, meaning, f"{value:{style}}", "" if within else problem)


def check_primary(found: set[str]) -> Check:
    """Of the names of a hemisphere's sulci."""
    lacking = [name for name in PRIMARY if name not in found]
    problem = f"Primary sulci not found: {', '.join(lacking)}." if lacking else ""
    shown = f"{len(PRIMARY) - len(lacking)} of {len(PRIMARY)}"
    return Check("Primary sulci", ", ".join(PRIMARY), shown, problem)


def check_hemisphere(
    rows: dict[str, list[dict[str, Any]]], parameters: dict[str, Any]
) -> list[Check]:
    """From its rows of each table."""
    checks = list(check_limits(rows["hemisphere"][0], parameters))
    if any(row["name"] in PRIMARY for row in rows.get("sulci", ())):
        checks.append(check_primary({row["name"] for row in rows["sulci"] if "length" in row}))
    return checks
