"""With nothing but white and pial: fsaverage5's own, changed in ways that matter or do not."""

import json
import re
import shutil
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.cohorts import smooth_noise, template
from benchmarks.datasets import Results, read_rows, write_gifti_hemisphere, write_gifti_surface
from bids_sulcal.cli import main
from bids_sulcal.measures.registration import SPHERE
from bids_sulcal.measures.sulci.costs import Costs
from bids_sulcal.mesh.arrays import unit
from bids_sulcal.mesh.inflation import unfold
from bids_sulcal.mesh.laplacian import fill
from bids_sulcal.mesh.surface import Surface
from bids_sulcal.mesh.untangling import turned_over, untangle
from tests.validator import validator_errors

TURN = Rotation.random(random_state=2).as_matrix()


def surfaces(hemi):
    return np.array([template(hemi, kind).vertices for kind in ("white", "pial")])


def without_the_front():
    both, white = surfaces("L"), template("L")
    gone = white.vertices[:, 1] > np.quantile(white.vertices[:, 1], 0.7)
    for layer in both:
        layer[:] = np.column_stack([fill(white.topology, x, ~gone, gone) for x in layer.T])
    return both


def other_folds():
    smooth = unfold(template("L"))
    folds = smooth_noise(smooth, np.random.default_rng(0), 3)[:, None] * smooth.normals
    white = Surface(1.3 * smooth.vertices + 3 * folds, smooth.topology)
    return white.vertices, white.vertices + 1.5 * white.normals


#: Each scan's side and surfaces, and what is said against it.
SCANS = {
    "left": ("L", lambda: surfaces("L"), ""),
    "child": ("R", lambda: 0.85 * surfaces("R") @ TURN + 40, ""),
    "swapped": ("R", lambda: surfaces("L"), "given as a right hemisphere but shaped as a left one"),
    "monkey": ("L", lambda: 0.4 * surfaces("L"), "too small for a human hemisphere"),
    "partial": ("L", without_the_front, ""),
    "other": ("L", other_folds, "has folds unlike the template's"),
}


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bare")
    for name, (hemi, make, _) in SCANS.items():
        faces = template("R" if name == "child" else "L").faces
        write_gifti_hemisphere(folder / "in", name, hemi, *make(), faces)
    words = "participant", "--measures", "sulci", "--no-report"
    assert main([str(folder / "in"), str(folder / "out"), *words]) == 0
    return folder / "out"


def record(output, name):
    return json.loads((output / f"sub-{name}/anat/sub-{name}_provenance.json").read_text())


@pytest.mark.parametrize("name", ["left", "child"])
def test_two_surfaces_are_enough(output, name):
    hemi, results = SCANS[name][0], Results(output, f"sub-{name}")
    (warning,) = record(output, name)["Warnings"]
    assert warning.endswith(f"hemisphere {hemi} only.")
    assert record(output, name)["SulcusNames"] == ["anatomists' maps on the template"]
    assert len(record(output, name)["Notes"]) == 3
    points, faces = results.map(hemi, SPHERE.removesuffix(".gii"))
    assert np.median(np.linalg.norm(points - template(hemi, "sphere").vertices, axis=1)) < 2
    assert not turned_over(np.float64(points), faces).any()
    assert float(results.table(hemi, "hemisphere")["cortex"]["template_fit"]) > 0.9
    assert 60 < float(results.table(hemi, "sulci")["central"]["length"]) < 130
    lobes = results.table(hemi, "lobes")
    assert max(lobes, key=lambda lobe: float(lobes[lobe]["area"])) == "frontal"
    assert 0.85 < results.map(hemi, "desc-cortex_dseg.label").mean() < 0.95
    own, carried = (
        results.map(hemi, f"{space}desc-travel_depth.shape") for space in ("", "space-fsaverage5_")
    )
    assert np.corrcoef(own[carried > 0], carried[carried > 0])[0, 1] > 0.98


@pytest.mark.parametrize("name", [name for name, own in SCANS.items() if own[2]])
def test_a_poor_fit_gets_a_warning_and_no_names(output, name):
    said = " ".join(record(output, name)["Warnings"])
    assert re.search(f"{SCANS[name][2]}.*, so its sulci are not named", said)
    assert not [f for f in record(output, name)["Files"] if re.search("sulci|lobes|space-", f)]


