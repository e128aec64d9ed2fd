"""Atlases and drawn labels as labs publish and name them."""

import warnings
from pathlib import Path

import igl
import nibabel as nib
import numpy as np
import pytest

import bids_sulcal
from benchmarks.cohorts import simulate_surfaces, template
from benchmarks.datasets import read_rows, write_annot, write_gifti_surface, write_label
from bids_sulcal import InputError
from bids_sulcal.group.tables.stacks import Layout
from bids_sulcal.inputs.finding.drawn import with_drawn_sulci
from bids_sulcal.inputs.surfaces.annots import decode_annot
from bids_sulcal.inputs.surfaces.formats import read_parcellation
from bids_sulcal.mesh.arrays import unit
from bids_sulcal.outputs.exports import encode_annot
from bids_sulcal.outputs.gifti import encode_labels
from tests import inputs
from tests.dataset.test_layouts import found
from tests.measures.test_drawn import groove

HALVES = {1: "back", 2: "front"}


def halves(points):
    return 1 + (points[:, 1] > 0)


@pytest.fixture(scope="module")
def subject(tmp_path_factory):
    """With an fsaverage of full size beside it, and that sphere's vertices and faces."""
    root, sphere = tmp_path_factory.mktemp("subjects"), template("L", "sphere")
    simulate_surfaces(root, 1, labelled=False, hemis="L")
    points, faces = igl.upsample(sphere.vertices, sphere.faces, 2)
    (root / "fsaverage/surf").mkdir(parents=True)
    nib.freesurfer.write_geometry(root / "fsaverage/surf/lh.sphere.reg", unit(points), faces)
    return root / "sub-sim000", unit(points), faces


