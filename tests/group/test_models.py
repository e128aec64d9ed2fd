"""On simulated cohorts."""

import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from benchmarks.cohorts import THINNING, WIDENING, planted, template

MODEL = ("--model", "age + sex + C(scanner)")
TABLES_ONLY = ("--test-maps", "none", "--permutations", 0)
CLASSICAL = ("--errors", "classical")


def table(output, name):
    return pd.read_csv(output / f"group/{name}.tsv", sep="\t")


def with_people(root, rows):
    return rows.merge(pd.read_csv(root / "participants.tsv", sep="\t"))


def test_without_a_model_it_only_gathers(cohort, command):
    root, output = cohort()
    assert command(root, output, "group")[0] == 0
    assert not list(output.glob("group/**/*stats*"))
    stations = table(output, "desc-along_profiles").query("position == 50")
    sides = stations.pivot(index="scan", columns="hemi", values="width")
    wanted = "position == 50 and measure == 'width'"
    summary = table(output, "desc-along_summary").query(wanted).set_index("hemi")
    assert summary.loc["L", ["mean", "sd", "n"]].tolist() == pytest.approx(
        [sides.L.mean(), sides.L.std(), 24]
    )
    (asymmetry,) = table(output, "asymmetry/desc-along_summary").query(wanted)["mean"]
    assert asymmetry == pytest.approx((100 * (sides.R - sides.L) / (sides.R + sides.L)).mean())
    across = table(output, "desc-across_profiles").query("position == 21 and hemi == 'R'")
    assert set(across.seg) == {"sulci"}
    wanted = "position == 21 and hemi == 'R' and measure == 'width' and other == 'thickness'"
    (r,) = table(output, "desc-across_correlation").query(wanted).r
    assert r == pytest.approx(across.width.corr(across.thickness))


@pytest.mark.parametrize(("errors", "share"), [("classical", 0.95), ("robust", 0.9)])
def test_a_planted_widening_is_found_there_and_nowhere_else(cohort, command, errors, share):
    root, output = cohort()
    options = "--test", "age", "--permutations", 500, "--errors", errors
    assert command(root, output, "group", *MODEL, *options)[0] == 0
    (found,) = table(output, "seg-sulci_stats").query("p_fdr < 0.05").itertuples()
    assert (found.name, found.hemi, found.measure) == ("central", "L", "width_mean")
    assert found.ci_low < WIDENING < found.ci_high
    (found,) = table(output, "asymmetry/seg-sulci_stats").query("p_fdr < 0.05").itertuples()
    assert (found.name, found.estimate < 0) == ("central", True)
    for query in ("p_fdr < 0.01", "p_cluster < 0.05"):
        stations = table(output, "desc-along_stats").query(query)
        assert (set(stations.hemi), list(stations.position)) == ({"L"}, list(range(41, 61)))
    (found,) = table(output, "desc-along_clusters").query("p_cluster < 0.05").itertuples()
    assert (found.hemi, found.measure, found.first, found.last) == ("L", "width", 41, 60)

    clusters = table(output, "space-fsaverage5_clusters").query("p_cluster < 0.05").itertuples()
    assert {(c.measure, c.hemi, c.sulci.split()[0]) for c in clusters} == {
        ("width", "L", "central")
    }
    maps = "group/maps/hemi-{}_space-fsaverage5_desc-width_term-age_stat-ppeak_map.shape.gii"
    left, right = (nib.load(output / maps.format(hemi)).agg_data() < 0.05 for hemi in "LR")
    assert left[planted("L")].mean() > share
    assert not right.any()
    dilate = template("L").topology.dilate  # smoothing spreads it a little
    assert not (left & ~dilate(dilate(planted("L")))).any()


