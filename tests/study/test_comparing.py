"""An analysis takes only scans that are sound, current and alike."""

import json
import shutil

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import bids_sulcal
from benchmarks.cohorts import template
from benchmarks.datasets import run, write_gifti_hemisphere
from benchmarks.perturbations import subdivided
from bids_sulcal.report.slices import draw_slices
from tests import inputs
from tests.group.test_models import table
from tests.study.test_keeping import AGE, DEPTH, RATINGS, change_surfaces, modelled, saved

GROUPS = "control", "patient"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def twice_the_same(root, change):
    """Three phantoms in each of two groups; the patients' folders are then changed."""
    rows = "participant_id\tdx\n"
    for group in GROUPS:
        for k in range(3):
            folder = inputs.freesurfer(root / f"sub-{group}{k}", sides=["lh"])
            change_surfaces(folder, 1 + k / 100)
            if group == "patient":
                change(folder)
            rows += f"{folder.name}\t{group}\n"
    return saved(root / "participants.tsv", rows).parent


def test_a_cohort_is_compared_on_one_kind_of_thickness(tmp_path, command):
    root = twice_the_same(tmp_path / "in", lambda folder: (folder / "surf/lh.thickness").unlink())
    options = root, (output := tmp_path / "out")
    assert command(*options, "participant", "--measures", "thickness", *DEPTH[2:])[0] == 0
    assert command(*options, "group", "--model", "dx", "--test-measures", "thickness_mean")[0] == 0
    gathered = table(output, "seg-hemisphere_morph").groupby("thickness_source").thickness_mean
    assert np.ptp(gathered.mean()) > 0.1
    for name in ("hemisphere", "desikan"):
        assert table(output, f"seg-{name}_stats").estimate.abs().max() < 1e-9
    ready = table(output, "analysis/seg-hemisphere_morph").groupby("dx").L_cortex_thickness_mean
    assert list(ready.mean()) == pytest.approx([gathered.mean()["normals"]] * 2)


def split_triangles(folder):
    surfaces = subdivided(*inputs.GROOVE.surfaces)[:2]
    shutil.rmtree(folder)
    for kind, surface in zip(("white", "pial"), surfaces, strict=True):
        (folder / "surf").mkdir(parents=True, exist_ok=True)
        nib.freesurfer.write_geometry(folder / f"surf/lh.{kind}", surface.vertices, surface.faces)


def test_meshes_of_another_density_are_gathered_but_not_modelled(tmp_path, command):
    options = twice_the_same(tmp_path / "in", split_triangles), tmp_path / "out"
    assert command(*options, "participant", *DEPTH)[0] == 0
    status, said = command(*options, "group")
    assert (status, "another density" in said) == (0, True)
    status, said = command(*options, "group", "--model", "dx")
    assert (status, "sub-patient0, sub-patient1, sub-patient2 are of another" in said) == (2, True)
    assert command(*options, "group", "--model", "dx", "--allow-mixed-parameters")[0] == 0


def edit_records(output, numbers, **changes):
    for k in numbers:
        path = output / f"sub-sim00{k}/anat/sub-sim00{k}_provenance.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("key", "usual", "other"),
    [
        ("Version", "0.5.0", "0.4.0"),
        ("SourceKind", "FreeSurfer", "CIVET"),
        ("Pipeline", "FreeSurfer 7", "FastSurfer"),
        ("SurfaceSource", "native", "resampled"),
        ("Parameters", {"width.max_width": 25.0}, {"width.max_width": 11.25}),
    ],
)
def test_unlike_scans_are_gathered_but_not_analysed(cohort, command, key, usual, other):
    root, output = cohort(8, spatial=False)
    edit_records(output, range(6), **{key: usual})
    edit_records(output, (6, 7), **{key: other})
    assert command(root, output, "group")[0] == 0
    for analysis in (AGE, ["--hemispheres", "mean"]):
        status, said = command(root, output, "group", *analysis)
        assert (status, "sub-sim006, sub-sim007" in said, "--exclude" in said) == (2, True, True)
    assert command(root, output, "group", *AGE, "--exclude", "sim006", "sim007")[0] == 0


def test_lobes_that_were_placed_otherwise_enter_no_model(cohort, command):
    root, output = cohort(8, spatial=False)
    edit_records(output, range(6), Lobes=["the scan's own gyri"], Pipeline="FreeSurfer 7")
    edit_records(output, (6, 7), Lobes=["the template"])
    assert command(root, output, "group", *AGE)[0] == 0
    assert (modelled(output), set(table(output, "seg-lobes_stats").n)) == ({8}, {6})


def test_a_known_fault_keeps_a_scan_out_unless_it_is_rated_pass(tmp_path, command):
    root = twice_the_same(
        tmp_path / "in",
        lambda own: own.name[-1] == "2" and (own / "scripts/recon-all.error").touch(),
    )
    options = root, (output := tmp_path / "out")
    assert command(*options, "participant", *DEPTH)[0] == 0
    assert command(*options, "group", "--model", "dx")[0] == 0
    methods = json.loads((output / "group/model.json").read_text())["Methods"]
    assert (modelled(output), "left out 1 scan with a known fault" in methods) == ({5}, True)
    ratings = saved(tmp_path / "r.tsv", f"{RATINGS}sub-patient2\t\t\tpass\n")
    assert command(*options, "group", "--model", "dx", "--ratings", ratings)[0] == 0
    assert modelled(output) == {6}

    (root / "sub-control0").rename(root / "sub-control9")
    saved(root / "participants.tsv", (root / "participants.tsv").read_text() + "control9\tcontrol")
    assert command(*options, "participant", *DEPTH)[0] == 0
    assert command(*options, "group")[0] == 0
    status, said = command(*options, "group", "--model", "dx")
    assert (status, "sub-control0 and sub-control9" in said) == (2, True)
    assert command(*options, "group", "--model", "dx", "--exclude", "control0")[0] == 0


