"""Studies as they really are, in simulated cohorts: families, gaps, typing slips."""

import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from benchmarks.cohorts import WIDENING, commit, planted, template_files
from bids_sulcal.measures.width import WIDTH_SOURCE
from bids_sulcal.outputs.catalogue import table_file
from bids_sulcal.outputs.folder import OutputFolder
from bids_sulcal.outputs.names import ScanName
from tests.group.test_models import MODEL, TABLES_ONLY, table, with_people

CENTRAL = "name == 'central' and hemi == 'L' and measure == 'width_mean'"


def changed(path, change):
    """What `change` makes of a TSV's rows, as bytes."""
    return change(pd.read_csv(path, sep="\t")).to_csv(sep="\t", index=False, na_rep="n/a").encode()


def set_people(root, **columns):
    path = root / "participants.tsv"
    path.write_bytes(changed(path, lambda rows: rows.assign(**columns)))


def replace_files(output, number, files):
    folder, name = OutputFolder(output), ScanName(f"sim{number:03}")
    paths = (output / f"{name}/anat").glob("*.[tg]*[vi]")
    commit(folder, name, {p.name.removeprefix(f"{name}_"): p.read_bytes() for p in paths} | files)


def change_sulci(output, number, change):
    ending = table_file("sulci")
    path = OutputFolder(output).path(ScanName(f"sim{number:03}"), ending)
    replace_files(output, number, {ending: changed(path, change)})


def test_a_factor_s_rows_its_reference_and_its_means(cohort, command):
    root, output = cohort(spatial=False)
    options = "--model", "C(scanner) + age", "--reference", "scanner=2"
    assert command(root, output, "group", *options)[0] == 0
    ours = table(output, "seg-sulci_stats").query(CENTRAL).set_index("term")
    assert list(ours.index) == ["scanner[1]", "scanner[3]", "scanner[3]-scanner[1]", "scanner"]
    rows = table(output, "seg-sulci_morph").query("name == 'central' and hemi == 'L'")
    rows = with_people(root, rows)
    theirs = smf.ols("width_mean ~ C(scanner, Treatment(2)) + age", rows).fit(cov_type="HC2")
    means = [theirs.predict(rows.assign(scanner=k)).mean() for k in (3, 2)]
    columns = "t effect_size group mean_group n_group reference mean_reference n_reference"
    d = theirs.params.iloc[2] / np.sqrt(theirs.scale)
    assert ours.loc["scanner[3]", columns.split()].tolist() == pytest.approx(
        [theirs.tvalues.iloc[2], d, 3, means[0], 8, 2, means[1], 8]
    )
    assert (ours.df_num["scanner"], ours.effect_type["scanner"]) == (2, "f")
    assert json.loads((output / "group/model.json").read_text())["Model"] == "C(scanner) + age"


def test_asymmetry_is_tested_against_zero(cohort, command):
    root, output = cohort(spatial=False)
    for number in range(24):
        change_sulci(
            output,
            number,
            lambda rows: rows.assign(length=rows.length + 30 * (rows.index == 0)),
        )
    assert command(root, output, "group", "--model", "age + sex", "--test", "intercept")[0] == 0
    (found,) = table(output, "asymmetry/seg-sulci_stats").query("p_fdr < 0.01").itertuples()
    assert (found.name, found.measure, found.term) == ("central", "length", "intercept")
    assert found.ci_low < -100 * 30 / 210 < found.ci_high


def test_an_effect_of_age_on_location_is_not_laid_to_older_patients(cohort, command):
    root, output = cohort(spatial=False)
    set_people(root, patient=lambda rows: 1 * (rows.age > rows.age.median()))
    found = []
    for formula in ("patient", "patient + age"):
        command(root, output, "group", "--model", formula)
        found.append(table(output, "seg-lobes_desc-location_stats").query("p_fdr < 0.05").name)
    assert [list(names) for names in found] == [["frontal"], []]


