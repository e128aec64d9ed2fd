"""The manual's group recipes, run as they are written, on simulated cohorts."""

import base64
import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from bids_sulcal.group.plan import CORE
from tests.browser import opened
from tests.group.test_designs import change_sulci, set_people
from tests.group.test_models import table

PAGE = (Path(__file__).parents[2] / "docs/recipes.md").read_text()
NARROW = "--test-regions", "central", "--test-measures", "core"


def blocks(title, language):
    section = PAGE.split(f"## {title}")[1].split("\n## ")[0]
    return re.findall(rf"```{language}\n(.*?)```", section.replace("\\\n", ""), re.DOTALL)


@pytest.fixture
def people(cohort):
    def make(count=24, visits=1, spatial=False, twins=False):
        root, output = cohort(count, visits, spatial)
        k = np.arange(count)
        dx, pairs = np.where(k % 4 < 2, "control", "patient"), k // 2
        set_people(root, dx=dx, site=k % 3, zygosity=np.where(pairs % 2, "MZ", "DZ"))
        if twins:
            set_people(root, family=pairs)
        return root, output

    return make


def follow(title, command, root, output, *more, report=False):
    status, said = command(
        root, output, *shlex.split(blocks(title, "sh")[0])[3:], *more, report=report
    )
    assert status == 0, said
    return said


def ready(output, kind="morph"):
    return pd.read_csv(output / f"group/analysis/seg-sulci_{kind}.tsv", sep="\t")


def run(program, *arguments, folder):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run(
        [program, *arguments], cwd=folder, check=True, capture_output=True, text=True
    ).stdout


def test_patients_against_controls(people, command, monkeypatch):
    root, output = people(spatial=True)
    random = np.random.default_rng(0)
    for number in range(24):
        others = {
            name: random.normal(9, 1, 10) for name in CORE if name not in ("length", "width_mean")
        }
        change_sulci(output, number, lambda rows, others=others: rows.assign(**others))
    left_central = "name == 'central' and hemi == 'L'"
    change_sulci(output, 3, lambda rows: rows.drop(rows.query(left_central).index))
    follow("Patients", command, root, output, "--exclude", "sub-sim007", report=True)
    group, scans = output / "group", ready(output)
    assert [p.name for p in group.rglob("*_stats.tsv")] == ["seg-sulci_stats.tsv"]
    tests = table(output, "seg-sulci_stats").set_index(["name", "measure"])
    assert (len(tests), set(tests.hemi), tests.p.count()) == (10, {"mean"}, 10)
    assert (tests.n["central", "length"], tests.n["cingulate", "length"]) == (22, 23)

    assert "sub-sim007" not in set(scans.scan)
    assert scans.notna().any().all()
    long = table(output, "seg-sulci_morph").query("name == 'central' and scan != 'sub-sim007'")
    both = long.pivot_table("width_mean", "scan", "hemi").mean(axis=1, skipna=False)
    assert scans.central_width_mean.tolist() == pytest.approx(both.tolist(), nan_ok=True)
    assert set(scans) <= json.loads((group / "analysis/seg-sulci_morph.json").read_text()).keys()

    sample = table(output, "desc-sample_table").set_index("Variable")
    ages = scans.query("dx == 'patient'").age
    assert sample["dx patient"]["age, mean (SD)"] == f"{ages.mean():.1f} ({ages.std():.1f})"
    assert sample.loc["People"].tolist() == ["23", "12", "11"]
    pasted = table(output, "desc-results_table").set_index(["Region", "Measure"])
    shown = pasted["Estimate [95% CI]"]["central", "width mean (mm)"].replace("\N{MINUS SIGN}", "-")
    own = tests.loc["central", "width_mean"][["estimate", "ci_low", "ci_high"]].tolist()
    assert [float(x) for x in re.findall(r"-?[\d.]+", shown)] == pytest.approx(own, rel=0.006)

    with opened(output / "group.html") as page:
        page.locator("[data-role=brain]").scroll_into_view_if_needed()
        page.wait_for_selector("[data-role=forest] .js-plotly-plot")
        page.select_option("[data-role=measure]", "width_mean")
        code = page.text_content("[data-role=code]")
    monkeypatch.chdir(output)
    exec(code.replace("brain.svg", "brain.png"))
    saved, made = Image.open("brain.png"), Image.open(next(group.glob("figures/*width*.png")))
    assert (saved.width, round(saved.info["dpi"][0])) == (1003, 300)
    assert np.array_equal(saved, made)

    script = blocks("Patients", "r")[0] + 'cat(coef(fit)["dxpatient"], nobs(fit))'
    estimate, count = run("Rscript", "-e", script, folder=output.parent).split()
    assert (float(estimate), count) == (pytest.approx(own[0], rel=1e-5), "22")


