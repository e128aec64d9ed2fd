"""The group level, on simulated cohorts."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import nibabel as nib
import numpy as np
from scipy import stats

from bids_sulcal.inputs.surfaces.formats import read_surface
from bids_sulcal.inputs.surfaces.spheres import fsaverage5
from bids_sulcal.measures.carrying import FWHM_PER_SIGMA, MaskedSmoother
from bids_sulcal.mesh.geodesics import distance_from
from bids_sulcal.mesh.surface import Surface
from bids_sulcal.stats.clusters import correct
from bids_sulcal.stats.nulls import resampler

from .cohorts import WIDENING, simulate_surfaces, template
from .datasets import DATA, read_rows, run, write_gifti_surface
from .figures import Figure
from .on_inference import COHORTS, model_of, sulcal_clusterer, sulcal_maps


def false_alarms(covariate, cohorts, people=30, permutations=199):
    """Of `cohorts` with no effect of age: how many have a peak, and a cluster, at p <= 0.05.

    By the classical model's permutations. Noise is smooth and skewed. A nuisance that correlates
    with age has a large effect, and so does the `covariate` at each vertex, if there is one.
    """
    random, alarms = np.random.default_rng(int(covariate)), np.zeros(2, int)
    for seed in range(cohorts):
        age = random.uniform(20, 80, people)
        nuisance = age / 20 + random.normal(size=people)
        own = sulcal_maps(random, people) - age[:, None] / 30 if covariate else None
        data = np.exp(0.4 * sulcal_maps(random, people)) + nuisance[:, None]
        data += own if covariate else 0
        model = model_of("age + nuisance", {"age": age, "nuisance": nuisance}, robust=False)
        (fit,) = model.fit(data, model.contrasts, own)
        null = resampler(model, model.contrasts[0], data, fit, own)
        found = correct(null, sulcal_clusterer(), 0.01, permutations, seed)
        alarms += [found.p_peak.min() <= 0.05, found.p_cluster.min(initial=1) <= 0.05]
    return alarms.tolist()


def family_wise_error(covariates=(False, True), cohorts=COHORTS):
    low, high = stats.binom.interval(0.95, cohorts, 0.05)
    for covariate in covariates:
        title = (
            "The same, with a covariate at each vertex"
            if covariate
            else f"Of {cohorts:,} null cohorts, with a false peak, cluster"
        )
        yield Figure(title, false_alarms(covariate, cohorts), f">= {low:.0f}, <= {high:.0f}", 0)


def reached_fwhm(surface, fwhm, count=40):
    """From the spread of smoothed impulses, by their mean squared geodesic distance."""
    everywhere, variances = np.ones(len(surface), bool), []
    smooth = MaskedSmoother(surface, everywhere, fwhm)
    for vertex in np.random.default_rng(0).choice(len(surface), count, replace=False):
        impulse = np.arange(len(surface)) == vertex
        weights = smooth(1.0 * impulse, everywhere) * surface.areas
        variances.append(weights @ distance_from(surface, impulse) ** 2 / weights.sum() / 2)
    return FWHM_PER_SIGMA * np.sqrt(np.mean(variances))


def smoothing(full=False):
    surface = (
        Surface(*read_surface(DATA / "freesurfer/fsaverage/surf/lh.white"))
        if full
        else template("L")
    )
    errors = [100 * abs(reached_fwhm(surface, fwhm) / fwhm - 1) for fwhm in (5, 10, 20)]
    yield Figure(
        f"Error in a FWHM of 5, 10, 20 mm on fsaverage{'' if full else 5} (%)", errors, "<= 10", 1
    )


def simulated():
    yield from family_wise_error()
    yield from smoothing()


def resampling(ecog):
    """`ecog` is its `Results`. Workbench resamples the same native maps, with no mask."""
    if not shutil.which("wb_command"):
        return
    folder, areas = DATA / "freesurfer", ["ADAP_BARY_AREA", "-area-surfs", "pial", "target_pial"]
    spheres = {
        "fsaverage5": fsaverage5("sphere", "L"),
        "fsaverage": folder / "fsaverage/surf/lh.sphere.reg",
    }
    pials = {"fsaverage5": fsaverage5("pial", "L"), "fsaverage": folder / "fsaverage/surf/lh.pial"}
    for space, sphere in spheres.items():
        sources = {
            "sphere": folder / "sub-ecog/surf/lh.sphere.reg",
            "pial": folder / "sub-ecog/surf/lh.pial",
        }
        sources |= {"target": sphere, "target_pial": pials[space]}
        cortex, r = ecog.map("L", f"space-{space}_desc-cortex_dseg.label") == 1, []
        with tempfile.TemporaryDirectory() as scratch:
            paths = {name: Path(scratch, f"{name}.surf.gii") for name in sources}
            for name, source in sources.items():
                write_gifti_surface(paths[name], *read_surface(source))
            for name in ("width", "desc-travel_depth", "thickness"):
                result = Path(scratch, "result.shape.gii")
                words = [
                    f"{ecog.prefix}hemi-L_{name}.shape.gii",
                    "sphere",
                    "target",
                    areas[0],
                    result,
                    *areas[1:],
                ]
                subprocess.run(
                    ["wb_command", "-metric-resample", *(paths.get(w, w) for w in words)],
                    check=True,
                )
                ours = ecog.map("L", f"space-{space}_{name}.shape")
                r.append(np.corrcoef(ours[cortex], nib.load(result).agg_data()[cortex])[0, 1])
        yield Figure(
            f"Width, depth, thickness on {space} against Workbench, r (ecog L)", r, ">= 0.99", 4
        )


def planted(count=30):
    """Both levels on fsaverage5's surfaces, with one person damaged and one sulcus widening."""
    with tempfile.TemporaryDirectory() as scratch:
        root, output = (
            simulate_surfaces(Path(scratch, "in"), count, damaged=[5]),
            Path(scratch, "out"),
        )
        run(root, output, "participant", "--no-report", "--measures", "sulci")
        model = (
            "--model",
            "age + sex + C(scanner)",
            "--test-maps",
            "width",
            "--test-measures",
            "width_mean",
        )
        run(root, output, "group", "--no-report", "--exclude", "sim005", *model)
        names = "qc", "seg-sulci_stats", "space-fsaverage5_clusters"
        qc, table, clusters = (read_rows(output / f"group/{name}.tsv") for name in names)
    flagged = [row["scan"] for row in qc if row["flagged"] == "1"]
    yield Figure("The damaged scan is flagged", [flagged.count("sub-sim005")], ">= 1", 0)
    yield Figure(f"Others flagged, of {count - 1}", [len(set(flagged) - {"sub-sim005"})], "<= 0", 0)
    found = {
        (row["name"], row["hemi"]): row
        for row in table
        if row["p_fdr"] != "n/a" and float(row["p_fdr"]) < 0.05
    }
    central = found.pop(("central", "L"), {"estimate": "0"})
    yield Figure(
        "Widening found in the left central sulcus (mm a year)",
        [float(central["estimate"])],
        f">= {0.75 * WIDENING:g}, <= {1.25 * WIDENING:g}",
        4,
    )
    yield Figure("Planted there", [WIDENING], "", 4)
    yield Figure(f"Other sulci found, of {len(table) - 1}", [len(found)], "<= 0", 0)
    places = [
        (row["sulci"].split()[0], row["hemi"]) for row in clusters if float(row["p_cluster"]) < 0.05
    ]
    yield Figure("Clusters found there", [places.count(("central", "L"))], ">= 1", 0)
    yield Figure(
        "Clusters found elsewhere", [len(places) - places.count(("central", "L"))], "<= 0", 0
    )
