import json

import nibabel as nib
import numpy as np
import pytest

from benchmarks import on_profiles
from benchmarks.datasets import Results, read_rows
from benchmarks.phantoms import Groove, write_groove
from bids_sulcal import InputError
from bids_sulcal.inputs.finding.user_maps import parse_maps
from bids_sulcal.inputs.scans import HemisphereFiles
from bids_sulcal.inputs.surfaces.volumes import to_scanner
from bids_sulcal.measures.profiles import ProfileParameters
from bids_sulcal.measures.profiles.along import Along, central_landmarks
from bids_sulcal.measures.sampling import Volume
from bids_sulcal.outputs.gifti import encode_shape
from tests import inputs

WHITE, PIAL, _ = inputs.mesh()


def test_known_depths_and_ramps():
    assert [str(figure) for figure in on_profiles.phantoms() if not figure.met] == []


def test_along_an_interrupted_groove_stretched_and_absolute(tmp_path, command):
    groove = Groove(3, depth=8, length=36, twin=(0, 20), spacing=1.2)
    write_groove(tmp_path / "sub-1", groove)

    def profile(*options):
        command(tmp_path / "sub-1", tmp_path / "out", "participant", *options)
        return Results(tmp_path / "out", "sub-1").along("L", "central")

    stretched, absolute = profile(), profile("--absolute-length", "central")
    assert stretched["position"].tolist() == list(range(1, 101))
    for column in ("depth", "width", "offset", "fundus_y", "ridge_y"):
        assert np.isnan(stretched[column][47:53]).all()
        assert np.isfinite(stretched[column][[*range(5, 40), *range(60, 95)]]).all()
    found, pial = Results(tmp_path / "out", "sub-1"), groove.surfaces[1]
    slab = np.abs(pial.vertices[:, 1] - stretched["fundus_y"][23]) < 2
    slab &= found.map("L", "desc-widthsource_dseg.label") == 1
    expected = np.average(found.map("L", "width.shape")[slab], weights=pial.areas[slab])
    assert stretched["width"][23] == pytest.approx(expected, rel=0.05)
    assert np.nanmax(np.abs(stretched["offset"])) < groove.spacing / 4
    assert absolute["distance"].tolist() == list(range(100))
    assert np.isnan(absolute["depth"][int(stretched["distance"][-1]) + 1 :]).all()
    assert absolute["depth"][16] == pytest.approx(
        np.interp(16, stretched["distance"], stretched["depth"]), abs=1e-3
    )


def test_landmarks_are_given_only_where_clear():
    def dip(place, size):
        return -size * np.exp(-(((np.arange(1, 101) - place) / 6) ** 2))

    def landmarks(offset, depth):
        return central_landmarks(
            Along(None, 15 + depth, None, offset, None, None),
            np.linspace(0, 1, 100),
            ProfileParameters(),
        )

    assert landmarks(dip(40, 4) + dip(58, 2) + dip(85, 9), dip(46, 2) + dip(80, 5)) == (40, 46)
    assert np.isnan(landmarks(dip(40, 4), dip(80, 5))).tolist() == [False, True]
    assert np.isnan(landmarks(dip(40, 0.5), dip(46, 2))).all()
    assert np.isnan(landmarks(dip(24, 6), dip(30, 2))).all()


@pytest.fixture
def scan(tmp_path):
    """In GIFTI, so that the surfaces' coordinates are the scanner's."""
    inputs.fmriprep(tmp_path / "in", "sub-1", hemis="L")
    return tmp_path / "in", tmp_path / "out", "participant"


def test_paths_run_from_crown_to_fundus_on_either_bank(tmp_path, command):
    groove = Groove(3, twin=(9, 0), spacing=1.2)
    write_groove(tmp_path / "sub-1", groove)
    pial = groove.surfaces[1].vertices
    (tmp_path / "sub-1/lh.x.shape.gii").write_bytes(encode_shape(np.abs(pial[:, 0]), "L", "x"))
    nib.freesurfer.write_morph_data(tmp_path / "sub-1/surf/lh.pial_lgi", -pial[:, 2])
    command(tmp_path / "sub-1", tmp_path / "out", "participant", "--map", "aside=rh.x.shape.gii")
    found = Results(tmp_path / "out", "sub-1")
    basin = next(
        name for name, row in found.table("L", "basins").items() if row["fundus_length"] != "n/a"
    )
    deepest, *banks = (found.across("L", basin, path) for path in ("depth_path", "bank1", "bank2"))
    assert deepest["fraction"] == pytest.approx(np.linspace(0, 1, 21))
    assert deepest["lgi"] == pytest.approx(-deepest["z"], abs=1e-3)
    assert deepest["depth"][0] < 0.5
    assert deepest["distance"][-1] >= max(bank["distance"][-1] for bank in banks)
    walked = np.linalg.norm(np.diff([deepest[axis] for axis in "xyz"]), axis=0).sum()
    assert deepest["distance"][-1] == pytest.approx(walked, rel=0.05)
    # The fundus lies at x = 9, with one bank inside that and one outside.
    assert sorted(bank["aside"][12] > 9 for bank in banks) == [False, True]
    for bank in banks:
        assert bank["n_paths"][0] > 20
        assert abs(bank["aside"][12] - 9) > 1.2
        assert bank["aside"][-1] == pytest.approx(9, abs=0.4)
        assert bank["curvature"][0] < 0 < bank["curvature"][-1]


