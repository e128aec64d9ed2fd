"""From labelled hemispheres, or probability maps, to a prior for each sulcus."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...mesh.arrays import Floats, Ints, row_norm, unit
from ...mesh.laplacian import Diffusion
from ...mesh.polylines import arc_lengths, at, principal_curve, smooth
from ...mesh.resampling import locate
from ..registration.template import RADIUS, Template
from ..sulci.atlas.drawing import undirected
from ..sulci.atlas.expectation import Prior
from ..sulci.atlas.frame import Frame
from ..sulci.atlas.nomenclature import Definition
from ..sulci.atlas.priors import course_prior, with_extents
from ..sulci.costs import Costs
from ..sulci.folding.features import Features
from ..sulci.naming.identify import depth_scale
from ..sulci.tracing.trace import trace_fundus

_POINTS, _FAINT = 40, 0.05
#: The lateral, anterior and superior axes of a reference, which is a left hemisphere.
_LEFT = Frame(np.diag([-1.0, 1, 1]), "")


@dataclass(frozen=True)
class Drawn:
    """One sulcus of one example, on a reference of t vertices.

    Attributes
    ----------
    course : (40, 3) even points of its main fundus, on the reference's `ball`.
    extent : (t,) the share of the cortex nearby that it covers.
    depth : of its floor, in mm of an adult brain.
    in_pieces : whether it is interrupted.
    """

    course: Floats
    extent: Floats
    depth: float
    in_pieces: bool


@dataclass(frozen=True)
class Example:
    """Its `sulci` by name, and the share (t,) of the cortex nearby that is `nameless` folds."""

    sulci: dict[str, Drawn]
    nameless: Floats


def carry_example(
    features: Features, labels: Mapping[str, Ints], sphere: Floats, reference: Template
) -> Example:
    """Trace an example's labels, and take them to the reference.

    Parameters
    ----------
    features : of the example, which has n vertices.
    labels : the vertices of each sulcus, in rising order.
    sphere : (n, 3) its registration to the `reference`.

    Returns
    -------
    Example, without any label that holds no floor.
    """
    shares = _Shares(features, sphere, reference)
    unnamed, sulci = features.below_lips * features.cortex, {}
    for name, vertices in labels.items():
        if fundus := trace_fundus(features, vertices, np.ones(len(vertices))):
            unnamed[vertices] = 0
            on_floor = fundus.piece >= 0
            sulci[name] = Drawn(
                _even(RADIUS * _on_sphere(features, fundus.points, fundus.vertices, sphere)),
                shares(np.bincount(vertices, minlength=len(sphere))),
                float(fundus.depth[on_floor].mean()) * depth_scale(features, features.cortex),
                len(set(fundus.piece[on_floor].tolist())) > 1,
            )
    return Example(sulci, shares(unnamed))


def carry_maps(
    features: Features, maps: Mapping[str, Floats], sphere: Floats, reference: Template
) -> Example:
    """Do the same with probability `maps` (n,) on an average surface.

    Small sulci leave no floor there, so a course is the principal curve of its map.
    """
    shares, sulci = _Shares(features, sphere, reference), {}
    for name, probability in maps.items():
        own = np.flatnonzero(probability)
        weights = probability[own] ** 2 * (features.floor[own] + Costs.map_wall)
        course = principal_curve(RADIUS * sphere[own], weights, np.ones(3), Costs.bend_sigma)
        depth = max(float(np.average(features.depth[own], weights=weights)), Costs.map_depth)
        extent = shares(probability / probability.max())
        sulci[name] = Drawn(_even(course), extent, depth, False)
    named = np.sum([own / own.max() for own in maps.values()], axis=0)
    return Example(sulci, shares(features.below_lips * (1 - named).clip(0)))


class _Shares:
    """Turns a map (n,) of an example into its local mean (t,) on the reference."""

    def __init__(self, features: Features, sphere: Floats, reference: Template) -> None:
        ball = reference.ball
        self._scatter = locate(ball, reference.tree, RADIUS * sphere).T
        self._blur, self._areas = Diffusion(ball), features.white.areas
        self._total = self._pooled(np.ones(len(sphere))).clip(1e-9)

    def _pooled(self, values: np.ndarray) -> Floats:
        return self._blur(self._scatter @ (self._areas * values), Costs.extent_sigma)

    def __call__(self, values: np.ndarray) -> Floats:
        return np.asarray((self._pooled(values) / self._total).clip(0, 1))


def _on_sphere(features: Features, points: Floats, near: Ints, sphere: Floats) -> Floats:
    """Where `points` (p, 3) of the pial lie, by the closest of the vertices `near` them."""
    gaps = ((points[:, None] - features.pial.vertices[near]) ** 2).sum(axis=2)
    return unit(smooth(sphere[near[gaps.argmin(axis=1)]] * RADIUS, 2.0))


def _even(course: Floats) -> Floats:
    along = arc_lengths(course)
    return at(np.linspace(0, along[-1], _POINTS), along, course)


def learn_priors(
    examples: Sequence[Example], names: Sequence[str], reference: Template
) -> tuple[dict[int, Definition], dict[int, Prior]]:
    """Pool the `examples` into a definition and a prior for each sulcus that any of them has.

    A sulcus's number is its place among the `names`, from 1.
    """
    definitions, priors, extents = {}, {}, {}
    for number, name in enumerate(names, 1):
        if not (drawn := [own.sulci[name] for own in examples if name in own.sulci]):
            continue
        definitions[number] = undirected(
            name,
            depth=float(np.median([own.depth for own in drawn])),
            pieces=bool(np.mean([own.in_pieces for own in drawn]) >= Costs.often_in_pieces),
        )
        heading = _LEFT.direction(definitions[number].runs)
        course = _mean_course([own.course for own in drawn], reference, heading)
        extent = np.mean([own.extent for own in drawn], axis=0)
        prior = course_prior(reference, course, also=extent > _FAINT)
        extents[number] = extent[prior.vertices]
        priors[number] = replace(prior, labelled=extents[number])
    nameless = Costs.unlabelled_share * np.mean([own.nameless for own in examples], axis=0)
    return definitions, with_extents(priors, extents, nameless)


def _mean_course(courses: list[Floats], reference: Template, heading: Floats) -> Floats:
    """Point by point, after each is turned to run like the longest, and that one by `heading`."""
    longest = max(courses, key=lambda own: arc_lengths(own)[-1])
    ends = reference.white.vertices[(reference.sphere @ longest[[0, -1]].T).argmax(axis=0)]
    longest = longest if (ends[1] - ends[0]) @ heading >= 0 else longest[::-1]
    turned = [min(own, own[::-1], key=lambda way: row_norm(way - longest).sum()) for own in courses]
    return np.asarray(np.mean(turned, axis=0))
