import os
import shutil
import sys

import pytest

from bids_sulcal import InputError
from bids_sulcal.inputs.finding.discovery import find_scans
from bids_sulcal.outputs.names import ScanName, Selection
from tests.inputs import fmriprep, freesurfer, giftis, unfetch


def found(root, subjects=(), sessions=(), **options):
    scans = find_scans(root, Selection.of(subjects, sessions), **options)
    assert len({scan.name for scan in scans}) == len(scans)
    return {str(scan.name): scan for scan in scans}


def only(root, name, **options):
    scans = found(root, **options)
    assert list(scans) == [name]
    return scans[name]


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("bert", "sub-bert"),
        ("freesurfer_01", "sub-freesurfer01"),
        ("OAS1_0001", "sub-OAS10001"),
        ("sub-01_ses-a_run-2", "sub-01_ses-a_run-2"),
        ("sub-01_ses-1_T1w", "sub-01_ses-1"),
        ("sub-01_ses-a-b", "sub-01_ses-a+b"),
        ("sub-01_ses-multi-32b3", "sub-01_ses-multi32b3"),
        ("José M.", "sub-JoseM"),
    ],
)
def test_folder_names_become_labels(tmp_path, folder, name):
    subject = freesurfer(tmp_path / folder)
    assert only(tmp_path, name).origin == only(subject, name).origin == subject
    assert str(ScanName.parse(name)) == name


def test_names_in_other_scripts_stay_distinct():
    assert len({ScanName.parse(text) for text in ("田中1", "鈴木1", "1")}) == 3


def test_names_that_collide_are_an_error(tmp_path):
    freesurfer(tmp_path / "OAS1_0001"), freesurfer(tmp_path / "OAS1-0001")
    with pytest.raises(InputError, match=r"OAS1_0001.*sub-OAS10001.*OAS1-0001.*Rename"):
        found(tmp_path)


@pytest.mark.parametrize(
    "place",
    [
        "derivatives/freesurfer-7.4",
        "derivatives/recons",
        "derivatives/x/sourcedata/freesurfer",
        "freesurfer",
    ],
)
def test_freesurfer_within_a_dataset(tmp_path, place):
    (tmp_path / "sub-01/anat").mkdir(parents=True)
    for name in ("sub-01", "fsaverage", "fsaverage5"):
        freesurfer(tmp_path / place / name)
    assert only(tmp_path, "sub-01").origin == tmp_path / place / "sub-01"


@pytest.mark.parametrize("annot", ["aparc.DKTatlas40", "aparc.DKTatlas", "aparc.DKTatlas.mapped"])
def test_dkt_by_every_name(tmp_path, annot):
    freesurfer(tmp_path / "s", annot=annot)
    assert list(only(tmp_path, "sub-s").hemispheres["L"].atlases) == ["dkt"]


@pytest.mark.parametrize(
    ("pattern", "white"),
    [
        ("sub-01_T1w_{kind}.{hemi}.surf.gii", "smoothwm"),
        ("sub-01_hemi-{hemi}_{kind}.surf.gii", "smoothwm"),
        ("sub-01_hemi-{hemi}_{kind}.surf.gii", "white"),
        ("sub-01_hemi-{hemi}_{kind}.surf.gii.gz", "white"),
    ],
)
def test_every_generation_of_fmriprep(tmp_path, pattern, white):
    anat = giftis(tmp_path / "sub-01/anat", pattern, white=white)
    giftis(anat, "sub-01_hemi-{hemi}_space-fsLR_den-32k_{kind}.surf.gii")
    for root in (tmp_path, anat.parent):
        scan = only(root, "sub-01")
        assert scan.hemispheres["R"].white == anat / pattern.format(hemi="R", kind=white)
        assert bool(scan.warnings) == (white == "smoothwm")


def test_each_session_and_run_is_a_scan(tmp_path):
    names = ["sub-01_ses-1", "sub-01_ses-2_acq-x_run-1", "sub-01_ses-2_acq-x_run-2", "sub-02"]
    for name in names:
        fmriprep(tmp_path, name)
    assert list(found(tmp_path)) == names
    assert list(found(tmp_path, ["01"], ["ses-2"])) == names[1:3]
    assert list(found(tmp_path, ["sub-02"])) == names[3:]
    assert list(found(tmp_path / "sub-01/ses-1")) == names[:1]


@pytest.mark.parametrize(
    ("name", "recon"),
    [
        ("sub-01", "sub-01"),
        ("sub-01_ses-a_run-1", "sub-01"),
        ("sub-01_ses-a", "sub-01_ses-a"),
        ("sub-01", "sub-01_ses-a-b"),
    ],
)
def test_giftis_take_labels_but_no_surface_from_freesurfer(tmp_path, name, recon):
    anat, folder = fmriprep(tmp_path, name), freesurfer(tmp_path / "sourcedata/freesurfer" / recon)
    scan = only(tmp_path, name)
    files = scan.hemispheres["L"]
    assert files.white.parent == files.pial.parent == anat
    assert files.atlases == {"desikan": folder / "label/lh.aparc.annot"}
    assert str(folder) in scan.passed_over[0]

    unfetch(files.white)
    scan = only(tmp_path, name)
    assert (
        scan.hemispheres["L"].pial.parent == scan.hemispheres["R"].white.parent == folder / "surf"
    )
    assert "datalad get" in scan.warnings[0]


