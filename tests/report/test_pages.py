import base64
import csv
import io
import json
import re
import shutil

import nibabel as nib
import numpy as np
import pytest
from PIL import Image

from benchmarks.cohorts import simulate_surfaces
from benchmarks.datasets import read_rows, results_bytes, write_annot
from bids_sulcal.outputs.folder import OutputFolder
from bids_sulcal.outputs.names import ScanName
from tests import inputs
from tests.browser import CHROMIUM, opened

in_browser = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
MARKUP = "</script><img src=x id=injected onerror=console.error(1)>"


def click_dot(page, measure, scan):
    canvas = page.locator(f"canvas[data-measure={measure}]")
    dot = canvas.evaluate("(c, name) => c.dots.find((d) => data.scans[d.scan] === name)", scan)
    canvas.click(position={"x": dot["x"], "y": dot["y"]})


def pictures_of(page):
    found = re.findall(r'src="data:image/webp;base64,([^"]*)', page.read_text())
    return [np.asarray(Image.open(io.BytesIO(base64.b64decode(own))), np.int16) for own in found]


@in_browser
def test_a_scan_s_report_turns_switches_and_reads_values(study):
    with opened(study[1] / "sub-01.html") as page:
        assert "Primary sulci not found: calcarine" in page.inner_text(".verdict >> nth=0")
        assert (
            page.evaluate("[...document.images].filter((image) => image.naturalWidth).length") == 90
        )
        assert page.locator(".pial:visible").count() == 0
        page.click("nav label:has-text('Pial')")
        assert page.locator(".pial:visible").count() == 5

        viewer = page.locator("#viewer")
        viewer.scroll_into_view_if_needed()
        page.wait_for_selector("#viewer[data-ready]")
        box, pictures = viewer.bounding_box(), [viewer.screenshot()]
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 150, y + 200, steps=4)
        page.mouse.up()
        pictures.append(viewer.screenshot())
        page.click("#view label:has-text('Width')")
        page.wait_for_selector("[data-layer=width]:visible")
        assert len({*pictures, viewer.screenshot()}) == 3

        viewer.hover()
        page.mouse.move(x + 3, y + 3, steps=3)
        words = page.wait_for_selector("#readout:has-text('vertex')").inner_text().split()
        widths = nib.load(study[1] / "sub-01/anat/sub-01_hemi-L_width.shape.gii").agg_data()
        assert float(words[words.index("width") + 1]) == pytest.approx(
            widths[int(words[1])], abs=0.006
        )

        page.locator("#profiles").scroll_into_view_if_needed()
        page.wait_for_selector("#along svg")
        page.hover("#along svg >> nth=0")
        said = page.inner_text("#along figcaption >> nth=0").split()
        rows = read_rows(study[1] / "sub-01/anat/sub-01_desc-along_profiles.tsv")
        depth = float(rows[int(said[1][:-1]) - 1]["depth"])
        assert float(said[2].rstrip(",")) == pytest.approx(depth, rel=0.01)
        with page.expect_download() as saved:
            page.click("#along a >> nth=0")
        assert "depth (mm)" in saved.value.path().read_text()
        assert "Kochunov et al., 2012" in page.inner_text("#methods")


@in_browser
def test_a_dot_opens_its_scan(study):
    with opened(study[1] / "group.html") as page:
        assert "No surfaces were found" in page.inner_text("#absent")
        page.locator("#profiles").scroll_into_view_if_needed()
        page.wait_for_selector("#along .js-line", state="attached")
        click_dot(page, "width_mean", "sub-02_ses-a")
        page.wait_for_url("**/sub-02_ses-a.html")
        assert page.inner_text("h1") == "sub-02_ses-a"


@in_browser
def test_the_group_report_leads_with_the_model_s_answer(cohort, command):
    root, output = cohort()
    options = "--model", "age + C(scanner)", "--test", "age", "scanner", "--test-maps", "none"
    assert command(root, output, "group", *options, "--permutations", 200, report=True)[0] == 0
    with opened(output / "group.html") as page:
        page.wait_for_selector("[data-role=rows] tr")
        assert page.inner_text("h2 >> nth=0") == "Model: age + C(scanner)"
        assert "width mean, left central" in page.inner_text("[data-role=answer]")
        assert page.locator("[data-role=brain] canvas").count() == 4

        def plot(role):
            return page.locator(f"[data-role={role}] .js-plotly-plot >> nth=0")

        dots = plot("scatter").evaluate("(plot) => [plot.data[0].x, plot.data[0].y]")
        rows = read_rows(output / "group/seg-sulci_stats.tsv")
        row = min((r for r in rows if r["p"] != "n/a"), key=lambda r: float(r["p"]))
        assert np.polyfit(*dots, 1)[0] == pytest.approx(float(row["estimate"]), rel=0.01)
        (marked,) = plot("curves").evaluate("(plot) => plot.layout.shapes")
        assert (marked["x0"], marked["x1"]) == (40.5, 60.5)
        page.select_option("[data-role=term]", "scanner")
        assert (
            plot("scatter").evaluate(
                "(plot) => plot.data.flatMap(({ text }) => text?.length ?? [])"
            )
            == [8] * 3
        )

        page.fill("[data-role=search]", "right calcarine length scanner[2]")
        assert page.inner_text("[data-role=matches]").startswith("2 of 2 rows")
        link = page.get_attribute("[data-role=rows] td a >> nth=0", "href")
        assert link == "group/seg-sulci_stats.tsv"
        page.set_viewport_size({"width": 390, "height": 800})
        page.wait_for_function("() => document.documentElement.scrollWidth <= 390")


