"""The files of CAT12, CIVET, BrainSuite, SUMA and UK Biobank, rebuilt from their descriptions."""

import gzip
import json
import shutil
import struct
import zipfile
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

import bids_sulcal
from benchmarks.cohorts import template
from benchmarks.datasets import read_rows, results_bytes, write_gifti_surface, write_label
from bids_sulcal import InputError
from bids_sulcal.inputs.finding.discovery import find_scans
from bids_sulcal.inputs.finding.filters import read_filter
from bids_sulcal.inputs.finding.fslr import find_fslr
from bids_sulcal.inputs.surfaces.reconstruction import read_surfaces
from bids_sulcal.outputs.names import Selection
from tests import inputs
from tests.dataset.test_layouts import found, recon

WHITE, PIAL, FACES = inputs.mesh()
DEPTH = "--measures", "depth"
TO_TEMPLATE = np.array([[1.1, 0.05, 0, 3], [0, 1.2, 0, -4], [0, 0, 1.05, 9], [0, 0, 0, 1]])
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def surfaces(scan):
    white, pial, _ = read_surfaces(scan.hemispheres["L"], [])
    return np.array([white.vertices, pial.vertices])


def text(rows):
    return "\n".join(" ".join(map(str, row)) for row in np.asarray(rows).tolist()) + "\n"


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def cat12(folder, image, layers=("central", "white", "pial")):
    meshes = {"central": (WHITE + PIAL) / 2, "white": WHITE, "pial": PIAL}
    for kind in layers:
        write_gifti_surface(folder / f"lh.{kind}.{image}.gii", meshes[kind], FACES)
    nib.freesurfer.write_morph_data(folder / f"lh.thickness.{image}", inputs.thickness())
    nib.freesurfer.write_morph_data(
        folder / f"lh.pbt.{image}", np.linalg.norm(PIAL - WHITE, axis=1)
    )


@pytest.mark.parametrize(
    ("places", "names"),
    [
        (["surf/sub-01_T1w", "surf/sub-02_ses-a_T1w"], ["sub-01", "sub-02_ses-a"]),
        (["surf/IXI1-HH-T1", "surf/IXI2-HH-T1"], ["sub-IXI1HHT1", "sub-IXI2HHT1"]),
        (["derivatives/CAT12.9/surf/sub-01_T1w"], ["sub-01"]),
        (["north/surf/a1", "north/surf/a2"], ["sub-a1", "sub-a2"]),
        (["P1/surf/mprage", "P2/surf/mprage"], ["sub-P1", "sub-P2"]),
        (["sub-01/anat/sub-01_T1w"], ["sub-01"]),
    ],
)
def test_cat12s_scans_are_named_by_their_images(tmp_path, places, names):
    for place in map(tmp_path.joinpath, places):
        cat12(place.parent, place.name)
    scans = found(tmp_path)
    assert list(scans) == names
    assert all(scan.hemispheres["L"].thickness and not scan.problem for scan in scans.values())
    (last,) = find_scans(tmp_path, Selection.of([names[-1]], []))
    assert surfaces(last) == pytest.approx(np.array([WHITE, PIAL]), abs=1e-4)


def test_white_and_pial_are_made_from_a_central_surface(tmp_path):
    cat12(tmp_path / "surf", "sub-01_T1w", ["central"])
    own = bids_sulcal.load_hemisphere(tmp_path, "L")
    assert np.median(np.linalg.norm(own.pial - PIAL, axis=1)) < 0.05
    assert np.median(np.linalg.norm(own.white - WHITE, axis=1)) < 0.05
    assert list(own.table().surface_source) == ["estimated"]
    (tmp_path / "surf/lh.pbt.sub-01_T1w").unlink()
    assert "lh.pbt.sub-01_T1w: is missing" in found(tmp_path)["sub-01"].problem