def add_column(root, name, values):
    people = pd.read_csv(root / "participants.tsv", sep="\t")
    people.assign(**{name: values}).to_csv(root / "participants.tsv", sep="\t", index=False)


@pytest.mark.parametrize("column", ["family_id", "FID", "rel_family_id", "Mother_ID", "subjectkey"])
def test_people_who_may_be_related_must_be_settled(cohort, command, column):
    root, output = cohort(8, spatial=False)
    add_column(root, column, [f"f{k // 2}" for k in range(8)])
    status, said = command(root, output, "group", *AGE)
    assert (status, f'--related-by "{column}"' in said) == (2, True)
    degrees = []
    for answer in (column, "none"):
        assert command(root, output, "group", *AGE, "--related-by", answer)[0] == 0
        degrees.append(table(output, "seg-hemisphere_stats").df[0])
    assert degrees[0] < degrees[1]


def test_a_family_history_relates_nobody(cohort, command):
    root, output = cohort(8, spatial=False)
    add_column(root, "family_history", [k // 2 for k in range(8)])
    add_column(root, "FID", 0)
    assert command(root, output, "group", *AGE)[0] == 0


def visits(root, rows):
    lines = "".join(f"sim00{k}\t{v + 1}\t{rows(k, v)}\n" for k in range(8) for v in (0, 1))
    return "--covariates", saved(root / "v.tsv", f"participant_id\tsession_id\tage\tsite\n{lines}")


def test_harmonising_keeps_what_change_is_taken_by(cohort, command):
    root, output = cohort(8, 2, spatial=False)
    options = "--harmonize", "site", "--change-by", "age"
    given = visits(root, lambda _, visit: f"{2 * visit}\t{'ab'[visit]}")
    status, said = command(root, output, "group", *options, *given)
    assert (status, "needs a --model" in said) == (2, True)
    status, said = command(root, output, "group", *options, *given, "--model", "sex")
    assert (status, "site cannot be told from age" in said) == (2, True)


def test_visits_a_day_apart_give_no_rate(cohort, command):
    root, output = cohort(8, 2, spatial=False)
    given = visits(root, lambda k, visit: f"{50 + visit * (2 if k else 0.003)}\ta")
    assert command(root, output, "group", "--change-by", "age", *given)[0] == 0
    assert list(table(output, "analysis/seg-sulci_change").follow_up) == [2] * 7
    given = visits(root, lambda _, visit: f"{50 + visit * 0.003}\ta")
    status, said = command(root, output, "group", "--change-by", "age", *given)
    assert (status, "--reliability" in said) == (2, True)


@pytest.mark.parametrize(("size", "preset"), [(0.85, None), (0.63, "infant"), (0.42, "monkey")])
def test_a_small_brain_gets_the_nearest_preset(tmp_path, command, size, preset):
    white, pial = (size * template("L", kind).vertices for kind in ("white", "pial"))
    write_gifti_hemisphere(root := tmp_path / "in", "01", "L", white, pial, template("L").faces)
    run(root, output := tmp_path / "out", "participant", *DEPTH, "--no-report")
    (row,) = bids_sulcal.read_results(output).table().itertuples()
    assert row.surface_source == "resampled"
    depths = [
        bids_sulcal.Hemisphere(white, pial, template("L").faces, config=config).depth.travel
        for config in (None, preset or "adult")
    ]
    assert np.array_equal(*depths)
    record = json.loads((output / "sub-01/anat/sub-01_provenance.json").read_text())
    assert record["Parameters"]["width.max_width"] == {None: 25, "infant": 17.5}.get(preset, 11.25)
    assert "1 up to date" in command(root, output, "participant", *DEPTH)[1]
    said = command(root, output, "participant", *DEPTH, "--config", "adult")[1]
    assert ("1 done" in said) == bool(preset)


def test_slices_show_nothing_far_from_the_brain(tmp_path):
    white, pial = template("L"), template("L", "pial")
    write_gifti_hemisphere(tmp_path, "01", "L", white.vertices, pial.vertices, pial.faces)
    grid = np.diag([4.0, 4, 4, 1])
    grid[:3, 3] = -128
    image = nib.Nifti1Image(np.full((64, 64, 64), 100, np.uint8), grid)
    nib.save(image, tmp_path / "sub-01/anat/sub-01_desc-preproc_T1w.nii.gz")
    for image in draw_slices(bids_sulcal.load_hemisphere(tmp_path, "L")._scene, 300).values():
        grey = np.asarray(image.convert("L"))
        assert (grey[[0, -1, -1], [0, 0, -1]].max(), np.mean(grey > 150) > 0.2) == (40, True)