def test_change_over_time(people, command):
    root, output = people(12, visits=3)
    rows = pd.read_csv(root / "participants.tsv", sep="\t")
    rows.drop(columns="age").to_csv(root / "participants.tsv", sep="\t", index=False)
    for k, (person, age) in enumerate(zip(rows.participant_id, rows.age, strict=True)):
        later = [age + 3 + k / 4, age, age + 1] if k else [age, "n/a", age]
        (root / person).mkdir()
        visits = pd.DataFrame({"session_id": ["ses-1", "ses-2", "ses-3"], "age": later})
        visits.to_csv(root / person / f"{person}_sessions.tsv", sep="\t", index=False)
    said = follow("Change", command, root, output, report=True)
    assert "No rate of change, for lack of two values of age: sub-sim000" in said
    change = ready(output, "change").set_index("participant_id")
    assert len(change) == 11
    for person, own in list(ready(output).groupby("participant_id"))[1:]:
        slope = np.polyfit(own.age, own.R_central_length, 1)[0]
        found = change.loc[person, ["R_central_length", "age", "follow_up"]].tolist()
        assert found == pytest.approx([slope, own.age.min(), np.ptp(own.age)])
    terms = set(table(output, "desc-results_table").Term)
    assert "dx[patient]:age[within]" in terms
    assert "dx[patient]:age" not in terms
    with opened(output / "group.html") as page:
        page.locator("[data-role=answer]").scroll_into_view_if_needed()
        page.wait_for_selector("[data-role=answer] b")
        assert page.inner_text("[data-role=answer]").startswith("dx[patient]:age[within]:")


def test_twins_and_genetics(people, command):
    root, output = people(twins=True)
    change_sulci(output, 3, lambda rows: rows.query("name != 'central'"))
    follow("Twins", command, root, output)
    folder, scans = output.parent, ready(output)
    scans["alleles"] = np.random.default_rng(0).integers(0, 3, 24) * (scans.index % 3 > 0)
    labels = scans.participant_id.str.removeprefix("sub-")
    genotypes = [("C C", "A C", "A A")[count] for count in scans.alleles]
    lines = (f"{own} {own} 0 0 0 -9 {pair}\n" for own, pair in zip(labels, genotypes, strict=True))
    (folder / "genes.ped").write_text("".join(lines))
    (folder / "genes.map").write_text("1 rs1 0 1\n")
    run("plink1.9", "--file", "genes", "--make-bed", "--out", "genes", folder=folder)
    run("plink1.9", *shlex.split(blocks("Twins", "sh")[1])[1:], folder=folder)
    theirs = pd.read_csv(folder / "plink.assoc.linear", sep=r"\s+").set_index("TEST")
    known = scans.dropna(subset="central_width_mean")
    design = np.column_stack([known.alleles, known.age, known.sex == "M", np.ones(23)])
    ours = np.linalg.lstsq(design, known.central_width_mean)[0][:3]
    assert theirs.BETA[["ADD", "age", "sex_M"]].tolist() == pytest.approx(ours, rel=1e-3)

    run("Rscript", "-e", blocks("Twins", "r")[0], folder=folder)
    pairs = pd.read_csv(folder / "openmx.csv")
    assert pairs.cingulate_length_2.tolist() == pytest.approx(scans.cingulate_length[1::2].tolist())
    assert "NA" not in (folder / "solar.csv").read_text()


def test_one_patient_against_norms(people, command):
    root, output = people(60)
    set_people(root, dx=["control"] * 59 + ["patient"])
    change_sulci(output, 59, lambda rows: rows.assign(length=rows.length + 90 * (rows.index == 0)))
    follow("One patient", command, root, output)
    z = table(output, "norms/seg-sulci_scores").query("scan == 'sub-sim059'")
    assert z.loc[z.length.idxmax(), ["name", "hemi"]].tolist() == ["central", "L"]

    saved = shutil.copy(output / "group/norms/norms.npz", root)
    status, said = command(root, output, "group", "--norms-file", saved, "--hemispheres", "mean")
    assert (status, "must be each" in said) == (2, True)
    follow("One patient", command, root, output, *NARROW[:2], "--hemispheres", "mean", report=True)
    z = table(output, "norms/seg-sulci_scores")
    assert (len(z), set(z.name), set(z.hemi), z.length.idxmax()) == (60, {"central"}, {"mean"}, 59)


