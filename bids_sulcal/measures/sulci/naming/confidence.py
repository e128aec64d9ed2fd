"""The probability that a sulcus is rightly named, apart from any doubt about its ends.

It is the product of two probabilities. The first is that the priors lie where they should: if they
do, most names find long floors. The second is a logistic model of the sulcus's own evidence.
"""

import numpy as np
from scipy.special import expit

from ....mesh.arrays import ramp
from ..atlas.nomenclature import Definition
from ..costs import Costs
from ..tracing.averaging import Fundus
from .identify import Names


def placing_confidence(names: Names) -> float:
    """Give the probability that priors for all the sulci of a hemisphere lie where they should."""
    return float(ramp(np.array(names.support), Costs.chance_support, Costs.sound_support))


def name_confidence(names: Names, number: int, sulcus: Definition, fundus: Fundus) -> float:
    """Give the probability that a found sulcus has the right name, if the priors lie rightly.

    Parameters
    ----------
    names : all names of the hemisphere.
    number, sulcus : this one's number and definition.
    fundus : its main fundus.

    Returns
    -------
    A probability, from 0 to 1.
    """
    costs, own = Costs(), names.candidates[number]
    _, on, at = np.intersect1d(fundus.vertices, own.prior.vertices, True, return_indices=True)
    shares = fundus.shares[on]
    prior = shares @ own.prior.probability[at] / max(shares.sum(), 1e-12)
    depth = fundus.depth[fundus.piece >= 0].mean() * names.depth_scale / sulcus.depth
    log_odds = (
        costs.odds_base
        + costs.odds_gain * np.log(own.paths.gain)
        + costs.odds_cover * np.log(own.paths.gain / own.prior.length)
        + costs.odds_prior * prior
        + costs.odds_depth * np.log(np.clip(depth, 0.01, 1))
    )
    return float(expit(log_odds))
