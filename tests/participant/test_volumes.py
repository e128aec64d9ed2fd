"""Sulci in the scanner's space: volumes, the means of maps, landmarks and close-ups."""

import json
import shlex
import shutil

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel.affines import apply_affine, from_matvec

import bids_sulcal
from benchmarks.cohorts import simulate_surfaces, template
from benchmarks.datasets import Results, read_rows, write_annot, write_gifti_hemisphere
from benchmarks.on_phantoms import fluid_share
from benchmarks.on_volumes import grid_around, labels_at, shares_in_own_voxels
from benchmarks.phantoms import Groove
from bids_sulcal.cli import main
from bids_sulcal.outputs.folder import OutputFolder
from bids_sulcal.outputs.frames import encode_frame, read_frame
from bids_sulcal.outputs.names import ScanName
from bids_sulcal.report import lettering, views
from tests.group.test_recipes import blocks, run
from tests.validator import validator_errors

SHIFT, SLOPE = np.array([5.0, -13, 7]), np.array([2e-6, -1e-6, 3e-6])
SURFACE_AXES = np.array([[-1.0, 0, 0], [0, 0, 1], [0, -1, 0]])


def gradient(points):
    return 7e-4 + points @ SLOPE


def grid(zooms, angles):
    return grid_around(SHIFT + np.array([0, -18, 15]), zooms, angles)


def tsv(output, ending):
    return pd.read_csv(output / f"sub-01/anat/sub-01_{ending}.tsv", sep="\t")


def volume(output, desc):
    return nib.load(output / f"sub-01/anat/sub-01_desc-{desc}_dseg.nii.gz")


def least_share_in_own_voxels(output, hemi, middles):
    shares, _ = shares_in_own_voxels(Results(output, "sub-01"), hemi, "sulci", middles)
    assert len(shares) >= 20
    return shares.min()


@pytest.fixture(scope="module")
def placed(tmp_path_factory):
    """A FreeSurfer subject off the scanner's centre, after both recipes' participant levels."""
    folder = tmp_path_factory.mktemp("volumes")
    subject = simulate_surfaces(folder / "data", 1, labelled=False) / "sub-sim000"
    subject = subject.rename(subject.with_name("sub-01"))
    (folder / "data/participants.tsv").unlink()
    for name in ("mri", "pet"):
        (subject / name).mkdir()
    affine = from_matvec(1.5 * SURFACE_AXES, SHIFT - 1.5 * SURFACE_AXES @ [80, 80, 80])
    nib.save(nib.MGHImage(np.ones((160,) * 3, np.uint8), affine), subject / "mri/T1.mgz")
    affine, shape = grid([4, 4, 5], [10, 0, 20])
    values = gradient(apply_affine(affine, np.indices(shape).transpose(1, 2, 3, 0)))
    nib.save(nib.Nifti1Image(values, affine), subject / "pet/sub-01_suvr.nii.gz")
    middles = {}
    for hemi in "LR":
        side = f"{hemi.lower()}h"
        layers = (
            nib.freesurfer.read_geometry(subject / f"surf/{side}.{k}")[0] for k in ("white", "pial")
        )
        middles[hemi] = sum(layers) / 2 + SHIFT
        halves = (middles[hemi][:, 1] > -30).astype(int)
        write_annot(subject / f"label/{side}.halves.annot", halves, ["back", "front"])
    for title in ("A PET", "A sulcus as"):
        options = shlex.split(blocks(title, "sh")[0].split("\n")[0])[3:]
        assert (
            main(
                [
                    str(folder / "data"),
                    str(folder / "out"),
                    *options,
                    "--atlas",
                    "halves",
                    "--no-report",
                ]
            )
            == 0
        )
    return folder, middles


