"""The reports as they are used: printed, revisited, by keyboard, and against their tables."""

import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

from benchmarks.cohorts import simulate_results
from benchmarks.datasets import run
from tests.browser import opened
from tests.group.test_designs import change_sulci
from tests.group.test_models import table
from tests.report.test_pages import in_browser

pytestmark = in_browser
in_print = pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    """A simulated cohort with a model and norms. One person's left central sulcus is 4 mm wider."""
    root, output = simulate_results(tmp_path_factory.mktemp("reading"), 30)
    wider = "name == 'central' and hemi == 'L'"
    change_sulci(output, 7, lambda r: r.assign(width_mean=r.width_mean + 4 * r.eval(wider)))
    options = "--model", "age", "--norms", "age + sex", "--test-maps", "none", "--permutations", 0
    run(root, output, "group", *options, "--exclude", "sim007")
    return output


def drawn(page):
    page.wait_for_selector("body[data-drawn]")
    return page


def printed(page, folder):
    """The text on paper, and all its pixels."""
    drawn(page).pdf(path=folder / "paper.pdf", format="A4")
    subprocess.run(["pdftoppm", "-r", "40", "paper.pdf", "page"], cwd=folder, check=True)
    text = subprocess.check_output(["pdftotext", "-layout", folder / "paper.pdf", "-"], text=True)
    return text, [np.asarray(Image.open(path), int) for path in sorted(folder.glob("page*"))]


@in_print
def test_a_scans_report_prints_whole(study, tmp_path):
    with opened(study[1] / "sub-01.html") as page:
        text, pages = printed(page, tmp_path)
        page.emulate_media(media="print")
        bar = page.locator("#width .bar > div").first
        assert bar.evaluate("(bar) => getComputedStyle(bar).printColorAdjust") == "exact"
    rows = text[text.index("Sizes are in mm") :].splitlines()
    assert [len(row.split()) for row in rows if row.split()[:1] == ["central"]] == [12, 12]
    assert "sub-01, along central" in text and "sub-01, across central" in text
    with_3d = next(
        own for own, words in zip(pages, text.split("\f"), strict=False) if "3D view" in words
    )
    assert np.mean(with_3d.max(axis=2) < 240) > 0.05


@in_print
def test_the_group_report_prints_its_p_values_and_plots(output, tmp_path):
    with opened(output / "group.html") as page:
        text = printed(page, tmp_path)[0]
        cells = page.locator("[data-role=rows] tr").last.locator("td").all_inner_texts()
    assert any(all(cell in row.split() for cell in cells[5:8]) for row in text.splitlines())
    assert "Centiles of left central" in text and "Mean along central" in text


def test_each_dot_of_the_centiles_is_its_scans_value_and_z(output):
    values, scores = table(output, "seg-sulci_morph"), table(output, "norms/seg-sulci_scores")
    with opened(output / "group.html") as page:
        for name, measure in (("central", "width_mean"), ("cingulate", "length")):
            drawn(page).select_option("#centiles select >> nth=1", name)
            page.select_option("#centiles select >> nth=2", measure)
            plots = page.locator("#charts .js-plotly-plot").all()
            for hemi, plot in zip("LR", plots, strict=True):
                dots = plot.evaluate(
                    "(p) => p.data.slice(-2).flatMap((t) => t.y.map((y, k) => [t.text[k], y]))"
                )
                texts, found = zip(*sorted(dots), strict=True)
                own = (values["name"] == name) & (values.hemi == hemi)
                assert found == pytest.approx(values[measure][own].tolist(), rel=1e-3)
                z = [float(text.split()[-1]) for text in texts]
                assert z == pytest.approx(scores[measure][own].tolist(), abs=0.06)
    assert scores.width_mean.max() > 10