@pytest.mark.parametrize("ending", ["_left_81920.obj", "_left.obj.gz", "_rsl_left_81920.obj"])
@pytest.mark.parametrize("inverted", [False, True])
def test_civet_is_measured_in_the_persons_own_mm(tmp_path, ending, inverted):
    for kind, points in (("white", WHITE), ("gray", PIAL)):
        moved = text(nib.affines.apply_affine(TO_TEMPLATE, points))
        content = f"P 0.3 0.3 0.4 10 1 {len(points)}\n{moved}{text(0 * points)}{len(FACES)}\n"
        content += f"0 1 1 1 1\n{text([3 * np.arange(1, len(FACES) + 1)])}{text(FACES)}"
        packed = gzip.compress(content.encode(), 1) if ending.endswith("gz") else content
        write(tmp_path / f"07/surfaces/adni_07_{kind}_surface{ending}", packed)
    assert "t1_tal.xfm: is missing" in found(tmp_path)["sub-07"].problem
    matrix = np.linalg.inv(TO_TEMPLATE) if inverted else TO_TEMPLATE
    content = "MNI Transform File\n% Linear_Transform = a comment;\nTransform_Type = Linear;\n"
    content += f"{'Invert_Flag = True;' * inverted}\nLinear_Transform =\n{text(matrix[:3])};\n"
    write(tmp_path / "07/transforms/linear/adni_07_t1_tal.xfm", content)
    for folder in (tmp_path, tmp_path / "07", tmp_path / "07/surfaces"):
        scan = found(folder)["sub-07"]
        assert surfaces(scan) == pytest.approx(np.array([WHITE, PIAL]), abs=1e-6)
    assert ("resampled" in scan.kind) == ("rsl" in ending)
    inputs.cut(scan.hemispheres["L"].pial, 0.9)
    with pytest.raises(InputError, match=r"gray_surface.*CIVET surface"):
        surfaces(scan)


@pytest.mark.parametrize(("order", "magic"), [("<", b"DFS_LE v2.0"), (">", b"DFS_BE v2.0")])
def test_brainsuite(tmp_path, order, magic):
    for kind, points in (("inner", WHITE), ("pial", PIAL)):
        header = struct.pack(f"{order}12s5i", magic, 184, 0, 0, len(FACES), len(points))
        arrays = FACES.astype(f"{order}i4").tobytes() + points.astype(f"{order}f4").tobytes()
        for stem in ("sub-01/anat/sub-01_T1w", "sub-01/anat/atlas"):
            write(tmp_path / f"{stem}.left.{kind}.cortex.dfs", header.ljust(184, b"\0") + arrays)
    (scan,) = found(tmp_path).values()
    assert (str(scan.name), scan.kind) == ("sub-01", "BrainSuite")
    assert surfaces(scan) == pytest.approx(np.array([WHITE, PIAL]), abs=1e-4)


@pytest.mark.parametrize("place", ["bert/SUMA", "bert/surf/SUMA"])
@pytest.mark.parametrize("name", ["lh.{}.gii", "lh.{}.asc", "std.141.lh.{}.gii"])
def test_suma(tmp_path, place, name):
    for kind, points in (("white", WHITE), ("pial", PIAL)):
        write_gifti_surface(tmp_path / place / f"std.60.lh.{kind}.gii", 2 * points, FACES)
        rows = text(np.c_[points, 0 * points[:, 0]]) + text(np.c_[FACES, 0 * FACES[:, 0]])
        write(path := tmp_path / place / name.format(kind), f"#!\n{len(PIAL)} {len(FACES)}\n{rows}")
        if path.suffix == ".gii":
            write_gifti_surface(path, points, FACES)
    for folder in (tmp_path, tmp_path / place):
        scan = found(folder)["sub-bert"]
        assert surfaces(scan) == pytest.approx(np.array([WHITE, PIAL]), abs=1e-4)
    assert ("resampled" in scan.kind) == name.startswith("std")


def test_brainvisa_is_refused_for_the_true_cause(tmp_path, command):
    for name in ("s01_Lwhite.gii", "s01_Lhemi.gii"):
        write_gifti_surface(tmp_path / "in/s01/t1mri/segmentation/mesh" / name, PIAL, FACES)
    status, said = command(tmp_path / "in", tmp_path / "out", "participant")
    assert (status, "BrainVISA's" in said, "do not correspond" in said) == (2, True, True)


def zipped(folder):
    shutil.make_archive(folder, "zip", folder)
    shutil.rmtree(folder)


