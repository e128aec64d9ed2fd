"""A run adds to an output folder, and takes away only when it is told to."""

import base64
import gzip
import json
import random
import re
import shutil

import nibabel as nib
import numpy as np
import pytest

from benchmarks.cohorts import simulate_surfaces
from benchmarks.datasets import read_rows, run, write_annot, write_label
from bids_sulcal.outputs.folder import OutputFolder
from bids_sulcal.outputs.names import ScanName
from tests import inputs
from tests.group.test_models import TABLES_ONLY, table

DEPTH = "--measures", "depth", "--output-spaces", "none"
AGE = "--model", "age", "--test-measures", "depth_mean", *TABLES_ONLY
RATINGS = "scan\themi\tname\trating\n"


def files_of(output):
    return {path.relative_to(output) for path in output.glob("sub-*/anat/*")}


def change_surfaces(folder, factor=1.01):
    for path in (path for kind in ("white", "pial") for path in folder.glob(f"surf/*.{kind}")):
        points, faces = nib.freesurfer.read_geometry(path)
        nib.freesurfer.write_geometry(path, factor * points, faces)


def saved(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


@pytest.fixture
def extras(tmp_path):
    """A phantom, and the options that give it a drawn sulcus, an atlas and a map from elsewhere."""
    folder = inputs.freesurfer(tmp_path / "in/sub-01", sides=["lh"])
    points, private = inputs.mesh()[1], tmp_path / "Ann Lee"
    floor = np.flatnonzero((abs(points[:, 0]) < 4) & inputs.cortex())
    write_label(folder / "label/lh.drawn_groove.label", floor)
    write_annot(private / "lh.halves.annot", inputs.gyri(), inputs.GYRI)
    nib.freesurfer.write_morph_data(private / "lh.myelin", points[:, 1])
    options = ["--sulci-labels", "label/lh.drawn_{name}.label", "--export", "vtk"]
    options += ["--atlas", private / "lh.halves.annot", "--map", f"myelin={private}/lh.myelin"]
    return folder.parent, tmp_path / "out", [*options, "--config", "infant"]


def test_a_scan_that_has_more_than_is_asked_for_keeps_it(extras, command):
    root, output, options = extras
    assert command(root, output, "participant", *options)[0] == 0
    before, record = files_of(output), output / "sub-01/anat/sub-01_provenance.json"
    parameters = json.loads(record.read_text())["Parameters"]
    for fewer in ([], DEPTH):
        status, said = command(root, output, "participant", *fewer)
        assert (status, "1 up to date" in said, "the drawn groove" in said) == (0, True, True)
    change_surfaces(root / "sub-01", 1.0001)
    moved = root.rename(root.with_name("moved"))
    (moved / "sub-01/surf/lh.white").touch()
    assert "another folder" in command(moved, output, "participant", *DEPTH)[1]
    assert "1 done" in command(moved.rename(root), output, "participant", *DEPTH)[1]
    assert (files_of(output), json.loads(record.read_text())["Parameters"]) == (before, parameters)
    sulci = read_rows(output / "sub-01/anat/sub-01_seg-sulci_morph.tsv")
    assert [row["sulcus_source"] for row in sulci if row["name"] == "groove"] == ["drawn"]

    said = command(root, output, "participant", *DEPTH, "--overwrite", "--dry-run")[1]
    assert re.search(r"would lose: lines, width.*vtk.*the atlas halves, the map myelin", said)
    assert files_of(output) == before
    assert command(root, output, "participant", *DEPTH, "--overwrite")[0] == 0
    assert len(files_of(output)) < len(before) / 3


@pytest.mark.parametrize(
    ("gone", "needed"),
    [
        ("Ann Lee/lh.myelin", "lh.myelin (give --map)"),
        ("Ann Lee/lh.halves.annot", "lh.halves.annot (give --atlas)"),
        ("in/sub-01/label/lh.drawn_groove.label", "(give --sulci-labels)"),
        ("in/sub-01/label/lh.aparc.annot", "lh.aparc.annot"),
    ],
)
def test_a_scan_that_would_lose_something_fails_intact(extras, command, gone, needed):
    root, output, options = extras
    assert command(root, output, "participant", *options, *DEPTH)[0] == 0
    before = {path: (output / path).read_bytes() for path in files_of(output)}
    (root.parent / gone).unlink()
    assert "1 up to date" in command(root, output, "participant", *DEPTH)[1]
    status, said = command(root, output, "participant", "--measures", "thickness")
    assert (status, needed in said) == (1, True)
    assert {path: (output / path).read_bytes() for path in files_of(output)} == before
    assert "Gathered 1 of 1" in command(root, output, "group")[1]


def test_no_result_holds_a_full_path(extras, command, tmp_path):
    root, output, options = extras
    absent = "--atlas", f"other={tmp_path}/Ann Lee/{{scan}}.lh.other.annot"
    inputs.cut(inputs.freesurfer(root / "sub-02", sides=["lh"]) / "surf/lh.pial")
    for k in (3, 4, 5):
        change_surfaces(inputs.freesurfer(root / f"sub-0{k}", sides=["lh"]), 1 + k / 100)
    ages = saved(tmp_path / "Ann Lee/ages.csv", "id,age\n01,30\n03,-999\n04,41\n05,57\n")
    assert command(root, output, "participant", *options, *DEPTH, *absent, report=True)[0] == 1
    ratings = saved(tmp_path / "Ann Lee/ratings.tsv", f"{RATINGS}sub-01\t\t\tpass\n")
    given = "--covariates", ages, "--ratings", ratings
    assert command(root, output, "group", *AGE, *given, report=True)[0] == 1
    shared = [own for own in output.rglob("*") if own.is_file() and "logs" not in own.parts]
    assert len(shared) > 200
    for path in shared:
        packed = re.findall(rb"H4sI[A-Za-z0-9+/=]+", content := path.read_bytes())
        for own in packed if path.suffix == ".html" else ():
            content += gzip.decompress(base64.b64decode(own))
        assert not re.search(rf"{tmp_path.name}|Ann Lee".encode(), content), path
    sidecar = json.loads((output / "sub-01/anat/sub-01_hemi-L_width.json").read_text())
    assert sidecar["SourceFiles"]["pial"] == "sub-01/surf/lh.pial"


def test_a_scan_from_another_folder_does_not_replace_one_of_its_name(tmp_path, command):
    first, second = (inputs.freesurfer(tmp_path / f"{s}/sub-01", sides=["lh"]) for s in "ab")
    change_surfaces(second)
    output = tmp_path / "out"
    assert command(first.parent, output, "participant", *DEPTH)[0] == 0
    status, said = command(second.parent, output, "participant", *DEPTH)
    assert (status, "--overwrite" in said) == (1, True)
    assert "1 up to date" in command(first, output, "participant", *DEPTH)[1]
    assert "1 done" in command(second.parent, output, "participant", *DEPTH, "--overwrite")[1]


def test_inputs_that_are_not_at_hand_are_no_fault_but_changed_ones_are(tmp_path, command):
    root, output = tmp_path / "in", tmp_path / "out"
    for name in "abcd":
        inputs.freesurfer(root / f"sub-{name}", sides=["lh"])
    assert command(root, output, "participant", *DEPTH)[0] == 0
    inputs.unfetch(root / "sub-a/surf/lh.pial")
    shutil.rmtree(root / "sub-b")
    (root / "sub-c/surf/lh.pial").touch()
    change_surfaces(root / "sub-d")
    assert command(root, output, "group")[0] == 1
    assert list(table(output, "scans").status) == ["done", "done", "done", "outdated"]
    assert len(table(output, "seg-hemisphere_morph")) == 3
    assert "1 done, 2 up to date, 0 failed" in command(root, output, "participant", *DEPTH)[1]
    assert command(root, output, "group")[0] == 0


def test_a_run_without_reports_leaves_the_pages(copy_of_study, command):
    root, output = copy_of_study
    before = (output / "group.html").read_bytes()
    assert command(root, output, "group", "--measures", "depth")[0] == 0
    assert (output / "group.html").read_bytes() == before
    assert (output / "group/review.html").is_file()
    assert (output / "group/desc-across_profiles.tsv").is_file()


def modelled(output):
    return set(table(output, "seg-hemisphere_stats").n)


def test_ratings_and_exclusions_stay_until_they_are_replaced(cohort, command, tmp_path):
    root, output = cohort(8, spatial=False)
    first = saved(tmp_path / "first.tsv", f"{RATINGS}sub-sim000\t\t\tfail\nsub-sim004\t\t\tpass\n")
    second = saved(tmp_path / "second.tsv", f"{RATINGS}sub-sim004\t\t\tfail\n")
    both = "--ratings", first, "--ratings", second, "--exclude", "sim007"
    assert (command(root, output, "group", *AGE, *both)[0], modelled(output)) == (0, {5})
    said = command(root, output, "group", *AGE)[1]
    assert (modelled(output), "3 ratings of an earlier --ratings" in said) == ({5}, True)
    assert any("still hold" in path.read_text() for path in output.glob("logs/*_group_*.log"))
    said = command(root, output, "group", *AGE, "--ratings", second)[1]
    assert (modelled(output), "sub-sim000 will no longer be left out" in said) == ({6}, True)
    assert command(root, output, "group", "--ratings", saved(first, RATINGS))[0] == 2
    command(root, output, "group", *AGE, "--ratings", "none")
    assert modelled(output) == {7}
    assert "Run it again" in command(root, output, "group", "--exclude", "none")[1]
    assert "Run it again" not in command(root, output, "group", *AGE)[1]
    assert modelled(output) == {8}


def test_a_mistyped_scan_is_named_though_labels_narrow_the_run(cohort, command, tmp_path):
    root, output = cohort(8, spatial=False)
    path = saved(tmp_path / "r.tsv", f"{RATINGS}sub-sim003\t\t\tfail\nsub-sim3\t\t\tfail\n")
    said = command(root, output, "group", "--ratings", path, "--participant-label", "sim000")[1]
    assert re.findall(r"(\S+) is no scan", said) == ["sub-sim3"]
    command(root, output, "group", *AGE)
    assert modelled(output) == {7}


def test_each_named_model_keeps_its_tables(cohort, command):
    root, output = cohort(spatial=False)
    main = "--harmonize", "scanner", "--export", "plink", "--model-name", "main"
    assert command(root, output, "group", *AGE, *main)[0] == 0
    before = {path: path.read_bytes() for path in output.glob("group/models/main/analysis/*")}
    assert command(root, output, "group", *AGE, "--model-name", "other")[0] == 0
    assert "covariates.txt" in {path.name for path in before}
    assert {path: path.read_bytes() for path in before} == before
    main, other = (table(output, f"models/{n}/analysis/seg-lobes_morph") for n in ("main", "other"))
    assert not np.allclose(main.L_frontal_depth_mean, other.L_frontal_depth_mean)


def test_the_slurm_script_gathers_everyone_and_keeps_the_maps_to_test(tmp_path, command):
    root, maps = inputs.freesurfer(tmp_path / "in/sub-01").parent, "width depth thickness lgi"
    options = "--participant-label", "01", "--test-maps", *maps.split(), "--ratings", "none"
    script = command(root, tmp_path / "out", "participant", "--slurm", 1, *options)[1]
    shards, group = (line for line in script.split("\n") if line.startswith("exec"))
    assert ("--participant-label" in shards, "--participant-label" in group) == (True, False)
    assert f"--ratings none --test-maps {maps}" in group


@pytest.fixture(scope="module")
def _named(tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    root = simulate_surfaces(folder / "in", 1, labelled=False, hemis="L")
    run(root, folder / "out", "participant", "--measures", "sulci", *DEPTH[2:], "--no-report")
    folds = read_rows(folder / "out/sub-sim000/anat/sub-sim000_seg-folds_morph.tsv")
    for name in ("olfactory", "calcarine"):
        vertex = next(row["vertex"] for row in folds if row["name_1"] == name)
        saved(folder / f"{name}.tsv", f"scan,hemi,vertex,name\nsub-sim000,L,{vertex},none\n")
    return folder


@pytest.fixture
def named(_named, tmp_path):
    """A brain with named sulci, and a file that corrects each of two."""
    folder = shutil.copytree(_named, tmp_path / "named")
    return folder / "in", folder / "out", folder / "olfactory.tsv", folder / "calcarine.tsv"


def corrections(output):
    record = json.loads((output / "sub-sim000/anat/sub-sim000_provenance.json").read_text())
    return len(record["Corrections"].get("L", ()))


def test_corrections_stay_until_they_are_replaced(named, command, tmp_path):
    root, output, first, second = named

    def participant(*options):
        status, said = command(root, output, "participant", *DEPTH, *options)
        assert status == 0
        return corrections(output), said

    assert participant("--sulci-corrections", first, "--sulci-corrections", second)[0] == 2
    assert "keeps lines, width, registration, sulci, the correction of L" in participant()[1]
    assert participant("--overwrite")[0] == 2
    count, said = participant("--sulci-corrections", second)
    assert (count, "no longer has the correction of L vertex" in said) == (1, True)
    typo = saved(tmp_path / "typo.tsv", second.read_text() + "sub-sim0,L,1,none\n")
    said = participant("--sulci-corrections", typo, "--participant-label", "sim000")[1]
    assert "sub-sim0 is no scan" in said
    assert participant("--sulci-corrections", "none")[0] == 0


@pytest.mark.parametrize("seed", [0, 1])
def test_no_sequence_of_runs_loses_anything(named, command, tmp_path, seed):
    (root, output, corrected, _), draw = named, random.Random(seed)
    write_label(saved(root / "sub-sim000/label/lh.drawn_mine.label", ""), range(1800, 1830))
    ratings = saved(tmp_path / "ratings.tsv", f"{RATINGS}sub-sim000\tL\tcentral\tfail\n")
    choices = [
        *(["--measures", name] for name in ("depth", "thickness", "lines", "lgi")),
        *(["--export", name] for name in ("vtk", "freesurfer")),
        ["--sulci-corrections", corrected],
        ["--sulci-labels", "label/lh.drawn_{name}.label"],
        ["--map", "white=surf/lh.depths"],
        ["--ratings", ratings],
        ["--table-format", "parquet"],
        ["--archive"],
    ]
    nib.freesurfer.write_morph_data(root / "sub-sim000/surf/lh.depths", np.arange(10242.0))
    seen = set()
    for step in range(8):
        level = ("participant", "group")[step % 2]
        options = [word for own in draw.sample(choices, 4) for word in own]
        if step == 4:
            options += ["--config", saved(tmp_path / "c.toml", "[width]\nlevel_step = 0.3")]
        status, said = command(root, output, level, "--measures", "depth", *options)
        assert status == 0, said
        record = OutputFolder(output).record(ScanName("sim000"))
        now = {*record["Files"], *map(str, record["Corrections"].items())}
        now |= {path.stem for path in output.glob("group/*.json")}
        now |= {row["left_out"] for p in output.glob("group/qc.tsv") for row in read_rows(p)}
        assert seen - {"n/a"} <= now, options
        seen |= now
    assert "L central: rated fail" in seen
    assert any("none" in own for own in seen)
