import warnings

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import bids_sulcal
from benchmarks.phantoms import gaussian_sulcus
from examples import demo
from tests import inputs

pytestmark = pytest.mark.filterwarnings("ignore:.*mm long")


def test_the_public_names():
    expected = {"Hemisphere", "InputError", "__version__", "load_hemisphere", "sulcal_width"}
    expected |= {"plot_brain", "PYBIDS_CONFIG", "read_results"}
    assert {name for name in bids_sulcal.__all__ if getattr(bids_sulcal, name)} == expected


def test_gives_what_the_command_line_writes(study):
    root, output = study
    hemisphere = bids_sulcal.load_hemisphere(root, "R", participant="sub-01")
    maps = {
        "width.shape": hemisphere.width.values,
        "desc-travel_depth.shape": hemisphere.depth.travel,
        "desc-lines_dseg.label": hemisphere.lines.fundus + 2 * hemisphere.lines.crown,
    }
    for name, values in maps.items():
        written = nib.load(output / f"sub-01/anat/sub-01_hemi-R_{name}.gii").agg_data()
        np.testing.assert_allclose(written, values, atol=1e-5)


def test_its_tables_equal_the_command_line_s(study):
    hemisphere = bids_sulcal.load_hemisphere(study[0], "R", participant="01")
    anat = study[1] / "sub-01/anat"
    frames = {
        f"seg-{s}_morph": hemisphere.table(s) for s in ("desikan", "lobes", "sulci", "basins")
    }
    frames |= {f"desc-{kind}_profiles": hemisphere.profiles(kind) for kind in ("along", "across")}
    for name, frame in (frames | {"seg-hemisphere_morph": hemisphere.table()}).items():
        written = pd.read_csv(anat / f"sub-01_{name}.tsv", sep="\t").query("hemi == 'R'")
        assert len(frame) > 0
        pd.testing.assert_frame_equal(frame, written.reset_index(drop=True), check_dtype=False)
    for name, values in {
        "thickness.shape": hemisphere.thickness.values,
        "desc-sulcal_span.shape": hemisphere.spans.sulcal.values,
        "desc-sulci_membership.shape": hemisphere.sulci.membership,
    }.items():
        written = nib.load(anat / f"sub-01_hemi-R_{name}.gii").agg_data()
        np.testing.assert_allclose(written, values, atol=1e-5)
    with pytest.raises(bids_sulcal.InputError, match="not one of hemisphere, desikan"):
        hemisphere.table("aparc")
    assert hemisphere._repr_png_().startswith(b"\x89PNG")


def test_results_are_read_back(study, cohort):
    results = bids_sulcal.read_results(study[1])
    for name, frame in {
        "seg-sulci_morph": results.table("sulci"),
        "desc-along_profiles": results.profiles("along"),
    }.items():
        written = pd.read_csv(study[1] / f"group/{name}.tsv", sep="\t")
        pd.testing.assert_frame_equal(frame, written, check_dtype=False)
    widths = results.maps("width", "R", "native")
    assert list(widths.index) == ["sub-01", "sub-02_ses-a"]
    written = nib.load(study[1] / "sub-01/anat/sub-01_hemi-R_width.shape.gii").agg_data()
    np.testing.assert_array_equal(widths.loc["sub-01"], written)
    with pytest.raises(bids_sulcal.InputError, match="There are: basins, desikan, divisions, dkt"):
        results.table("destrieux")
    with pytest.raises(bids_sulcal.InputError, match="did not write"):
        bids_sulcal.read_results(study[0])

    output = cohort()[1]
    next(output.glob("sub-sim003/anat/*.tsv")).unlink()
    with pytest.warns(UserWarning, match="damaged: sub-sim003"):
        assert bids_sulcal.read_results(output).maps("width", "L", "fsaverage5").shape == (
            23,
            10242,
        )
    assert bids_sulcal.read_results(output, participant="sim001").scans == ["sub-sim001"]


def test_asks_which_scan(study):
    with pytest.raises(bids_sulcal.InputError, match=r"3 such scans.*sub-02_ses-a"):
        bids_sulcal.load_hemisphere(study[0], "L")
    with pytest.raises(bids_sulcal.InputError, match="not 'R'"):
        bids_sulcal.load_hemisphere(study[0], "R", participant="03")


def test_passes_warnings_on(study):
    with pytest.warns(UserWarning) as caught:
        bids_sulcal.load_hemisphere(study[0], "L", participant="03")
    assert any("medial wall" in str(warning.message) for warning in caught)


def test_a_mask_must_fit():
    with pytest.raises(bids_sulcal.InputError, match=r"cortex: has shape \(3,\)"):
        bids_sulcal.Hemisphere(*inputs.mesh(), cortex=[1, 1, 1])


def test_an_open_sheet_may_be_wound_either_way():
    sheet, depth, _ = gaussian_sulcus(1)
    one, other = (
        bids_sulcal.sulcal_width(sheet.vertices, faces, depth).values
        for faces in (sheet.faces, sheet.faces[:, ::-1])
    )
    assert one.max() > 10
    np.testing.assert_allclose(one, other, atol=1e-6)


def test_the_demo_falls_back_on_fsaverage5(tmp_path, capsys):
    absent = ("no-such-package", *demo.BRAINS[0][1:])
    assert demo.lay_out(tmp_path, [absent, demo.BRAINS[1]]) == "fsaverage5"
    assert "pycortex is not installed" in capsys.readouterr().out
    with warnings.catch_warnings(action="error", category=UserWarning):
        hemisphere = bids_sulcal.load_hemisphere(tmp_path, "L")
    assert sum(c.length for c in hemisphere.lines.curves if c.kind == "fundus") > 1000
    assert hemisphere.width.valid.sum() > 3000


def test_renders_what_the_report_shows(study):
    hemisphere = bids_sulcal.load_hemisphere(study[0], "L", participant="01")

    def share(image, colour):
        return np.mean(np.abs(np.asarray(image, int) - colour).sum(axis=2) < 30)

    above = {"views": "dorsal", "surface": "pial", "pixels": 400}
    assert share(hemisphere.render("lines", **above), (20, 80, 230)) > 0.002
    assert share(hemisphere.render("depth", **above), (20, 80, 230)) == 0
    assert share(hemisphere.render_slices(pixels=600), (255, 214, 10)) > 0.001
    assert hemisphere.render("sulci", pixels=300).width == 600
    assert hemisphere.render("width")._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(bids_sulcal.InputError, match="not one of lateral"):
        hemisphere.render(views=["top"])
    with pytest.warns(UserWarning), pytest.raises(bids_sulcal.InputError, match="with no atlas"):
        bids_sulcal.Hemisphere(*inputs.mesh()).render("sulci")