def test_the_models_plots_are_its_rows_and_say_what_they_are(output):
    with opened(output / "group.html") as page:
        for stem, measure, title in (
            ("seg-sulci", "width_mean", "width mean (mm)"),
            ("asymmetry/seg-sulci", "length", "length asymmetry (%)"),
            ("seg-lobes_desc-location", "thickness", "thickness, fundus less crown (mm)"),
        ):
            drawn(page).select_option("[data-role=table]", stem)
            page.select_option("[data-role=measure]", measure)
            plot = page.locator("[data-role=forest] .js-plotly-plot")
            rows = table(output, f"{stem}_stats").query("measure == @measure")
            found = plot.evaluate("(plot) => plot.data.flatMap((trace) => trace.x)")
            assert found == pytest.approx(rows.estimate.tolist(), rel=1e-3)
            assert plot.locator(".xtitle").text_content() == f"effect on {title}"
        with page.expect_download() as download:
            plot.hover(), plot.locator(".modebar-btn").first.click()
        assert download.value.suggested_filename.endswith(
            "by-age-location-fundus_effect-on-thickness-fundus-less-crown-mm.svg"
        )
        assert "lobes: fundus less crown by age" in download.value.path().read_text()

        page.fill("[data-role=search]", "right calcarine length")
        page.click("[data-role=rows] th a >> nth=0")
        assert (
            page.locator("[data-role=scatter] .gtitle").text_content() == "right calcarine by age"
        )

        page.select_option("#region", "calcarine")
        dots = page.locator("canvas[data-measure=length]").evaluate(
            "(c) => c.dots.map((d) => d.value)"
        )
        lengths = table(output, "seg-sulci_morph").query("name == 'calcarine'")
        assert dots == pytest.approx(
            lengths.sort_values(["hemi", "scan"]).length.tolist(), rel=1e-3
        )
        means = page.locator("#along .js-plotly-plot").first.evaluate("(plot) => plot.data[1].y")
        rows = table(output, "desc-along_summary").query("hemi == 'L' and measure == 'depth'")
        assert means == pytest.approx(rows["mean"].tolist(), rel=1e-3)


def test_the_table_of_scans_leads_to_the_norms_and_back(output):
    with opened(output / "group.html") as page:
        drawn(page).select_option("[data-role=measure]", "length")
        page.select_option("#region", "cingulate")
        page.click("#scans th:has-text('By the norms') button")
        first = page.locator("#scans tbody tr").first
        cells = first.locator("td").all_inner_texts()
        largest = table(output, "norms/seg-sulci_scores").width_mean.max()
        assert (cells[0], float(cells[2])) == ("sub-sim007", pytest.approx(largest, abs=0.06))
        assert cells[4] == "scan: listed in --exclude"
        link = first.locator("a").first
        link.scroll_into_view_if_needed()
        place = page.evaluate("scrollY")
        link.click()
        page.wait_for_url("**/norms/sub-sim007.html")
        assert page.inner_text("h2 >> nth=0") == "The largest deviations"
        assert "mm" in page.locator("#largest tbody tr").first.locator("td").all_inner_texts()
        assert page.locator("figure img").count() == 2  # width, and length
        page.go_back()
        assert drawn(page).input_value("[data-role=measure]") == "length"
        assert page.input_value("#region") == "cingulate"
        assert first.locator("td").first.inner_text() == "sub-sim007"
        assert page.evaluate("scrollY") == pytest.approx(place, abs=2) and place > 1000

        page.select_option("#centiles select >> nth=1", "central")
        page.locator("#charts .js-plotly-plot").first.press("End")
        page.keyboard.press("Enter")
        page.wait_for_url("**/norms/sub-sim007.html")


def test_a_scans_report_by_keyboard_and_wheel(study):
    with opened(study[1] / "group.html") as page:
        drawn(page).locator("canvas[data-measure=area]").press("ArrowRight")
        scan = page.inner_text("#tip").split(":")[0]
        page.keyboard.press("Enter")
        page.wait_for_url(f"**/{scan}.html")
        page.goto((study[1] / "sub-01.html").as_uri())
        drawn(page).locator("#depth img").first.press("Enter")
        assert page.locator("dialog img").count() == 1
        page.keyboard.press("Escape")
        place = page.evaluate("scrollY")
        page.click("nav label:has-text('Pial')")
        assert page.evaluate("scrollY") == place > 0

        def picture():
            return page.evaluate("viewer.toDataURL()")

        first = picture()
        page.locator("#viewer").press("ArrowDown")
        assert picture() != first and "lGI" in page.inner_text("#readout")
        page.click("#reset")
        page.hover("#viewer")
        place = page.evaluate("scrollY")
        page.mouse.wheel(0, 200)
        page.wait_for_function("(place) => scrollY > place", arg=place)
        assert picture() == first

        page.click("#table a[data-hemi=R][data-name=central]")
        assert (page.inner_text("#readout"), picture() != first) == ("right central", True)
        for control, name in (
            ("#save", "right_inflated_sulci.png"),
            ("#along a", "along-central_depth-mm.svg"),
        ):
            with page.expect_download() as download:
                page.locator(control).first.click()
            assert download.value.suggested_filename == f"sub-01_{name}"
