"""When two cells stand for one group. Nothing here imports numpy."""

import math
from decimal import Decimal

#: BIDS defines these as the same values of sex and handedness.
_SHORT = {"male": "m", "female": "f", "other": "o", "left": "l", "right": "r", "ambidextrous": "a"}


def as_number(cell: str) -> float:
    """NaN for what is no number."""
    try:
        return float(cell) if "_" not in cell else math.nan
    except ValueError:
        return math.nan


def meaning(level: str) -> object:
    """Alike for 7 and 7.0, and for M, m and male. Long ids stay apart, as floats would not."""
    if math.isfinite(as_number(level)):
        return Decimal(level)
    return _SHORT.get(text := " ".join(level.casefold().split()), text)
