"""The user's corrections: each gives the fold that holds a vertex a sulcus, a label, or none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....errors import InputError
from ....mesh.arrays import Floats, Ints, Mask
from ...choices import Correction
from ..atlas.nomenclature import BRAINVISA, Definition, unqualified
from ..folding.features import Features
from ..folding.folds import Folds
from .identify import Names

#: A sulcus holds a fold if its name has this probability there. Others only border on it.
_HOLDS = 0.1


class Choice(NamedTuple):
    """The numbers of a fold's sulcus, or 0 for none; and of its label, or 0 for any that agrees."""

    sulcus: int
    label: int


@dataclass(frozen=True)
class Corrected:
    """A hemisphere's names after its corrections.

    Attributes
    ----------
    sulci, weights : (n,) each vertex's sulcus, and how far it belongs to that.
    labels : (n,) the label that the user gave it; 0 for none.
    unnamed : (n,) whether the user said that it is of no sulcus.
    named : the sulci that were given a fold.
    changed : those, and the sulci that lost one.
    """

    sulci: Ints
    weights: Floats
    labels: Ints
    unnamed: Mask
    named: frozenset[int]
    changed: frozenset[int]


def choose(
    folds: Folds,
    corrections: Sequence[Correction],
    definitions: dict[int, Definition],
    names: Names,
) -> dict[int, Choice]:
    """Give what each corrected fold is to be. A label brings the likeliest sulcus that it holds."""
    atlas, chosen, sources = names.atlas, dict[int, Choice](), dict[int, Correction]()
    sulci = {sulcus.name: number for number, sulcus in definitions.items()} | {"none": 0}
    labels = {name: number for number, name in atlas.labels.items()}
    # Sulci first, so that a label of the same fold need only agree.
    for correction in sorted(corrections, key=lambda c: unqualified(c.name)[0] == BRAINVISA):
        seg, name = unqualified(correction.name)
        if not (fold := int(folds.labels[correction.vertex])):
            problem = (
                f"vertex {correction.vertex} lies on a crown or on the medial wall, in no fold."
            )
            raise InputError(correction.source, f"{problem} Give a vertex on the fold's floor.")
        if name not in (labels if seg == BRAINVISA else sulci):
            raise InputError(correction.source, f"{correction.name} is no sulcus of that atlas.")
        if seg == BRAINVISA:
            shares = names.sheets.to_vertices.T @ (folds.labels == fold)
            ranked = atlas.sulcus_of[order := np.argsort(-shares @ names.posterior)]
            options = [
                Choice(int(k), labels[name]) for k in ranked[atlas.label_of[order] == labels[name]]
            ]
        else:
            options = [Choice(sulci[name], 0)]
        if (earlier := chosen.get(fold)) is not None:
            options = [o for o in options if earlier in (o, Choice(o.sulcus, 0))]
        if not options:
            other = sources[fold]
            problem = f"calls the fold {correction.name}, which {other.source} calls {other.name}."
            raise InputError(correction.source, f"{problem} Keep one.")
        chosen[fold], sources[fold] = options[0], correction
    return chosen


def correct(
    features: Features, folds: Folds, chosen: dict[int, Choice], sulci: Ints, weights: Floats
) -> Corrected:
    """Give each `chosen` fold to its sulcus, from those that held it. No other sulcus changes.

    Parameters
    ----------
    features, folds : of the hemisphere, with the names that were found.
    chosen : what each corrected fold is, by its number.
    sulci, weights : (n,) each vertex's sulcus as it was found, and how far it belongs.

    Returns
    -------
    Corrected
    """
    sulci, weights, losers = sulci.copy(), weights.copy(), set[int]()
    labels, unnamed = np.zeros_like(sulci), np.zeros(len(sulci), np.bool_)
    for fold, (number, label) in chosen.items():
        holders = folds.numbers[folds.probability[fold - 1] >= _HOLDS]
        taken = (folds.labels == fold) & np.isin(sulci, [0, number, *holders])
        losers |= set(sulci[taken].tolist()) - {0, number}
        sulci[taken], weights[taken] = number, features.below_lips[taken] * bool(number)
        labels[taken], unnamed[taken] = label, not number
    after = with_names(folds, chosen)
    for number in losers:
        # Banks that spill over on to other folds are no sulcus, once it has none of its own.
        if after.probability[:, after.numbers == number].max() < features.costs.doubtful:
            sulci[sulci == number] = 0
    sulci[weights == 0], named = 0, frozenset(choice.sulcus for choice in chosen.values()) - {0}
    return Corrected(sulci, weights, labels, unnamed, named, named | losers)


def with_names(folds: Folds, chosen: dict[int, Choice]) -> Folds:
    """Give the `folds` with each `chosen` one's name as certain."""
    given = [choice.sulcus for choice in chosen.values()]
    numbers = np.array(list(dict.fromkeys([*folds.numbers.tolist(), *given])))
    probability = np.pad(folds.probability, [(0, 0), (0, len(numbers) - len(folds.numbers))])
    for fold, choice in chosen.items():
        probability[fold - 1] = numbers == choice.sulcus
    return replace(folds, numbers=numbers, probability=probability)
