"""Files that could be misread without a word."""

import struct
from dataclasses import replace

import igl
import nibabel as nib
import numpy as np
import pytest

import bids_sulcal
from benchmarks.datasets import Results, read_rows, write_annot, write_gifti_surface
from benchmarks.phantoms import THICKNESS, Groove, write_groove
from bids_sulcal import InputError
from bids_sulcal.group.tables.stacks import Layout
from bids_sulcal.inputs.finding.fingerprints import fingerprint
from bids_sulcal.inputs.scans import HemisphereFiles, Scan
from bids_sulcal.inputs.surfaces.annots import decode_annot
from bids_sulcal.inputs.surfaces.atlases import read_any_atlas
from bids_sulcal.inputs.surfaces.formats import read_mask
from bids_sulcal.inputs.surfaces.volumes import to_scanner
from bids_sulcal.measures.parcellation import Parcellation
from bids_sulcal.mesh.arrays import unit
from bids_sulcal.outputs.exports import encode_label
from bids_sulcal.outputs.names import ScanName
from bids_sulcal.outputs.sources import Sources
from tests import inputs
from tests.inputs import read_people

WHITE, PIAL, FACES = inputs.mesh()
DEPTH = "--measures", "depth"


@pytest.mark.parametrize("order", [(0, 1, 2, 14), (14, 2, 0, 1), (1000, 1003, 1035, 1001)])
def test_a_colour_table_with_gaps(order):
    def text(word):
        return struct.pack(">i", len(word) + 1) + word.encode() + b"\0"

    content = struct.pack(">9i", 4, 0, 0, 1, 10, 2, 20, 3, 30) + struct.pack(">3i", 1, -2, 1036)
    content += text("table") + struct.pack(">i", 4)
    for place, key in enumerate(order):
        content += (
            struct.pack(">i", key) + text("uabc"[place]) + struct.pack(">4i", 10 * place, 0, 0, 0)
        )
    atlas = decode_annot(content)
    assert [atlas.names.get(key) for key in atlas.labels] == [None, "a", "b", "c"]


def test_the_medial_walls_spellings():
    walls = "??? L_??? Unknown ctx-lh-unknown Medial_Wall MedialWall medial.wall LH_Medial_wall "
    walls += "Background+FreeSurfer_Defined_Medial_Wall lh.Corpus_Callosum Unknown_L None unlabeled"
    regions = ["medialorbitofrontal", "S_pericallosal", "L_V1_ROI", "7Networks_LH_Vis_1", "L"]
    atlas = Parcellation(np.arange(1), dict(enumerate(regions + walls.split())))
    assert list(atlas.cortical().names.values()) == regions


@pytest.mark.parametrize(
    "pair", ["L_V1_ROI R_V1_ROI", "A8m_L A8m_R", "ctx-lh-a ctx-rh-a", "7Net_LH_Vis 7Net_RH_Vis"]
)
def test_regions_pair_up_however_their_side_is_spelt(pair):
    layout = Layout("seg-x_morph.tsv", tuple(zip(pair.split(), "LR", strict=True)), ("area",))
    assert layout.asymmetry(np.array([[1.0], [3.0]])).tolist() == [[50]]


def test_an_atlas_on_fsaverage4_needs_that_mesh(tmp_path):
    def sphere(name, points, faces):
        path = tmp_path / name / "surf/lh.sphere.reg"
        path.parent.mkdir(parents=True)
        nib.freesurfer.write_geometry(path, 100 * unit(points), faces)
        return path

    fine, (points, faces) = igl.upsample(*igl.icosahedron(), 5), igl.upsample(*igl.icosahedron(), 4)
    files = HemisphereFiles(tmp_path, tmp_path, sphere=sphere("s", *fine))
    files, atlas = (
        replace(files, template_sphere=sphere("fsaverage", *fine)),
        tmp_path / "lh.a.annot",
    )
    write_annot(atlas, 1 + (-points[:, 1] > 0), ["unknown", "back", "front"])
    with pytest.raises(InputError, match="is on fsaverage4"):
        read_any_atlas(atlas, len(fine[0]), files)
    sphere("fsaverage4", -points, faces)
    assert (
        np.mean((read_any_atlas(atlas, len(fine[0]), files).labels == 2) == (fine[0][:, 1] > 0))
        > 0.97
    )


