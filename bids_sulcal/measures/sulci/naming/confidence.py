"""The probability that a sulcus or a label is rightly named, and that it is there at all.

The first is the product of two probabilities. One is that the hemisphere lies rightly in the atlas.
The other is a logistic model of the name's own evidence, fitted to anatomists' labels.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ....mesh.arrays import Floats, Ints, Mask, ramp
from ..costs import Costs
from ..folding.features import Features
from .identify import Names
from .placing import Placement


@dataclass(frozen=True)
class Evidence:
    """What speaks for the name of some banks.

    Attributes
    ----------
    posterior : the mean probability of that name on their floors.
    area, usual_area : theirs, and that of the name in the atlas, in mm² of an adult.
    is_label : whether that is a label, which is more easily wrong than a whole sulcus.
    """

    posterior: float
    area: float
    usual_area: float
    is_label: bool = False

    @classmethod
    def of(
        cls, features: Features, names: Names, priors: Mask, vertices: Ints, weights: Floats
    ) -> "Evidence":
        """Weigh the `vertices` with `weights` (m,) as the banks of some `priors` (p,)."""
        areas = features.pial.areas[vertices] * weights
        # A name is decided on the floor, and the banks follow it.
        floors = names.sheets.to_vertices[vertices].T @ (areas * features.floor[vertices] ** 2)
        held = np.flatnonzero(floors)
        deep = floors[held] * ramp(names.sheets.depth[held], 0, 4)
        posterior = deep @ names.posterior[np.ix_(held, priors)].sum(axis=1) / max(deep.sum(), 1e-9)
        usual = float(names.atlas.areas[priors].sum())
        return cls(float(posterior), float(areas.sum() / features.size**2), usual)

    @property
    def cover(self) -> float:
        """Their area as a share of the usual one."""
        return self.area / self.usual_area

    @property
    def terms(self) -> Floats:
        """What the log odds of a right name are a weighted sum of."""
        return np.array([logit(np.clip(self.posterior, 0.003, 0.997)), self.is_label])

    @property
    def probability(self) -> float:
        """That the name is right, if the hemisphere lies rightly in the atlas."""
        costs = Costs()
        log_odds = costs.odds_base + self.terms @ [costs.odds_posterior, costs.odds_label]
        # What is left where a sulcus has been lost is a scrap of its neighbours. The larger a
        # sulcus is, the less its size varies, and the sooner that shows.
        scrap = np.interp(
            self.usual_area / costs.usual_area, [1, 3], [costs.small_scrap, costs.large_scrap]
        )
        return float(expit(log_odds) * ramp(np.array(self.cover), 0, scrap))

    def confidence(self, placed: Placement) -> float:
        """Give the probability that the name is right."""
        costs = Costs()
        return self.probability * float(
            ramp(np.array(placed.misfit), costs.wrong_misfit, costs.sound_misfit)
        )

    def is_there(self, present: float) -> bool:
        """Tell whether a sulcus that is `present` in this share of people is likelier than not."""
        costs = Costs()
        present = min(present, costs.most_present)
        return present * (self.cover / costs.even_cover) ** 2 > 1 - present
