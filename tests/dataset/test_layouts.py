"""Datasets as they are published: who is who, and which files are theirs."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

from benchmarks.datasets import DATA, Results, write_annot, write_gifti_surface
from bids_sulcal import InputError
from bids_sulcal.inputs.config import Config
from bids_sulcal.inputs.finding.discovery import find_scans
from bids_sulcal.inputs.finding.filters import read_filter
from bids_sulcal.inputs.surfaces.reconstruction import read_anatomy
from bids_sulcal.inputs.tables.aseg import aseg_path
from bids_sulcal.outputs.names import Selection
from tests import inputs
from tests.inputs import fmriprep, freesurfer, giftis

WHITE, PIAL, FACES = inputs.mesh()
DEPTH = "participant", "--measures", "depth"


def found(root, entities=(), **options):
    scans = find_scans(root, Selection(entities=entities), **options)
    assert len({scan.name for scan in scans}) == len(scans)
    return {str(scan.name): scan for scan in scans}


def recon(folder):
    return freesurfer(folder, sides=["lh"], extras=False)


@pytest.mark.parametrize(
    ("place", "name"),
    [
        ("derivatives/freesurfer/sub-{s}/ses-mri/anat", "sub-{s}_ses-mri"),
        ("derivatives/sub-{s}/T1w_HCP_run-01/freesurfer", "sub-{s}"),
        ("subjects/sub-{s}/ses-M0/t1/freesurfer_cross_sectional/sub-{s}_ses-M0", "sub-{s}_ses-M0"),
        ("derivatives/abcd-hcp/sub-{s}/ses-2y/files/T1w/{s}", "sub-{s}_ses-2y"),
        ("derivatives/freesurfer/ses-b/sub-{s}", "sub-{s}_ses-b"),
    ],
)
def test_names_come_from_the_folders_above(tmp_path, place, name):
    folders = {name.format(s=s): recon(tmp_path / place.format(s=s)) for s in ("01", "02")}
    assert {key: scan.origin for key, scan in found(tmp_path).items()} == folders
    assert found(tmp_path, derivatives=list(folders.values())).keys() == folders.keys()
    assert [next(iter(found(folder))) for folder in folders.values()] == list(folders)


def test_two_acquisitions_of_one_person_stay_apart(tmp_path):
    for kind in ("T1w_HCP_run-01", "T1w_HCP_run-02", "T1w_VNav"):
        folder = recon(tmp_path / "sub-01" / kind / "freesurfer")
    names = ["sub-01_acq-HCP_run-01", "sub-01_acq-HCP_run-02", "sub-01_acq-VNav"]
    assert list(found(tmp_path)) == names
    assert list(found(folder)) == names[2:]


def test_fastsurfers_template_names_its_visits(tmp_path):
    for person in ("anna", "ben"):
        (recon(tmp_path / person) / "base-tps.fastsurfer").write_text(f"{person}_1\n{person}_2\n")
        recon(tmp_path / f"{person}_1"), recon(tmp_path / f"{person}_2")
    assert list(found(tmp_path)) == [f"sub-{p}_ses-{p}{k}" for p in ("anna", "ben") for k in "12"]


def test_clinicas_longitudinal_run(tmp_path):
    subject = tmp_path / "subjects/sub-01"
    recon(subject / "long-M0M1/freesurfer_unbiased_template/sub-01_long-M0M1")
    for visit in ("ses-M0", "ses-M1"):
        recon(subject / f"{visit}/t1/freesurfer_cross_sectional/sub-01_{visit}")
        name = f"sub-01_{visit}.long.sub-01_long-M0M1"
        recon(subject / f"{visit}/t1/long-M0M1/freesurfer_longitudinal/{name}")
    kinds = {name: scan.kind for name, scan in found(tmp_path).items()}
    assert kinds == dict.fromkeys(["sub-01_ses-M0", "sub-01_ses-M1"], "longitudinal FreeSurfer")


def test_the_hcps_longitudinal_run(tmp_path):
    for name in ("V1", "V2", "V1.long.P", "V2.long.P", "S.long.P"):
        giftis(tmp_path / name / "T1w/Native", name + ".{hemi}.{kind}.native.surf.gii", hemis="L")
    (recon(tmp_path / "S.long.P/T1w/P") / "base-tps").write_text("V1\nV2\n")
    origins = {name: scan.origin.parts[-3] for name, scan in found(tmp_path).items()}
    assert origins == {"sub-P_ses-V1": "V1.long.P", "sub-P_ses-V2": "V2.long.P"}


@pytest.mark.parametrize(
    ("pattern", "white", "name", "kind"),
    [
        ("sub-A/ses-1/anat/sub-A_ses-1_hemi-L_space-T2w_{kind}.surf.gii", "wm", "sub-A_ses-1", ""),
        ("sub-A/ses-1/anat/sub-A_ses-1_hemi-left_{kind}.surf.gii", "wm", "sub-A_ses-1", ""),
        ("bert/surf/lh.{kind}.gii", "white", "sub-bert", ""),
        ("OAS1_1/OAS1_1_lh.{kind}.surf.gii", "white", "sub-OAS11", ""),
        ("sub-A_hemi-L_{kind}.surf.gii", "white", "sub-A", ""),
        (
            "sub-A/anat/sub-A_hemi-L_space-fsLR_den-32k_{kind}.surf.gii",
            "white",
            "sub-A",
            "resampled",
        ),
        ("1/T1w/fsaverage_LR32k/1.L.{kind}.32k_fs_LR.surf.gii", "white", "sub-1", "resampled"),
        ("1/MNINonLinear/Native/1.L.{kind}.native.surf.gii", "white", "sub-1", "warped"),
        (
            "sub-A/anat/sub-A_hemi-L_space-MNI_mesh-native_{kind}.surf.gii",
            "white",
            "sub-A",
            "warped",
        ),
    ],
)
def test_giftis_by_other_names(tmp_path, pattern, white, name, kind):
    giftis(tmp_path, pattern, white=white, hemis="L")
    ((own, scan),) = found(tmp_path).items()
    assert (own, scan.kind, scan.problem) == (name, f"{kind} GIFTI".strip(), None)
    assert scan.hemispheres["L"].white == tmp_path / pattern.format(kind=white)
    assert any(f"were {kind}" in warning for warning in scan.warnings) == bool(kind)


def test_loose_giftis_in_a_dataset_are_no_one(tmp_path):
    fmriprep(tmp_path, "sub-01", hemis="L")
    for folder in (tmp_path, tmp_path / "average"):
        giftis(folder, "lh.{kind}.gii", hemis="L")
    assert list(found(tmp_path)) == ["sub-01"]


def test_warped_surfaces_are_marked_everywhere(tmp_path, command):
    giftis(tmp_path / "1/MNINonLinear/Native", "1.L.{kind}.native.surf.gii", hemis="L")
    assert command(tmp_path / "1", tmp_path / "out", *DEPTH, report=True)[0] == 0
    results = Results(tmp_path / "out", "sub-1")
    assert results.table("L", "hemisphere")["cortex"]["surface_source"] == "warped"
    sidecar = tmp_path / "out/sub-1/anat/sub-1_hemi-L_desc-travel_depth.json"
    assert json.loads(sidecar.read_text())["SourceKind"] == "warped GIFTI"
    assert "were warped to a template" in (tmp_path / "out/sub-1.html").read_text()
    assert "sub-1 were warped" in command(tmp_path / "1", tmp_path / "out", "group")[1]


def test_ciftifys_sphere_atlas_and_volumes(tmp_path):
    giftis(tmp_path / "1/T1w/Native", "1.{hemi}.{kind}.native.surf.gii")
    maps, stats = tmp_path / "1/MNINonLinear/Native", tmp_path / "1/T1w/1/stats/aseg.stats"
    write_gifti_surface(maps / "1.R.sphere.reg.native.surf.gii", PIAL, FACES)
    stats.parent.mkdir(parents=True), stats.touch()
    left, right = (
        nib.cifti2.BrainModelAxis.from_mask(inputs.cortex(), f"Cortex{side}")
        for side in ("Left", "Right")
    )
    names = [f"{side}_{name}" for side in "LR" for name in inputs.GYRI]
    table = nib.cifti2.LabelAxis(["aparc"], {k: (n, (0, 0, 0, 1)) for k, n in enumerate(names)})
    labels = inputs.gyri()[inputs.cortex()]
    image = nib.Cifti2Image(np.float32([np.r_[labels, labels + 5]]), (table, left + right))
    image.to_filename(maps / "1.aparc.native.dlabel.nii")

    (scan,) = found(tmp_path).values()
    assert (scan.hemispheres["R"].sphere.parent, aseg_path(scan)) == (maps, stats)
    atlas = read_anatomy(scan.hemispheres["R"], "R", Config()).atlases["desikan"]
    assert atlas.names == {6: "precentral", 7: "postcentral", 8: "insula"}
    assert ((atlas.labels == 6) == (inputs.gyri() == 1)).all()


def test_labels_come_only_from_the_reconstruction_with_the_same_mesh(tmp_path):
    fmriprep(tmp_path / "derivatives/fmriprep", "sub-01", hemis="L")
    other = freesurfer(tmp_path / "derivatives/fastsurfer/sub-01", sides=["lh"])
    for kind, points in (("white", WHITE), ("pial", PIAL)):
        nib.freesurfer.write_geometry(other / f"surf/lh.{kind}", np.r_[points, points[:9]], FACES)
    scan = found(tmp_path)["sub-01"]
    assert (scan.hemispheres["L"].cortex, aseg_path(scan)) == (None, None)
    assert "is another reconstruction" in scan.warnings[-1]

    own = tmp_path / "derivatives/freesurfer/sub-01"
    write_annot(own / "label/lh.aparc.annot", inputs.gyri(), inputs.GYRI)
    scan = found(tmp_path)["sub-01"]
    assert scan.hemispheres["L"].atlases == {"desikan": own / "label/lh.aparc.annot"}
    assert aseg_path(scan) == own / "stats/aseg.stats"
    assert not any("reconstruction" in warning for warning in scan.warnings)


def test_another_modules_lock_is_only_a_warning(tmp_path):
    (recon(tmp_path / "s") / "scripts/IsRunningHPsubT1.lh+rh").touch()
    scan = found(tmp_path)["sub-s"]
    assert scan.problem is None
    assert "IsRunningHPsubT1" in scan.warnings[0]


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        (["a/b/c/surf/lh.white", "a/b/c/surf/lh.pial"], "as --fs-subjects-dir"),
        (["s/x_white.vtk", "s/x_pial.vtk"], "Convert them to GIFTI"),
        (["s/x_midthickness.surf.gii"], "Both a white and a pial"),
        (["s/white.surf.gii", "s/pial.surf.gii"], "are not understood"),
    ],
)
def test_surfaces_that_cannot_be_used_are_listed(tmp_path, command, files, reason):
    for file in (tmp_path / "in" / name for name in files):
        file.parent.mkdir(parents=True, exist_ok=True), file.touch()
    status, said = command(tmp_path / "in", tmp_path / "out", "participant")
    assert (status, reason in said, file.name in said) == (2, True, True)
    assert "no cortical surfaces" not in said


@pytest.mark.parametrize(
    ("query", "chosen"),
    [
        ({"session": "a", "suffix": "T1w"}, [0]),
        ({"run": 2}, [2]),
        ({"acquisition": None}, [0, 3]),
        ({"acquisition": "*", "run": ["run-1"]}, [1]),
        ({"subject": "02", "session": "<Query.OPTIONAL: 3>"}, [3]),
    ],
)
def test_a_filter_file(tmp_path, query, chosen):
    names = ["sub-01_ses-a", "sub-01_ses-b_acq-x_run-01", "sub-01_ses-b_acq-x_run-02", "sub-02"]
    for name in names:
        fmriprep(tmp_path, name, hemis="L")
    (path := tmp_path / "filter.json").write_text(json.dumps({"bold": {"run": 9}, "t1w": query}))
    assert list(found(tmp_path, read_filter(path))) == [names[k] for k in chosen]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "not valid JSON"),
        ('{"session": "a"}', 'no "t1w" query'),
        ('{"t1w": {"sesion": "a"}}', "'sesion' is none of"),
        ('{"t1w": {"run": 1, "run": 2}}', "a key twice"),
        ('{"t1w": {"run": 1.5}}', "is no label"),
    ],
)
def test_a_bad_filter_file(tmp_path, text, cause):
    (tmp_path / "f").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_filter(tmp_path / "f")


@pytest.mark.skipif(not DATA.is_dir(), reason="no real brains: set BIDS_SULCAL_DATA")
@pytest.mark.parametrize(
    ("folder", "name", "atlases"),
    [
        ("aomic", "0001", 0),
        ("smriprep_labels", "031624", 2),
        ("hcp32k", "100610", 2),
        ("lgi", "lgi", 2),
    ],
)
def test_published_samples_as_they_stand(folder, name, atlases):
    ((own, scan),) = found(DATA / "more" / folder).items()
    anatomy = read_anatomy(scan.hemispheres["L"], "L", Config())
    assert (own, scan.problem, len(anatomy.atlases)) == (f"sub-{name}", None, atlases)


def test_the_datalad_recipe_and_advice_fetch_the_files(tmp_path, command):
    def shell(text):
        subprocess.run(["bash", "-ec", text], cwd=tmp_path, env=environment, check=True)

    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    environment["HOME"] = str(tmp_path)
    shell("git config --global user.name test; git config --global user.email test@example.org")
    shell("datalad create origin; datalad create -d origin origin/sourcedata/freesurfer")
    fmriprep(tmp_path / "origin", "sub-01", hemis="L")
    stats = freesurfer(tmp_path / "origin/sourcedata/freesurfer/sub-01", sides=["lh"]) / "stats"
    stats.mkdir(), (stats / "aseg.stats").write_text("# none")
    shell("datalad save -r -d origin; datalad clone $PWD/origin study")
    advice = re.search("`(datalad get .*?)`", found(tmp_path / "study")["sub-01"].problem)[1]
    shell(advice)
    assert "_white.surf" not in found(tmp_path / "study")["sub-01"].problem

    manual = (Path(__file__).parents[2] / "docs/clusters.md").read_text("utf-8")
    shell("\n".join(re.findall(r"^datalad get .*", manual, re.MULTILINE)))
    assert command(tmp_path / "study", tmp_path / "out", *DEPTH)[0] == 0
    assert "precentral" in Results(tmp_path / "out", "sub-01").table("L", "desikan")