def test_profiles_and_presence_are_narrowed_too(people, command):
    root, output = people(spatial=True)
    options = "--model", "age", "--permutations", 20, "--test-maps", "none"
    assert "For a few, name your sulci" in command(root, output, "group", *options)[1]
    options = *options, *NARROW[:2], "--hemispheres", "mean"
    assert command(root, output, "group", *options)[0] == 0
    found = {p.name[:-10]: table(output, p.stem) for p in (output / "group").rglob("*_stats.tsv")}
    assert found.keys() == {"seg-sulci", "seg-sulci_desc-presence", "desc-along", "desc-across"}
    assert {own for rows in found.values() for own in rows.name + rows.hemi} == {"centralmean"}
    along = table(output, "desc-along_profiles").query("name == 'central' and position == 40")
    ages = pd.read_csv(root / "participants.tsv", sep="\t").age
    slope = np.polyfit(ages, along.groupby("scan").width.mean(), 1)[0]
    ours = found["desc-along"].query("position == 40 and measure == 'width'").estimate
    assert ours.item() == pytest.approx(slope)


def test_a_sulcus_that_nobody_has_on_both_sides_is_not_tested(people, command):
    root, output = people()
    for number in range(24):
        kept = f"name != 'central' or hemi == '{'LR'[number % 2]}'"
        change_sulci(output, number, lambda rows, kept=kept: rows.query(kept))
    options = "--model", "age", *NARROW, "--hemispheres", "mean"
    status, said = command(root, output, "group", *options, report=True)
    assert (status, "Nothing in seg-sulci could be tested" in said) == (0, True), said
    assert table(output, "seg-sulci_stats").empty


def test_a_table_with_nothing_to_test_is_named_in_a_wide_study_too(people, command):
    root, output = people()
    for number in range(24):
        kept = f"hemi == '{'LR'[number % 2]}'"
        change_sulci(output, number, lambda rows, kept=kept: rows.query(kept))
    status, said = command(root, output, "group", "--model", "age")
    assert (status, "Nothing in asymmetry/seg-sulci could be tested" in said) == (0, True), said
    assert "Nothing in seg-sulci could" not in said


def test_harmonising_changes_the_exported_table_alone(people, command):
    root, output = people()
    for number in range(0, 24, 3):
        change_sulci(output, number, lambda rows: rows.assign(length=rows.length + 50))
    options = "--model", "age + C(site)", "--test-measures", "length"
    found = []
    for more in ((), ("--harmonize", "site")):
        assert command(root, output, "group", *options, *more)[0] == 0
        means = ready(output).groupby("site").mean(numeric_only=True).filter(like="length")
        found.append(((means.loc[0] - means.loc[1]).mean(), table(output, "seg-sulci_stats")))
    assert abs(found[1][0]) < 0.1 * found[0][0]
    pd.testing.assert_frame_equal(found[0][1], found[1][1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--test-regions centrl", "Did you mean central?"),
        (
            "--test-regions frontal --test-measures length",
            "no table has frontal with one of",
        ),
        ("--harmonize lonely --model age", "in only one scan"),
        ("--harmonize dx --model zygosity+age", "dx cannot be told from zygosity[MZ]"),
        ("--change-by dx", "must be a number"),
        ("--change-by age", "nobody has scans at two values of age"),
    ],
)
def test_what_cannot_be_done_is_refused(people, command, options, message):
    root, output = people()
    set_people(root, lonely=["a"] + ["b"] * 23)
    status, said = command(root, output, "group", *options.split())
    assert (status, message in said) == (2, True), said


def test_left_against_right(people, command):
    root, output = people()
    random = np.random.default_rng(0)

    def longer_on_the_left(rows):
        return rows.assign(length=random.normal(np.where(rows["hemi"] == "L", 110, 90)))

    for number in range(24):
        change_sulci(output, number, longer_on_the_left)
    follow("Left against", command, root, output)
    sides = (
        table(output, "asymmetry/seg-sulci_stats").query("measure == 'length'").set_index("term")
    )
    assert sides.loc["intercept", "estimate"] == pytest.approx(-10, abs=0.5)
    assert sides.loc["intercept", "p"] < 1e-9
    means = table(output, "seg-sulci_stats").query("term == 'intercept'")
    assert means["estimate"].notna().all()
    assert means["p"].isna().all()
    status, said = command(root, output, "group", "--model", "age*hemi")
    assert (status, "group/asymmetry/" in said) == (2, True)


def test_the_papers_figures_are_saved_and_shown(people, command):
    root, output = people(spatial=True)
    options = (
        "--model",
        "age + dx",
        "--test",
        "age",
        "dx",
        "--test-maps",
        "none",
        "--permutations",
        0,
    )
    assert command(root, output, "group", *options, "--shape", "central", report=True)[0] == 0
    page = (output / "group.html").read_text()
    for stem, words in {
        "seg-lobes_thickness-age_lines": ["fundus", "crown", "left frontal"],
        "seg-lobes_thickness-dx_lines": ["control", "patient"],
        "desc-central_left_extremes": ["pc1", "isomap2", "factor1", "highest fifth"],
    }.items():
        path = output / f"group/figures/{stem}.png"
        assert base64.b64encode(path.read_bytes()).decode() in page
        assert all(word in path.with_suffix(".svg").read_text() for word in words)
