"""Atlases from the user and from fsaverage."""

import json

import igl
import nibabel as nib
import numpy as np
import pytest

from benchmarks.datasets import read_rows, write_annot, write_gifti_surface
from bids_sulcal import InputError
from bids_sulcal.inputs.finding.templates import parse_atlases
from bids_sulcal.mesh.arrays import unit
from bids_sulcal.outputs.gifti import encode_labels
from tests import inputs

_, PIAL, FACES = inputs.mesh()
# Registration swaps x and y, so labels land rightly only if they go through the sphere.
SPHERE = 100 * unit(PIAL + np.array([0, 0, 20]))[:, [1, 0, 2]]


@pytest.fixture
def template(tmp_path):
    points, faces = igl.upsample(*igl.icosahedron(), 5)
    folder = tmp_path / "elsewhere/fsaverage"
    (folder / "surf").mkdir(parents=True)
    nib.freesurfer.write_geometry(folder / "surf/lh.sphere.reg", 100 * unit(points), faces)
    halves = 1 + (points[:, 1] > 0)
    write_annot(folder / "label/lh.aparc.annot", halves, inputs.GYRI[:3])
    write_annot(folder / "label/lh.halves.annot", halves, ["Medial_Wall", "LH_minus", "LH_plus"])
    return folder


def table(output, seg):
    return {row["name"]: row for row in read_rows(output / f"sub-s/anat/sub-s_seg-{seg}_morph.tsv")}


def test_names_and_an_atlas_come_through_the_sphere(tmp_path, template, command):
    root, output = tmp_path / "in", tmp_path / "out"
    anat = inputs.fmriprep(root, "sub-s", hemis="L")
    write_gifti_surface(
        anat / "sub-s_hemi-L_space-fsaverage_desc-reg_sphere.surf.gii", SPHERE, FACES
    )

    atlas = template / "label/lh.halves.annot"
    status, said = command(root, output, "participant", "--atlas", atlas)
    assert status == 0
    assert "sulci are not named" in said
    assert "is on fsaverage, which was not found" in said
    assert "basin1" in table(output, "basins")
    assert not list(output.glob("**/*sulci*"))

    command(root, output, "participant", "--atlas", "halves", "--template-dir", template.parent)
    assert float(table(output, "sulci")["central"]["length"]) == pytest.approx(70, rel=0.1)
    assert int(table(output, "halves")["LH_plus"]["n_vertices"]) == pytest.approx(
        (PIAL[:, 0] > 0).sum(), rel=0.05
    )
    sidecar = json.loads((output / "sub-s/anat/sub-s_hemi-L_desc-sulci_dseg.json").read_text())
    assert "carried over from fsaverage" in sidecar["SulcusNames"]
    assert table(output, "sulci")["central"]["thickness_source"] == "normals"


def test_native_atlases_reach_the_group_level(tmp_path, command):
    root, output = tmp_path / "in", tmp_path / "out"
    write_annot(inputs.freesurfer(root / "s") / "label/lh.mine.annot", inputs.gyri(), list("abcde"))
    for hemi, share in (("L", 1 / 4), ("R", 3 / 4)):
        labels = 1 * (np.arange(len(PIAL)) < share * len(PIAL)) * inputs.cortex()
        content = encode_labels(labels, hemi, "x", {0: "???", 1: f"{hemi}H_patch"})
        (tmp_path / f"sub-s_hemi-{hemi}_dseg.label.gii").write_bytes(content)
    pattern = f"patch={tmp_path}/{{scan}}_hemi-L_dseg.label.gii"
    _, said = command(
        root, output, "participant", "--measures", "depth", "--atlas", "mine", pattern
    )
    assert "rh.mine.annot is missing" in said
    assert int(table(output, "mine")["b"]["n_vertices"]) == (inputs.gyri() == 1).sum()

    command(root, output, "group")
    left, right = (float(row["area"]) for row in read_rows(output / "group/seg-patch_morph.tsv"))
    (row,) = read_rows(output / "group/asymmetry/seg-patch_morph.tsv")
    assert float(row["area"]) == pytest.approx(100 * (right - left) / (right + left), abs=1e-4)
    assert right > left
    assert row["width_mean"] == "n/a"


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["lobes"], "taken"),
        (["a", "A=b"], "taken"),
        (["/gone/lh.a.annot"], "is missing"),
        (["atlas.annot"], "names no hemisphere"),
        (["maps/lh.a.nii"], "not an .annot"),
    ],
)
def test_a_wrong_atlas_option(texts, cause):
    with pytest.raises(InputError, match=cause):
        parse_atlases(texts)
