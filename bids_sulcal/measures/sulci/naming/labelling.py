"""From the names' probabilities, and what the user has drawn or corrected, to measured sulci."""

from dataclasses import dataclass, replace

import numpy as np

from ....mesh.arrays import Floats, Ints, Mask, group_by
from ....mesh.threads import each
from ..atlas.nomenclature import Definition
from ..measuring.sulcus import Expected, Sulcus, Tracer
from .banks import likeliest_labels
from .confidence import Evidence
from .correcting import Corrected
from .identify import Names
from .placing import Placement


def measure_sulci(
    tracer: Tracer,
    names: Names,
    placed: Placement,
    definitions: dict[int, Definition],
    drawn: dict[int, Mask],
    corrected: Corrected,
) -> dict[int, Sulcus]:
    """Trace and measure each sulcus from its vertices and weights.

    Parameters
    ----------
    tracer : for the hemisphere.
    names, placed : the probability of each name, and where the hemisphere lies in the atlas.
    definitions : of the sulci, by number.
    drawn : the user's labels (n,), by number. One with a name of the atlas takes that sulcus's
        place, and any vertices that others had. One with a name of its own takes nothing.
    corrected : each vertex's sulcus and weight, after any corrections.

    Returns
    -------
    The sulci by number. A found one that is too small, or holds no floor, is left out.
    """
    atlas, features, sulci = names.atlas, tracer.banks.features, corrected.sulci.copy()
    sulci[np.isin(sulci, list(drawn))] = 0
    for number in drawn.keys() & atlas.definitions.keys():
        sulci[drawn[number]] = 0

    def measured(number: int) -> Sulcus | None:
        definition, priors = definitions[number], atlas.sulcus_of == number
        vertices = np.flatnonzero(
            drawn[number] & features.cortex if number in drawn else sulci == number
        )
        if not len(vertices):
            return None
        weights = np.ones(len(vertices)) if number in drawn else corrected.weights[vertices]
        source = (
            "drawn" if number in drawn else "corrected" if number in corrected.changed else "found"
        )
        sulcus = Sulcus(definition, vertices, weights, source)
        if not priors.any():
            return tracer(sulcus)
        prior = names.prior[:, priors].sum(axis=1)
        expected = Expected(
            placed.places,
            lambda at: names.sheets.to_vertices[at] @ prior,
            atlas.courses.get(number),
        )
        if number in drawn or number in corrected.named:
            return tracer(sulcus, expected)
        evidence = Evidence.of(features, names, priors, vertices, weights)
        if not evidence.is_there(definition.present):
            return None
        found = tracer(replace(sulcus, name_confidence=evidence.confidence(placed)), expected)
        if not found.course or found.course.floor_length < definition.min_length:
            return None
        return found

    numbers = sorted(definitions)
    return {k: sulcus for k, sulcus in zip(numbers, each(measured, numbers), strict=True) if sulcus}


@dataclass(frozen=True)
class Labelled:
    """Every fold under one of an atlas's labels.

    Attributes
    ----------
    labels : (n,) each vertex's number in `names`; 0 on crowns and the medial wall.
    membership : (n,) how far it belongs, which fades out at the lips.
    names : of all labels.
    confidence : of each label that has any vertex, the probability that it is right.
    """

    labels: Ints
    membership: Floats
    names: dict[int, str]
    confidence: dict[int, float]


def label_folds(
    tracer: Tracer, names: Names, placed: Placement, found: dict[int, Sulcus], corrected: Corrected
) -> Labelled:
    """Give each fold the likeliest of the labels that agree with the sulci that were `found`."""
    atlas, features = names.atlas, tracer.banks.features
    sulci = np.zeros(len(features.pial), np.int64)
    allowed = np.zeros((max(atlas.definitions, default=0) + 2, len(atlas.labels) + 1), np.bool_)
    allowed[atlas.sulcus_of, atlas.label_of] = True
    # The last row is for folds that the user has said are no sulcus. A fold that is only too
    # doubtful for a name may have the label of any sulcus that was found.
    allowed[-1], sulci[corrected.unnamed] = allowed[0], -1
    for number in found.keys() & atlas.definitions.keys():
        sulci[found[number].vertices] = number
        if found[number].source != "drawn":
            allowed[0] |= allowed[number]
    membership = np.where(
        sulci > 0, features.below_lips.clip(1e-3), features.below_lips * placed.intact
    )
    labels = likeliest_labels(names, membership > 0, sulci, allowed)
    given = (labels > 0) & (corrected.labels > 0) & allowed[sulci, corrected.labels]
    labels[given] = corrected.labels[given]
    start, members = group_by(labels, len(atlas.labels) + 1)
    confidence = {}
    for label in atlas.labels:
        if len(vertices := members[start[label] : start[label + 1]]):
            evidence = Evidence.of(
                features, names, atlas.label_of == label, vertices, membership[vertices]
            )
            confidence[label] = (
                1.0
                if label in corrected.labels[vertices]
                else replace(evidence, is_label=True).confidence(placed)
            )
    return Labelled(labels, membership * (labels > 0), atlas.labels, confidence)
