"""Wholes and parts of the named sulci, which are traced and measured like them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from ....mesh.arrays import Floats, ramp
from ....mesh.pointtree import build_tree, nearest
from ....mesh.subgraph import step_lengths
from ....mesh.voronoi import cheapest_paths
from ..atlas.nomenclature import Division
from .sulcus import Sulcus, Tracer


def find_divisions(
    tracer: Tracer, divisions: Iterable[Division], sulci: Iterable[Sulcus]
) -> dict[str, Sulcus]:
    """Give each of the `divisions` that the `sulci` of a hemisphere allow, by its name."""
    traced = {sulcus.definition.name: sulcus for sulcus in sulci if sulcus.course}
    found = (
        _whole(tracer, division, traced)
        if len(division.of) > 1 or division.holds
        else _part(tracer, division, traced[division.of[0]])
        for division in divisions
        if traced.keys() >= set(division.of)
    )
    return {sulcus.definition.name: sulcus for sulcus in found if sulcus.course}


def _part(tracer: Tracer, division: Division, whole: Sulcus) -> Sulcus:
    """A stretch of a sulcus, which ends at the shallowest places near its usual borders."""
    assert whole.course
    course, costs = whole.course, tracer.banks.features.costs
    vertices, pial = whole.vertices, tracer.banks.features.pial
    # A piece that the main fundus does not reach goes by its nearest station.
    distances = course.distances[nearest(build_tree(course.fundus), pial.vertices[vertices])]
    _, ours, theirs = np.intersect1d(vertices, course.banks, True, return_indices=True)
    distances[ours] = course.bank_distances[theirs]

    def beyond(border: float) -> Floats:
        if not max(whole.places.min(), 0) < border < min(whole.places.max(), 1):
            return np.full(len(vertices), float(border <= max(whole.places.min(), 0)))
        aside = (whole.places - border) / costs.border_spread
        cost = np.nan_to_num(course.depth) / costs.border_depth + aside**2 / 2
        cut = softmax(-cost) @ course.distances
        return ramp((distances - cut) / costs.row_sigma, -1, 1)

    share = beyond(division.stretch[0]) - beyond(division.stretch[1])
    label = vertices[share > 0], (whole.weights * share)[share > 0]
    definition = replace(whole.definition, name=division.name)
    return tracer(Sulcus(definition, *label, whole.source, whole.name_confidence))


def _whole(tracer: Tracer, division: Division, sulci: dict[str, Sulcus]) -> Sulcus:
    """A fissure with all its walls, such as the Sylvian with the insula and the opercula.

    It runs as the last of the sulci along its floor does, and is as deep as it is below the hull.
    """
    features = tracer.banks.features
    floor, parts, others = np.zeros((3, len(features.pial)))
    for name, sulcus in sulci.items():
        (parts if name in (*division.of, *division.holds) else others)[sulcus.vertices] += (
            sulcus.weights
        )
        floor[sulcus.vertices] += sulcus.weights * (name in division.of)
    main = [sulci[name] for name in division.of]
    source = next((sulcus.source for sulcus in main if sulcus.source != "found"), "found")
    label = np.flatnonzero(floor), floor[floor > 0].clip(max=1)
    definition = replace(main[-1].definition, name=division.name, buried=False)
    traced = tracer(
        Sulcus(definition, *label, source, min(sulcus.name_confidence for sulcus in main))
    )

    costs, graph, depth = features.costs, features.pial.topology.adjacency, features.smooth_depth
    free = features.cortex * features.below_lips * (1 - others).clip(0)
    steps = step_lengths(features.pial) * (costs.fissure + costs.foreign * (1 - free))[graph.node]
    steps += costs.descent * (depth[graph.node] - depth[graph.origin]).clip(0)
    limit = np.full(len(depth), costs.bank_reach)
    reach = cheapest_paths(graph, steps, costs.bank_reach * (1 - parts).clip(0), limit)[1]
    weights = np.maximum(free * ramp(reach / costs.bank_reach, 1, 0.75), parts.clip(max=1))
    return replace(traced, vertices=np.flatnonzero(weights), weights=weights[weights > 0])
