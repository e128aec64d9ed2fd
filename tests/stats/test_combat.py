"""ComBat, on simulated sites."""

import numpy as np
import pandas as pd
import pytest
from neuroCombat import neuroCombat

from bids_sulcal.stats.combat import combat


def simulated(size=300, measures=40):
    random, sites = np.random.default_rng(0), np.searchsorted([0.2, 0.5], np.arange(size) / size)
    age = random.uniform(20, 70, size) + 8 * sites
    shifts = random.normal([[1], [0], [-0.6]], 0.15, (3, measures))
    noise = random.normal(size=(size, measures)) * np.array([0.5, 0.3, 0.2])[sites, None]
    return 5 + 0.02 * age[:, None] + shifts[sites] + noise, sites, age


def test_it_equals_neurocombat():
    values, sites, age = simulated(40)
    people = pd.DataFrame({"site": sites, "age": age})
    theirs = neuroCombat(values.T, people, "site", continuous_cols=["age"])["data"].T
    combat(values, sites, age[:, None])
    assert values == pytest.approx(theirs, rel=1e-4)


def test_site_goes_and_age_stays_though_values_are_missing():
    values, sites, age = simulated()
    values[::7, ::2] = np.nan
    values[1:61, 0] = values[0, 1] = np.nan
    values[0, 0], lacking = 6, np.isnan(values)
    design = np.column_stack([sites == 0, sites == 2, age, np.ones(len(age))])

    def effects():
        known = np.isfinite(values)
        fits = [
            np.linalg.lstsq(design[known[:, k]], values[known[:, k], k])[0] for k in range(1, 40)
        ]
        return np.abs(fits).mean(axis=0)

    before = effects()
    combat(values, sites, age[:, None])
    assert (effects()[:2] < 0.1 * before[:2]).all()
    assert effects()[2] == pytest.approx(0.02, rel=0.1)
    lacking[0, 0] = True  # the only one of its site
    assert np.array_equal(np.isnan(values), lacking)
