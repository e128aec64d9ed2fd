import re

import nibabel as nib
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOLegacy import vtkPolyDataReader

from benchmarks.cohorts import simulate_surfaces
from benchmarks.datasets import Results, read_rows
from bids_sulcal.cli import main
from tests.validator import validator_errors


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """fsaverage5's left hemisphere, placed in a scanner, with every kind of output."""
    folder = tmp_path_factory.mktemp("exports")
    subject = simulate_surfaces(folder / "in", 1, labelled=False, hemis="L") / "sub-sim000"
    (subject / "mri").mkdir()
    affine = nib.affines.from_matvec(
        np.array([[-8, 0, 0], [0, 0, 8], [0, -8, 0]]), [133, -122, 135]
    )
    nib.save(nib.MGHImage(np.ones((32, 32, 32), np.uint8), affine), subject / "mri/T1.mgz")
    options = "--export freesurfer vtk --map T1=mri/T1.mgz --no-report"
    assert main([str(subject), str(folder / "out"), "participant", *options.split()]) == 0
    return folder / "out", Results(folder / "out", "sub-sim000")


def test_still_valid_bids(exported):
    assert validator_errors(exported[0]) == []


def test_freesurfer_files_hold_what_the_giftis_do(exported):
    found = exported[1]
    overlay = nib.load(f"{found.prefix}hemi-L_width.mgh").get_fdata()
    assert (overlay[:, 0, 0] == found.map("L", "width.shape")).all()
    labels, _, names = nib.freesurfer.read_annot(f"{found.prefix}hemi-L_desc-basins_dseg.annot")
    assert (labels.clip(0) == found.map("L", "desc-basins_dseg.label")).all()
    assert names[3] == b"basin3"
    members = nib.freesurfer.read_label(f"{found.prefix}hemi-L_desc-crown_mask.label")
    assert members.tolist() == np.flatnonzero(found.map("L", "desc-lines_dseg.label") == 2).tolist()


def test_vtk_reads_the_curves_in_scanner_space(exported):
    (path,) = exported[0].glob("sub-*/anat/*.vtk")
    reader, rows = vtkPolyDataReader(), read_rows(path.with_suffix(".tsv"))
    reader.SetFileName(str(path))
    reader.Update()
    lines = reader.GetOutput()
    assert "SPACE=RAS" in reader.GetHeader()
    expected = np.array([[float(row[axis]) for axis in "xyz"] for row in rows]) + np.array(
        [5, 6, 7]
    )
    assert vtk_to_numpy(lines.GetPoints().GetData()) == pytest.approx(expected, abs=1e-3)
    kinds = {row["curve"]: 1 + (row["kind"] == "crown") for row in rows}
    assert lines.GetNumberOfLines() == len(kinds)
    assert vtk_to_numpy(lines.GetCellData().GetArray("kind")).tolist() == list(kinds.values())


def test_a_template_map_of_the_template_itself_is_the_map(exported):
    found = exported[1]
    cortex = found.map("L", "desc-cortex_dseg.label") == 1
    for name in ("width.shape", "desc-widthsource_dseg.label", "desc-travel_depth.shape"):
        assert found.map("L", f"space-fsaverage5_{name}")[cortex] == pytest.approx(
            found.map("L", name)[cortex], abs=1e-3
        )


def test_a_scan_without_a_sphere_is_skipped_with_a_warning(study):
    assert not list(study[1].glob("sub-*/**/*space-*"))
    said = (study[1] / "group/scans.tsv").read_text()
    assert re.search("no registration sphere and is too small.*, so the scan has no maps", said)
