"""Tables as studies publish them are read rightly, or refused with the true cause."""

import csv
import io
import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.group.test_designs import change_sulci, set_people
from tests.group.test_models import TABLES_ONLY, table
from tests.inputs import read_people
from tests.study.test_keeping import saved

ONE = "--test-regions", "central", "--test-measures", "length", *TABLES_ONLY
PEOPLE = [f"sub-sim00{k}" for k in range(8)]


@pytest.fixture
def model(cohort, command):
    """Fits a formula to eight people; gives the exit status, what was said, and the covariates."""

    def study(visits=1):
        root, output = cohort(8, visits, spatial=False)

        def fit(formula, *options):
            status, said = command(root, output, "group", "--model", formula, *ONE, *options)
            return status, said, None if status else table(output, "analysis/seg-sulci_morph")

        return root, output, fit

    return study


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("19 20 21,24 22,25 23 24 25,28 26,29", "lists"),
        ("20 20,20 20,20,20 21 21,21 21 22 23", "lists"),
        ("F M F,F M,M F M F,F M,M", "lists"),
        ("F M F;M M F M F M", "lists"),
        ("[20,21] [22,23] 24 25 26 27 28 29", "lists"),
        ("20|22 21|23 22|24 23|25 24|26 25|27 26|28 29", "lists"),
        ("1,234 900 800 700 600 500 400 300", "decimals or thousands"),
        ("20 30 41 52 63 25 35 999", "--missing-values x=999"),
    ],
)
def test_a_cell_that_is_no_plain_value_stops_only_what_uses_it(model, cells, cause):
    root, _, fit = model()
    set_people(root, x=cells.split())
    status, said, _ = fit("x")
    assert (status, cause in said.split("error:")[-1]) == (2, True)
    assert fit("age")[0] == 0


def test_no_spelling_of_no_value_becomes_a_group(model):
    root, _, fit = model()
    for words in (["#NULL!", ".a"], ["#DIV/0!", "<missing>"], ["\\N", "-"], ["#NV", "NaT"]):
        set_people(root, dx=[*"aaabbb", *words])
        status, said, _ = fit("dx")
        assert (status, "dx has 2 groups" in said) == (0, True)
        assert f"count as missing: 2 (1 written as {words[0]!r}" in said


@pytest.mark.parametrize(
    ("cells", "levels", "groups"),
    [
        ("0 0 1 1 2 2 0 1", {"0": "No response", "1": "Partial", "2": "Full"}, 3),
        ("1 1 2 2 3 3 1 2", {"1": "Improved", "2": "Stable", "3": "Declined"}, 3),
        ("+ - + - + - + -", {}, 2),
        ("NA EU NA EU AS AS NA EU", {"NA": "North America"}, 3),
        ("M F male female m Female M F", {}, 2),
    ],
)
def test_a_level_is_not_taken_for_missing(model, cells, levels, groups):
    root, _, fit = model()
    set_people(root, x=cells.split())
    saved(root / "participants.json", json.dumps({"x": {"Levels": levels}}))
    said = fit("x")[1]
    assert f"in 8 scans of 8 people: x has {groups} groups" in said


def name_sessions(output, labels):
    """Call the sessions 1 and 2 otherwise."""
    for old, new in zip("12", labels, strict=True):
        for folder in list(output.glob(f"sub-*/ses-{old}")):
            for path in list((folder / "anat").iterdir()):
                path.rename(path.with_name(path.name.replace(f"ses-{old}", f"ses-{new}")))
            folder.rename(folder.with_name(f"ses-{new}"))


@pytest.mark.parametrize(
    ("column", "cells", "sessions"),
    [
        (
            "eventname",
            ("baseline_year_1_arm_1", "2_year_y_arm_1"),
            ("baselineYear1Arm1", "2YearYArm1"),
        ),
        ("VISCODE", ("bl", "m06"), ("M000", "M006")),
        ("redcap_event_name", ("visit_1_arm_1", "visit_2_arm_1"), ("visit1", "visit2")),
        ("occasion", ("pre", "post"), ("pre", "post")),
    ],
)
def test_visits_are_told_by_a_column_of_any_name(model, column, cells, sessions):
    root, output, fit = model(2)
    name_sessions(output, sessions)
    rows = [
        f"{name},{cells[v]},{30 + k + 2 * v}\n" for k, name in enumerate(PEOPLE) for v in (0, 1)
    ]
    path = saved(root / "t.csv", f"subjectkey,{column},YEARS\n{''.join(rows)}")
    ready = fit("years", "--covariates", path)[2].set_index("scan").years
    assert [ready[f"sub-sim003_ses-{own}"] for own in sessions] == [33, 35]
    saved(path, f"subjectkey,{column},years\n{''.join(rows[::2])}")
    ready = fit("years", "--covariates", path)[2]
    assert ready.years.count() == (16 if column == "occasion" else 8)


