"""The user's corrections: each gives the fold that holds a vertex a name, or none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....errors import InputError
from ....mesh.arrays import Floats, Ints
from ...choices import Correction
from ..atlas.nomenclature import Definition, unqualified
from ..folding.features import Features
from ..folding.folds import Folds

#: A sulcus holds a fold if its name has this probability there. Others only border on it.
_HOLDS = 0.1


@dataclass(frozen=True)
class Corrected:
    """A hemisphere's names after its corrections.

    Attributes
    ----------
    labels, weights : (n,) each vertex's sulcus, and how far it belongs to that.
    named : the sulci that were given a fold.
    changed : those, and the sulci that lost one.
    """

    labels: Ints
    weights: Floats
    named: frozenset[int] = frozenset()
    changed: frozenset[int] = frozenset()


def fold_names(
    folds: Folds, corrections: Sequence[Correction], definitions: dict[int, Definition]
) -> dict[int, int]:
    """Give the number of the sulcus, or 0 for none, that each corrected fold is to have."""
    numbers = {sulcus.name: number for number, sulcus in definitions.items()} | {"none": 0}
    chosen: dict[int, Correction] = {}
    for own in corrections:
        if not (fold := int(folds.labels[own.vertex])):
            problem = f"vertex {own.vertex} lies on a crown or on the medial wall, in no fold."
            raise InputError(own.source, f"{problem} Give a vertex on the fold's floor.")
        if unqualified(own.name)[1] not in numbers:
            raise InputError(own.source, f"{own.name} is no sulcus of that atlas.")
        if (other := chosen.setdefault(fold, own)).name != own.name:
            problem = f"calls the fold {own.name}, which {other.source} calls {other.name}."
            raise InputError(own.source, f"{problem} Keep one.")
    return {fold: numbers[unqualified(own.name)[1]] for fold, own in chosen.items()}


def correct(
    features: Features, folds: Folds, chosen: dict[int, int], labels: Ints, weights: Floats
) -> Corrected:
    """Give each `chosen` fold to its sulcus, from those that held it. No other sulcus changes.

    Parameters
    ----------
    features, folds : of the hemisphere, with the names that were found.
    chosen : the sulcus of each corrected fold, by their numbers.
    labels, weights : (n,) each vertex's sulcus as it was found, and how far it belongs.

    Returns
    -------
    Corrected
    """
    labels, weights, losers = labels.copy(), weights.copy(), set[int]()
    for fold, number in chosen.items():
        holders = folds.numbers[folds.probability[fold - 1] >= _HOLDS]
        taken = (folds.labels == fold) & np.isin(labels, [0, number, *holders])
        losers |= set(labels[taken].tolist()) - {0, number}
        labels[taken], weights[taken] = number, features.below_lips[taken] * bool(number)
    after = with_names(folds, chosen)
    for number in losers:
        # Banks that spill over on to other folds are no sulcus, once it has none of its own.
        if after.probability[:, after.numbers == number].max() < features.costs.doubtful:
            labels[labels == number] = 0
    labels[weights == 0], named = 0, frozenset(chosen.values()) - {0}
    return Corrected(labels, weights, named, named | losers)


def with_names(folds: Folds, chosen: dict[int, int]) -> Folds:
    """Give the `folds` with each `chosen` one's name as certain."""
    numbers = np.array(list(dict.fromkeys([*folds.numbers.tolist(), *chosen.values()])))
    probability = np.pad(folds.probability, [(0, 0), (0, len(numbers) - len(folds.numbers))])
    for fold, number in chosen.items():
        probability[fold - 1] = numbers == number
    return replace(folds, numbers=numbers, probability=probability)
