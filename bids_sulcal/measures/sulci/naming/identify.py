"""Stage one: the probability of each name, and of none, at each vertex.

The template says only where a name is to be expected. The scan says where there is a floor: a path
is rewarded for progress along a deep floor, and pays for each gyrus that it crosses. So a sulcus
goes on through a deep pass more readily than over a gyrus, and does not take two parallel folds.
Banks and side branches then go to the floor that they rise from, named or not. All names compete
for each vertex, and in a second round each avoids the floors that others have won.

Probabilities are found at vertices and then pooled over folds, not the other way round. Where a
fundus branches changes with a twentieth of a mm of noise, and the sulci would change with it.
"""

from dataclasses import dataclass

import numpy as np

from ....mesh.arrays import Floats, Ints, Mask, ramp
from ....mesh.subgraph import Patch
from ..atlas.expectation import Prior
from ..atlas.nomenclature import Definition
from ..atlas.priors import outside_of
from ..costs import Costs
from ..folding.climbing import BankCosts
from ..folding.features import Features
from ..tracing.paths import Paths, best_paths


@dataclass(frozen=True)
class Candidate:
    """One name, at the m vertices where it was sought.

    Attributes
    ----------
    prior : what was expected of it.
    paths : its best path, and how near others come to that.
    odds : (m,) of this name against none.
    """

    prior: Prior
    paths: Paths
    odds: Floats


@dataclass(frozen=True)
class Names:
    """All names of a hemisphere of n vertices.

    Attributes
    ----------
    candidates : those that have a floor, by number.
    total : (n,) the sum of their odds, plus 1 for no name.
    depth_scale : what makes the hemisphere's depths an adult's.
    sought : the usual length of all sulci in mm, less their parts in missing cortex.
    """

    candidates: dict[int, Candidate]
    total: Floats
    depth_scale: float
    sought: float

    @property
    def support(self) -> float:
        """The gain of all names' best paths, over the length that was sought."""
        return sum(own.paths.gain for own in self.candidates.values()) / max(self.sought, 1e-9)

    def probability(self, number: int) -> tuple[Ints, Floats]:
        """Give the vertices (m,) at which a name was sought, and its probability (m,) there."""
        own = self.candidates[number]
        return own.prior.vertices, own.odds / self.total[own.prior.vertices]

    def likeliest(self) -> tuple[Ints, Floats]:
        """Give the likeliest name (n,) at each vertex, and its probability (n,)."""
        numbers, best = np.zeros(len(self.total), np.int64), np.zeros(len(self.total))
        for number in self.candidates:
            vertices, probability = self.probability(number)
            won = probability > best[vertices]
            numbers[vertices[won]], best[vertices[won]] = number, probability[won]
        return numbers, best


def identify(
    banks: BankCosts, priors: dict[int, Prior], sulci: dict[int, Definition], intact: Mask
) -> Names:
    """Name the folds of a hemisphere, all names together.

    Parameters
    ----------
    banks : the hemisphere's features, and the costs of its banks.
    priors : where each sulcus is expected, by its number.
    sulci : their definitions.
    intact : (n,) false on the medial wall, and where cortex is missing.

    Returns
    -------
    Names
    """
    search = _Search(banks, intact)
    patches = {k: Patch.of(banks.features.pial, prior.vertices) for k, prior in priors.items()}
    numbers = {sulcus.name: number for number, sulcus in sulci.items()}
    sought = sum(
        prior.length * np.average(intact[prior.vertices], weights=prior.probability**2 + 1e-12)
        for prior in priors.values()
    )
    names = Names({}, np.ones(len(intact)), search.depth_scale, sought)
    for _ in range(2):
        earlier, names = names, Names({}, np.ones(len(intact)), search.depth_scale, sought)
        for number, prior in priors.items():
            if sulci[number].beside:
                if not (host := earlier.candidates.get(numbers[sulci[number].beside])):
                    continue
                prior = outside_of(prior, host.prior.vertices, np.exp(-host.paths.excess))
            own = earlier.candidates[number].odds if number in earlier.candidates else 0
            taken = 1 - (1 + own) / earlier.total[prior.vertices]
            if found := search(patches[number], prior, sulci[number], taken):
                names.candidates[number] = found
                names.total[prior.vertices] += found.odds
    return names


class _Search:
    """Seeks one name at a time, on a hemisphere scaled to an adult's size, depth and sharpness."""

    def __init__(self, banks: BankCosts, intact: Mask) -> None:
        features, costs = banks.features, Costs()
        self._banks, self._costs, self._intact = banks, costs, intact
        self._size = features.size
        areas, floor = features.white.areas * intact + 1e-12, features.floor + 1e-6
        self.depth_scale = depth_scale(features, intact)
        self._depth = features.smooth_depth * self.depth_scale
        sharpness = np.average(floor, weights=areas * floor**3) / costs.adult_floor
        self._floor = intact * ramp(floor / sharpness, costs.no_floor, costs.full_floor)

    def __call__(
        self, patch: Patch, prior: Prior, sulcus: Definition, taken: Floats
    ) -> Candidate | None:
        """None if the sulcus is absent. `taken` (m,) is the probability of any other name."""
        costs, vertices = self._costs, prior.vertices
        below = (self._depth[vertices] - 1).clip(0) / (costs.shallow_share * sulcus.depth)
        floor = self._floor[vertices] * (1 - np.exp(-below))
        cost = costs.base + (costs.usual_gap if sulcus.pieces else costs.gap) * (1 - floor) ** 2
        cost += costs.foreign * (1 - prior.probability) ** 2 + costs.taken * taken**2
        cost += costs.aside * (prior.aside / 10) ** 2
        paths = best_paths(patch, prior.progress, cost / self._size, floor * prior.probability)
        if paths.gain < (costs.parallel_gain if sulcus.beside else costs.least_gain):
            return None
        # A path that gains nothing is no alternative, however little the best one gains.
        excess = paths.excess / (1 - (paths.excess / paths.gain) ** 2).clip(0.01)
        excess /= np.tanh(0.25 + paths.gain / costs.clear_gain)
        if sulcus.beside:  # it is sought far and wide, among many short folds
            best = prior.progress[paths.excess < 1e-6]
            beyond = np.maximum(best.min() - prior.progress, prior.progress - best.max())
            excess += (beyond - costs.parallel_gap).clip(0)
        start = costs.detour * excess * (1 + excess / costs.detour_limit)
        if prior.labelled is not None:  # a wide fissure has floors beside its main one
            start = np.minimum(start, costs.unlabelled_floor * (1 - prior.labelled))
        banks = self._banks
        scale = banks.features.costs.bank_reach / costs.bank_reach
        reach = banks.from_floor(patch, scale * start, prior.probability, sulcus.buried)
        lead = (banks.nameless[vertices] - reach) / banks.features.parameters.bank_softness
        return Candidate(prior, paths, np.exp(costs.lead_odds * lead) * self._intact[vertices])


def depth_scale(features: Features, intact: Mask) -> float:
    """Give the factor that makes the depths of the `intact` (n,) cortex's floors an adult's."""
    weights = (features.white.areas * intact + 1e-12) * (features.floor + 1e-6) ** 2
    return Costs.adult_depth / max(float(np.average(features.depth, weights=weights)), 1e-6)


def vertex_weights(features: Features, probability: Floats) -> Floats:
    """Turn a name's `probability` (n,) into the vertices' weights, which fade out at the lips."""
    sure = ramp(probability, features.costs.doubtful, features.costs.certain)
    return np.asarray(sure * features.below_lips)