def test_rows_that_agree_are_merged_and_others_name_their_visit(model):
    root, _, fit = model(2)
    rows = "".join(f"{name},intake,{k},\n{name},tests,,{k * k}\n" for k, name in enumerate(PEOPLE))
    path = saved(root / "t.csv", f"record_id,redcap_event_name,dose,score\n{rows}")
    assert list(fit("dose + score", "--covariates", path)[2].score[:6]) == [0, 0, 1, 1, 4, 4]
    saved(path, path.read_text().replace("tests,,", "tests,50,"))
    status, said, _ = fit("dose", "--covariates", path)
    assert (status, "told apart by redcap_event_name" in said, "session_id" in said) == (2, 1, 1)


@pytest.mark.parametrize(
    ("columns", "is_clear"),
    [
        (("age", "age_ses02"), True),
        (("age_wave1", "age_wave2"), True),
        (("ses-1_age", "ses-2_age"), True),
        (("age", "age_fu"), False),
        (("age", "age_t1"), False),
        (("age", "age2"), False),
    ],
)
def test_a_column_for_each_wave(model, columns, is_clear):
    root, _, fit = model(2)
    ages = np.arange(8) + 20
    people = pd.DataFrame({"participant_id": PEOPLE, columns[0]: ages, columns[1]: ages + 2})
    people.to_csv(root / "participants.tsv", sep="\t", index=False)
    status, said, ready = fit("age")
    if is_clear:
        assert list(ready.age[:4]) == [20, 22, 21, 23]
    else:
        assert (status, columns[1] in said.split("error:")[1]) == (2, True)


def test_a_row_for_each_scan_or_folder(model):
    root, output, fit = model(2)
    for k, name in enumerate(PEOPLE):
        for visit in (1, 2):
            path = output / f"{name}/ses-{visit}/anat/{name}_ses-{visit}_provenance.json"
            folder = f'"SourceFolder": "P{k}_{visit}.long.P{k}_base"'
            path.write_text(path.read_text().replace('"SourceFolder": "simulated"', folder))
    scans = [(k, visit) for k in range(8) for visit in (1, 2)]
    tables = {
        "bids_name\tx": "sub-sim00{k}_ses-{visit}_T1w\t{x}",
        "filename,x": "sub-sim00{k}/anat/sub-sim00{k}_ses-{visit}_run-01_T1w.nii.gz,{x}",
        "# qdec\nfsid fsid-base x": "P{k}_{visit}   P{k}_base \t{x}",
    }
    for header, row in tables.items():
        rows = (row.format(k=k, visit=visit, x=10 * k + visit) for k, visit in scans)
        path = saved(root / "table", "\n".join([header, *rows]))
        assert list(fit("x", "--covariates", path)[2].x) == [10 * k + v for k, v in scans]
    assert "FSGD" in fit("x", "--covariates", saved(path, "GroupDescriptorFile 1\nClass a"))[1]


def test_every_table_is_read_and_phenotype_when_it_is_needed(model):
    root, _, fit = model()
    for name, power in (("dose", 2), ("score", 3)):
        rows = "".join(f"{own}\t{k**power}\t{k + power}\n" for k, own in enumerate(PEOPLE))
        saved(root / f"phenotype/{name}.tsv", f"participant_id\t{name}\tdelay\n{rows}")
    given = [word for path in root.glob("phenotype/*") for word in ("--covariates", path)]
    for options in (given, []):
        assert list(fit("dose + score", *options)[2].loc[2, ["dose", "score"]]) == [4, 8]
        assert "in another table" in fit("delay", *options)[1]


@pytest.mark.parametrize(
    ("option", "text", "cause"),
    [
        ("--ratings", 'scan,rating,note\nsim002,pass,"odd\nsim001,fail,\n', "line 2 is never"),
        ("--ratings", 'scan,rating,note\nsim002,pass,"odd\nsim001,fail,"a"\n', "line 2 is never"),
        ("--exclude", "scan\trating\nsim001\tfail\nsim002\tpass\n", "--ratings"),
        ("--exclude", "participant_id,exclude\nsim001,1\nsim002,0\n", "--ratings"),
        ("--exclude", "subject,qc\nsim001,fail\nsim002,pass\n", "is not in the cohort"),
    ],
)
def test_a_review_file_that_would_be_misread_is_refused(model, option, text, cause):
    root, _, fit = model()
    status, said, _ = fit("age", option, saved(root / "review.csv", text))
    assert (status, cause in said) == (2, True)


def test_a_slope_in_each_group(model):
    _, output, fit = model()
    ready = fit("sex/age", "--test", "sex:age")[2]
    theirs = smf.ols("L_central_length ~ sex/age", ready).fit().params
    ours = table(output, "seg-sulci_stats").query("hemi == 'L'").set_index("term").estimate
    assert [ours["sex[F]:age"], ours["sex[M]:age"]] == pytest.approx(list(theirs[-2:]))


