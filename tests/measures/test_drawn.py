"""The user's own sulci, on grooves and on fsaverage5."""

import re
import warnings

import nibabel as nib
import numpy as np
import pytest
import trimesh
import vtk
from vtk.util.numpy_support import vtk_to_numpy

import bids_sulcal
from benchmarks import on_additions
from benchmarks.cohorts import simulate_surfaces, template
from benchmarks.datasets import Results, read_rows, write_annot, write_label
from tests import inputs


def groove():
    x, _, z = inputs.mesh()[1].T
    return (np.abs(x) < 4) & (z < -1) & (z > -20) & (np.abs(inputs.mesh()[1][:, 1]) < 36)


def test_drawn_grooves_and_local_gyrification_of_phantoms():
    figures = [*on_additions.drawn_phantoms(), *on_additions.lgi_phantoms()]
    assert [str(figure) for figure in figures if not figure.met] == []


def test_a_drawn_sulcus_goes_through_both_levels(tmp_path, command):
    root, output = tmp_path / "in", tmp_path / "out"
    for name in "abc":
        folder = inputs.freesurfer(root / f"sub-{name}", sides=["lh"], extras=name != "b")
        if name != "c":
            write_label(folder / "label/lh.pmfs-p.label", np.flatnonzero(groove()))
    options = "--sulci-labels", "label/lh.pmfs-*.label", "--export", "sheets"
    assert command(root, output, "participant", *options, report=True)[0] == 0
    row = Results(output, "sub-b").table("L", "sulci")["pmfs-p"]
    assert (row["sulcus_source"], float(row["length"])) == ("drawn", pytest.approx(70, rel=0.1))
    lacking = [column for column, cell in row.items() if cell == "n/a"]
    # The template has no course of this name to compare it with.
    assert [c for c in lacking if not re.search("crown|gyral|position", c)] == ["course_fit"]
    assert "pmfs-p" in (output / "sub-b.html").read_text()

    assert command(root, output, "group")[0] == 0
    lengths = [
        row["L_pmfs_p_length"] for row in read_rows(output / "group/wide/seg-sulci_morph.tsv")
    ]
    assert [cell == "n/a" for cell in lengths] == [False, False, True]
    paths = {
        r["path"]
        for r in read_rows(output / "group/desc-across_summary.tsv")
        if r["name"] == "pmfs-p"
    }
    assert paths == {"depth_path", "bank1", "bank2"}

    stem = output / "sub-b/anat/sub-b_hemi-L_desc-sulci_sheets"
    ((name, sheet),) = trimesh.load(f"{stem}.glb", process=False).geometry.items()
    assert (name, sheet.area) == ("pmfs-p", pytest.approx(float(row["medial_area"]), rel=0.25))
    assert np.median(sheet.vertex_attributes["_WIDTH"]) == pytest.approx(3, rel=0.1)
    reader = vtk.vtkPolyDataReader()
    reader.SetFileName(f"{stem}.vtk")
    reader.Update()
    depth = vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("depth"))
    assert depth.max() == pytest.approx(float(row["sulcal_depth_max"]), abs=1e-3)
    assert np.median(np.abs(vtk_to_numpy(reader.GetOutput().GetPoints().GetData())[:, 0])) < 0.3


def test_a_correction_changes_that_sulcus_alone(tmp_path):
    folder = simulate_surfaces(tmp_path, 1, labelled=False, hemis="L") / "sub-sim000"

    def load(**options):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            own = bids_sulcal.load_hemisphere(folder, "L", **options)
            return own, own.table("sulci").set_index("name")

    first, before = load()
    (folder / "label").mkdir()
    central = np.flatnonzero(first.sulci.labels == 1)
    upper = central[first.pial[central, 2] >= 40]
    write_label(folder / "label/lh.mine_central.label", upper)
    write_label(folder / "label/lh.mine_olfactory.label", [])
    after = load(sulci_labels="lh.mine_{name}.label")[1]
    assert list(after.index[after.sulcus_source == "drawn"]) == ["central"]
    assert 0.5 < after.length["central"] / before.length["central"] < 0.8
    assert np.isnan(after.length["olfactory"])
    others = after.drop(["central", "olfactory"])
    assert others.equals(before.loc[others.index])

    # Under names of their own, two labels on our central sulcus take nothing from it or each other.
    write_label(folder / "label/lh.new_whole.label", central)
    write_label(folder / "label/lh.new_upper.label", upper)
    own, table = load(sulci_labels="lh.new_{name}.label")
    assert table.loc[before.index].equals(before)
    assert np.array_equal(own.sulci.labels, first.sulci.labels)
    assert (
        own.profiles("across")
        .query("name == 'central'")
        .equals(first.profiles("across").query("name == 'central'"))
    )
    assert table.length["whole"] == pytest.approx(before.length["central"], rel=0.03)
    assert table.length["upper"] == after.length["central"]

    write_label(folder / "label/lh.own.label", np.flatnonzero(first.sulci.labels == 1))
    paths = load(sulci_labels="lh.own.label")[0].profiles("across").query("name == 'own'").path
    assert set(paths) == {"depth_path", "bank1", "bank2"}


@pytest.mark.filterwarnings("ignore:.*hemisphere L only")
@pytest.mark.parametrize("name", ["folds", "brainvisa"])
def test_an_atlas_cannot_have_the_name_of_one_of_our_tables(tmp_path, name):
    folder = simulate_surfaces(tmp_path, 1, labelled=False, hemis="L") / "sub-sim000"
    with pytest.raises(bids_sulcal.InputError, match=f"is taken. Write NAME={name}"):
        bids_sulcal.load_hemisphere(folder, "L", atlases=name)


@pytest.mark.parametrize(
    ("pattern", "status", "cause"),
    [
        ("lh.own.txt", 2, "is no .label"),
        ("own.label", 2, "names no hemisphere"),
        ("lh.{sulcus}.label", 2, "has the placeholder"),
        ("lh.other.label", 2, "fits no file"),
        ("lh.own.label", 1, "Take both from the same reconstruction"),
    ],
)
def test_bad_labels(tmp_path, command, pattern, status, cause):
    folder = inputs.freesurfer(tmp_path / "sub-1", sides=["lh"])
    write_label(folder / "label/lh.own.label", [1, 999_999])
    found, said = command(folder, tmp_path / "out", "participant", "--sulci-labels", pattern)
    assert (found, cause in said) == (status, True)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("with_atlas", [False, True])
def test_a_label_on_a_brain_with_no_folds_has_no_length(tmp_path, with_atlas):
    ball, folder = template("L", "sphere"), tmp_path / "sub-1"
    (folder / "surf").mkdir(parents=True)
    for name, size in (("white", 1), ("pial", 1.04)):
        points = ball.vertices * size * [0.5, 0.8, 0.55]
        nib.freesurfer.write_geometry(folder / f"surf/lh.{name}", points, ball.faces)
    if with_atlas:
        gyri = ["unknown", "precentral", "postcentral"]
        write_annot(folder / "label/lh.aparc.annot", 1 + (points[:, 1] > 0), gyri)
    write_label(folder / "lh.own.label", np.arange(300))
    rows = bids_sulcal.load_hemisphere(folder, "L", sulci_labels=["lh.own.label"]).table("sulci")
    assert (rows.name.iloc[-1], rows.n_vertices.iloc[-1], rows.length.count()) == ("own", 300, 0)