def test_a_label_of_another_mesh_is_told_by_its_coordinates(tmp_path):
    white, path = inputs.GROOVE.surfaces[0], tmp_path / "lh.cortex.label"
    path.write_bytes(encode_label(inputs.cortex(), PIAL[:, ::-1] + 9, False))
    assert (read_mask(path, white) == inputs.cortex()).all()
    path.write_bytes(encode_label(inputs.cortex(), WHITE[np.argsort(WHITE[:, 1])], False))
    with pytest.raises(InputError, match="another mesh"):
        read_mask(path, white)


@pytest.mark.parametrize(
    ("spaces", "centre", "signed", "moved"),
    [
        (("unknown", "scanner"), 12, False, 12),
        (("unknown", "scanner"), None, False, 12),
        (("unknown", "talairach"), 7, False, 7),
        (("unknown", "talairach"), 7, True, 0),
        (("unknown", "talairach"), 0, False, 0),
        (("unknown", "scanner"), 0, False, 0),
        (("scanner", "unknown"), 7, False, 0),
    ],
)
def test_a_giftis_way_to_the_scanner(tmp_path, spaces, centre, signed, moved):
    write_gifti_surface(path := tmp_path / "white.surf.gii", WHITE, FACES)
    image = nib.load(path)
    image.meta.update({"Provenance": "wb_command"} if signed else {})
    points = image.darrays[0]
    points.meta.update({} if centre is None else {f"VolGeomC_{x}": str(centre) for x in "RAS"})
    points.coordsys = nib.gifti.GiftiCoordSystem(
        *spaces, nib.affines.from_matvec(np.eye(3), [12] * 3)
    )
    nib.save(image, path)
    expected = nib.affines.from_matvec(np.eye(3), [moved] * 3)
    assert to_scanner(HemisphereFiles(path, path)) == pytest.approx(expected)


def test_exported_labels_say_which_coordinates_they_hold(tmp_path, command):
    inputs.fmriprep(tmp_path / "in", "sub-1", hemis="L")
    inputs.freesurfer(tmp_path / "in/sub-2", sides=["lh"])
    options = "--measures", "lines", "--export", "freesurfer"
    command(tmp_path / "in", tmp_path / "out", "participant", *options)
    labels = sorted(tmp_path.glob("out/sub-*/anat/*fundus_mask.label"))
    assert [path.read_text().split()[3] for path in labels] == ["vox2ras=scanner", "vox2ras=TkReg"]


def test_small_holes_and_stray_pieces_are_mended_in_place(tmp_path, command):
    # A floating triangle comes first; one vertex has lost its faces, and so has an edge.
    top, (a, b) = PIAL[:, 2].argmax(), FACES[900, :2]
    faces = FACES[~(top == FACES).any(axis=1) & (np.isin(FACES, [a, b]).sum(axis=1) < 2)]
    for kind, points in (("white", WHITE), ("pial", PIAL)):
        path = tmp_path / f"in/sub-1/anat/sub-1_hemi-L_{kind}.surf.gii"
        write_gifti_surface(path, np.r_[60 + np.eye(3), points], np.r_[[[0, 1, 2]], faces + 3])
    inputs.fmriprep(tmp_path / "in", "sub-2", hemis="L")
    status, said = command(tmp_path / "in", tmp_path / "out", "participant")
    assert (status, "2 small holes were closed, and 4 vertices" in said) == (0, True)
    mended, whole = (Results(tmp_path / "out", f"sub-{k}") for k in "12")
    cortex = mended.map("L", "desc-cortex_dseg.label") == 1
    assert np.flatnonzero(~cortex).tolist() == [0, 1, 2, top + 3]
    depths = [own.map("L", "desc-travel_depth.shape")[-len(PIAL) :] for own in (mended, whole)]
    assert np.quantile(np.abs(depths[0] - depths[1]), 0.99) < 0.1


