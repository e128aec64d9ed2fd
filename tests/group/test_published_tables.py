"""Covariates as studies publish them, in simulated cohorts."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from bids_sulcal import InputError
from bids_sulcal.group.cohort.covariates import suspected_codes
from bids_sulcal.group.cohort.member import Member
from bids_sulcal.group.cohort.persons import suspected_visits
from bids_sulcal.group.norms.saved import main_number
from bids_sulcal.inputs.tables.participants import Reading
from bids_sulcal.outputs.names import ScanName
from tests.group.test_designs import CENTRAL, change_sulci, set_people
from tests.group.test_models import table
from tests.inputs import read_people

ABIDE = ",SUB_ID,FILE_ID,AGE\n1,51,Pitt_051,20\n2,52,no_filename,31\n3,53,Pitt_053,40\n"


def fitted(command, root, output, *options):
    status, said = command(root, output, "group", "--test-measures", "width_mean", *options)
    assert status == 0, said
    return table(output, "seg-sulci_stats").query(CENTRAL).set_index("term"), said


def test_codes_for_missing_values(cohort, command):
    root, output = cohort(spatial=False)
    people = pd.read_csv(root / "participants.tsv", sep="\t")
    known = people.index >= 9
    codes = {"clean": np.nan, "abide": -9999, "ixi": 0, "coded": 555}
    set_people(root, **{name: (people.age + 50).where(known, code) for name, code in codes.items()})
    (root / "participants.json").write_text('{"coded": {"Levels": {"555": "Not available"}}}')
    right = fitted(command, root, output, "--model", "clean")[0].estimate["clean"]
    for name, options in {"abide": [], "ixi": ["--missing-values", "ixi=0"], "coded": []}.items():
        rows, said = fitted(command, root, output, "--model", name, *options)
        assert (rows.n[name], rows.estimate[name]) == (15, right)
    assert "-9999 is taken as n/a in abide (of sub-sim000," in said
    rows, said = fitted(command, root, output, "--model", "ixi")
    assert (rows.n["ixi"], "ixi is 0 in sub-sim000" in said, "values ixi=0" in said) == (24, 1, 1)
    assert "ixo is no column" in command(root, output, "group", "--missing-values", "ixo=0")[1]


@pytest.mark.parametrize(
    ("cells", "codes"),
    [
        ("0 1 2 3 0 1 1", []),
        ("-1 0 1 0 -1", []),
        ("0 100 200 300 400", []),
        ("85 92 97 99 101 120", []),
        ("1 2 1 2 9", ["9"]),
        ("12 30 -1 0 22 5", ["-1"]),
        ("20 25 31 777 999 999", ["777"]),
    ],
)
def test_only_a_code_that_stands_apart_is_suspected(cells, codes):
    members = [Member(ScanName(str(k))) for k in range(len(cells.split()))]
    try:
        said = list(suspected_codes({"x": cells.split()}, members, "--model"))
    except InputError as error:
        said = [error.args[1]]
        assert not list(suspected_codes({"x": cells.split()}, members, "--model", {"x"}))
    assert [own.split()[2] for own in said] == codes


def test_a_large_negative_number_among_its_like_stays(tmp_path):
    (path := tmp_path / "t").write_text("participant_id\tchange\n1\t-999\n2\t-450\n3\t800\n")
    assert read_people(path, "123")["1"] == {"change": "-999"}


def test_levels_in_the_json_make_groups(cohort, command):
    root, output = cohort(spatial=False)
    levels = {"1": "north", "2": {"Description": "south"}, "3": "west"}
    described = {"scanner": {"Levels": levels}, "age": {"Units": "months"}}
    (root / "participants.json").write_text(json.dumps(described))
    assert "scanner[3]" in fitted(command, root, output, "--model", "scanner + age")[0].index
    assert (
        json.loads((output / "group/model.json").read_text())["CovariateUnits"]["age"] == "months"
    )
    assert list(fitted(command, root, output, "--model", "I(scanner)")[0].index) == ["scanner"]
    (root / "participants.json").write_text("{,}")
    assert "is not valid JSON" in fitted(command, root, output, "--model", "age")[1]


def test_long_family_ids_stay_apart(cohort, command):
    root, output = cohort(spatial=False)
    set_people(root, short=np.arange(24) // 2 + 1, long=np.arange(24) // 2 + 10**18)
    short, long = (
        fitted(command, root, output, "--model", "age", "--related-by", name)[0]
        for name in ("short", "long")
    )
    assert short.equals(long)


def test_the_id_column_is_found_by_its_values(tmp_path):
    (path := tmp_path / "t.csv").write_text("A title\n" + ABIDE)
    for known in (["Pitt051", "Pitt053"], ["051", "053"]):
        table = read_people(path, known, reading=(reading := Reading()))
        assert [table[label]["AGE"] for label in known] == ["20", "40"]
        assert "--id-column settles it" in reading.warnings[0]
    with pytest.raises(InputError, match="--id-column"):  # as row numbers would by chance
        read_people(path, ["01", "02", "03"])
    path.write_text("id,twin_id,age\n1,2,20\n2,1,30\n")
    with pytest.raises(InputError, match="id and twin_id fit the scans in different ways"):
        read_people(path, "12")
    assert read_people(path, "12", id_column="twin_id")["1"]["age"] == "30"
    path.write_text("folder,age\n11_20263_2_0,60\n11_20263_3_0,62\n")
    assert list(read_people(path, ["11"], "23")) == ["11_ses-2", "11_ses-3"]


@pytest.mark.parametrize("rows", ["X,20\nX,30", "X,20,1", ",20", "Total,61"])
def test_a_fault_matters_only_in_the_row_of_someone_with_a_scan(tmp_path, rows):
    (path := tmp_path / "t").write_text(f"participant_id,age\nA,20.5\n{rows}\n")
    assert read_people(path, "A", reading=(reading := Reading()))["A"] == {"age": "20.5"}
    assert "people with no scan" in reading.warnings[0]
    with pytest.raises(InputError, match=r"line [34]"):
        read_people(path, "AX")


@pytest.mark.parametrize(
    ("style", "visits"),
    [("OAS2_000{}_MR{}", 1), ("P{}-tp{}", 1), ("S{}_{}", 1), ("site{}_00{}", 0), ("A{}{}", 0)],
)
def test_names_that_look_like_visits(style, visits):
    names = [style.format(person, visit) for person in "123" for visit in "12"]
    members = [Member(ScanName.parse(name), source=f"/data/{name}") for name in names]
    assert len(list(suspected_visits(members, names))) == visits


@pytest.mark.parametrize("other", ["image_quality", "stage", "age_onset", "maternal_age", "agent"])
@pytest.mark.parametrize("age", ["age", "AGE_AT_SCAN", "interview_age", "ageMonths"])
def test_centiles_follow_the_age(other, age):
    assert main_number([other, age]) == age
    assert main_number([other, age], curved=[other]) == other


def test_saved_norms_without_a_site_are_adapted_to_the_controls(cohort, command, tmp_path):
    root, output = cohort(60, spatial=False)
    options = "group", "--test-measures", "length"
    command(root, output, *options, "--norms", "age")
    saved = "--norms-file", shutil.copy(output / "group/norms/norms.npz", tmp_path)
    for number in range(60):
        change_sulci(output, number, lambda rows: rows.assign(length=rows.length + 24))
    means = []
    for more in ([], ["--norms-from", "sex=F"]):
        assert command(root, output, *options, *saved, *more)[0] == 0
        means.append(table(output, "norms/seg-sulci_scores").length.mean())
    assert (means[0] > 2, abs(means[1]) < 0.2) == (True, True)
    few = "--norms-from", "sex=F", "--participant-label", "sim000"
    assert "adapting saved norms needs 10" in command(root, output, *options, *saved, *few)[1]


@pytest.mark.parametrize("name", ["participants.tsv", "more.tsv"])
def test_a_corrected_covariate_outdates_what_used_it(cohort, command, name):
    root, output = cohort(60, spatial=False)
    people, path = pd.read_csv(root / "participants.tsv", sep="\t"), root / name
    people.to_csv(path, sep="\t", index=False)
    given = ["--covariates", path] * (name == "more.tsv")
    options = "--model", "age", "--norms", "age", "--test-measures", "width_mean"
    assert command(root, output, "group", *given, *options)[0] == 0

    def state(*options):
        said = command(root, output, "group", *options, report=True)[1]
        page = (output / "group.html").read_text()
        return said.count("Run it again"), page.count("from an earlier run"), table(output, "qc")

    *unchanged, by_norms = state()
    people.assign(sex="F").to_csv(path, sep="\t", index=False)
    # Only the tables for R hold every covariate.
    assert (unchanged, state(*given)[:2]) == ([0, 0], (1, 0))
    people.assign(age=people.age.mask(people.index == 3, 33)).to_csv(path, sep="\t", index=False)
    for options in ([], given):
        *changed, by_cohort = state(*options)
        assert (changed, by_cohort.max_z.equals(by_norms.max_z)) == ([3, 2], False)
