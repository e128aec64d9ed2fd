import re
import struct
import tracemalloc

import nibabel as nib
import numpy as np
import pytest

from benchmarks.datasets import write_gifti_surface
from bids_sulcal import InputError
from bids_sulcal.inputs.config import Config
from bids_sulcal.inputs.scans import HemisphereFiles
from bids_sulcal.inputs.surfaces.formats import read_parcellation, read_surface
from bids_sulcal.inputs.surfaces.reconstruction import read_anatomy
from bids_sulcal.measures.depth import DepthParameters
from bids_sulcal.outputs.gifti import encode_labels, encode_shape
from tests import inputs

WHITE, PIAL, FACES = inputs.mesh()
BLOCK = Config(0.55)


@pytest.fixture
def files(tmp_path):
    folder = inputs.freesurfer(tmp_path, sides=["lh"])
    names = ("surf/lh.white", "surf/lh.pial", "label/lh.cortex.label", "surf/lh.thickness")
    return HemisphereFiles(
        *(folder / n for n in names), {"desikan": folder / "label/lh.aparc.annot"}
    )


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


def save(files, white, pial, faces, white_faces=None):
    nib.freesurfer.write_geometry(files.white, white, faces if white_faces is None else white_faces)
    nib.freesurfer.write_geometry(files.pial, pial, faces)


def plus_one(points):
    return np.vstack([points, points[:1]])


MESHES = {
    "NaN or infinite coordinates at 1 vertices, first 7": (WHITE, changed(PIAL, 7, np.nan), FACES),
    "vertex 99999, outside": (WHITE, PIAL, changed(FACES, (0, 0), 99999), FACES),
    "vertex -1, outside": (WHITE, PIAL, changed(FACES, (0, 0), -1), FACES),
    "has holes": (WHITE, PIAL, FACES[PIAL[FACES[:, 0], 1] < 30]),
    "not manifold": (WHITE, PIAL, np.vstack([FACES, FACES[:1]])),
    "2 separate pieces": (
        *(np.vstack([x, x + 99]) for x in (WHITE, PIAL)),
        np.vstack([FACES, FACES + len(PIAL)]),
    ),
    "swapped": (PIAL, WHITE, FACES),
    "copy of the other": (WHITE, WHITE, FACES),
    "does not correspond": (WHITE, PIAL + np.array([3, -18, 5]), FACES),
    f"has {len(PIAL):,} vertices, but": (plus_one(WHITE), PIAL, FACES),
    "not have the same faces": (WHITE, PIAL, FACES, (FACES + 1) % len(WHITE)),
    "over the limit of 1,000 mm": (WHITE, PIAL * 1000, FACES),
}


@pytest.mark.parametrize("cause", MESHES)
def test_a_bad_mesh_is_named_with_its_cause(files, cause):
    save(files, *MESHES[cause])
    with pytest.raises(InputError, match=f"^{re.escape(str(files.pial))}: .*{cause}"):
        read_anatomy(files, "L", BLOCK)


@pytest.mark.parametrize("turned", [slice(None), slice(0, None, 3)])
def test_any_winding_is_accepted(files, turned):
    save(files, WHITE, PIAL, changed(FACES, turned, FACES[turned, ::-1]), FACES)
    anatomy = read_anatomy(files, "L", BLOCK)
    assert anatomy.pial.volume == pytest.approx(inputs.GROOVE.surfaces[1].volume, rel=1e-5)


@pytest.mark.parametrize("name", ["lh.pial", "pial.surf.gii", "pial.surf.gii.gz"])
@pytest.mark.parametrize("share", [0.0002, 0.5, 0.99])
def test_truncated_surfaces(tmp_path, name, share):
    path = tmp_path / name
    (write_gifti_surface if "gii" in name else nib.freesurfer.write_geometry)(path, PIAL, FACES)
    np.testing.assert_allclose(read_surface(path)[0], PIAL, atol=1e-5)
    inputs.cut(path, share)
    with pytest.raises(InputError, match=f"{name}: is truncated"):
        read_surface(path)


