"""On simulated cohorts."""

import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import igl
import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import bids_sulcal
from benchmarks import on_norms
from benchmarks.cohorts import template
from bids_sulcal.group.norms.saved import read_norms
from bids_sulcal.mesh.arrays import unit
from bids_sulcal.mesh.resampling import resampling_weights
from bids_sulcal.mesh.surface import Surface
from bids_sulcal.outputs.catalogue import table_file
from tests.browser import CHROMIUM, opened
from tests.group.test_designs import change_sulci, changed, replace_files, set_people
from tests.group.test_models import table

NORMS = "--norms", "age + sex", "--norms-from", "dx=CN"


def scores(output, name="seg-sulci"):
    return table(output, f"norms/{name}_scores")


def with_a_patient(cohort, **options):
    """The last person's right cingulate is 0.6 mm too wide."""
    root, output = cohort(60, **options)
    set_people(root, dx=["CN"] * 59 + ["AD"])
    change_sulci(
        output,
        59,
        lambda rows: rows.assign(
            width_mean=rows.width_mean + 0.6 * rows.eval("name == 'cingulate' and hemi == 'R'")
        ),
    )
    return root, output


def test_calibration_and_the_joint_test():
    *others, skewed, best = on_norms.calibration([2000])
    assert [str(figure) for figure in others if not figure.met] == []
    assert skewed.values[0] > best.values[0] - 2  # in skewed noise, even the true z gets only 80
    assert on_norms.joint_hits(0, 40).max() <= 10
    together, *alone = on_norms.joint_hits(1.5, 20)
    assert together[1] > np.max(alone, axis=0)[1]


def test_scores_are_right_from_the_fewest_people_on():
    assert [str(own) for own in on_norms.few_people(cohorts=4) if not own.met] == []


def test_norms_are_fitted_saved_and_applied_to_one_scan(cohort, command, tmp_path):
    root, output = with_a_patient(cohort)
    maps = "--test-maps", "width", "depth"
    assert command(root, output, "group", *NORMS, *maps, report=True)[0] == 0
    first, morph = scores(output), table(output, "seg-sulci_morph")
    assert first.iloc[:, :6].equals(morph.iloc[:, :6])
    assert set(first) == {column for column in morph if not column.endswith("_source")}
    largest = first.loc[first.width_mean.abs().idxmax()]
    assert (largest.scan, largest["name"], largest.hemi) == ("sub-sim059", "cingulate", "R")
    assert first.length.std() == pytest.approx(1, abs=0.1)
    assert len(scores(output, "desc-along")) == 60 * 200
    own = "group/norms/maps/sub-sim059_hemi-L_space-fsaverage5_scores.func.gii"
    maps = nib.load(output / own).agg_data()
    assert np.nanstd(maps) == pytest.approx(1, abs=0.2)

    if CHROMIUM:
        with opened(output / "group.html") as page:
            page.wait_for_selector("#charts .js-plotly-plot")
            dots = page.locator("#charts .js-plotly-plot >> nth=0").evaluate(
                "(p) => p.data.at(-2).y"
            )
            widths = morph.query("name == 'central' and hemi == 'L'").width_mean[:59]
            assert np.corrcoef(dots, widths)[0, 1] > 0.95
            page.goto((output / "group/norms/sub-sim059.html").as_uri())
            assert "not for diagnosis" in page.inner_text(".verdict")
            assert "Right cingulate" in page.inner_text("#largest tbody tr >> nth=0")
            captions = page.locator("h3").all_inner_texts()
            assert [own.split()[:2] for own in captions[:2]] == [
                ["Mean", "width"],
                ["Length", "of"],
            ]
            assert sum("at each vertex" in own for own in captions) == 2

    saved = shutil.copy(output / "group/norms/norms.npz", tmp_path)
    with zipfile.ZipFile(saved) as archive:
        assert b"sim0" not in archive.read("header.json")
    arrays = [own for own in np.load(saved, allow_pickle=False).values() if hasattr(own, "shape")]
    assert not [own for own in arrays if {59, 60} & set(own.shape)]
    assert (
        command(root, output, "group", "--norms-file", saved, "--participant-label", "sim059")[0]
        == 0
    )
    pd.testing.assert_frame_equal(scores(output), first[-10:].reset_index(drop=True), atol=0.011)
    np.testing.assert_allclose(nib.load(output / own).agg_data(), maps, atol=0.01)
    assert (output / "group/norms/norms.npz").exists()
    assert bids_sulcal.read_results(output).layout().get(table="norms", suffix="scores")


