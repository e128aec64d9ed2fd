"""Norms and the joint test, on simulated cohorts."""

import logging
import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bids_sulcal.group.analysis import Results
from bids_sulcal.group.cohort.member import Member
from bids_sulcal.group.norms.reference import place_cohort
from bids_sulcal.group.norms.scoring import score_table
from bids_sulcal.group.plan import Plan
from bids_sulcal.group.tables.stacks import Layout
from bids_sulcal.outputs.names import ScanName
from bids_sulcal.stats.clusters import correct
from bids_sulcal.stats.combination import Fisher
from bids_sulcal.stats.nulls import resampler

from .cohorts import planted, sulcal
from .figures import Figure
from .on_inference import RESAMPLES, THRESHOLD, interval, model_of, sulcal_clusterer, sulcal_maps

#: Each site's offset in mm, and its factor on the spread. The last is not in the norms.
SITES = np.array([[0, 1], [0.15, 1.2], [-0.1, 0.9], [0.3, 1.4]])
SULCI = 66


def usual(age, site):
    """The mean curves upwards, and the SD doubles from 20 to 80."""
    return 1.2 + ((age - 20) / 70) ** 2 + SITES[site, 0], (0.1 + (age - 20) / 600) * SITES[site, 1]


def people(random, size, sites=(0, 1, 2), measures=SULCI, skewed=True):
    """Ages, sites, and widths (size, measures) with log-normal noise, of skewness 0.95."""
    age, site = random.uniform(20, 80, size), random.choice(sites, size)
    noise = random.normal(size=(size, measures))
    noise = (np.exp(0.3 * noise) - 1.046) / 0.321 if skewed else noise
    mean, sd = usual(age, site)
    return age, site, mean[:, None] + sd[:, None] * noise


def placed(age, site, reference, saved=None):
    """As the command line would place these people."""
    members = [
        Member(
            ScanName(f"{k:05}"), "done", covariates={"age": str(a), "site": str(s), "dx": str(r)}
        )
        for k, (a, s, r) in enumerate(zip(age, site, reference, strict=True))
    ]
    plan = Plan(norms=None if saved else "age + C(site)", norms_from=("dx=True",), norms_file=saved)
    logging.disable(logging.WARNING)
    try:
        return place_cohort(plan, members, members, "", Results("norms"))
    finally:
        logging.disable(logging.NOTSET)


def scored(own, values):
    layout = Layout(
        "seg-sulci_morph.tsv", tuple((str(k), "L") for k in range(values.shape[1])), ("width_mean",)
    )
    return score_table(own, layout, values)


def by_third(age, z):
    third = np.digitize(age, [40, 60])
    return [100 * np.mean(np.abs(z[third == k]) > 1.96) for k in range(3)]


def true_z(age, site, values):
    mean, sd = (own[:, None] for own in usual(age, site))
    return np.log(1.046 + 0.321 * (values - mean) / sd) / 0.3


def detection(random, size, skewed):
    """How often (%) a widened sulcus is among the five largest: by our z, and by the true z."""
    age, site, values = people(random, size + 1000, skewed=skewed)
    new, which = np.arange(len(age)) >= size, random.integers(SULCI, size=1000)
    values[new, which] += 3 * usual(age, site)[1][new]
    both = [
        scored(placed(age, site, ~new), values).z,
        *[true_z(age, site, values) for _ in range(skewed)],
    ]
    return [
        100 * (np.argsort(-np.abs(z[new]))[:, :5] == which[:, None]).any(axis=1).mean()
        for z in both
    ]


def few_people(sizes=(20, 32, 60, 300), cohorts=12):
    """Shares of the reference's scores and of others', with normal and with skewed noise."""
    for size in sizes:
        z = []
        for skewed in (False, True):
            random, found = np.random.default_rng([size, skewed, 1]), []
            for _ in range(cohorts):
                age, _, values = people(random, size + 200, [0], 200, skewed)
                groups = np.arange(len(age)) % 2
                found.append(scored(placed(age, groups, np.arange(len(age)) < size), values).z)
            z += np.split(np.abs(found), [size], axis=1)
        beyond = [[np.mean(own > limit) for own in z] for limit in (1.96, 4)]
        yield Figure(
            f"{size} people: beyond 1.96 (%)", 100 * np.array(beyond[0]), ">= 3.5, <= 6.5", 1
        )
        yield Figure("Beyond 4 (in 1,000)", 1000 * np.array(beyond[1]), "< 0.5", 2)