@pytest.mark.parametrize(
    ("code", "levels", "outcome"),
    [
        ("1", {"1": "male", "2": "female"}, "same"),
        ("M", None, "same"),
        ("1", {"1": "boy", "2": "girl"}, "that code means 'boy'"),
        ("2", None, "does not know sex = 2"),
    ],
)
def test_saved_norms_know_what_their_codes_mean(cohort, command, tmp_path, code, levels, outcome):
    root, output = cohort(spatial=False)
    set_people(root, sex=np.arange(24) % 2)
    saved(root / "participants.json", '{"sex": {"Levels": {"0": "male", "1": "female"}}}')
    assert command(root, output, "group", "--norms", "age + C(sex)", *ONE)[0] == 0
    norms = "--norms-file", shutil.copy(output / "group/norms/norms.npz", tmp_path)
    options = root, output, "group", *norms, "--participant-label", "sim000", *ONE
    assert command(*options)[0] == 0
    right = table(output, "norms/seg-sulci_scores")
    set_people(root, sex=code)
    saved(root / "participants.json", json.dumps({"sex": {"Levels": levels}}))
    status, said = command(*options)
    if outcome == "same":
        assert (status, right.equals(table(output, "norms/seg-sulci_scores"))) == (0, True)
    else:
        assert (status, outcome in said) == (2, True)


@pytest.mark.parametrize("program", ["plink1.9", "plink2"])
def test_plink_takes_everyone_who_has_an_id(cohort, command, tmp_path, program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    (root, output), random = cohort(spatial=False), np.random.default_rng(0)
    ids = [f"g{k}" for k in range(23)]
    set_people(root, IID=[*ids, "n/a"], etiv=random.normal(1.5e6, 1.5e5, 24).round())
    change_sulci(output, 3, lambda rows: rows.assign(length=-9))
    said = command(root, output, "group", "--model", "age + etiv", "--export", "plink", *ONE)[1]
    assert "for lack of an IID: sub-sim023" in said
    pairs = random.choice(["A A", "A C", "C C"], 24)
    lines = (f"{k} {k} 0 0 0 -9 {x}\n" for k, x in zip([*ids, "sim023"], pairs, strict=True))
    saved(tmp_path / "g.ped", "".join(lines))
    saved(tmp_path / "g.map", "1 rs1 0 1\n")
    tables = output / "group/analysis"
    test = ["--linear", "--allow-no-sex", "--pheno-name", "L_central_length"]
    test += ["--pheno", tables / "seg-sulci_pheno.txt", "--covar", tables / "covariates.txt"]
    for words in (["plink1.9", "--file", "g", "--make-bed"], [program, "--bfile", "g", *test]):
        subprocess.run([*words, "--out", "g"], cwd=tmp_path, check=True, capture_output=True)
    found = pd.read_csv(next(tmp_path.glob("g.*linear")), sep=r"\s+")
    assert set(found.get("NMISS", found.get("OBS_CT"))) == {23}


@settings(max_examples=150)
@given(
    ages=st.lists(st.none() | st.integers(1800, 9000), min_size=8, max_size=8),
    sites=st.lists(
        st.sampled_from(["Zürich", "a, b", 'the "old"', "x;y", None]), min_size=8, max_size=8
    ),
    delimiter=st.sampled_from("\t,;|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    nothing=st.sampled_from(["", "n/a", "NA", "#N/A", ".", "NaN", "#NULL!", "<NA>"]),
    habits=st.sets(
        st.sampled_from(["comma", "title", "gaps", "bare", "quoted", "spaces", "upper"])
    ),
)
def test_a_table_is_read_back_in_any_form(
    tmp_path_factory, ages, sites, delimiter, encoding, line_end, nothing, habits
):
    ages = [age and f"{age / 100:.2f}" for age in (2005, *ages[1:])]
    text, quoting = io.StringIO(), csv.QUOTE_ALL if "quoted" in habits else csv.QUOTE_MINIMAL
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    writer.writerows([["Our study", "", ""], []] if "title" in habits else [])
    writer.writerow(["PARTICIPANT ID" if "upper" in habits else "participant_id", "age", "site"])
    for k, (age, site) in enumerate(zip(ages, sites, strict=True), 1):
        age = age and age.replace(".", "," if "comma" in habits else ".")
        cells = [k if "bare" in habits else f"sub-0{k}", age or nothing, site or nothing]
        writer.writerow([f" {cell} " for cell in cells] if "spaces" in habits else cells)
        writer.writerows([["", "", ""]] if "gaps" in habits else [])
    (path := tmp_path_factory.getbasetemp() / "table").write_bytes(text.getvalue().encode(encoding))
    assert read_people(path, [f"0{k}" for k in range(1, 9)]) == {
        f"0{k}": {"age": age or "n/a", "site": site or "n/a"}
        for k, (age, site) in enumerate(zip(ages, sites, strict=True), 1)
    }
