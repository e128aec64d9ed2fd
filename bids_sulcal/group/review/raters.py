"""How well the raters of a review agree."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from ...inputs.tables.review import RATINGS, Rating
from ...stats.agreement import cohens_kappa


def compare_raters(ratings: list[Rating]) -> Iterator[dict[str, Any]]:
    """Give a row of `RATER_COLUMNS` for each pair of raters."""
    verdicts = defaultdict[str, dict[object, int]](dict)
    for rating in ratings:
        verdicts[rating.rater or "unnamed"][rating.item] = RATINGS.index(rating.rating)
    for one, other in combinations(sorted(verdicts), 2):
        counts = np.zeros((len(RATINGS), len(RATINGS)))
        for item in verdicts[one].keys() & verdicts[other].keys():
            counts[verdicts[one][item], verdicts[other][item]] += 1
        row = {"rater_1": one, "rater_2": other, "n_items": (total := int(counts.sum()))}
        if total:
            row |= {"agreement": float(np.trace(counts) / total), "kappa": cohens_kappa(counts)}
        yield row


def describe_agreement(pairs: list[dict[str, Any]]) -> str:
    """Give a sentence for the methods; none unless two raters have rated the same items."""
    told = (
        f"{pair['agreement']:.0%} of {pair['n_items']:,} items"
        + (f" (Cohen's kappa {pair['kappa']:.2f})" if np.isfinite(pair["kappa"]) else "")
        for pair in pairs
        if pair["n_items"]
    )
    text = "; ".join(told)
    return text and f"Pairs of raters agreed on {text}. A fail from any rater left an item out."
