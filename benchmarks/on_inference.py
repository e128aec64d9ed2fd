"""False alarms and power, on simulated cohorts of the designs that real studies have."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import stats

from bids_sulcal.stats.clusters import Clusterer, correct
from bids_sulcal.stats.design import build_design
from bids_sulcal.stats.formula import parse_formula
from bids_sulcal.stats.nulls import resampler
from bids_sulcal.stats.projection import Blocks
from bids_sulcal.stats.regression import Model, false_discovery

from .cohorts import planted, smooth_noise, sulcal, template
from .figures import Figure

COHORTS, MEASURES, RESAMPLES, THRESHOLD, POOL = 1000, 20, 199, 0.001, 3000
#: The core measures of every sulcus on both sides.
TESTS = 340


def model_of(formula, columns, tested=None, people=None, blocks=None, robust=True):
    """Of `columns` of any values. By default the first term is tested, and all are unrelated."""
    terms, size = parse_formula(formula), len(next(iter(columns.values())))
    table = {f.name: [str(x) for x in columns[f.name]] for term in terms for f in term}
    people = Blocks(np.arange(size) if people is None else people)
    return Model(
        build_design(terms, table, size, centre=robust),
        terms[:1] if tested is None else parse_formula(tested) or [()],
        people,
        people if blocks is None else Blocks(blocks),
        robust,
    )


@dataclass
class Cohort:
    """Of `size` people. Each design gives a model, and outcomes on which its term has no effect.

    `noise(n)` gives n independent rows of outcomes, each of SD 1.
    """

    size: int
    random: np.random.Generator
    noise: object
    robust: bool = True

    def __post_init__(self):
        self.patient = 1 * (np.arange(self.size) < self.size // 5)
        self.age = self.random.uniform(20, 70, self.size) + 10 * self.patient

    def _groups(self, noise):
        columns = {"patient": self.patient, "age": self.age}
        model = model_of("patient + age", columns, robust=self.robust)
        return model, noise + self.age[:, None] / 20

    def equal_spread(self):
        return self._groups(self.noise(self.size))

    def unequal_spread(self):
        """The patients, a fifth of all, have 1.5 times the SD."""
        return self._groups(self.noise(self.size) * (1 + self.patient[:, None] / 2))

    def skewed_noise(self):
        """Log-normal, with a skewness of 1.3."""
        return self._groups(np.exp(0.4 * self.noise(self.size)))

    def own_slopes(self):
        """Group by time, in two to four visits. Slopes vary as much as one visit does."""
        visits = self.random.integers(2, 5, self.size)
        person, time = np.repeat(np.arange(self.size), visits), np.hstack([*map(np.arange, visits)])
        columns = {"patient": person % 2, "time": time}
        model = model_of("patient * time", columns, "patient:time", person, robust=self.robust)
        start, slope = self.noise(self.size)[person], 1 + self.noise(self.size)[person]
        return model, 2 * start + slope * time[:, None] + self.noise(len(time))

    def twins(self):
        """Twins share their age, and 70% of their variance."""
        pair = np.arange(self.size) // 2
        columns = {"age": self.random.uniform(20, 70, self.size)[pair], "sex": pair % 2}
        model = model_of(
            "age + sex", columns, None, None, pair if self.robust else None, self.robust
        )
        return model, 0.7**0.5 * self.noise(self.size // 2)[pair] + 0.3**0.5 * self.noise(self.size)

    def unequal_sites(self):
        """A joint test of sites with 20, 30 and 50% of the people, and SDs of 2, 1.4 and 1."""
        site = np.searchsorted([0.2, 0.5], np.arange(self.size) / self.size, "right")
        model = model_of("C(site) + age", {"site": site, "age": self.age}, robust=self.robust)
        return model, self.noise(self.size) * np.array([2, 1.4, 1])[site, None]

    def two_groups(self):
        """For power: equal groups, and all that the classical test assumes."""
        columns = {"patient": np.arange(self.size) % 2, "age": self.age}
        return model_of("patient + age", columns, robust=self.robust), self.noise(self.size)

    def one_slope(self):
        columns = {"age": self.age, "sex": np.arange(self.size) % 2}
        return model_of("age + sex", columns, robust=self.robust), self.noise(self.size)


NULLS = (
    Cohort.equal_spread,
    Cohort.unequal_spread,
    Cohort.own_slopes,
    Cohort.twins,
    Cohort.unequal_sites,
    Cohort.skewed_noise,
)


def _contrast(model):
    """The joint test, if the term has one."""
    return max(model.contrasts, key=lambda contrast: contrast.joint)


def _planted(model, score):
    """An effect (n,) of the tested term, whose classical t is near `score` in noise of SD 1."""
    matrix, (column,) = model.design.matrix, model.design.columns(model.tested)
    return matrix[:, column] * score * np.sqrt(np.linalg.inv(matrix.T @ matrix)[column, column])


def in_tables(design, size, robust=True, score=0.0, cohorts=COHORTS, measures=MEASURES):
    """The percentage of independent measures with p <= 0.05."""
    random, p = np.random.default_rng(size), []
    for _ in range(cohorts):
        cohort = Cohort(size, random, lambda n: random.normal(size=(n, measures)), robust)
        model, outcomes = design(cohort)
        outcomes += _planted(model, score)[:, None] if score else 0
        p.append(model.fit(outcomes, [_contrast(model)])[0]["p"])
    return 100 * np.mean(np.array(p) <= 0.05)


def with_a_discovery(design, size, skewed, cohorts=COHORTS, measures=TESTS):
    """The percentage of null cohorts in which some `p_fdr` of a table is under 0.05.

    The second is what it would be with no allowance for skewness.
    """
    random, hits = np.random.default_rng(size), []

    def noise(count):
        normal = random.normal(size=(count, measures))
        return (np.exp(0.4 * normal) - 1.083) / 0.451 if skewed else normal

    for _ in range(cohorts):
        model, outcomes = design(Cohort(size, random, noise))
        (found,) = model.fit(outcomes, [_contrast(model)])
        hits.append([np.nanmin(false_discovery(found[own])) < 0.05 for own in ("p_skew", "p")])
    return (100 * np.mean(hits, axis=0)).tolist()


@cache
def sulcal_clusterer():
    surface, mask = template("L"), sulcal("L")
    edges = (np.cumsum(mask) - 1)[surface.edges[surface.topology.edges_within(mask)]]
    return Clusterer(edges, mask.sum(), surface.areas[mask])


@cache
def _pool():
    random = np.random.default_rng(0)
    return np.float32([smooth_noise(template("L"), random)[sulcal("L")] for _ in range(POOL)])


def sulcal_maps(random, count):
    """Smooth noise (count, v) in fsaverage5's left sulci: some of a pool, with random signs."""
    return _pool()[random.choice(POOL, count, False)] * random.choice([-1.0, 1.0], (count, 1))