def calibration(sizes=(300, 2000)):
    for size in sizes:
        random, found = np.random.default_rng(size), []
        for _ in range(5):
            age, site, values = people(random, size + 1000)
            reference = np.arange(len(age)) < size
            z = scored(first := placed(age, site, reference), values).z.astype(float)
            with tempfile.TemporaryDirectory() as scratch:
                (path := Path(scratch, "norms.npz")).write_bytes(first.norms.encode())
                later, fourth, theirs = people(random, 1030, [3])
                adapted = scored(placed(later, fourth, np.arange(1030) < 30, path), theirs).z
            found.append(
                [
                    *by_third(age[size:], z[size:]),
                    *by_third(later[30:], adapted[30:]),
                    100 * np.mean(z[size:] > 1.96),
                    100 * np.mean(z[size:] < -1.96),
                    100 * np.mean(np.abs(z[:size]) > 1.96),
                    *detection(random, size, False)[:1],
                    *detection(random, size, True),
                ]
            )
        means, title = (
            np.mean(found, axis=0),
            f"{size} reference people: new ones beyond 1.96, by third of age",
        )
        yield Figure(f"{title} (%)", means[:3], ">= 3, <= 8", 1)
        yield Figure("At a fourth site, with 30 controls", means[3:6], ">= 3, <= 8", 1)
        yield Figure("New people above, and below; the reference, out of sample", means[6:9], "", 1)
        title = "A sulcus widened by 3 SD is among the five largest (%)"
        yield Figure(f"{title}: normal noise", means[9:10], ">= 80", 1)
        yield Figure("The same: skewed noise", means[10:11], ">= 80", 1)
        yield Figure("The same by the true z, which no norms can beat", means[11:], "", 1)


_PCN = """
import sys
import numpy as np, pandas as pd, pcntoolkit as pcn
folder = sys.argv[1]
rows = pd.read_csv(f"{folder}/rows.csv").astype({"site": str})
names = [name for name in rows if name.startswith("w")]
def data(name, own):
    return pcn.NormData.from_dataframe(name, own, ["age"], ["site"], names)
curves = pcn.BLR(
    heteroskedastic=True, fixed_effect=True, fixed_effect_var=True, warp_name="WarpSinhArcsinh",
    basis_function_mean=pcn.BsplineBasisFunction(), basis_function_var=pcn.BsplineBasisFunction(),
)
model = pcn.NormativeModel(curves, False, False, False, False, folder)
model.fit(data("reference", rows[rows.reference]))
new = model.compute_zscores(data("new", rows[~rows.reference].reset_index()))
np.save(f"{folder}/z.npy", new.Z.sel(response_vars=names).values)
"""


def against_pcntoolkit():
    """Its warped Bayesian linear regression. PCN_PYTHON may name a Python that has it."""
    if not (python := os.environ.get("PCN_PYTHON") or (find_spec("pcntoolkit") and sys.executable)):
        print("PCNtoolkit is not installed, so it is not compared.", file=sys.stderr)
        return
    age, site, values = people(np.random.default_rng(0), 3000, measures=8)
    reference = np.arange(3000) < 2000
    ours = scored(placed(age, site, reference), values).z[~reference].astype(float)
    with tempfile.TemporaryDirectory() as scratch:
        rows = pd.DataFrame(values).add_prefix("w").assign(age=age, site=site, reference=reference)
        rows.to_csv(Path(scratch, "rows.csv"), index=False)
        subprocess.run([python, "-c", _PCN, scratch], check=True, capture_output=True)
        theirs = np.load(Path(scratch, "z.npy"))
    truth = true_z(age, site, values)[~reference]
    r = [np.corrcoef(a, b)[0, 1] for a, b in zip(ours.T, theirs.T, strict=True)]
    yield Figure(
        "z against PCNtoolkit's, r: median and least of 8 measures",
        [np.median(r), min(r)],
        ">= 0.95",
    )
    apart = [
        100 * np.abs(ndtr(a) - ndtr(b)).mean()
        for a, b in ((ours, theirs), (ours, truth), (theirs, truth))
    ]
    yield Figure(
        "Mean difference in centile: from theirs; ours, and theirs, from the truth", apart, "", 1
    )


def joint_hits(score, cohorts, robust=True):
    """Peaks and clusters at p <= 0.05 (%): of the joint test, and of three correlated maps."""
    random, patch, hits = np.random.default_rng(1), planted("L")[sulcal("L")], []
    for seed in range(cohorts):
        age, (shared, *own) = random.normal(size=60), np.split(sulcal_maps(random, 240), 4)
        model = model_of("age", {"age": age}, robust=robust)
        effect = np.outer(age, patch) * score / np.sqrt(60)
        maps = [
            0.5 * shared + 0.87 * x + sign * effect for x, sign in zip(own, (1, -1, 1), strict=True)
        ]
        nulls = [
            resampler(model, model.contrasts[0], x, model.fit(x, model.contrasts)[0]) for x in maps
        ]
        found = (
            correct(null, sulcal_clusterer(), THRESHOLD, RESAMPLES, seed)
            for null in [Fisher(nulls), *nulls * bool(score)]
        )
        hits.append(
            [
                [p[patch | (not score)].min() <= 0.05 for p in (f.p_peak, f.p_of_places)]
                for f in found
            ]
        )
    return 100 * np.mean(hits, axis=0)


def joint():
    for title, robust in (
        ("Joint test: false peaks, clusters (%)", True),
        ("The same, classical", False),
    ):
        yield Figure(title, joint_hits(0, 400, robust)[0], interval(200), 1)
    together, *alone = joint_hits(1.5, 200)
    yield Figure("An effect in all three maps is found: peaks, clusters (%)", together, "", 0)
    yield Figure(
        "More often than by the best map alone, by (points)",
        together - np.max(alone, axis=0),
        ">= 1",
        0,
    )
