"""The probability of each of an atlas's names, at each place in a hemisphere.

Place comes first: a name is as likely as its share of the priors there. That share is less for a
fold that is much deeper or shallower than the sulcus usually is. The log odds are pooled over the
sheet that the place lies in, so a fold that goes on straight and deep keeps one name, even where it
strays from the usual place. Each prior is then shifted to fit the folds that it has won, and they
are named again (Perrot et al. 2011). Last come the neighbours: a place leans towards the name of
the rest of its fold, and a sulcus that is one line of folds yields the lesser of two side by side.

Groups of priors compete first, and the priors within a group next. The precentral sulcus has five
labels, and would otherwise lose to a neighbour that has one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from ....mesh.arrays import Floats, Ints, ramp, unit
from ....mesh.pointtree import build_tree, nearest
from ..atlas.atlas import SulcalAtlas
from ..atlas.priors import Density, sample
from ..costs import Costs
from ..folding.features import Features
from .placing import Placement
from .sheets import Sheets

# A density under this many mm² a voxel says nothing; and under this, it hardly draws a prior.
_NO_DENSITY, _FAINT_DENSITY = 1e-4, 0.025
# A fold's mean depth is about this share of its floor's.
_RELIEF_SHARE = 0.75


@dataclass(frozen=True)
class Names:
    """The probabilities of an `atlas`'s p priors in the v voxels of some `sheets`.

    Attributes
    ----------
    prior : (v, p) by place alone.
    posterior : (v, p) with all the evidence. A row sums to 1.
    """

    atlas: SulcalAtlas
    sheets: Sheets
    prior: Floats
    posterior: Floats


def identify(features: Features, atlas: SulcalAtlas, placed: Placement) -> Names:
    """Name the folds of a hemisphere, with all names of an atlas together.

    Parameters
    ----------
    features : of the hemisphere.
    atlas : the priors.
    placed : where the hemisphere lies in that atlas.

    Returns
    -------
    Names
    """
    costs, sheets = Costs(), Sheets.of(features, placed)
    if not atlas.priors or not len(sheets.areas):
        return Names(atlas, sheets, *np.zeros((2, len(sheets.areas), len(atlas.priors))))
    # Large labels are spread widely, and would swallow the small ones in their midst.
    weights = np.where(atlas.is_named, atlas.label_areas / costs.usual_area, 1) ** -costs.tempering
    weights *= [atlas.definitions[k].weight if k else 1 for k in atlas.sulcus_of]
    posterior = _of_groups(atlas, sheets, weights)[:, atlas.group_of]
    # Sulci that share a label lie a few mm apart, which only the closest warp can tell.
    density = atlas.densities(sheets.mean(placed.close_places)) * weights.astype(np.float32)
    for members in (members for members in atlas.groups if len(members) > 1):
        posterior[:, members] *= _within_group(atlas, sheets, members, density[:, members])
    return Names(atlas, sheets, _shares(density), posterior)


def _of_groups(atlas: SulcalAtlas, sheets: Sheets, weights: Floats) -> Floats:
    """The probabilities (v, g) of the groups of priors, whose densities have `weights` (p,)."""
    costs = Costs()
    densities = [
        Density.total([atlas.priors[k].density for k in members], weights[members])
        for members in atlas.groups
    ]
    by_depth = np.exp(-_depth_costs(atlas, sheets))

    def by_place(shifts: Floats) -> Floats:
        return _pooled_odds(sheets, sample(densities, sheets.points, shifts) * by_depth)

    shifts = np.zeros((len(densities), 3))
    won = softmax(costs.sharpness * by_place(shifts), axis=1)
    for group in np.unique(atlas.group_of[atlas.is_named]):
        shifts[group] = _best_shift(densities[group], sheets.points, won[:, group] * sheets.areas)
    log_odds = alone = by_place(shifts)
    for _ in range(2):
        log_odds = alone + costs.agreement * sheets.pool(
            softmax(costs.sharpness * log_odds, axis=1)
        )
    for number, course in atlas.courses.items():
        if atlas.definitions[number].single:
            group = atlas.group_of[atlas.sulcus_of == number][0]
            log_odds[:, group] -= _outrivalled(sheets, log_odds, group, course)
    return np.asarray(softmax(costs.sharpness * log_odds, axis=1))


def _within_group(atlas: SulcalAtlas, sheets: Sheets, members: Ints, density: Floats) -> Floats:
    """The probabilities (v, m) of the m priors of one group, from their `density` (v, m).

    Labels are folds, so their odds are pooled. The sulci that share a label lie in one sheet, as
    the circular sulci do, so only place and direction tell them apart.
    """
    costs, label = Costs(), np.unique(atlas.label_of[members], return_inverse=True)[1]
    same = (label[:, None] == np.unique(label)).astype(np.float32)
    density = density + np.float32(_NO_DENSITY * atlas.areas[members] / atlas.areas[members].sum())
    odds = density**costs.sharpness
    for column, number in enumerate(atlas.sulcus_of[members]):
        if number in atlas.courses and atlas.definitions[number].lengthwise:
            everywhere = np.arange(len(odds))
            across = sheets.facing(everywhere, _way(atlas.courses[number], sheets.points))
            odds[:, column] *= np.exp(-costs.crosswise * sheets.pool(across[:, None])[:, 0])
    odds /= (odds @ same)[:, label]
    if same.shape[1] > 1:
        odds *= softmax(costs.sharpness * _pooled_odds(sheets, density @ same), axis=1)[:, label]
    return np.asarray(odds)


def _shares(density: Floats) -> Floats:
    return np.asarray(density / (density.sum(axis=1, keepdims=True) + _NO_DENSITY))


def _pooled_odds(sheets: Sheets, density: Floats) -> Floats:
    """The log odds (v, k) of k names by their `density` (v, k), as means over each fold."""
    return sheets.pool(np.log(1 + _shares(density) / Costs().least_prior))


def _depth_costs(atlas: SulcalAtlas, sheets: Sheets) -> Floats:
    """The log odds (v, g) that a fold loses if it is too deep or too shallow for a group."""
    costs = Costs()
    usual = np.array([atlas.definitions[k].depth if k else 0 for k in atlas.sulcus_of])
    known = [usual[members][usual[members] > 0] for members in atlas.groups]
    limits = [(depths.min(), depths.max()) if len(depths) else (1e-9, 1e9) for depths in known]
    least, most = np.log(
        np.array(limits) * [1 / costs.depth_leeway, costs.depth_leeway], dtype=np.float32
    ).T
    depth = np.log(sheets.relief.clip(0.1) / _RELIEF_SHARE)[:, None]
    return np.asarray(costs.depth_odds * np.abs(depth - depth.clip(least, most)))


def _best_shift(density: Density, points: Floats, areas: Floats) -> Floats:
    """The shift (3,) of a prior that makes some `areas` (v,) at `points` (v, 3) likeliest."""
    costs, held = Costs(), np.flatnonzero(areas > 0.05)
    points, weights = points[held], areas[held] / (areas[held].sum() + costs.shift_area)
    shift, probes = (
        np.zeros(3),
        (points - np.vstack([np.eye(3), -np.eye(3)])[:, None]).reshape(-1, 3),
    )
    for _ in range(3):  # Gauss-Newton, a little damped
        around = density(probes, shift).reshape(6, -1)
        slopes = (around[:3] - around[3:]) / 2 / (around.mean(axis=0) + _FAINT_DENSITY)
        curvature = (weights * slopes) @ slopes.T + (0.02 + costs.shift_sd**-2) * np.eye(3)
        shift = shift + np.linalg.solve(curvature, slopes @ weights - shift / costs.shift_sd**2)
    return shift


def _way(course: Floats, points: Floats) -> Floats:
    """The direction (p, 3) of a `course` (c, 3) beside each of some `points` (p, 3)."""
    return np.asarray(unit(np.gradient(course, axis=0))[nearest(build_tree(course), points)])


def _outrivalled(sheets: Sheets, log_odds: Floats, group: int, course: Floats) -> Floats:
    """What a `group` loses (v,) of its `log_odds` (v, g) beside a likelier or deeper fold of it."""
    near = np.flatnonzero((log_odds[:, group] > 0) & (sheets.areas > 1))
    lead = log_odds[near, group] - np.delete(log_odds[near], group, axis=1).max(axis=1, initial=0)
    near, lead = near[lead > -0.5], lead[lead > -0.5]
    claim, solid = lead + 2 * np.log(sheets.relief[near].clip(0.1)), ramp(sheets.areas[near], 1, 4)
    pairs, clear = sheets.alongside(near, _way(course, sheets.points[near]))
    loss = np.zeros(len(log_odds))
    for voxel, rival in (pairs.T, pairs.T[::-1]):
        both_held = (
            ramp(lead[voxel], -0.5, 0) * ramp(lead[rival], 0, 1) * solid[voxel] * solid[rival]
        )
        np.maximum.at(
            loss, near[voxel], clear * both_held * ramp(claim[rival] - claim[voxel], 0, 1)
        )
    # The limbs of a zigzag lie side by side too, but not for long.
    return Costs().rivalry * ramp(sheets.pool(loss[:, None])[:, 0], 0.2, 0.6)
