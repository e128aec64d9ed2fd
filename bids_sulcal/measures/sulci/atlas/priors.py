"""Where each sulcus is to be expected: by its usual course on a template, or by an atlas."""

from dataclasses import replace
from functools import cache

import numpy as np

from ....mesh.arrays import Floats, Ints, Mask, ramp, row_dot, row_norm, unit
from ....mesh.pointtree import build_tree, nearest
from ....mesh.polylines import beside, length, resample, smooth
from ....mesh.resampling import locate
from ....mesh.subgraph import step_lengths
from ....mesh.voronoi import cheapest_paths
from ...registration.template import RADIUS, Template
from ..costs import Costs
from ..folding.features import Features
from ..tracing.trace import floor_mass, progress_along
from .expectation import Prior
from .nomenclature import EXTENT_AREA, extents, nomenclature


@cache
def course_priors(template: Template) -> dict[int, Prior]:
    """Give the priors of our own sulci on fsaverage's left side, by their courses and extents."""
    sulci, scatter, ball = nomenclature(), extents(), template.ball
    priors = {
        number: course_prior(template, np.array(own.course, np.float64), bool(own.beside))
        for number, own in sulci.items()
    }
    rivals = {k: prior for k, prior in priors.items() if not sulci[k].beside}
    densities = {
        k: _density(np.array(scatter[sulci[k].name], np.float64), ball.vertices[prior.vertices])
        for k, prior in rivals.items()
    }
    return priors | with_extents(rivals, densities, np.zeros(len(ball)))


def course_prior(
    template: Template, control: Floats, wide: bool = False, also: Mask | bool = False
) -> Prior:
    """Give the prior of a sulcus by its course alone, with odds in place of probabilities.

    Parameters
    ----------
    template : on whose sphere it lies.
    control : (p, 3) points of the course, from its first end, at any radius.
    wide : whether it may lie anywhere near, as the paracingulate does.
    also : (t,) where else it is sought.

    Returns
    -------
    Prior
    """
    costs, ball = Costs(), template.ball
    course = resample(RADIUS * unit(smooth(resample(RADIUS * unit(control), 1.0), 3.0)), 1.0)
    foot = nearest(build_tree(course), ball.vertices)
    away = ball.vertices - course[foot]
    near = np.flatnonzero((row_norm(away) < costs.search_reach * (1.3 if wide else 1)) | also)
    middle = smooth(course, 5.0)
    share = beside(ball.vertices[near], middle, 2.0)[0] / length(middle)
    past = np.maximum(-share, share - 1).clip(0) * length(course)
    leftwards = unit(np.cross(course, np.gradient(course, axis=0)))
    aside = row_dot(away[near], leftwards[foot[near]])
    distance = np.hypot(row_norm(away[near]), costs.prior_beyond * past)
    odds = ramp(past, 2 * costs.prior_reach, 0) if wide else _odds(distance)
    # The sphere stretches some parts more than others, so a course is measured as folded.
    folded = length(smooth(locate(ball, template.tree, course) @ template.white.vertices, 2.0))
    return Prior(near, odds, folded * share, aside, folded)


def _density(extent: Floats, points: Floats) -> Floats:
    """How densely the scattered points of an `extent` (e, 3) cover `points` (m, 3) of the ball."""
    squares = 2 * (RADIUS**2 - points @ (RADIUS * unit(extent)).T) / Costs.extent_sigma**2
    height = EXTENT_AREA / 2 / (2 * np.pi * Costs.extent_sigma**2)
    return np.asarray(height * np.exp(-squares / 2).sum(axis=1))


def with_extents(
    priors: dict[int, Prior], densities: dict[int, Floats], nameless: Floats
) -> dict[int, Prior]:
    """Turn the odds of `course_prior` into probabilities, and blend in the sulci's extents.

    Parameters
    ----------
    priors : of rival sulci, on a template of t vertices.
    densities : (m,) the share of the cortex at each prior's vertices that its sulcus covers.
    nameless : (t,) the same for folds that are known to have none of these names.

    Returns
    -------
    The priors, by the same numbers.
    """
    covered, blended = np.zeros(len(nameless)), {}
    for number, prior in priors.items():
        covered[prior.vertices] += densities[number]
    total = covered + Costs.nameless_share * (1 - covered).clip(0) + nameless
    for number, prior in _normalised(priors, len(nameless)).items():
        change = densities[number] / total[prior.vertices] - prior.probability
        blended[number] = replace(
            prior, probability=prior.probability + Costs.extent_weight * change
        )
    return blended