def test_old_fmriprep_borrows_from_its_neighbour_but_adds_no_one(tmp_path):
    fmriprep(tmp_path / "fmriprep", "sub-01", white="smoothwm")
    freesurfer(tmp_path / "freesurfer/sub-01"), freesurfer(tmp_path / "freesurfer/sub-02")
    assert only(tmp_path / "fmriprep", "sub-01").kind == "FreeSurfer"


def test_the_options_override_the_search(tmp_path):
    freesurfer(tmp_path / "bids/derivatives/freesurfer/sub-01")
    chosen, anat = freesurfer(tmp_path / "mine/sub-01"), fmriprep(tmp_path / "other", "sub-01")
    assert only(tmp_path / "bids", "sub-01", fs_subjects_dir=chosen.parent).origin == chosen
    assert only(tmp_path / "bids", "sub-01", derivatives=[tmp_path / "other"]).origin == anat


def test_hcp(tmp_path):
    t1w = tmp_path / "100307/T1w"
    freesurfer(t1w / "100307")
    assert only(t1w, "sub-100307").origin == t1w / "100307"
    for folder in (t1w, t1w.parent / "MNINonLinear"):
        giftis(folder / "Native", "100307.{hemi}.{kind}.native.surf.gii")
    for root in (tmp_path, t1w.parent, t1w):
        scan = only(root, "sub-100307")
        assert scan.origin == t1w / "Native"
        assert "desikan" in scan.hemispheres["L"].atlases


@pytest.mark.parametrize(
    ("base", "points", "names"),
    [
        ("sub-X", ["sub-X_ses-1", "sub-X_ses-2"], ["sub-X_ses-1", "sub-X_ses-2"]),
        ("bert", ["tp1", "tp2"], ["sub-bert_ses-tp1", "sub-bert_ses-tp2"]),
    ],
)
def test_longitudinal_time_points_count_once(tmp_path, base, points, names):
    for folder in (base, *points, *(f"{point}.long.{base}" for point in points)):
        freesurfer(tmp_path / folder)
    scans = found(tmp_path)
    assert list(scans) == names
    assert all(".long." in scan.origin.name for scan in scans.values())


def test_a_base_is_no_scan_even_before_its_time_points_are_run(tmp_path):
    (freesurfer(tmp_path / "template") / "base-tps").write_text("tp1\n")
    freesurfer(tmp_path / "tp1")
    assert list(found(tmp_path)) == ["sub-template_ses-tp1"]


def test_a_usable_folder_beats_an_unfetched_copy(tmp_path):
    plain, session = freesurfer(tmp_path / "sub-X"), freesurfer(tmp_path / "sub-X_ses-Y")
    assert only(tmp_path, "sub-X_ses-Y").origin == session
    unfetch(session / "surf/lh.white")
    assert only(tmp_path, "sub-X").origin == plain


STUBS = {
    "text": b"lh.pial.T1",
    "samba": b"XSym\n0010\n" + b"0" * 32 + b"\nlh.pial.T1\n" + b" " * 1013,
    "cygwin": b"!<symlink>\xff\xfe" + "lh.pial.T1".encode("utf-16-le") + b"\0\0",
    "empty": b"",
    "dangling": "/gone/surf/lh.pial.T1",
    "absent": None,
}


@pytest.mark.parametrize("stub", STUBS)
def test_a_lost_pial_link_is_followed_and_reported(tmp_path, stub):
    surf = freesurfer(tmp_path / "s", pial="pial.T1", sides=["lh"]) / "surf"
    if isinstance(STUBS[stub], bytes):
        (surf / "lh.pial").write_bytes(STUBS[stub])
    elif STUBS[stub]:
        (surf / "lh.pial").symlink_to(STUBS[stub])
    scan = only(tmp_path, "sub-s")
    assert (scan.problem, scan.hemispheres["L"].pial) == (None, surf / "lh.pial.T1")
    assert "using lh.pial.T1" in scan.warnings[0]
    assert "hemisphere L only" in scan.warnings[1]


def test_t1_never_stands_in_for_a_t2_pial(tmp_path):
    surf = freesurfer(tmp_path / "s", pial="pial.T1") / "surf"
    shutil.copy(surf / "lh.pial.T1", surf / "lh.pial.T2")
    assert only(tmp_path, "sub-s").hemispheres["L"].pial.name == "lh.pial.T2"
    (surf / "rh.pial").symlink_to("rh.pial.T2")
    assert "rh.pial: is a link to rh.pial.T2" in only(tmp_path, "sub-s").problem


def test_an_unfinished_run_is_not_measured(tmp_path):
    (freesurfer(tmp_path / "s") / "scripts/IsRunning.lh+rh").touch()
    assert "IsRunning.lh+rh: recon-all has not finished" in only(tmp_path, "sub-s").problem


def test_choosing_one_participant_touches_no_other(tmp_path, monkeypatch):
    for label in ("01", "02"):
        fmriprep(tmp_path, f"sub-{label}")
        freesurfer(tmp_path / f"sourcedata/freesurfer/sub-{label}")
    touched, watching = [], [True]
    sys.addaudithook(lambda _, details: watching and touched.extend(map(str, details[:1])))
    for name in ("stat", "lstat"):
        real = getattr(os, name)
        monkeypatch.setattr(os, name, lambda p, *, f=real, **k: touched.append(str(p)) or f(p, **k))
    try:
        assert list(found(tmp_path, ["01"])) == ["sub-01"]
    finally:
        watching.clear()
    assert any("sub-01" in path for path in touched)
    assert not any("sub-02" in path for path in touched)