def test_small_values_keep_their_digits_and_a_missing_map_is_n_a(scan, command):
    inputs.fmriprep(scan[0], "sub-2", hemis="L")
    affine = nib.affines.from_matvec(np.eye(3) * 4, [-60] * 3)
    nib.save(
        nib.Nifti1Image(np.full((31, 31, 31, 1), 7.12345e-4, np.float32), affine),
        scan[0] / "sub-1_md.nii",
    )
    status, said = command(*scan, "--map", f"MD={scan[0]}/{{scan}}_m*.nii@-1mm")
    assert status == 0
    assert "sub-2_m*.nii is missing" in said
    one, two = (read_rows(scan[1] / f"sub-{k}/anat/sub-{k}_desc-across_profiles.tsv") for k in "12")
    assert float(one[10]["MD"]) == pytest.approx(7.12345e-4, rel=1e-6)
    assert {row["MD"] for row in two} == {"n/a"}
    sidecar = json.loads((scan[1] / "sub-1/anat/sub-1_desc-across_profiles.json").read_text())
    assert sidecar["Hemispheres"]["L"]["MapDepths"] == {"MD": "-1mm"}


@pytest.mark.parametrize(
    ("name", "shape", "corner", "cause"),
    [
        ("fa.nii.gz", (31, 31, 31), -20, "does not cover"),
        ("fa.nii.gz", (31, 31, 31, 2), -60, "Give one 3D volume"),
        ("space-MNI152NLin6Asym_fa.nii.gz", (31, 31, 31), -60, "is in MNI152NLin6Asym space"),
        ("fa.nii.gz", (31, 31, 31), None, "has no orientation"),
    ],
)
def test_a_volume_in_the_wrong_place_is_refused(scan, command, name, shape, corner, cause):
    affine = corner and nib.affines.from_matvec(np.eye(3) * 4, [corner] * 3)
    nib.save(nib.Nifti1Image(np.ones(shape, np.float32), affine), scan[0] / name)
    status, said = command(*scan, "--map", f"FA={scan[0] / name}")
    assert status == 1
    assert f"{name}: " in said
    assert cause in said


def test_a_freesurfer_surface_needs_its_place_in_the_scanner(tmp_path, command):
    folder = inputs.freesurfer(tmp_path / "sub-1", sides=["lh"])
    on_profiles.write_ramp(folder / "ramp.nii", np.array([5, 6, -6]))
    arguments = folder, tmp_path / "out", "participant", "--map", "ramp=ramp.nii"
    assert "does not say where it lies in the scanner" in command(*arguments)[1]
    (folder / "mri").mkdir()
    affine = nib.affines.from_matvec(np.array([[-4, 0, 0], [0, 0, 4], [0, -4, 0]]), [69, -58, 71])
    nib.save(nib.MGHImage(np.ones((32, 32, 32), np.uint8), affine), folder / "mri/orig.mgz")
    assert command(*arguments)[0] == 0
    values, cortex = (
        Results(tmp_path / "out", "sub-1").map("L", "desc-ramp_sampled.shape"),
        inputs.cortex(),
    )
    assert values[cortex] == pytest.approx(
        200 + (WHITE[cortex] + [5, 6, 7]) @ on_profiles.RAMP, rel=1e-5
    )


def test_a_freesurfer_surface_may_be_in_the_scanner_already(tmp_path):
    surf = inputs.freesurfer(tmp_path, sides=["lh"]) / "surf"
    with (surf / "lh.white").open("ab") as file:
        file.write(np.array([2, 1, 20], ">i4").tobytes() + b"valid = 1\ncras = 5 6 7\n")
    assert (to_scanner(HemisphereFiles(surf / "lh.white", surf / "lh.pial")) == np.eye(4)).all()


def test_a_spline_is_exact_to_the_edge_and_a_nan_stays_where_it_is():
    values = np.tensordot([1.0, 2, 3], np.indices((30, 8, 8)), 1)
    values[25, 4, 4] = np.nan
    points = np.array([[-0.4, 0.2, 7.4], [3.3, 3.5, 0.1], [24.5, 4, 4]])
    found = Volume(values, np.eye(4)).sample(points)
    assert found[:2] == pytest.approx(points[:2] @ [1, 2, 3])
    assert np.isnan(found[2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("fa.nii", "NAME=PATTERN"),
        ("Width=a.nii", "is taken"),
        ("a=fa.nii@0.5", "no usable depth"),
        ("a=lh.myelin@1mm", "has no depth"),
        ("a=myelin.shape.gii", "names no hemisphere"),
        ("a={sub}.nii", "placeholder"),
    ],
)
def test_wrong_maps(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_maps([text])


def test_the_watershed_writes_the_same_files(study, tmp_path, command):
    options = "--participant-label", "01", "--line-method", "watershed"
    assert command(study[0], tmp_path, "participant", *options)[0] == 0
    names = [{p.name for p in folder.glob("sub-01/anat/*")} for folder in (tmp_path, study[1])]
    assert names[0] == names[1]
    fundus = Results(tmp_path, "sub-01").map("L", "desc-lines_dseg.label") == 1
    floors = np.concatenate(inputs.GROOVE.floors())
    assert np.median(np.linalg.norm(PIAL[fundus, None] - floors, axis=2).min(axis=1)) < 0.75
    assert np.ptp(PIAL[fundus, 1]) > 50
    assert "watershed" in (tmp_path / "logs/CITATION.md").read_text()