@pytest.mark.parametrize(
    ("places", "names"),
    [
        (["11_20263_2_0/FreeSurfer", "11_20263_3_0/FreeSurfer"], ["sub-11_ses-2", "sub-11_ses-3"]),
        (["1/1_20263_2_0/FreeSurfer", "2/2_20263_2_0/FreeSurfer"], ["sub-1_ses-2", "sub-2_ses-2"]),
        (["P1/freesurfer", "P2/freesurfer"], ["sub-P1", "sub-P2"]),
        (["P1/mine", "P2/mine"], ["sub-P1", "sub-P2"]),
        (["P1/T1/P1_fs", "P2/T1/P2_fs"], ["sub-P1", "sub-P2"]),
        (["P1/pre/fs", "P1/post/fs"], ["sub-P1_ses-post", "sub-P1_ses-pre"]),
        (["north/P1/fs", "north/P2/fs"], []),
    ],
)
def test_a_folder_of_one_name_is_called_after_its_person(tmp_path, places, names):
    root = tmp_path / "in"
    for place in places:
        recon(root / place)
    assert list(found(root)) == names
    people = sorted({root / Path(place).parts[0] for place in places})
    if len(people) == 2 and places[0].count("/") == 1:
        assert list(found(root, derivatives=people)) == names
        assert list(found(root, derivatives=[root / place for place in places])) == names
    for folder in people:
        zipped(folder)
    assert list(found(root)) == names
    for name in names[-1:]:
        assert str(find_scans(root, Selection.of([name], []))[-1].name) == name


def test_two_reconstructions_of_one_name_get_a_warning(tmp_path):
    folders = [recon(tmp_path / visit / "sub-1").parent for visit in ("before", "after")]
    assert "would have the same name" in found(tmp_path, derivatives=folders)["sub-1"].warnings[-1]


def test_a_zip_gives_what_its_folder_gives(tmp_path, command):
    root, name = tmp_path / "in", "11_20263_2_0"
    folder = inputs.freesurfer(root / name / "FreeSurfer", sides=["lh"])
    write_label(folder / "label/lh.own.label", np.flatnonzero(PIAL[:, 2] < -1))
    write(folder / "stats/aseg.stats", "# Measure E, eTIV, Volume, 1500.5, mm^3\n")
    (folder / "mri").mkdir()
    affine = nib.affines.from_matvec(8 * np.eye(3), [-80] * 3)
    nib.save(nib.MGHImage(np.ones((20, 20, 20), np.float32), affine), folder / "mri/T1.mgz")
    options = "--measures", "profiles", "--sulci-labels", "lh.ow*.label", "--map", "t1=mri/T1.mgz"
    assert command(root, tmp_path / "a", "participant", *options)[0] == 0
    shutil.make_archive(root / name, "zip", root / name)
    assert len(found(root)) == 1
    shutil.rmtree(root / name)
    status, said = command(root, tmp_path / "b", "participant", *options, report=True)
    assert (status, "Until then" in said) == (0, False)
    assert results_bytes(tmp_path / "a") == results_bytes(tmp_path / "b")
    assert "1 up to date" in command(root, tmp_path / "a", "participant", *options)[1]

    entry = zipfile.ZipFile(path := root / f"{name}.zip").getinfo("FreeSurfer/surf/lh.pial")
    content = bytearray(path.read_bytes())
    content[entry.header_offset + 500] ^= 255
    path.write_bytes(content)
    write(root / "12_20263_2_0.zip", bytes(content[:999]))
    status, said = command(root, tmp_path / "c", "participant", *DEPTH)
    assert (status, "is damaged" in said, "is no whole zip" in said) == (1, True, True)


def test_dhcps_roi_is_the_cortex(tmp_path):
    folder = inputs.giftis(tmp_path / "sub-1/anat", "sub-1_hemi-{hemi}_{kind}.surf.gii", hemis="L")
    (folder / "sub-1_hemi-L_roi.shape.gii").touch()
    assert found(tmp_path)["sub-1"].hemispheres["L"].cortex.name == "sub-1_hemi-L_roi.shape.gii"