def test_saved_norms_warn_adapt_and_refuse(cohort, command, tmp_path):
    root, output = with_a_patient(cohort, spatial=False)
    command(root, output, "group", "--norms", "age + C(scanner)")
    saved = Path(shutil.copy(output / "group/norms/norms.npz", tmp_path))
    set_people(
        root, age=lambda rows: rows.age.mask(rows.index == 3, 99), scanner=[1] * 20 + [7] * 40
    )
    said = command(root, output, "group", "--norms-file", saved)[1]
    assert "Extrapolated beyond age 20 to 80: sub-sim003." in said
    assert "scanner = 7 is not in the norms, and needs 10 controls" in said
    assert scores(output).scan.nunique() == 20
    for number in range(20, 60):
        change_sulci(output, number, lambda rows: rows.assign(length=2 * rows.length))
    assert command(root, output, "group", "--norms-file", saved, *NORMS[2:])[0] == 0
    assert scores(output).length[200:].abs().mean() == pytest.approx(0.8, abs=0.15)

    for change, cause in (
        ({"version": "9.9.0"}, "is for results of version 9.9.0"),
        ({"parameters": {"depth.hull_radius": 3}}, "hull_radius = 3, not 10"),
    ):
        (tmp_path / "other.npz").write_bytes(replace(read_norms(saved), **change).encode())
        status, said = command(root, output, "group", "--norms-file", tmp_path / "other.npz")
        assert (status, cause in said) == (2, True)

    saved.write_bytes(saved.read_bytes()[:999])
    assert "is no whole norms file" in command(root, output, "group", "--norms-file", saved)[1]
    assert (
        "needs 20 reference people"
        in command(root, output, "group", "--norms", "1", "--norms-from", "dx=AD")[1]
    )


def test_a_sound_old_brain_is_not_flagged_for_its_age(cohort, command):
    root, output = cohort(60, spatial=False)
    ages = [*np.linspace(20, 30, 50), *np.linspace(40, 85, 10)]
    set_people(root, age=ages)
    ending = table_file("hemisphere")
    for number, age in enumerate(ages):
        path, wider = (
            output / f"sub-sim{number:03}/anat/sub-sim{number:03}_{ending}",
            0.02 * age + 1.5 * (number == 7),
        )
        replace_files(
            output,
            number,
            {
                ending: changed(
                    path, lambda rows, more=wider: rows.assign(width_mean=rows.width_mean + more)
                )
            },
        )
    flagged = []
    for options in ([], ["--norms", "age"], []):
        command(root, output, "group", *options)
        flagged.append(
            [row.scan for row in table(output, "qc").itertuples() if "width" in str(row.reasons)]
        )
    assert {"sub-sim007", "sub-sim059"} <= set(flagged[0])
    assert flagged[1] == flagged[2] == ["sub-sim007"]


def test_the_joint_test_names_its_driver(cohort, command):
    root, output = cohort()
    options = "--model", "age", "--test-maps", "joint", "area", "--permutations", 200
    assert command(root, output, "group", *options, report=True)[0] == 0
    found = table(output, "space-fsaverage5_clusters").query("p_cluster < 0.05")
    assert {(c.measure, c.hemi, c.drivers[:7]) for c in found.itertuples()} == {
        ("joint", "L", "width +")
    }


def test_area_keeps_its_total_on_any_template():
    fine, coarse = template("L", "sphere"), Surface(*igl.upsample(*igl.icosahedron(), 3))
    for source, target in ((fine, coarse), (coarse, fine)):
        spheres = [(unit(own.vertices), own.faces) for own in (source, target)]
        carried = resampling_weights(*spheres, source.areas)[1] @ source.areas
        assert carried.sum() == pytest.approx(source.areas.sum())
        assert carried.min() > 0