def test_families_count_once_and_repeats_are_tested_at_vertices(cohort, command):
    root, output = cohort(12, 2)
    set_people(root, family=[*"aabbccddee", None, None])
    options = "--model", "age", "--test-maps", "width", "--permutations", 200
    dfs = []
    for related in (["--related-by", "none"], ["--related-by", "family"]):
        status, said = command(root, output, "group", *options, *related)
        assert status == 0
        dfs += list(table(output, "seg-sulci_stats").query(CENTRAL).df)
    assert "related to nobody, for lack of family: sub-sim010_ses-1" in said
    assert dfs[1] < dfs[0] < 11
    assert "7 values of family" in json.loads((output / "group/model.json").read_text())["Methods"]
    sidecar = json.loads(next(output.glob("group/maps/*stat-ppeak_map.json")).read_text())
    assert (sidecar["Resampling"], sidecar["Scans"]) == ("wild bootstrap", 24)


def test_a_sulcus_that_one_group_lacks(cohort, command):
    root, output = cohort(spatial=False)
    for number in range(24):
        change_sulci(
            output,
            number,
            lambda rows, k=number: rows.assign(
                n_pieces=1 + ((rows.index == 1) & (k % 2 == 0 or k == 1))
            ).drop([0] * (k % 2)),
        )
    said = command(root, output, "group", "--model", "age + sex", "--test", "age", "sex")[1]
    assert "no scan with sex = 'M' has some or all measures of central (L)" in said
    found = table(output, "seg-sulci_stats").query(CENTRAL).set_index("term")
    assert found.ci_low["age"] < WIDENING < found.ci_high["age"]
    assert (found.n["age"], np.isnan(found.p["sex[M]"])) == (12, True)
    found = (
        table(output, "seg-sulci_desc-presence_stats").query("p_fdr < 0.05").set_index("measure")
    )
    assert list(found.term) == ["sex[M]"] * 2
    assert (found.name["present"], found.estimate["present"]) == ("central", pytest.approx(-1))
    assert found.estimate["interrupted"] == pytest.approx(-11 / 12, abs=0.05)


@pytest.mark.parametrize("errors", ["robust", "classical"])
def test_missing_values_do_not_shrink_a_slope(cohort, command, errors):
    root, output = cohort()
    slopes, patch = [], planted("L")
    for step in range(2):
        for number in range(0, 24 * step, 6):
            unmeasured = {WIDTH_SOURCE: np.full(len(patch), 2)}
            replace_files(output, number, template_files("L", "fsaverage5", unmeasured))
        options = "--test-maps", "width", "--permutations", 0, "--errors", errors
        assert command(root, output, "group", "--model", "age", *options)[0] == 0
        effect, n = (
            nib.load(next(output.glob(f"group/maps/hemi-L*_stat-{name}_map.shape.gii"))).agg_data()
            for name in ("effect", "n")
        )
        slopes.append(effect[patch].mean())
    assert set(n[patch]) == {20}
    assert slopes[1] == pytest.approx(slopes[0], rel=0.05)


def test_slips_are_named(cohort, command):
    root, output = cohort(spatial=False)
    assert "WARNING" not in command(root, output, "group", *MODEL, *TABLES_ONLY)[1].upper()
    set_people(
        root,
        age=lambda rows: rows.age.mask(rows.index == 4, -500),
        sex=lambda rows: rows.sex.mask(rows.index == 7, "unknown"),
    )
    change_sulci(
        output,
        9,
        lambda rows: rows.assign(
            width_mean=rows.width_mean * (1 + 9 * rows.eval("name == 'cingulate' and hemi == 'R'"))
        ),
    )
    said = command(root, output, "group", *MODEL)[1]
    assert "in sub-sim004 (-500.0)" in said
    assert "sex = 'unknown' is a group of one: sub-sim007" in said
    assert "although group/qc.tsv flags them: sub-sim009." in said
    (reasons,) = table(output, "qc").query("flagged == 1").reasons
    assert reasons.startswith("R: width_mean of cingulate is 1")


def test_named_models_stand_side_by_side(cohort, command):
    root, output = cohort(spatial=False)
    for name in ("age", "sex"):
        assert command(root, output, "group", "--model", name, "--model-name", name)[0] == 0
    assert command(root, output, "group", "--model", "scanner", *TABLES_ONLY, report=True)[0] == 0
    terms = [
        table(output, f"{f}seg-sulci_stats").term[0] for f in ("models/age/", "models/sex/", "")
    ]
    assert terms == ["age", "sex[M]", "scanner"]
    page = (output / "group.html").read_text()
    assert all(f": {formula}</h2>" in page for formula in ("age", "sex", "scanner"))
