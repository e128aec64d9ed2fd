import json
import shutil
import subprocess
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from bids import BIDSLayout
from scipy.spatial import ConvexHull

from benchmarks.datasets import read_rows, results_bytes
from bids_sulcal import __version__
from bids_sulcal.mesh.polylines import length
from tests import inputs
from tests.validator import validator_errors


def test_valid_bids_whose_every_file_reads_back(study):
    output = study[1]
    assert validator_errors(output) == []
    files = [path for path in output.rglob("*") if path.is_file() and path.parent.name != "logs"]
    assert {path.suffix for path in files} == {".gii", ".tsv", ".json", ".html", ".js", ""}
    for path in files:
        if path.suffix == ".json":
            assert json.loads(path.read_text())
        elif path.suffix in (".gii", ".tsv") and path.parent.name != "kept":  # as users type them
            sidecar = json.loads(path.with_name(path.name.split(".")[0] + ".json").read_text())
            (check_map if path.suffix == ".gii" else check_table)(path, sidecar)
    description = json.loads((output / "dataset_description.json").read_text())
    assert description["GeneratedBy"] == [{"Name": "bids-sulcal", "Version": __version__}]
    assert description["FormatVersion"] == 1


def check_map(path, sidecar):
    image = nib.load(path)
    values = image.agg_data()
    assert values.shape == (len(inputs.mesh()[1]),)
    assert np.isfinite(values).all()
    assert values.min() >= 0
    assert values.max() > 0 or "gyral_span" in path.name or "crown" in path.name  # no gyrus here
    side = "Left" if "hemi-L" in path.name else "Right"
    assert image.meta["AnatomicalStructurePrimary"] == f"Cortex{side}"
    assert sidecar["Parameters"]["width"]["level_step"] == 0.2
    assert sidecar["SourceFiles"]["pial"].startswith("derivatives/")
    if ".label." in path.name:
        assert values.dtype == np.int32
        assert set(values) <= set(image.labeltable.get_labels_as_dict())
        assert len({label.rgba for label in image.labeltable.labels}) == len(
            image.labeltable.labels
        )
    elif "membership" in path.name:
        assert values.max() == 1
    elif "lgi" in path.name:
        assert 0.95 < values.min() < values.max() < 3
    else:
        assert sidecar["Units"].startswith("mm")


def check_table(path, sidecar):
    rows = read_rows(path)
    assert all(sidecar[column]["Description"] for column in rows[0])
    assert all(cell not in (None, "", "nan") for row in rows for cell in row.values())
    if path.name.startswith("sub-") and "index" in rows[0]:
        assert len({(row.get("seg"), row["index"]) for row in rows}) == len(rows)


def test_pybids_finds_a_map_and_its_sidecar(study):
    layout = BIDSLayout(study[1], validate=False, config=["bids", "derivatives"])
    (file,) = layout.get(subject="03", session="a", run=1, suffix="width", extension=".shape.gii")
    assert file.get_metadata()["Units"] == "mm"


@pytest.mark.skipif(not shutil.which("wb_command"), reason="Connectome Workbench is not installed")
def test_workbench_opens_every_map(study):
    maps = list(study[1].glob("sub-01/anat/*hemi-R*.gii"))
    assert len(maps) == 19
    for path in maps:
        said = subprocess.check_output(["wb_command", "-file-information", path], text=True)
        assert "CortexRight" in said


