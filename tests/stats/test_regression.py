import numpy as np
import pytest
import statsmodels.api as sm
from scipy import linalg, stats
from statsmodels.stats.multitest import multipletests

from benchmarks import on_inference
from benchmarks.figures import Figure
from benchmarks.on_inference import model_of
from bids_sulcal.stats.regression import false_discovery

FORMULA = "age + sex + volume"


def simulated(sizes, seed=0):
    random = np.random.default_rng(seed)
    people = np.repeat(np.arange(len(sizes)), sizes)
    age = random.uniform(20, 80, len(sizes))[people] + random.uniform(0, 4, len(people))
    volume = random.normal(1.1e6, 1e5, len(sizes))[people]
    between = random.normal(size=(len(sizes), 4))[people] * [0.5, 1, 2, 10]
    outcomes = 0.02 * age[:, None] + between + random.normal(size=between.shape)
    outcomes[random.random(outcomes.shape) < [0, 0.1, 0.2, 0]] = np.nan
    return {"age": age, "sex": people % 2, "volume": volume, "site": people % 3}, outcomes, people


def fit(model, outcomes):
    fits = model.fit(np.reshape(outcomes, (model.design.size, -1)), model.contrasts)
    return {contrast.name: found for contrast, found in zip(model.contrasts, fits, strict=True)}


def numbers(found, names, k=0):
    return [found[name][k] for name in names.split()]


def test_least_squares_and_hc2_equal_statsmodels():
    columns, outcomes, _ = simulated([1] * 40)
    model = model_of(FORMULA, columns, robust=False)
    classical, robust = (
        fit(model, outcomes)["age"],
        fit(model_of(FORMULA, columns), outcomes)["age"],
    )
    for k, outcome in enumerate(outcomes.T):
        theirs = sm.OLS(outcome, model.design.matrix, missing="drop").fit()
        expected = [theirs.params[1], *theirs.conf_int()[1], theirs.tvalues[1], theirs.pvalues[1]]
        assert numbers(classical, "estimate ci_low ci_high t p", k) == pytest.approx(expected)
        assert numbers(classical, "df n", k) == [theirs.df_resid, theirs.nobs]
        assert numbers(robust, "estimate error", k) == pytest.approx(
            [theirs.params[1], theirs.HC2_se[1]]
        )
        beta = theirs.params[1] * columns["age"].std(ddof=1) / theirs.model.endog.std(ddof=1)
        assert robust["effect_size"][k] == pytest.approx(beta)


def test_two_groups_get_welch_s_t_and_cohen_s_d():
    a, b = np.split(np.random.default_rng(0).normal(size=30) * np.repeat([1, 3], [22, 8]), [22])
    found = fit(model_of("g", {"g": ["a"] * 22 + ["b"] * 8}), np.hstack([a, b]))["g[b]"]
    pooled = np.sqrt((21 * a.var(ddof=1) + 7 * b.var(ddof=1)) / 28)
    assert numbers(found, "t effect_size") == pytest.approx(
        [stats.ttest_ind(b, a, equal_var=False).statistic, (b.mean() - a.mean()) / pooled]
    )
    assert numbers(found, "mean_group n_group mean_reference n_reference") == pytest.approx(
        [b.mean(), 8, a.mean(), 22]
    )
    # Imbens and Kolesar (2016) give Bell and McCaffrey's df for two groups in closed form.
    assert found["df"][0] == pytest.approx(30**2 * 21 * 7 / (8**2 * 7 + 22**2 * 21))


def test_two_visits_get_the_paired_t_test_and_the_intercept_the_one_sample_test():
    values, people = np.random.default_rng(0).normal(size=(12, 2)), np.arange(24) // 2
    found = fit(model_of("visit", {"visit": ["a", "b"] * 12}, people=people), values)["visit[b]"]
    theirs = stats.ttest_rel(values[:, 1], values[:, 0])
    assert numbers(found, "t df p") == pytest.approx([theirs.statistic, 11, theirs.pvalue])
    found = fit(model_of("1", {"a": range(24)}, "1"), values)["intercept"]
    theirs = stats.ttest_1samp(values.ravel(), 0)
    assert numbers(found, "t df p") == pytest.approx([theirs.statistic, 23, theirs.pvalue])


def test_the_intercept_is_the_mean_whatever_the_covariates():
    columns, outcomes, _ = simulated([1] * 40)
    found = fit(model_of(FORMULA, columns, "1"), outcomes)["intercept"]
    assert found["estimate"] == pytest.approx(np.nanmean(outcomes, axis=0))


def test_cr2_equals_its_definition_and_is_near_statsmodels():
    columns, outcomes, people = simulated([1, 2, 3, 4] * 15)
    model = model_of(FORMULA, columns | {"volume": columns["volume"] / 1e6}, people=people)
    found = fit(model, outcomes)["age"]
    for k, outcome in enumerate(outcomes.T):
        rows = np.isfinite(outcome)
        x, y, own = model.design.matrix[rows], outcome[rows], people[rows]
        rest, weights = np.eye(len(x)) - x @ np.linalg.pinv(x), np.linalg.pinv(x)[1]
        blocks = [own == person for person in np.unique(own)]
        g = np.array(
            [weights[b] @ linalg.inv(linalg.sqrtm(rest[b][:, b])) @ rest[b] for b in blocks]
        )
        strengths = linalg.eigvalsh(g @ g.T)
        expected = [np.linalg.norm(g @ y), strengths.sum() ** 2 / (strengths**2).sum()]
        assert numbers(found, "error df", k) == pytest.approx(expected)
        theirs = sm.OLS(y, x).fit(cov_type="cluster", cov_kwds={"groups": own})
        assert found["estimate"][k] == pytest.approx(theirs.params[1])
        assert found["error"][k] == pytest.approx(theirs.bse[1], rel=0.06)  # theirs is CR1