def test_each_sulcus_lies_in_its_own_voxels(placed):
    output, middles = placed[0] / "out", placed[1]
    t1 = nib.load(placed[0] / "data/sub-01/mri/T1.mgz")
    for desc in ("sulci", "brainvisa", "sulcalfluid", "lines", "halves"):
        image = volume(output, desc)
        assert (image.shape, np.allclose(image.affine, t1.affine)) == (t1.shape, True)
        assert (
            {0} < set(np.unique(image.dataobj)) <= {0, *tsv(output, f"desc-{desc}_dseg")["index"]}
        )
    columns = ["index", "name", "hemi"]
    assert tsv(output, "desc-sulci_dseg").equals(tsv(output, "seg-sulci_morph")[columns])
    assert min(least_share_in_own_voxels(output, *side) for side in middles.items()) >= 0.95
    assert labels_at(volume(output, "halves"), middles["L"][middles["L"][:, 1] < -100]).all()
    curves = tsv(output, "hemi-R_desc-lines_curves")
    found = labels_at(volume(output, "lines"), curves[list("xyz")].to_numpy() + SHIFT)
    assert (found == 1 + (curves["kind"] == "crown")).mean() > 0.98
    assert validator_errors(output) == []


def test_volumes_are_added_without_measuring_and_then_stay(placed, command, tmp_path):
    root, output = placed[0] / "data", shutil.copytree(placed[0] / "out", tmp_path / "out")
    assert any(
        "made its volumes from the results" in log.read_text() for log in output.glob("logs/*.log")
    )
    assert command(root, output, "participant", "--line-method", "watershed")[0] == 0
    for desc, is_same in {"halves": True, "lines": False}.items():
        before, after = (
            np.asarray(volume(own, desc).dataobj) for own in (placed[0] / "out", output)
        )
        assert (before == after).all() == is_same


@pytest.mark.parametrize("t1", [grid([0.9, -0.7, 1.6], [17, -11, 23]), None])
def test_giftis_go_on_their_own_t1_or_on_a_grid_of_1_mm(t1, command, tmp_path):
    white, pial = (template("L", kind).vertices + SHIFT for kind in ("white", "pial"))
    write_gifti_hemisphere(tmp_path / "in", "01", "L", white, pial, template("L").faces)
    if t1:
        image = nib.Nifti1Image(np.ones(t1[1], np.uint8), t1[0])
        nib.save(image, tmp_path / "in/sub-01/anat/sub-01_desc-preproc_T1w.nii.gz")
    options = "--export", "nifti", "--measures", "depth", "--output-spaces", "none"
    output = tmp_path / "out"
    assert command(tmp_path / "in", output, "participant", *options)[0] == 0
    assert least_share_in_own_voxels(output, "L", (white + pial) / 2) >= 0.95
    fluid = volume(output, "sulcalfluid")
    assert fluid.affine[:3, :3] == pytest.approx(t1[0][:3, :3] if t1 else np.eye(3), abs=1e-5)
    sidecar = json.loads((output / "sub-01/anat/sub-01_desc-sulci_dseg.json").read_text())
    assert ("no T1" in sidecar["Grid"]) == (not t1)
    counted = (np.asarray(fluid.dataobj) == 1).sum() * abs(np.linalg.det(fluid.affine))
    assert counted == pytest.approx(tsv(output, "seg-sulci_morph")["fluid_volume"][0], rel=0.25)


@pytest.mark.parametrize("width", [0.5, 3, 10])
def test_the_fluid_in_a_slot(width):
    assert fluid_share(Groove(width)) == pytest.approx(1, abs=0.05)


def test_a_planted_gradient_gives_the_known_means(placed, command, tmp_path):
    output = shutil.copytree(placed[0] / "out", tmp_path / "out")
    found, values = Results(output, "sub-01"), gradient(placed[1]["L"])
    areas = found.map("L", "desc-pial_area.shape") * found.map("L", "desc-cortex_dseg.label")
    lines = found.map("L", "desc-lines_dseg.label")
    central = (found.map("L", "desc-sulci_dseg.label") == 1) * found.map(
        "L", "desc-sulci_membership.shape"
    )
    assert command(placed[0] / "data", output, "group")[0] == 0
    for seg, column, weights in [
        ("sulci", "PET_mean", central),
        ("sulci", "PET_fundus", central * (lines == 1)),
        ("hemisphere", "PET_crown", lines == 2),
    ]:
        table = pd.read_csv(output / f"group/seg-{seg}_morph.tsv", sep="\t")
        assert table[column][0] == pytest.approx(
            np.average(values, weights=areas * weights), rel=1e-3
        )