@pytest.mark.parametrize("name", ["lh.pial", "pial.surf.gii"])
@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"# vtk DataFile Version 5.1\nASCII\nDATASET POLYDATA\n",
        b"<html><body>404</body></html>",
        bytes(range(256)) * 20,
        encode_shape(np.zeros(5), "L", "thickness"),
    ],
    ids=["empty", "vtk", "html", "noise", "map"],
)
def test_foreign_files(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*Copy it again"):
        read_surface(tmp_path / name)


def test_an_annex_pointer_suggests_datalad(tmp_path):
    (tmp_path / "lh.pial").write_text("/annex/objects/MD5E-s4069225--0a1b\n")
    with pytest.raises(InputError, match="datalad get"):
        read_surface(tmp_path / "lh.pial")


def test_too_many_vertices_are_refused_before_allocation(tmp_path):
    native, gifti = tmp_path / "lh.pial", tmp_path / "pial.surf.gii"
    with native.open("wb") as file:
        file.write(b"\xff\xff\xfeby\n\n" + struct.pack(">II", 5_000_001, 9_999_998))
        file.truncate(200_000_000)
    write_gifti_surface(gifti, PIAL, FACES)
    gifti.write_text(gifti.read_text().replace(f'Dim0="{len(PIAL)}"', 'Dim0="5000001"'))
    for path in (native, gifti):
        tracemalloc.start()
        with pytest.raises(InputError, match="5,000,001 vertices, over the limit of 5,000,000"):
            read_surface(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 5e6


@pytest.mark.parametrize("role", ["cortex", "thickness", "desikan"])
@pytest.mark.parametrize("fault", ["truncated", "other length", "stub", "unfetched"])
def test_a_bad_optional_file_costs_only_itself(files, role, fault):
    path, longer = files.by_role()[role], len(PIAL) + 1
    if fault == "truncated":
        inputs.cut(path)
    elif fault == "stub":
        path.write_text("lh.something.else")
    elif fault == "unfetched":
        inputs.unfetch(path)
    elif role == "cortex":
        inputs.write_label(path, range(longer))
    elif role == "thickness":
        nib.freesurfer.write_morph_data(path, np.ones(longer))
    else:
        inputs.write_annot(path, np.ones(longer, int), inputs.GYRI)
    anatomy = read_anatomy(files, "L", BLOCK)
    assert [warning.startswith(f"{path}: ") for warning in anatomy.warnings] == [True]
    assert (anatomy.cortex == inputs.cortex()).all()
    assert (anatomy.thickness is None) == (role == "thickness")
    assert (not anatomy.atlases) == (role == "desikan")


@pytest.mark.parametrize(("factor", "advice"), [(0.4, "--config auto"), (0.1, "not be in mm")])
def test_an_unusual_size_is_pointed_out(files, factor, advice):
    save(files, WHITE * factor, PIAL * factor, FACES)
    assert advice in read_anatomy(files, "L", Config()).warnings[0]


def test_the_auto_preset_follows_the_brain(files):
    anatomy = read_anatomy(files, "L", Config(None))
    assert anatomy.warnings == []
    assert anatomy.parameters[DepthParameters].hull_radius == pytest.approx(10 * 92 / 165, abs=0.1)


def test_label_names_are_the_same_from_every_source(tmp_path):
    labels = np.arange(1000) % 2 + 1
    inputs.write_annot(tmp_path / "a.annot", labels, ["Unknown", "G&S_subcentral", "S_central"])
    names = {0: "???", 1: "L_G_and_S_subcentral", 2: "L_S_central"}
    (tmp_path / "a.label.gii").write_bytes(encode_labels(labels, "L", "a", names))
    for name in ("a.annot", "a.label.gii"):
        atlas = read_parcellation(tmp_path / name, 1000).cortical()
        assert atlas.names == {1: "G_and_S_subcentral", 2: "S_central"}
        assert (atlas.labels == labels).all()
