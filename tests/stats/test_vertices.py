import numpy as np
import pytest
import statsmodels.api as sm

from benchmarks import on_groups, on_inference
from benchmarks.cohorts import sulcal, template
from benchmarks.on_inference import Cohort, model_of
from bids_sulcal.measures.carrying import MaskedSmoother
from bids_sulcal.stats.clusters import Clusterer, correct
from bids_sulcal.stats.nulls import resampler


@pytest.mark.parametrize("with_covariate", [False, True])
@pytest.mark.parametrize("columns", [[1], [2, 3]])
def test_each_vertex_and_each_permutation_equals_statsmodels(with_covariate, columns):
    random = np.random.default_rng(1)
    table = {"a": random.normal(50, 10, 25), "b": ["xyz"[k % 3] for k in range(25)]}
    model = model_of("a + b", table, "ab"[len(columns) - 1], robust=False)
    design, contrast = model.design.matrix, model.contrasts[-1]
    covariate = random.normal(size=(25, 6)) + design[:, [1]] / 20
    data = random.normal(size=(25, 6)) + design[:, [2]] + covariate
    own = covariate if with_covariate else None
    (fit,) = model.fit(data, [contrast], own)
    (permuted,) = resampler(model, contrast, data, fit, own).permuted(1, seed=7)
    order = np.random.default_rng(7).permutation(25)
    for v in range(6):
        full = np.column_stack([design, covariate[:, v]]) if with_covariate else design
        reduced = sm.OLS(data[:, v], np.delete(full, columns, axis=1)).fit()
        f, p, _ = sm.OLS(data[:, v], full).fit().compare_f_test(reduced)
        assert (fit["f"][v], fit["p"][v]) == pytest.approx((f, p))
        # Freedman and Lane: shuffle the residuals of the nuisance model, add them back, refit.
        shuffled = reduced.fittedvalues + reduced.resid[np.argsort(order)]
        with_term, without = (sm.OLS(shuffled, x).fit() for x in (full, reduced.model.exog))
        r = np.sqrt(1 - with_term.ssr / without.ssr)
        sign = np.sign(with_term.params[1]) if columns == [1] else 1
        assert permuted[v] == pytest.approx(sign * r, abs=1e-5)


@pytest.mark.parametrize("robust", [False, True])
def test_a_constant_vertex_has_no_effect(robust):
    model, data = model_of("a", {"a": range(9)}, robust=robust), np.full((9, 3), [0, 2.1, 0])
    data[:, 2] = np.sin(range(9))
    (fit,) = model.fit(data, model.contrasts)
    null = resampler(model, model.contrasts[0], data, fit)
    found = correct(null, Clusterer(np.array([[0, 1], [1, 2]]), 3), 0.05, 50, 0)
    assert np.isnan(fit["p"]).tolist() == [True, True, False]
    assert found.p_peak[:2].tolist() == [1, 1]


def test_clusters_keep_to_one_sign():
    path, members = np.column_stack([np.arange(6), np.arange(1, 7)]), np.array([0, 1, 2, 3, 5, 6])
    values = np.array([3, 3, -3, -4, 3, 5])
    cluster, areas = Clusterer(path, 7, np.arange(7.0))(members, values)
    assert (cluster.tolist(), areas.tolist()) == ([0, 0, 1, 1, 2, 2], [1, 5, 11])
    assert Clusterer(path, 7)(members, values)[1].tolist() == [6, 7, 8]


@pytest.mark.parametrize("design", [Cohort.unequal_spread, Cohort.twins])
def test_the_bootstrap_holds_where_permutations_do_not(design):
    assert max(on_inference.at_vertices(design, 40, cohorts=60)) <= 10
    assert min(on_inference.at_vertices(design, 40, robust=False, cohorts=30)) > 20


def test_family_wise_error_and_fwhm():
    figures = [*on_groups.family_wise_error([False], 200), *on_groups.smoothing()]
    assert [str(figure) for figure in figures if not figure.met] == []


def test_smoothing_takes_nothing_from_outside_its_mask():
    mask = sulcal("L")
    known = mask & (np.arange(len(mask)) % 5 > 0)
    smoothed = MaskedSmoother(template("L"), mask, 10)(np.where(known, 2.0, 99), known)
    assert np.isfinite(smoothed[mask]).mean() > 0.99
    assert np.nanmax(np.abs(smoothed - 2)) < 1e-9
    assert np.isnan(smoothed[~mask]).all()