def test_classical_estimates_equal_statsmodels(cohort, command):
    root, output = cohort()
    command(root, output, "group", *MODEL, "--test", "age", "scanner", *TABLES_ONLY, *CLASSICAL)
    rows = with_people(
        root, table(output, "seg-sulci_morph").query("name == 'cingulate' and hemi == 'R'")
    )
    theirs = smf.ols("length ~ age + sex + C(scanner)", rows).fit()
    wanted = "name == 'cingulate' and hemi == 'R' and measure == 'length'"
    ours = table(output, "seg-sulci_stats").query(wanted).set_index("term")
    for term, name in (("age", "age"), ("scanner[3]", "C(scanner)[T.3]")):
        expected = [
            theirs.params[name],
            *theirs.conf_int().loc[name],
            theirs.tvalues[name],
            theirs.pvalues[name],
            24,
        ]
        assert ours.loc[
            term, ["estimate", "ci_low", "ci_high", "t", "p", "n"]
        ].tolist() == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_age_by_location_is_the_interaction_of_the_mixed_model(cohort, command):
    root, output = cohort()
    command(root, output, "group", *MODEL, *TABLES_ONLY)
    (found,) = table(output, "seg-lobes_desc-location_stats").query("p_fdr < 0.05").itertuples()
    assert (found.name, found.hemi, found.term) == ("frontal", "L", "age:location[fundus]")
    assert found.ci_low < THINNING < found.ci_high
    rows = table(output, "seg-lobes_morph").query("name == 'frontal' and hemi == 'L'")
    long = with_people(
        root, rows.melt("participant_id", ["thickness_crown", "thickness_fundus"], "location")
    )
    theirs = smf.mixedlm(
        "value ~ (age + sex + C(scanner)) * location", long, groups="participant_id"
    ).fit(method="powell")
    assert found.estimate == pytest.approx(theirs.params["age:location[T.thickness_fundus]"])


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_classical_repeats_get_a_mixed_model_and_no_permutations(cohort, command):
    root, output = cohort(12, 2)
    status, said = command(root, output, "group", "--model", "age + session_id", *CLASSICAL)
    assert status == 0
    assert "repeated scans of a person cannot be permuted" in said
    assert not (output / "group/maps").exists()
    rows = with_people(
        root, table(output, "seg-sulci_morph").query("name == 'central' and hemi == 'L'")
    )
    theirs = smf.mixedlm("length ~ age + session_id", rows, groups="participant_id").fit()
    (ours,) = (
        table(output, "seg-sulci_stats")
        .query("name == 'central' and hemi == 'L' and measure == 'length'")
        .itertuples()
    )
    assert (ours.estimate, ours.t) == pytest.approx(
        (theirs.params["age"], theirs.tvalues["age"]), rel=1e-3
    )
    assert (ours.n, round(ours.df)) == (24, 10)


@pytest.mark.parametrize("errors", ["robust", "classical"])
def test_resamples_follow_the_seed_and_thickness_can_be_a_covariate(cohort, command, errors):
    root, output = cohort()

    def clusters(*options):
        command(
            root,
            output,
            "group",
            *MODEL,
            "--test-maps",
            "width",
            "--permutations",
            200,
            "--test-measures",
            "length",
            "--errors",
            errors,
            *options,
        )
        return table(output, "space-fsaverage5_clusters")

    first = clusters()
    assert first.equals(clusters("--nprocs", 1))
    assert not first.p_cluster.equals(clusters("--seed", 1).p_cluster)
    adjusted = clusters("--thickness-covariate")
    assert adjusted.p_cluster[0] < 0.05
    assert adjusted.peak_t[0] != first.peak_t[0]
    sidecar = next(output.glob("group/maps/*stat-t_map.json"))
    df = json.loads(sidecar.read_text())["DF"]
    assert df == 24 - 5 - 1 if errors == "classical" else 5 < df < 18


def test_covariates_are_joined_by_id_and_the_dropped_are_named(cohort, command, tmp_path):
    root, output = cohort(12, 2)
    lines = [
        f"SIM{k:03};{visit};{k * visit % 7},5" for k in reversed(range(1, 12)) for visit in (2, 1)
    ]
    (tmp_path / "c.csv").write_text(
        "\r\n".join(["participant_id;Session ID;dose", *lines[1:]]), "utf-16"
    )
    options = "--model", "dose", "--covariates", tmp_path / "c.csv", "--exclude", "sub-sim005_ses-1"
    status, said = command(root, output, "group", *options, *TABLES_ONLY)
    assert status == 0
    assert "for lack of dose: sub-sim000_ses-1, sub-sim000_ses-2, sub-sim011_ses-2." in said
    assert set(table(output, "seg-sulci_stats").n) == {20}
    assert table(output, "wide/seg-sulci_morph").set_index("scan").dose["sub-sim003_ses-2"] == 6.5