def at_vertices(design, size, robust=True, score=0.0, cohorts=COHORTS):
    """The percentages of cohorts with a peak, and with a cluster, at p <= 0.05.

    With a `score`, an effect is planted in one patch, and only what is found there counts.
    """
    random, patch, hits = np.random.default_rng(size), planted("L")[sulcal("L")], []
    for seed in range(cohorts):
        model, outcomes = design(Cohort(size, random, lambda n: sulcal_maps(random, n), robust))
        outcomes += np.outer(_planted(model, score), patch) if score else 0
        (fit,) = model.fit(outcomes, [contrast := _contrast(model)])
        null = resampler(model, contrast, outcomes, fit)
        found = correct(null, sulcal_clusterer(), THRESHOLD, RESAMPLES, seed)
        hits.append(
            [p[patch | (not score)].min() <= 0.05 for p in (found.p_peak, found.p_of_places)]
        )
    return (100 * np.mean(hits, axis=0)).tolist()


def interval(count):
    """The target for a percentage of `count` null tests: the 95% binomial interval of 5%."""
    return ">= {:g}, <= {:g}".format(
        *100 * np.array(stats.binom.interval(0.95, count, 0.05)) / count
    )


def _title(design):
    return design.__name__.replace("_", " ").capitalize()


def false_alarms():
    for design in NULLS:
        title = _title(design)
        yield Figure(f"{title}: tables", [in_tables(design, 100)], interval(COHORTS * MEASURES), 1)
        yield Figure("Peaks, clusters", at_vertices(design, 100), interval(COHORTS), 1)
        few = [in_tables(design, 20), *at_vertices(design, 20)]
        yield Figure("All three, at 20 people", few, "< 8", 1)
        classical = [in_tables(design, 100, False)]
        if design is not Cohort.own_slopes:
            classical += at_vertices(design, 100, False, cohorts=200)
        yield Figure("All three, with `--errors classical`", classical, "", 1)


def false_discoveries():
    for design in NULLS[:-1]:
        for skewed in (False, True):
            ours, plain = with_a_discovery(design, 100, skewed)
            noise = "skewed" if skewed else "normal"
            yield Figure(f"{_title(design)}, {noise} noise", [ours], "<= 6.4", 1)
            yield Figure("If `p` itself were adjusted", [plain], "", 1)


def power():
    for design in (Cohort.two_groups, Cohort.one_slope, Cohort.equal_spread):
        for size in (60, 100):
            robust, classical = (
                np.array(
                    [in_tables(design, size, own, 2.8), *at_vertices(design, size, own, 3.0, 400)]
                )
                for own in (True, False)
            )
            title = f"{_title(design)}, {size} people"
            yield Figure(f"{title}: classical power", classical.tolist(), "", 0)
            yield Figure("Robust over classical", (robust / classical).tolist(), ">= 0.9", 2)