def test_an_oversized_surface_is_not_hashed(tmp_path):
    with (path := tmp_path / "lh.pial").open("wb") as file:
        file.write(b"\xff\xff\xfe\n\n" + struct.pack(">II", 10**8, 10**8))
        file.truncate(1 << 29)
    scan = Scan(ScanName("1"), tmp_path, "", {"L": HemisphereFiles(path, path)})
    assert "SHA256" not in fingerprint(scan, {}, Sources(tmp_path))["L.pial"]


@pytest.mark.parametrize(
    ("ages", "taken"),
    [("24 89+", "24 89"), ("24,5 >=90", "24.5 90"), ("20-25 36+", "20-25 36+")],
)
def test_a_capped_age_is_its_number_but_a_band_is_not(tmp_path, caplog, ages, taken):
    rows = (f"sub-0{k}\t{age}\t{k}+\n" for k, age in enumerate(ages.split()))
    (path := tmp_path / "t").write_text("participant_id\tage\tstage\n" + "".join(rows))
    table = read_people(path, ["00", "01"])
    assert [row["age"] for row in table.values()] == taken.split()
    assert table["01"]["stage"] == "1+"
    assert ("for sub-01" in caplog.text) == (ages != taken)


def test_tables_and_scans_that_differ_in_having_sessions(tmp_path, command):
    root, output = tmp_path / "in", tmp_path / "out"
    for name in ("sub-1_ses-a", "sub-1_ses-b", "sub-2", "sub-3", "sub-4_ses-a"):
        inputs.fmriprep(root, name, hemis="L")
    rows = "participant_id session_id age sex|sub-1 ses-a 20 F|sub-1 ses-b 22 F|sub-2 ses-a 30 M|"
    rows += "sub-3 ses-a 40 F|sub-3 ses-b 42 F|sub-4 n/a 50 M"
    (root / "participants.tsv").write_text(rows.replace(" ", "\t").replace("|", "\n"))
    command(root, output, "participant", *DEPTH)
    status, said = command(root, output, "group", *DEPTH)
    assert (status, "sub-3 has no session, so age" in said) == (0, True)
    wide = read_rows(output / "group/wide/seg-hemisphere_morph.tsv")
    assert [row["age"] + row["sex"] for row in wide] == ["20F", "22F", "30M", "n/aF", "50M"]


def test_a_persons_only_row_serves_all_their_scans_but_for_its_age(tmp_path):
    path = tmp_path / "participants.tsv"
    path.write_text("participant_id\tsession_id\tsex\tage\n1\tses-a\tF\t9\n2\tses-a\tM\t8\n")
    table = read_people(path, ["1", "2"], ["a", "b"], of_people=True)
    assert table["1"] == {"session_id": "ses-a", "sex": "F", "age": "n/a"}
    assert table["1_ses-a"] == {"age": "9"}
    assert list(read_people(path, ["1", "2"], ["a", "b"])) == ["1_ses-a", "2_ses-a"]


def test_a_row_that_ends_before_its_id(tmp_path):
    path = tmp_path / "participants.tsv"
    path.write_text("age\tparticipant_id\n89+\n70\tsub-2\n")
    with pytest.raises(InputError, match="line 2 has no participant_id"):
        read_people(path, ["1", "2"])


@pytest.mark.parametrize("factor", [1, -1, 2, 0.1])
def test_a_thickness_file_that_contradicts_its_surfaces_is_not_used(tmp_path, factor):
    write_groove(folder := tmp_path / "sub-1", groove := Groove(3, spacing=2.0))
    values = np.full(len(groove.surfaces[0]), factor * THICKNESS)
    nib.freesurfer.write_morph_data(folder / "surf/lh.thickness", values)
    with pytest.warns(UserWarning) as said:
        row = bids_sulcal.load_hemisphere(folder, "L").table().iloc[0]
    assert row.thickness_mean == pytest.approx(THICKNESS, rel=0.1)
    assert row.thickness_source == ("input" if factor == 1 else "normals")
    assert any("lh.thickness: has a median of" in str(w.message) for w in said) == (factor != 1)
