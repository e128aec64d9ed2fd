"""From labelled hemispheres, or probability maps, to a prior for each sulcus."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...mesh.arrays import Floats, Ints, row_norm
from ...mesh.pointtree import build_tree, nearest
from ...mesh.polylines import arc_lengths, at, principal_curve, smooth
from ..sulci.atlas.atlas import SulcalAtlas
from ..sulci.atlas.frame import REFERENCE_FRAME
from ..sulci.atlas.nomenclature import Definition
from ..sulci.atlas.priors import Density, Prior
from ..sulci.costs import Costs
from ..sulci.folding.features import Features
from ..sulci.tracing.trace import floor_mass, trace_fundus

_POINTS = 40


@dataclass(frozen=True)
class Drawn:
    """One sulcus of one example, in the space of the reference.

    Attributes
    ----------
    course : (40, 3) even points of its main fundus.
    density : of its banks.
    depth : of its floor, in mm of an adult brain; 0 if that is not known.
    buried : whether it lies within the Sylvian fissure.
    """

    course: Floats
    density: Density
    depth: float
    buried: bool


@dataclass(frozen=True)
class Example:
    """Its `sulci` by name, and the density of its `nameless` folds."""

    sulci: dict[str, Drawn]
    nameless: Density


def carry_example(
    features: Features, labels: Mapping[str, Ints], places: Floats, ours: SulcalAtlas | None
) -> Example:
    """Trace an example's labels, and take them to the reference.

    Parameters
    ----------
    features : of the example, which has n vertices.
    labels : the vertices of each sulcus, in rising order.
    places : (n, 3) where they lie in the reference.
    ours : our atlas, which says where sulci are buried; None if the reference is not its own.

    Returns
    -------
    Example, without any label that holds no floor.
    """
    courses, shares, depths = {}, {}, {}
    for name, vertices in labels.items():
        if fundus := trace_fundus(features, vertices, np.ones(len(vertices))):
            near = fundus.vertices[
                nearest(build_tree(features.pial.vertices[fundus.vertices]), fundus.points)
            ]
            courses[name], shares[name] = (
                smooth(places[near], 2.0),
                (vertices, np.ones(len(vertices))),
            )
            depths[name] = float(fundus.depth[fundus.piece >= 0].mean()) * features.depth_scale
    return _example(features, courses, shares, depths, places, ours)


def carry_maps(
    features: Features, maps: Mapping[str, Floats], places: Floats, ours: SulcalAtlas
) -> Example:
    """Do the same with probability `maps` (n,) on an average surface.

    Small sulci leave no floor there, so a course is the principal curve of its map.
    """
    courses, shares = {}, {}
    for name, probability in maps.items():
        vertices = np.flatnonzero(probability)
        weights = probability[vertices] ** 2 * (features.floor[vertices] + Costs.map_wall)
        courses[name] = principal_curve(places[vertices], weights, np.ones(3), Costs.bend_sigma)
        shares[name] = vertices, probability[vertices] / probability.max()
    return _example(features, courses, shares, {}, places, ours)


def _example(
    features: Features,
    courses: Mapping[str, Floats],
    shares: Mapping[str, tuple[Ints, Floats]],
    depths: Mapping[str, float],
    places: Floats,
    ours: SulcalAtlas | None,
) -> Example:
    """From each sulcus's course, and its vertices (m,) with how far (m,) each belongs to it."""
    areas, sigma = features.pial.areas / features.size**2, Costs.example_sigma
    unnamed, sulci = features.below_lips * features.cortex, {}
    for name, (vertices, share) in shares.items():
        unnamed[vertices] = (unnamed[vertices] - share).clip(0)
        density = Density.of(places[vertices], areas[vertices] * share, sigma)
        buried = ours and ours.is_buried(places[vertices], floor_mass(features, vertices, share))
        sulci[name] = Drawn(_even(courses[name]), density, depths.get(name, 0), bool(buried))
    return Example(sulci, Density.of(places, areas * unnamed, sigma))


def _even(course: Floats) -> Floats:
    along = arc_lengths(course)
    return at(np.linspace(0, along[-1], _POINTS), along, course)


def learn_atlas(
    name: str,
    examples: Sequence[Example],
    names: Sequence[str],
    stated: Mapping[str, Mapping[str, Any]],
) -> SulcalAtlas:
    """Pool some examples into an atlas.

    Parameters
    ----------
    name : of the atlas.
    examples : on one reference.
    names : of the sulci, in the order of their numbers. One that no example has is left out.
    stated : by name, the fields of its `Definition` that the user has given. Others are learnt.

    Returns
    -------
    SulcalAtlas
    """
    nameless = Density.total([e.nameless for e in examples], Costs.unlabelled_share / len(examples))
    definitions, priors, courses = {}, [Prior(0, 0, nameless)], {}
    for number, sulcus in enumerate(names, 1):
        if not (
            drawn := [example.sulci[sulcus] for example in examples if sulcus in example.sulci]
        ):
            continue
        buried, present = (
            2 * sum(drawing.buried for drawing in drawn) > len(drawn),
            len(drawn) / len(examples),
        )
        depth = float(np.median([drawing.depth for drawing in drawn]))
        learnt = Definition(sulcus, depth, buried=buried, present=present)
        definitions[number] = replace(learnt, **stated.get(sulcus, {}))
        heading = REFERENCE_FRAME.direction(definitions[number].runs)
        courses[number] = _mean_course([drawing.course for drawing in drawn], heading)
        priors.append(
            Prior(
                number, 0, Density.total([drawing.density for drawing in drawn], 1 / len(examples))
            )
        )
    return SulcalAtlas(name, definitions, priors, courses, Costs.close_alignment)


def _mean_course(courses: list[Floats], heading: Floats) -> Floats:
    """Point by point, after each is turned to run like the longest, and that one by `heading`."""
    longest = max(courses, key=lambda course: arc_lengths(course)[-1])
    longest = longest if (longest[-1] - longest[0]) @ heading >= 0 else longest[::-1]
    turned = [
        min(course, course[::-1], key=lambda way: row_norm(way - longest).sum())
        for course in courses
    ]
    return np.asarray(np.mean(turned, axis=0))
