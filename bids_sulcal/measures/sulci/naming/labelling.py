"""From the names' probabilities, and what the user has drawn or corrected, to measured sulci."""

from dataclasses import replace

import numpy as np

from ....mesh.arrays import Mask
from ....mesh.threads import each
from ..atlas.expectation import Prior
from ..atlas.nomenclature import Definition, nomenclature
from ..measuring.sulcus import Sulcus, Tracer
from ..tracing.trace import trace_fundus
from .confidence import name_confidence
from .correcting import Corrected
from .identify import Names


def label_sulci(
    tracer: Tracer,
    names: Names,
    priors: dict[int, Prior],
    definitions: dict[int, Definition],
    drawn: dict[int, Mask],
    corrected: Corrected,
    placed: float,
) -> dict[int, Sulcus]:
    """Trace and measure each sulcus from its vertices and weights.

    Parameters
    ----------
    tracer : for the hemisphere.
    names : the probability of each name at each vertex.
    priors, definitions : of the sulci, by number.
    drawn : the user's labels (n,), by number. One with a name of ours takes that sulcus's place,
        and any vertices that others of ours had. One with a name of its own takes nothing.
    corrected : each vertex's sulcus and weight, after any corrections.
    placed : the probability that the priors lie where they should.

    Returns
    -------
    The sulci by number. A found one that holds no floor is left out.
    """
    features, labels, weights = tracer.banks.features, corrected.labels.copy(), corrected.weights
    labels[np.isin(labels, list(drawn))] = 0
    for number in drawn.keys() & nomenclature().keys():
        labels[drawn[number]] = 0

    def measured(number: int) -> Sulcus | None:
        if number in drawn:
            vertices = np.flatnonzero(drawn[number] & features.cortex)
            sulcus = Sulcus(definitions[number], vertices, np.ones(len(vertices)), "drawn")
            return tracer(sulcus, priors.get(number)) if len(vertices) else None
        vertices = np.flatnonzero(labels == number)
        source = "corrected" if number in corrected.changed else "found"
        sulcus = Sulcus(definitions[number], vertices, weights[vertices], source)
        if number in corrected.named:
            return tracer(sulcus, priors.get(number)) if len(vertices) else None
        if not (fundus := trace_fundus(features, vertices, weights[vertices])):
            return None
        sure = placed * name_confidence(names, number, definitions[number], fundus)
        found = tracer(replace(sulcus, name_confidence=sure), priors[number], fundus)
        length = found.course.piece_lengths.sum() if found.course else 0
        # Short folds outside the cingulate are in every brain, and are no paracingulate.
        short = sulcus.definition.beside and length < features.parameters.min_paracingulate
        return None if short else found

    numbers = sorted({*names.candidates, *drawn, *corrected.named})
    return {k: own for k, own in zip(numbers, each(measured, numbers), strict=True) if own}