def carried(folder, atlas, **options):
    """The share of the vertices that are in the right half, and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as said:
        own = bids_sulcal.load_hemisphere(folder, "L", atlases=f"own={atlas}", **options)
    atlas = own._known.anatomy.atlases.get("own")
    right = atlas and np.mean(atlas.labels == halves(template("L", "sphere").vertices))
    return right, " ".join(str(warning.message) for warning in said)


@pytest.mark.parametrize("name", ["fsaverage.L.BN.164k_fs_LR.label.gii", "BN.dlabel.nii"])
def test_an_atlas_on_fslr_is_never_taken_for_fsaverages(subject, tmp_path, name):
    folder, points, faces = subject
    turned, path = points * [-1, -1, 1], tmp_path / name
    path.write_bytes(encode_labels(halves(turned), "L", "atlas", HALVES))
    if name.endswith(".nii"):
        table = {key: (own, (1, 0, 0, 1)) for key, own in HALVES.items()}
        places = nib.cifti2.BrainModelAxis.from_mask(np.ones(len(points)), "CortexLeft")
        axes = nib.cifti2.LabelAxis(["atlas"], table), places
        nib.Cifti2Image(np.float32(halves(turned))[None], axes).to_filename(path)
        right, said = carried(folder, path)
        assert (right, "is on fs_LR, not on fsaverage" in said) == (None, True)
    else:
        with pytest.raises(InputError, match=r"is on fs_LR, not on fsaverage.*164k"):
            carried(folder, path)
    sphere = "fs_LR-deformed_to-fsaverage.L.sphere.164k_fs_LR.surf.gii"
    write_gifti_surface(tmp_path / sphere, turned, faces)
    assert carried(folder, path, template_dir=tmp_path)[0] > 0.99


def test_an_atlas_in_another_order_of_vertices_is_left_out(subject, tmp_path):
    (folder, points, _), path = subject, tmp_path / "lh.halves.annot"
    write_annot(path, halves(points), ["unknown", *HALVES.values()])
    assert carried(folder, path)[0] > 0.99
    write_annot(path, np.sort(halves(points)), ["unknown", *HALVES.values()])
    right, said = carried(folder, path)
    assert (right, "lie scattered" in said) == (None, True)


def test_a_mesh_of_fsaverages_size_need_not_be_fsaverage(subject, tmp_path):
    order = np.random.default_rng(0).permutation(10242)
    (tmp_path / "s/surf").mkdir(parents=True)
    for kind in ("white", "pial", "sphere.reg"):
        points, faces = nib.freesurfer.read_geometry(subject[0] / f"surf/lh.{kind}")
        nib.freesurfer.write_geometry(
            tmp_path / f"s/surf/lh.{kind}", points[order], np.argsort(order)[faces]
        )
    write_annot(path := tmp_path / "lh.halves.annot", halves(points), ["unknown", "back", "front"])
    with warnings.catch_warnings(action="ignore"):
        options = {"atlases": path, "template_dir": subject[0].parent}
        own = bids_sulcal.load_hemisphere(tmp_path / "s", "L", **options)
    assert np.array_equal(own._known.anatomy.atlases["halves"].labels, halves(points)[order])


@pytest.mark.parametrize("style", ["{}_{}", "{1}_{0}_ROI", "SFG_{1}_{0}", "{} ({})"])
def test_an_atlas_that_lists_both_sides_has_asymmetries(tmp_path, command, style):
    folder, output = inputs.freesurfer(tmp_path / "in/sub-1"), tmp_path / "out"
    names = ["Unknown", *(style.format(part, side) for part in HALVES.values() for side in "LR")]
    for first, side in enumerate(("lh", "rh"), 1):
        regions = first + 2 * (inputs.mesh()[1][:, 1] > 5 * first)
        write_annot(folder / f"label/{side}.both.annot", regions, names)
    for level in ("participant", "group"):
        assert (
            command(folder.parent, output, level, "--measures", "depth", "--atlas", "both")[0] == 0
        )
    rows = read_rows(output / "group/seg-both_morph.tsv")
    assert [row["name"] for row in rows] == [names[k] for k in (1, 3, 2, 4)]
    back, front = (row["area"] for row in read_rows(output / "group/asymmetry/seg-both_morph.tsv"))
    assert float(back) > 0 > float(front)


def test_letters_for_lateral_and_rostral_are_no_sides():
    keys = tuple((name, hemi) for hemi in "LR" for name in ("belt_L", "belt_R"))
    values = np.array([[1.0], [2.0], [3.0], [2.0]])
    assert Layout("seg-x_morph.tsv", keys, ("area",)).asymmetry(values).tolist() == [[50], [0]]


def test_names_are_cleaned_and_survive_an_export(tmp_path):
    typed = ["b'V1'", " two\twords\r\n", "G&S", "Reil’s größte"]  # noqa: RUF001
    content = encode_annot(np.arange(1, 5), dict(enumerate(typed, 1)))
    (path := tmp_path / "lh.a.annot").write_bytes(content)
    assert [name.decode() for name in nib.freesurfer.read_annot(path)[2]] == typed
    clean = list(read_parcellation(path, 4).names.values())
    assert clean == ["V1", "two words", "G_and_S", typed[3]]
    legacy = encode_annot(np.arange(1, 3), {1: "a", 2: "grosse"}).replace(b"ss", b"\xdf\xdf")
    assert decode_annot(legacy).names[1] == "großße"


@pytest.mark.parametrize(
    ("pattern", "right"),
    [
        ("LH_{name}.label", "RH_CeS.label"),
        ("{name}_left.label", "CeS_right.label"),
        ("CeS_L.label", "CeS_R.label"),
        ("LeftCeS.label", "RightCeS.label"),
        ("lh-{name}.label", "rh-CeS.label"),
        ("?h.{name}.label", "rh.CeS.label"),
        ("lh/{name}.label", "rh/CeS.label"),
        ("{hemi}.{name}.label", "rh.CeS.label"),
        ("{name}_{hemi}.label", "CeS_right.label"),
    ],
)
def test_the_ways_of_naming_a_hemisphere(tmp_path, pattern, right):
    path = inputs.freesurfer(tmp_path / "sub-lh") / "label" / right
    path.parent.mkdir(exist_ok=True), path.touch()
    (scan,) = with_drawn_sulci(list(found(tmp_path).values()), [pattern])
    assert [own.drawn_sulci for own in scan.hemispheres.values()] == [{}, {"CeS": path}]


def test_freesurfers_own_labels_are_no_sulci_and_an_empty_one_is_named(tmp_path, caplog):
    folder = inputs.freesurfer(tmp_path / "sub-1", sides=["lh"])
    for name in ("CeS", "BA3a_exvivo.thresh", "V1", "hOc1.mpm.vpnl", "cortex+hipamyg"):
        write_label(folder / f"label/lh.{name}.label", np.flatnonzero(groove()))
    write_label(folder / "label/lh.under.label", np.flatnonzero(~inputs.cortex()))
    with warnings.catch_warnings(record=True, action="always") as said:
        own = bids_sulcal.load_hemisphere(folder, "L", sulci_labels="label/lh.{name}.label")
        assert list(own.sulci.names.values())[36:] == ["CeS", "under"]
    assert "passes over FreeSurfer's own labels: BA3a_exvivo" in caplog.text
    assert any("under has no vertex in the cortex" in str(own.message) for own in said)

    (scan,) = with_drawn_sulci(list(found(tmp_path).values()), ["lh.V1.label"])
    assert list(scan.hemispheres["L"].drawn_sulci) == ["V1"]
    write_label(Path(folder, "label/lh.V1.label"), [0] * 50)
    with (
        pytest.raises(InputError, match="all its 50 points"),
        warnings.catch_warnings(action="ignore"),
    ):
        bids_sulcal.load_hemisphere(folder, "L", sulci_labels="lh.V1.label")