@pytest.mark.parametrize("place", ["xdg", "home/.cache", "home/Library/Caches"])
def test_templateflows_folder(tmp_path, monkeypatch, place):
    monkeypatch.delenv("TEMPLATEFLOW_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    path = tmp_path / place / "templateflow/tpl-fsLR/tpl-fsLR_hemi-L_den-32k_sphere.surf.gii"
    write_gifti_surface(path, PIAL, FACES)
    assert find_fslr([], tmp_path, None).need("sphere", "L") == path


def test_a_filter_of_the_images_reaches_their_reconstructions(tmp_path, command):
    root, path = tmp_path / "in", tmp_path / "filter.json"
    for label in "12":
        recon(root / f"derivatives/freesurfer/sub-{label}")
    path.write_text('{"bold": {"task": "rest"}}')
    assert list(found(root, read_filter(path))) == ["sub-1", "sub-2"]
    path.write_text(json.dumps({"t1w": {"acquisition": "mprage", "session": "a"}}))
    doubted = found(root, read_filter(path)).values()
    assert ["name lacks" in scan.warnings[-1] for scan in doubted] == [True, True]
    write(root / "sub-1/ses-a/anat/sub-1_ses-a_acq-mprage_T1w.nii.gz", "")
    write(root / "sub-2/ses-a/anat/sub-2_ses-a_acq-flash_T1w.nii.gz", "")
    for level in ("participant", "group"):
        assert command(root, tmp_path / "out", level, *DEPTH, "--bids-filter-file", path)[0] == 0
    assert [row["scan"] for row in read_rows(tmp_path / "out/group/qc.tsv")] == ["sub-1"]


def test_cat12s_visits_are_one_person_and_have_no_width(tmp_path, command):
    for image in ("rsub-01_ses-1_T1w", "rsub-01_ses-2_T1w", "avg_sub-01_ses-1_T1w"):
        cat12(tmp_path / "in/surf", image)
    assert list(found(tmp_path / "in")) == ["sub-01_ses-1", "sub-01_ses-2"]
    drawn = np.flatnonzero((abs(PIAL[:, 0]) < 4) & inputs.cortex())
    write_label(tmp_path / "lh.groove.label", drawn)
    options = "--session-label", 1, "--sulci-labels", tmp_path / "lh.groove.label"
    for level in ("participant", "group"):
        status, said = command(tmp_path / "in", tmp_path / "out", level, *options, report=True)
        assert (status, "gets no width, span or opening" in said) == (0, level == "participant")
    results = bids_sulcal.read_results(tmp_path / "out")
    groove = results.table("sulci").set_index("name").loc["groove"]
    assert (groove.surface_source, groove.medial_area > 100) == ("estimated", True)
    assert groove.filter(regex="width|span|opening").isna().all()
    assert all(results.profiles(kind).width.isna().all() for kind in ("along", "across"))
    assert not [p for word in ("width", "span") for p in tmp_path.glob(f"out/sub*/**/*{word}*")]
    with pytest.raises(InputError, match="central surface"):
        bids_sulcal.load_hemisphere(tmp_path / "in", "L", session="1").width  # noqa: B018


def test_brainsuites_opening_is_closed_as_medial_wall(tmp_path):
    white, pial = template("L"), template("L", "pial")
    callosum = np.linalg.norm((white.vertices - [-1, -10, 12]) / [12, 35, 16], axis=1) < 1
    used, faces = np.unique(white.faces[~callosum[white.faces].all(axis=1)], return_inverse=True)
    header = struct.pack("<12s5i", b"DFS_LE v2.0", 184, 0, 0, faces.size // 3, len(used))
    for kind, own in (("inner", white), ("pial", pial)):
        body = faces.astype("<i4").tobytes() + own.vertices[used].astype("<f4").tobytes()
        write(tmp_path / f"sub-1.left.{kind}.cortex.dfs", header.ljust(184, b"\0") + body)
    cut = bids_sulcal.load_hemisphere(tmp_path, "L")
    whole = bids_sulcal.Hemisphere(white.vertices, pial.vertices, white.faces)
    assert not cut.cortex[callosum[used]].any()
    assert np.quantile(np.abs(cut.depth.travel - whole.depth.travel[used])[cut.cortex], 0.98) < 0.5


def test_a_link_beside_its_folder_is_no_second_scan(tmp_path):
    for visit in "12":
        inputs.freesurfer(tmp_path / f"sub-01/ses-{visit}", sides=["lh"])
        (tmp_path / f"sub-01_ses-{visit}").symlink_to(f"sub-01/ses-{visit}")
    inputs.freesurfer(tmp_path / "sub-01_ses-1.long.sub-01_base", sides=["lh"])
    assert [".long." in scan.origin.name for scan in found(tmp_path).values()] == [True, False]


@pytest.mark.parametrize("labels", [[], ["--participant-label", "01"]])
def test_subjects_in_tar_archives_are_named(tmp_path, command, labels):
    write(tmp_path / "in/freesurfer/sub-01/sub-01_freesurfer.tar.xz", b"")
    status, said = command(tmp_path / "in", tmp_path / "out", "participant", *labels)
    assert (status, "sub-01_freesurfer.tar.xz" in said, "Unpack" in said) == (2, True, True)