@pytest.mark.parametrize("robust", [False, True])
def test_a_factor_s_joint_test_and_pairs_equal_statsmodels(robust):
    columns, outcomes, _ = simulated([1] * 45)
    model = model_of("C(site) + age", columns, robust=robust)
    found = fit(model, outcomes[:, 0])
    assert list(found) == ["site[1]", "site[2]", "site[2]-site[1]", "site"]
    theirs = sm.OLS(outcomes[:, 0], model.design.matrix).fit(
        cov_type="HC2" if robust else "nonrobust"
    )
    pair, df = theirs.t_test([0, -1, 1, 0]), found["site"]["df"][0]
    assert numbers(found["site[2]-site[1]"], "estimate error") == pytest.approx(
        [pair.effect.item(), pair.sd.item()]
    )
    hotelling = df / (df + 1) if robust else 1
    assert numbers(found["site"], "f df_num") == pytest.approx(
        [theirs.f_test(np.eye(4)[1:3]).fvalue * hotelling, 2]
    )
    mean = theirs.predict([1, 0, 1, columns["age"].mean()])
    assert found["site[2]"]["mean_group"] == pytest.approx(mean)


def test_slopes_within_and_between_people_are_told_apart():
    columns, outcomes, people = simulated([3] * 40)
    usual = columns["age"].reshape(-1, 3).mean(axis=1)[people]
    outcome = 0.1 * outcomes[:, 0] + 0.5 * (columns["age"] - usual) - 0.2 * usual
    found = fit(model_of("age + sex", columns, "age + sex", people), outcome)
    assert list(found) == ["age", "age[within]", "age[between]", "sex"]
    x = np.column_stack([columns["age"] - usual, usual, columns["sex"], np.ones(120)])
    slopes = [found[f"age[{part}]"]["estimate"][0] for part in ("within", "between")]
    assert slopes == pytest.approx(sm.OLS(outcome, x).fit().params[:2])
    assert slopes == pytest.approx([0.5, -0.2], abs=0.02)


@pytest.mark.parametrize("design", on_inference.NULLS)
def test_false_alarms(design):
    many, few = (
        on_inference.in_tables(design, size, cohorts=20, measures=200) for size in (100, 20)
    )
    assert Figure("", [many], on_inference.interval(2000)).met
    assert few < 8


@pytest.mark.parametrize("design", ["unequal_spread", "unequal_sites"])
def test_skewed_noise_gives_no_more_false_discoveries(design):
    design = getattr(on_inference.Cohort, design)
    ours, plain = on_inference.with_a_discovery(design, 100, skewed=True, cohorts=150)
    assert ours <= 6.4 < plain


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_the_mixed_model_equals_statsmodels():
    columns, outcomes, people = simulated([1, 2, 3, 4] * 15)
    model = model_of(FORMULA, columns, FORMULA, people, robust=False)
    found, design = fit(model, outcomes).values(), model.design.matrix
    for k, outcome in enumerate(outcomes.T):
        rows, scale = np.isfinite(outcome), np.abs(design).max(axis=0)
        theirs = sm.MixedLM(outcome[rows], design[rows] / scale, people[rows])
        theirs = theirs.fit(method="powell", ftol=1e-12)
        estimates, errors = np.transpose([numbers(own, "estimate error", k) for own in found])
        assert estimates == pytest.approx((theirs.fe_params / scale)[1:], rel=1e-4)
        # Theirs come from the curvature in all parameters at once, which adds a little.
        assert errors == pytest.approx((theirs.bse_fe / scale)[1:], rel=0.02)


def test_repeats_do_not_count_as_people_in_the_mixed_model():
    random, people = np.random.default_rng(0), np.repeat(np.arange(12), 5)
    columns = {"a": people % 2, "b": np.tile(np.arange(5), 12)}
    outcomes = random.normal(size=(12, 4000))[people] + 0.3 * random.normal(size=(60, 4000))
    found = fit(model_of("a + b", columns, "a + b", people, robust=False), outcomes)
    for term, df in (("a", 10), ("b", 47)):  # exact in a balanced design
        assert found[term]["df"] == pytest.approx(df, rel=0.01)
        assert np.mean(found[term]["p"] < 0.05) == pytest.approx(0.05, abs=0.012)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("size", [1, 2])
def test_what_cannot_be_tested_is_nan_and_leaves_the_other_terms(size, robust):
    columns, outcomes, people = simulated([size] * 20)
    outcomes[:, 0], outcomes[3:, 1], outcomes[columns["sex"] == 1, 3] = 7, np.nan, np.nan
    found = fit(model_of(FORMULA, columns, FORMULA, people, robust=robust), outcomes)
    tested = [np.isfinite(found[term]["p"]).tolist() for term in ("age", "sex")]
    assert tested == [[False, False, True, True], [False, False, True, False]]


def test_a_group_of_one_gets_no_robust_p():
    found = fit(model_of("g", {"g": ["a", "b"] * 10 + ["c"]}), np.sin(np.arange(21)))
    assert [name for name, own in found.items() if np.isfinite(own["p"])] == ["g[b]", "g"]
    assert found["g"]["p"] == pytest.approx(found["g[b]"]["p"])


def test_false_discovery_ignores_what_was_not_tested():
    p = np.random.default_rng(0).random(30) ** 3
    found = false_discovery(np.append(p, np.nan))
    assert found[:-1] == pytest.approx(multipletests(p, method="fdr_bh")[1])
    assert np.isnan(found[-1])