def test_brain_volume_comes_from_aseg_stats(cohort, command):
    root, output = cohort(spatial=False)
    for k in range(1, 24):
        folder = root / f"sub-sim{k:03}"
        for name in ("surf/lh.white", "surf/lh.pial", "stats/aseg.stats"):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(
                f"# Measure BrainSeg, BrainSegVol, All, 5.0, mm^3\n"
                "# Measure BrainSegNotVent, BrainSegVolNotVent, Without Ventricles, "
                f"{900000 + k**3}.000000, mm^3\n"
            )
    said = command(root, output, "group", "--model", "brain_volume")[1]
    assert "for lack of brain_volume: sub-sim000." in said
    (slope,) = (
        table(output, "seg-hemisphere_stats")
        .query("hemi == 'L' and measure == 'depth_mean'")
        .estimate
    )
    depth = table(output, "seg-hemisphere_morph").query("hemi == 'L'").depth_mean[1:]
    assert slope == pytest.approx(np.polyfit(np.arange(1, 24) ** 3, depth, 1)[0])
    assert table(output, "analysis/seg-sulci_morph").brain_volume.nunique() == 23


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--model", "Agee"], "Did you mean age?"),
        (["--model", "age", "--test", "sex"], "sex is not in the model"),
        (["--model", "C(participant)"], "is no column"),
        (["--model", "brain_volume"], "aseg.stats"),
        (["--model", "age", "--test-measures", "widht_mean"], "Did you mean width_mean?"),
        (["--test", "age"], "needs a --model"),
        (["--related-by", "sex"], "needs a --model"),
        (["--model", "age", "--related-by", "sex", *CLASSICAL], "needs --errors robust"),
        (["--model", "age", "--related-by", "famly"], "famly is no column"),
        (["--model", "sex", "--reference", "sex=X"], "There are: F, M"),
        (["--model", "age", "--reference", "sex=M"], "sex is not in the model"),
        (["--model", "scanner", "--reference", "scanner=2"], "Write C(scanner)"),
        (["--exclude", "nobody"], "nobody is not in the cohort"),
        (["--reliability"], "needs people with two scans"),
        (["--shape", "central"], "needs profiles"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_work(cohort, command, options, cause):
    root, output = cohort(spatial=False)
    status, said = command(root, output, "group", *options)
    assert status == 2
    assert cause in said
    assert not (output / "group").exists()


def test_neither_formula_nor_file_is_run_as_code(cohort, command, tmp_path):
    root, output = cohort(spatial=False)
    code = f"open('{tmp_path}/ran','w')"
    rows = [f"sub-sim{k:03}\t{code * (k % 2) or '=1+1'}" for k in range(24)]
    (root / "participants.tsv").write_text("\n".join([f"participant_id\t@{code}", *rows]))
    assert command(root, output, "group", "--model", code)[0] == 2
    assert command(root, output, "group", "--model", f"`@{code}`")[0] == 0
    assert not (tmp_path / "ran").exists()
    assert table(output, "seg-sulci_stats").term[0].startswith("'@")


def test_an_analysis_outlives_other_runs_until_it_is_repeated(cohort, command):
    root, output = cohort()
    command(root, output, "group", *MODEL, "--permutations", 0)
    command(root, output, "group", "--participant-label", "sim001", "sim002", report=True)
    assert list(output.glob("group/maps/*stat-t_*"))
    assert not list(output.glob("group/maps/*ppeak*"))
    assert "from an earlier run" in (output / "group.html").read_text()
    command(root, output, "group", *MODEL, *TABLES_ONLY, report=True)
    assert not list(output.glob("group/maps/*"))
    assert "from an earlier run" not in (output / "group.html").read_text()