@pytest.mark.parametrize("seg", ["hemisphere", "desikan", "lobes", "basins", "sulci"])
def test_tables_can_be_recomputed_from_the_maps(study, seg):
    prefix = f"{study[1]}/sub-01/anat/sub-01"
    width, source, depth, area, cortex, basins, lines, shared, membership = (
        nib.load(f"{prefix}_hemi-R_{name}.gii").agg_data()
        for name in (
            "width.shape",
            "desc-widthsource_dseg.label",
            "desc-travel_depth.shape",
            "desc-pial_area.shape",
            "desc-cortex_dseg.label",
            "desc-basins_dseg.label",
            "desc-lines_dseg.label",
            "desc-fundus_length.shape",
            "desc-sulci_membership.shape",
        )
    )
    curves = read_rows(Path(f"{prefix}_hemi-R_desc-lines_curves.tsv"))
    fundus = np.zeros(len(width))
    for a, b in zip(curves, curves[1:], strict=False):  # noqa: RUF007
        if a["curve"] == b["curve"] and a["kind"] == "fundus":
            step = np.linalg.norm([float(a[axis]) - float(b[axis]) for axis in "xyz"])
            for end in (a, b):
                fundus[int(end["vertex"])] += float(end["weight"]) * step / 2
    assert ((fundus > 0) == (lines == 1)).all()
    assert shared.sum() == pytest.approx(fundus.sum(), rel=1e-3)
    fundus = shared if seg in ("desikan", "lobes") else fundus
    weights = membership if seg == "sulci" else np.ones(len(area))
    area, fundus = area * weights, fundus * weights

    lobes = np.select([inputs.gyri() == k for k in (1, 2, 3)], [1, 2, 6])
    labels = {
        "hemisphere": cortex,
        "desikan": inputs.gyri(),
        "lobes": lobes,
        "basins": basins - 10_000,
        "sulci": nib.load(f"{prefix}_hemi-R_desc-sulci_dseg.label.gii").agg_data() - 10_000,
    }
    rows = [row for row in read_rows(Path(f"{prefix}_seg-{seg}_morph.tsv")) if row["hemi"] == "R"]
    checked = 0
    for row in rows:
        region = (labels[seg] == int(row["index"]) - 10_000) & (cortex == 1)
        valid, on_fundus = region & np.isin(source, [1, 3]), region & (lines == 1)
        assert int(row["n_vertices"]) == region.sum()
        if not on_fundus.any():
            continue
        expected = {
            "area": area[region].sum(),
            "width_mean": np.average(width[valid], weights=area[valid]),
            "width_median": np.median(width[valid & (weights >= 0.5)]),
            "width_sd": np.sqrt(np.cov(width[valid], aweights=area[valid], ddof=0)),
            "width_coverage": area[valid].sum() / area[region & (depth >= 1.5)].sum(),
            "depth_mean": np.average(depth[region], weights=area[region]),
            "depth_max": depth[region].max(),
            "fundus_length": fundus[region].sum(),
            "thickness_fundus": np.average(inputs.thickness()[on_fundus], weights=area[on_fundus]),
        }
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=1e-3)
        checked += 1
    assert checked


def test_what_is_not_found_is_not_zero(study):
    rows = {r["name"]: r for r in read_rows(study[1] / "sub-01/anat/sub-01_seg-desikan_morph.tsv")}
    flat, absent = rows["insula"], rows["cuneus"]
    assert float(flat["area"]) > 0
    assert flat["width_mean"] == flat["fundus_length"] == flat["thickness_fundus"] == "n/a"
    assert (absent["n_vertices"], absent["area"]) == ("0", "n/a")


def test_a_sulcus_can_be_recomputed_from_its_curves_and_an_absent_one_is_n_a(study):
    anat = study[1] / "sub-01/anat"
    rows = {
        r["name"]: r for r in read_rows(anat / "sub-01_seg-sulci_morph.tsv") if r["hemi"] == "L"
    }
    stations = read_rows(anat / "sub-01_hemi-L_desc-sulci_curves.tsv")
    ridge = np.array([[float(row[f"ridge_{axis}"]) for axis in "xyz"] for row in stations])
    central = rows["central"]
    assert [row["name"] for row in stations] == ["central"] * 100
    assert float(central["ridge_length"]) == pytest.approx(length(ridge), rel=1e-3)
    depth = np.mean([float(row["depth"]) for row in stations])
    assert float(central["sulcal_depth_mean"]) == pytest.approx(depth, rel=1e-3)
    assert float(central["main_fundus_length"]) < float(central["fundus_length"]) - 15
    assert float(central["fold_opening"]) == pytest.approx(inputs.GROOVE.width, rel=0.1)
    assert central["thickness_source"] == "input"
    assert rows["calcarine"]["length"] == rows["calcarine"]["n_pieces"] == "n/a"


def test_the_gyrification_index(study):
    row = read_rows(study[1] / "sub-01/anat/sub-01_seg-hemisphere_morph.tsv")[0]
    pial = inputs.GROOVE.surfaces[1]
    expected = pial.areas.sum() / ConvexHull(pial.vertices).area
    assert float(row["gyrification_index"]) == pytest.approx(expected, rel=1e-3)


def test_what_was_estimated_shows_in_the_sidecar_and_the_log(study):
    sidecar = study[1] / "sub-03/ses-a/anat/sub-03_ses-a_run-1_hemi-L_width.json"
    (log,) = study[1].glob("logs/*participant*.log")
    for text in (" ".join(json.loads(sidecar.read_text())["Warnings"]), log.read_text()):
        assert "hemisphere L only" in text
        assert "no label of the medial wall" in text


@pytest.mark.parametrize("nprocs", [1, 3, 24])
def test_the_same_bytes_at_any_nprocs(study, command, tmp_path, nprocs):
    assert command(study[0], tmp_path, "participant", "--nprocs", nprocs)[0] == 0
    assert results_bytes(tmp_path) == results_bytes(study[1])
