"""Wholes and parts of the named sulci, which are traced and measured like them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from ....mesh.arrays import ramp
from ....mesh.subgraph import step_lengths
from ....mesh.voronoi import cheapest_paths
from ..atlas.nomenclature import DIVISIONS, SYLVIAN, SYLVIAN_FLOOR, SYLVIAN_PARTS
from .sulcus import Sulcus, Tracer


def find_divisions(tracer: Tracer, sulci: list[Sulcus]) -> dict[str, Sulcus]:
    """Give each division that the `sulci` of a hemisphere allow, by its name."""
    traced = {sulcus.definition.name: sulcus for sulcus in sulci if sulcus.course}
    found = [_sylvian(tracer, traced)] if traced.keys() >= set(SYLVIAN_FLOOR) else []
    for name in DIVISIONS.keys() & traced.keys():
        found += _parts(tracer, traced[name])
    return {own.definition.name: own for own in found if own.course}


def _parts(tracer: Tracer, whole: Sulcus) -> Iterator[Sulcus]:
    """The two parts of a sulcus, cut at the shallowest place near their usual border."""
    assert whole.course
    course, costs = whole.course, tracer.banks.features.costs
    *names, border = DIVISIONS[whole.definition.name]
    aside = (whole.places - border) / costs.border_spread
    cost = np.nan_to_num(course.depth) / costs.border_depth + aside**2 / 2
    cut = softmax(-cost) @ course.distances
    if not whole.places.min() < border < whole.places.max():
        cut = np.inf * np.sign(border - whole.places.mean())
    vertices, own, theirs = np.intersect1d(whole.vertices, course.banks, True, return_indices=True)
    beyond = ramp((course.bank_distances[theirs] - cut) / costs.row_sigma, -1, 1)
    for name, share in zip(names, (1 - beyond, beyond), strict=True):
        label = vertices[share > 0], (whole.weights[own] * share)[share > 0]
        definition = replace(whole.definition, name=name)
        yield tracer(Sulcus(definition, *label, whole.source, whole.name_confidence))


def _sylvian(tracer: Tracer, sulci: dict[str, Sulcus]) -> Sulcus:
    """The whole fissure, with the insula and the opercula.

    Its main fundus runs from the limen of the insula to the end of the posterior ramus.
    """
    features = tracer.banks.features
    floor, parts, others = np.zeros((3, len(features.pial)))
    for name, sulcus in sulci.items():
        (parts if name in SYLVIAN_PARTS else others)[sulcus.vertices] += sulcus.weights
        floor[sulcus.vertices] += sulcus.weights * (name in SYLVIAN_FLOOR)
    main = [sulci[name] for name in SYLVIAN_FLOOR]
    source = next((own.source for own in main if own.source != "found"), "found")
    label = np.flatnonzero(floor), floor[floor > 0].clip(max=1)
    traced = tracer(Sulcus(SYLVIAN, *label, source, min(own.name_confidence for own in main)))

    costs, graph, depth = features.costs, features.pial.topology.adjacency, features.smooth_depth
    free = features.cortex * features.below_lips * (1 - others).clip(0)
    steps = step_lengths(features.pial) * (costs.fissure + costs.foreign * (1 - free))[graph.node]
    steps += costs.descent * (depth[graph.node] - depth[graph.origin]).clip(0)
    limit = np.full(len(depth), costs.bank_reach)
    reach = cheapest_paths(graph, steps, costs.bank_reach * (1 - parts).clip(0), limit)[1]
    weights = np.maximum(free * ramp(reach / costs.bank_reach, 1, 0.75), parts.clip(max=1))
    return replace(traced, vertices=np.flatnonzero(weights), weights=weights[weights > 0])