def test_a_damaged_hemisphere_keeps_what_is_left_and_is_flagged(output, command, tmp_path):
    whole, left = (Results(output, f"sub-{name}") for name in ("left", "partial"))
    assert "as after a resection" in " ".join(record(output, "partial")["Warnings"])
    assert 0.1 < float(left.table("L", "hemisphere")["cortex"]["missing_share"]) < 0.4
    before, after = whole.table("L", "sulci"), left.table("L", "sulci")
    for name in ("central", "postcentral", "calcarine", "intraparietal", "collateral"):
        assert float(after[name]["length"]) == pytest.approx(
            float(before[name]["length"]), rel=0.05
        )
    for name in ("frontomarginal", "middle_frontal", "lateral_orbital"):
        assert (before[name]["length"] != "n/a", after[name]["length"]) == (True, "n/a")
    forward = template("L").vertices[:, 1]
    cortex = [own.map("L", "space-fsaverage5_desc-cortex_dseg.label") for own in (whole, left)]
    assert cortex[1][forward > 45].mean() < 0.05
    assert np.mean(cortex[0][forward < -20] == cortex[1][forward < -20]) > 0.98

    root, output = output.parent / "in", shutil.copytree(output, tmp_path / "out")
    assert command(root, output, "group")[0] == 0
    reasons = {row["scan"]: row["reasons"] for row in read_rows(output / "group/qc.tsv")}
    assert [scan for scan, said in reasons.items() if "Missing cortex" in said] == ["sub-partial"]


def test_folds_divisions_and_landmarks_are_gathered(output, command, tmp_path):
    root, output = output.parent / "in", shutil.copytree(output, tmp_path / "out")
    assert command(root, output, "group", "--table-format", "parquet")[0] == 0
    folds = pd.read_parquet(output / "group/seg-folds_morph.parquet").query("scan == 'sub-left'")
    assert folds.query("name_1 == 'central'").probability_1.max() > 0.9
    assert (folds.probability_1 >= folds.probability_2.fillna(0)).all()
    assert [path.name for path in output.glob("group/*/seg-folds*")] == []
    (row,) = (
        r
        for r in read_rows(output / "group/wide/seg-divisions_morph.tsv")
        if r["scan"] == "sub-left"
    )
    assert 60 < float(row["L_sylvian_length"]) < 120
    marks = pd.read_parquet(output / "group/desc-sulci_landmarks.parquet")
    pits = marks.query("scan == 'sub-left' and kind == 'pit'").name.value_counts()
    table = Results(output, "sub-left").table("L", "sulci")
    in_folds = marks.query("scan == 'sub-left' and kind == 'pit'").fold.value_counts()
    assert in_folds.to_dict() == folds.query("n_pits > 0").set_index("index").n_pits.to_dict()
    assert pits["none"] > 5
    assert pits.drop("none").to_dict() == {
        k: int(r["n_pits"]) for k, r in table.items() if r["n_pits"] not in ("0", "n/a")
    }
    sidecar = json.loads((output / "sub-left/anat/sub-left_seg-sulci_morph.json").read_text())
    assert sidecar["Hemispheres"]["L"]["SulcusCosts"] == asdict(Costs())


def test_the_sphere_is_valid_and_a_mixed_cohort_is_told(output, command, tmp_path):
    assert validator_errors(output) == []
    root = shutil.copytree(output.parent / "in", tmp_path / "in")
    output, sphere = shutil.copytree(output, tmp_path / "out"), template("L", "sphere")
    path = root / "sub-left/anat/sub-left_hemi-L_space-fsaverage_desc-reg_sphere.surf.gii"
    write_gifti_surface(path, sphere.vertices, sphere.faces)
    command(root, output, "participant", "--participant-label", "left", "--measures", "depth")
    assert (
        "The maps on the template of sub-left enter no analysis"
        in command(root, output, "group")[1]
    )


def test_a_crumpled_patch_is_laid_flat():
    sphere = template("L", "sphere")
    points = unit(np.float64(sphere.vertices))
    near = points[:, 0] > 0.98
    points[near] = unit(points[near] + np.random.default_rng(0).normal(0, 0.04, (near.sum(), 3)))
    assert turned_over(points, sphere.faces).sum() > 20
    flat = untangle(points, sphere.topology)
    assert not turned_over(flat, sphere.faces).any()
    assert np.array_equal(flat[points[:, 0] < 0.9], points[points[:, 0] < 0.9])