def _odds(distance: Floats) -> Floats:
    """Of a name against none, at a `distance` in mm from where it is expected."""
    return np.asarray(np.exp((Costs.prior_reach - distance) / Costs.prior_softness))


def _normalised(priors: dict[int, Prior], size: int) -> dict[int, Prior]:
    """With the odds that they hold turned into probabilities, on a mesh of `size` vertices."""
    total = np.ones(size)
    for prior in priors.values():
        total[prior.vertices] += prior.probability
    return {k: replace(p, probability=p.probability / total[p.vertices]) for k, p in priors.items()}


def on_scan(priors: dict[int, Prior], template: Template, sphere: Floats) -> dict[int, Prior]:
    """Interpolate a template's `priors` at a scan's vertices, which lie at `sphere` (n, 3)."""
    weights = locate(template.ball, template.tree, RADIUS * sphere)
    corners, shares = weights.indices.reshape(-1, 3), weights.data.reshape(-1, 3)
    first, placed = corners[:, 0].copy(), {}
    for number, prior in priors.items():
        place = np.full(len(template.ball), -1)
        place[prior.vertices] = np.arange(len(prior.vertices))
        vertices = np.flatnonzero((place >= 0)[first])
        vertices = vertices[(place[corners[vertices]] >= 0).all(axis=1)]
        own, parts = place[corners[vertices]], shares[vertices]
        probability, progress, aside = (
            row_dot(parts, values[own])
            for values in (prior.probability, prior.progress, prior.aside)
        )
        if len(vertices):
            labelled = None if prior.labelled is None else row_dot(parts, prior.labelled[own])
            placed[number] = Prior(
                vertices, probability, progress, aside, prior.length, True, labelled
            )
    return placed


def label_priors(features: Features, labels: Ints) -> dict[int, Prior]:
    """Give priors from an atlas's `labels` (n,) alone."""
    costs, graph, size, priors = Costs(), features.pial.topology.adjacency, features.size, {}
    steps, limit = step_lengths(features.pial) / size, np.full(len(labels), costs.search_reach)
    for number in np.unique(labels[labels > 0]).tolist():
        own = np.flatnonzero(labels == number)
        mass = floor_mass(features, own, np.ones(len(own)))
        if np.count_nonzero(mass) < 3:
            continue
        distance = cheapest_paths(graph, steps, np.where(labels == number, 0, np.inf), limit)[1]
        near = np.flatnonzero(np.isfinite(distance))
        progress = progress_along(features, near, own[mass > 0], mass[mass > 0]) / size
        first, last = np.quantile(progress[np.isin(near, own[mass > 0])], [0, 1])
        odds = _odds(costs.prior_reach / 2 + distance[near])
        priors[number] = Prior(near, odds, progress - first, 0 * odds, last - first + 1e-6, False)
    return _normalised(priors, len(labels))


def with_atlas(priors: dict[int, Prior], labels: Ints) -> dict[int, Prior]:
    """Move the `priors` towards an atlas's `labels` (n,), for the sulci that it locates."""
    moved = dict(priors)
    for number in priors.keys() & set(np.unique(labels).tolist()):
        prior, said = priors[number], labels[priors[number].vertices]
        pull = Costs.atlas_weight * (said > 0) * ((said == number) - prior.probability)
        moved[number] = replace(prior, probability=prior.probability + pull)
    return moved


def outside_of(prior: Prior, host: Ints, on_floor: Floats) -> Prior:
    """Narrow the prior of a sulcus that runs outside another, wherever that one was found.

    The other was sought at the vertices `host` (h,), and `on_floor` (h,) weights its main fundus.
    """
    _, own, theirs = np.intersect1d(prior.vertices, host, assume_unique=True, return_indices=True)
    own, weights = own[on_floor[theirs] > 1e-3], on_floor[theirs][on_floor[theirs] > 1e-3]
    if len(own) < 3:
        return replace(prior, probability=np.zeros(len(prior.vertices)))
    rows = np.linspace(prior.progress.min(), prior.progress.max(), 40)
    near = np.exp(-(((rows[:, None] - prior.progress[own]) / 5) ** 2) / 2) * weights + 1e-9
    inner = near @ prior.aside[own] / near.sum(axis=1)
    gap = (np.interp(prior.progress, rows, inner) - prior.aside) * np.sign(inner.mean())
    band = ramp(gap / Costs.beside_near, 2 / 3, 4 / 3) * ramp(gap / Costs.beside_far, 8 / 7, 6 / 7)
    return replace(prior, probability=prior.probability * band, aside=np.zeros(len(gap)))
