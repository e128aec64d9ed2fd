"""With a made-up template, which has fsLR's size and the names of its files."""

import json
import shutil
import subprocess

import nibabel as nib
import numpy as np
import pytest
from scipy.spatial import ConvexHull

import bids_sulcal
from benchmarks.cohorts import simulate_surfaces, template
from benchmarks.datasets import read_rows, write_gifti_hemisphere, write_gifti_surface
from bids_sulcal.mesh.untangling import turned_over
from bids_sulcal.outputs.cifti import decode_dense
from bids_sulcal.outputs.gifti import encode_labels
from tests.validator import validator_errors

STEPS = np.arange(32_492) + 0.5
HEIGHT = 1 - 2 * STEPS / len(STEPS)
POINTS = np.column_stack(
    [np.sqrt(1 - HEIGHT**2) * f(2.399963 * STEPS) for f in (np.cos, np.sin)] + [HEIGHT]
)
FSLR_ONLY = "--output-spaces", "fsLR", "--measures", "depth"


@pytest.fixture(scope="module")
def fslr(tmp_path_factory):
    """As TemplateFlow names it. Its own sphere is the one on fsaverage, upside down."""
    folder, faces = (
        tmp_path_factory.mktemp("templateflow") / "tpl-fsLR",
        ConvexHull(POINTS).simplices,
    )
    faces = np.where(turned_over(POINTS, faces)[:, None], faces[:, ::-1], faces)
    for hemi, size in (("L", 29_696), ("R", 29_716)):
        name = f"hemi-{hemi}_den-32k"
        write_gifti_surface(
            folder / f"tpl-fsLR_space-fsaverage_{name}_sphere.surf.gii", POINTS, faces
        )
        write_gifti_surface(
            folder / f"tpl-fsLR_{name}_sphere.surf.gii", POINTS * [1, -1, -1], faces
        )
        cortex = encode_labels(np.arange(len(POINTS)) < size, hemi, "cortex", {0: "a", 1: "b"})
        (folder / f"tpl-fsLR_{name}_desc-nomedialwall_dparc.label.gii").write_bytes(cortex)
    return folder


def test_both_levels(tmp_path, fslr, command):
    root, output = simulate_surfaces(tmp_path / "in", 4, labelled=False), tmp_path / "out"
    options = *FSLR_ONLY, "--template-dir", fslr.parent, "--template-dir", fslr
    assert command(root, output, "participant", *options)[0] == 0
    assert command(root, output, "group", *options, "--model", "age", "--permutations", 9)[0] == 0
    assert validator_errors(output) == []
    own, results = (
        output / "sub-sim000/anat/sub-sim000_space-fsLR_den-32k_",
        bids_sulcal.read_results(output),
    )
    assert nib.load(f"{own}desc-travel_depth.dscalar.nii").shape == (1, 59_412)
    depths = results.maps("depth", "R", "fsLR").to_numpy()
    ages = [float(row["age"]) for row in read_rows(root / "participants.tsv")]
    effect = decode_dense(
        next(output.glob("group/maps/*stat-effect_map.dscalar.nii")).read_bytes()
    )["R"]
    tested = np.abs(effect) > 0
    assert np.corrcoef(np.polyfit(ages, depths[:, tested], 1)[0], effect[tested])[0, 1] > 0.7
    assert results.layout().get(space="fsLR", den="32k", term="age", stat="t")
    if shutil.which("wb_command"):
        for path in (*own.parent.glob("*.nii"), *output.glob("group/maps/*.nii")):
            said = subprocess.check_output(["wb_command", "-file-information", path], text=True)
            assert f"CIFTI - Dense {'Label' if 'dlabel' in path.name else 'Scalar'}" in said


def test_the_scan_s_own_sphere_comes_first(tmp_path, fslr, command, monkeypatch):
    monkeypatch.setenv("TEMPLATEFLOW_HOME", str(fslr.parent))
    root, sphere = tmp_path / "in", template("L", "sphere")
    for name, space, turn in (("a", "fsaverage", 1), ("b", "fsLR", [1, -1, -1])):
        write_gifti_hemisphere(
            root, name, "L", template("L").vertices, template("L", "pial").vertices, sphere.faces
        )
        path = root / f"sub-{name}/anat/sub-{name}_hemi-L_space-{space}_desc-reg_sphere.surf.gii"
        write_gifti_surface(path, sphere.vertices * turn, sphere.faces)
    assert command(root, tmp_path / "out", "participant", *FSLR_ONLY)[0] == 0
    results = bids_sulcal.read_results(tmp_path / "out")
    np.testing.assert_allclose(*results.maps("depth", "L", "fsLR").to_numpy(), atol=0.01)
    assert results.maps("depth", "R", "fsLR").isna().all(axis=None)
    record = json.loads((tmp_path / "out/sub-b/anat/sub-b_provenance.json").read_text())
    assert record["RegistrationToFsLR"] == ["the scan's own fsLR sphere"]


def test_without_the_template_it_says_what_to_get(tmp_path, command, monkeypatch):
    monkeypatch.setenv("TEMPLATEFLOW_HOME", str(tmp_path / "none"))
    root = simulate_surfaces(tmp_path / "in", 1, labelled=False)
    status, said = command(root, tmp_path / "out", "participant", *FSLR_ONLY)
    assert status == 2
    assert all(text in said for text in ("atlasroi", "deformed_to-fsaverage", "templateflow get"))