@in_browser
def test_markup_stays_text(cohort, command):
    root, output = cohort()
    path = root / "participants.tsv"
    path.write_text(
        path.read_text().replace("\tage", f"\t{MARKUP}").replace("\tM\t", f"\t{MARKUP}\t")
    )
    failure = {"Scan": "sub-x", "Source": "x", "Reason": MARKUP}
    (output / "logs/sub-x_failed.json").write_text(json.dumps(failure))
    options = "--model", f"`{MARKUP}` + sex", "--permutations", 50, "--shape", "central"
    options += "--test-maps", "width"
    assert command(root, output, "group", *options, report=True)[0] == 1
    with opened(output / "group.html") as page:
        page.wait_for_selector("[data-role=rows] tr")
        assert page.locator("#injected").count() == 0
        for place in ("#absent", "#model h2", "[data-role=rows]"):
            assert MARKUP in page.inner_text(place)
        assert page.locator("#model img, #shape img").count() == 6


def test_user_text_is_neither_markup_nor_a_formula(tmp_path, command):
    root, output = tmp_path / "<b>in", tmp_path / "out"
    folder = inputs.freesurfer(root / "derivatives/<b>in/sub-1", sides=["lh"])
    write_annot(folder / "label/lh.own.annot", inputs.gyri(), ["a", "=1+1", '@"x"', MARKUP, "-2+3"])
    (root / "participants.tsv").write_text("participant_id\t=cmd\tn\nsub-1\t+1+1\t-1.5\n")
    for level in ("participant", "group"):
        assert command(root, output, level, "--atlas", "own", report=True)[0] == 0
    cells = set()
    for path in output.glob("**/*.tsv"):
        with path.open(newline="") as file:
            cells |= {cell for row in csv.reader(file, delimiter="\t") for cell in row}
    assert {"'=1+1", '\'@"x"', "'-2+3", "'=cmd", "'+1+1", "-1.5", MARKUP} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]
    page = (output / "sub-1.html").read_text()
    assert "&lt;b&gt;in" in page
    assert "<b>in" not in page


@in_browser
def test_five_thousand_scans(cohort, command):
    root, output = cohort(spatial=False)
    for number in range(24, 5000):
        source, anat = (output / f"sub-sim{k:03}/anat" for k in (number % 24, number))
        anat.mkdir(parents=True)
        for path in source.iterdir():
            (anat / f"{anat.parent.name}_{path.name.split('_', 1)[1]}").hardlink_to(path)
    assert command(root, output, "group", report=True)[0] == 0
    assert (output / "group.html").stat().st_size < 5e6
    with opened(output / "group.html") as page:
        page.select_option("#region", "central")
        canvas = page.locator("canvas[data-measure=length]")
        assert canvas.evaluate("(canvas) => canvas.dots.length") == 10_000
        dot = canvas.evaluate("(canvas) => canvas.dots[4321]")
        canvas.hover(position={"x": dot["x"], "y": dot["y"]})
        assert page.inner_text("#tip").startswith("sub-sim")


def test_a_damaged_pial_surface_is_flagged_in_a_simulated_cohort(tmp_path, command):
    root = simulate_surfaces(tmp_path / "in", 10, damaged=[3], labelled=False, hemis="L")
    for level in ("participant", "group"):
        said = command(
            root, tmp_path / "out", level, "--measures", "width", "--output-spaces", "none"
        )[1]
    assert "Flagged, but not left out: sub-sim003." in said
    (flagged,) = (row for row in read_rows(tmp_path / "out/group/qc.tsv") if row["flagged"] == "1")
    assert "L: creased_share is" in flagged["reasons"]


def test_a_report_always_belongs_to_the_results_beside_it(copy_of_study, command):
    root, output = copy_of_study
    one = root, output, "participant", "--participant-label", "03"
    page = output / "sub-03_ses-a_run-1.html"
    assert "1 up to date" in command(*one)[1]
    inputs.cut(page)
    assert "1 done" in command(*one, report=True)[1]
    assert page.read_text().endswith("</html>")
    command(*one, "--config", "infant")
    assert "every 0.14 mm" in page.read_text()
    command(*one, "--measures", "depth", "--overwrite")
    assert not page.exists()


@pytest.mark.parametrize("packing", [(), ("--archive",)])
def test_a_report_is_added_later_from_the_results(copy_of_study, command, packing):
    root, output = copy_of_study
    one, page = (root, output, "participant", "--participant-label", "01"), output / "sub-01.html"
    results, first = results_bytes(output), pictures_of(page)
    record = OutputFolder(output).record(ScanName("01"))
    page.unlink()
    assert "report to do" in command(*one, "--dry-run", report=True)[1]
    assert "made its report from the results" in command(*one, *packing, report=True)[1]
    assert results_bytes(output) == results
    assert OutputFolder(output).record(ScanName("01"))["CPUSeconds"] == record["CPUSeconds"]
    assert "1 up to date" in command(*one, report=True)[1]
    later = pictures_of(page)
    assert len(later) == len(first) == 90
    assert max(np.abs(a - b).mean() for a, b in zip(first, later, strict=True)) < 1


def test_bad_display_files_cost_only_a_warning(tmp_path, command):
    folder = inputs.freesurfer(tmp_path / "sub-1", sides=["lh"])
    (folder / "mri").mkdir()
    (folder / "mri/T1.mgz").write_bytes(np.arange(999).tobytes())
    inputs.cut(shutil.copy(folder / "surf/lh.white", folder / "surf/lh.inflated"))
    status, said = command(
        folder, tmp_path / "out", "participant", "--measures", "depth", report=True
    )
    assert status == 0
    for text in (said, (tmp_path / "out/sub-1.html").read_text()):
        assert "slices show no image" in text
        assert "lh.inflated: is truncated" in text