def test_maps_are_modelled_and_normed(cohort, command):
    root, output = cohort(60, 1, False)
    folder, random = OutputFolder(output), np.random.default_rng(0)
    for person in read_rows(root / "participants.tsv"):
        name, ending = ScanName.parse(person["participant_id"]), "seg-sulci_morph.tsv"
        rows = read_frame(folder.path(name, ending))
        rows["PET_mean"] = 1e-5 * (float(person["age"]) - 50 + random.normal(0, 5, len(rows)))
        parameters = folder.record(name)["Parameters"] | {"map-PET.depth": "50%"}
        folder.add_files(name, {ending: encode_frame(rows)}, {"Parameters": parameters})
    assert command(root, output, *shlex.split(blocks("A PET", "sh")[0].split("\n")[1])[3:])[0] == 0
    rows = pd.read_csv(output / "group/seg-sulci_stats.tsv", sep="\t")
    assert set(rows["measure"]) == {"PET_mean"}
    assert rows["estimate"].median() == pytest.approx(1e-5, rel=0.2)
    assert command(root, output, "group", "--norms", "age", report=True)[0] == 0
    scores = pd.read_csv(output / "group/norms/seg-sulci_scores.tsv", sep="\t")
    assert scores["PET_mean"].std() == pytest.approx(1, abs=0.2)


def test_landmarks_in_the_scanner_and_on_the_template(placed):
    marks = tsv(placed[0] / "out", "desc-sulci_landmarks")
    for hemi, own in marks.groupby("hemi"):
        place, scanner, usual = (
            own[[s + x for x in "xyz"]].to_numpy() for s in ("", "scanner_", "template_")
        )
        assert scanner == pytest.approx(place + SHIFT, abs=1e-3)
        assert usual == pytest.approx(template(hemi).vertices[own["vertex"]], abs=0.05)


def test_nilearn_and_workbench_read_the_volumes(placed, monkeypatch):
    monkeypatch.chdir(placed[0])
    image = volume(placed[0] / "out", "sulci").slicer[::2, ::2, ::2]
    series = np.asarray(image.dataobj, np.float32)[..., None] + np.float32([0, 5])
    nib.save(nib.Nifti1Image(series, image.affine), "sub-01_space-T1w_bold.nii.gz")
    exec(blocks("A sulcus as", "python")[0], names := {})
    assert names["central"].tolist() == [1, 6]
    path = "out/sub-01/anat/sub-01_desc-sulcalfluid_dseg.nii.gz"
    said = run("wb_command", "-volume-stats", path, "-reduce", "COUNT_NONZERO", folder=placed[0])
    assert float(said) == np.count_nonzero(nib.load(path).dataobj)


@pytest.fixture(scope="module")
def left(placed):
    return bids_sulcal.load_hemisphere(placed[0] / "data", "L")


@pytest.mark.parametrize("surface", ["inflated", "pial"])
@pytest.mark.parametrize("name", ["inferior_circular", "collateral", "calcarine"])
def test_a_focus_is_in_sight_and_spans_the_picture(left, name, surface):
    own = left.sulci.labels == next(k for k, n in left.sulci.names.items() if n == name)
    picture = np.asarray(left.render(own * 1.0, name, surface=surface, pixels=200), int)[:-30]
    rows, columns = np.nonzero((picture[..., 1] - picture[..., 2] > 60) & (picture[..., 0] > 80))
    assert len(rows) > 1000
    assert max(np.ptp(rows), np.ptp(columns)) > 100


def test_no_name_of_the_far_side_is_written(left, monkeypatch):
    written = set()

    def write_names(pictures, names):
        written.update(names[key] for own in lettering.write_names(pictures, names) for key in own)

    monkeypatch.setattr(views, "write_names", write_names)
    left.render("sulci", views="medial")
    assert {"calcarine", "cingulate"} <= written
    assert not {"middle_occipital", "superior_occipital", "central", "superior_frontal"} & written
    with pytest.raises(bids_sulcal.InputError, match="Did you mean central"):
        left.render("folds", "centrall")
