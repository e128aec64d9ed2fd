"""The reports as they are used: printed, revisited, by keyboard, and against their tables."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.stats import norm

from benchmarks.cohorts import simulate_results
from benchmarks.datasets import run
from tests.browser import opened
from tests.group.test_designs import change_sulci, set_people
from tests.group.test_models import table
from tests.report.test_pages import in_browser

pytestmark = in_browser
in_print = pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")

CENTILES = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]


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
        heights = page.locator("figure.result").evaluate_all(
            "(all) => all.map((own) => [own.scrollHeight, own.clientHeight])"
        )
    assert heights and [whole for whole, shown in heights if shown < whole] == []
    assert any(all(cell in row.split() for cell in cells[5:8]) for row in text.splitlines())
    assert "Centiles of left central" in text and "Mean along central" in text


def test_each_dot_of_the_centiles_lies_in_the_band_of_its_z(output):
    values, scores = table(output, "seg-sulci_morph"), table(output, "norms/seg-sulci_scores")
    with opened(output / "group.html") as page:
        for name, measure in (("central", "width_mean"), ("cingulate", "length")):
            drawn(page).select_option("#centiles select >> nth=1", name)
            page.select_option("#centiles select >> nth=2", measure)
            plots = page.locator("#charts .js-plotly-plot").all()
            for hemi, plot in zip("LR", plots, strict=True):
                traces = plot.evaluate("(plot) => plot.data")
                dots = sorted(
                    dot for t in traces[-2:] for dot in zip(t["text"], t["x"], t["y"], strict=True)
                )
                own = (values["name"] == name) & (values.hemi == hemi)
                measured = [float(text.split()[1]) for text, _, _ in dots]
                assert measured == pytest.approx(values[measure][own].tolist(), rel=0.01)
                for (text, x, y), z in zip(dots, scores[measure][own], strict=True):
                    assert float(text.split()[-1]) == pytest.approx(z, abs=0.011)
                    above = sum(y > np.interp(x, curve["x"], curve["y"]) for curve in traces[:7])
                    least, most = np.searchsorted(norm.ppf(CENTILES), [z - 0.011, z + 0.011])
                    assert least <= above <= most
            assert "2.5\N{EN DASH}97.5%" in plots[0].text_content()
    assert scores.width_mean.max() > 4


def test_the_models_plots_are_its_rows_and_say_what_they_are(output):
    with opened(output / "group.html") as page:
        for stem, measure, title in (
            ("seg-sulci", "width_mean", "width mean (mm)"),
            ("asymmetry/seg-sulci", "length", "length asymmetry (%; below 0, left is larger)"),
            ("seg-lobes_desc-location", "thickness", "thickness, fundus less crown (mm)"),
        ):
            drawn(page).select_option("[data-role=table]", stem)
            page.select_option("[data-role=measure]", measure)
            plot = page.locator("[data-role=forest] .js-plotly-plot")
            rows = table(output, f"{stem}_stats").query("measure == @measure")
            found = plot.evaluate("(plot) => plot.data.flatMap(({ x, text }) => text ? x : [])")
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
        title = page.locator("[data-role=scatter] .gtitle").text_content()
        assert title.startswith("right calcarine by ageage: n = 29, p = ")
        page.fill("[data-role=search]", "Parieto-Occipital")
        assert "parieto occipital" in page.inner_text("[data-role=rows]")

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
        people = pd.read_csv(output.parent / "simulated/participants.tsv", sep="\t")
        page.wait_for_url(f"**/norms/{people.participant_id[people.age.idxmax()]}.html")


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


def test_keys_reach_every_dot_and_leave_a_plots_buttons_alone(cohort, command):
    root, output = cohort(spatial=False)
    command(root, output, "group", "--model", "sex", report=True)
    with opened(output / "group.html") as page:
        box, forest = (
            drawn(page).locator(f"[data-role={own}] .js-plotly-plot")
            for own in ("scatter", "forest")
        )

        def step(plot, key):
            plot.press(key), page.wait_for_timeout(70)
            return plot.locator(".hovertext").text_content()

        assert len({step(box, "ArrowRight") for _ in range(24)}) == 24
        names = forest.locator(".ytick").all_text_contents()
        assert [step(forest, "ArrowDown").split(":")[0] for _ in range(3)] == [
            f"left {names[0]}",
            f"right {names[0]}",
            f"left {names[1]}",
        ]
        assert "not significant" in forest.locator(".legend").text_content()
        region = page.input_value("[data-role=region]")
        forest.locator(".modebar-btn").last.dispatch_event(
            "keydown", {"key": "Enter", "bubbles": True}
        )
        assert page.input_value("[data-role=region]") == region


@in_print
def test_every_significant_row_is_printed(output, tmp_path):
    count = sum(
        (pd.read_csv(own, sep="\t").p_fdr < 0.05).sum()
        for own in output.glob("group/**/*_stats.tsv")
    )
    with opened(output / "group.html") as page:
        assert drawn(page).locator(".tests .found").count() < count
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator(".tests .found").count() == count
        assert page.locator("details:not([open])").count() == 0


def test_back_returns_to_the_same_row(output):
    with opened(output / "group.html") as page:
        link = drawn(page).locator("#scans tbody tr >> nth=27").locator("a").first
        link.scroll_into_view_if_needed()
        place = link.bounding_box()
        link.click(), page.go_back(), drawn(page)
        assert link.bounding_box() == pytest.approx(place, abs=2)


def test_a_persons_page_says_when_it_no_longer_holds(output, command, tmp_path):
    root, own = (
        shutil.copytree(output.parent / name, tmp_path / name) for name in ("simulated", "out")
    )
    with opened(own / "group/norms/sub-sim007.html") as page:
        assert not {"100.0", "0.0"} & set(page.locator("#largest td:last-child").all_inner_texts())
        page.click("figure img >> nth=0")
        assert (page.is_visible("dialog img"), page.is_visible("#outdated")) == (True, False)
        set_people(root, age=lambda rows: rows.age.mask(rows.index == 7, 33))
        command(root, own, "group")
        page.reload(), page.wait_for_selector("#outdated")
        assert not page.is_visible("#largest")


def test_a_report_keeps_the_cohorts_order_and_shows_its_flag(copy_of_study, command):
    root, output = copy_of_study
    command(root, output, "group", report=True)
    with opened(output / "group.html") as page:
        for _ in range(2):
            drawn(page).click("#scans th:has-text('Scan') button")
        page.click("#scans tbody a >> nth=0")
        assert "hemisphere L only" in page.wait_for_selector("#flagged").inner_text()
        assert page.locator("#sound").count() == 0
        page.click("text=Next scan"), page.wait_for_url("**/sub-02_ses-a.html*")
        page.click("#cohort"), page.wait_for_url("**/group.html*")
        assert drawn(page).locator("#scans th[aria-sort=descending]").inner_text() == "Scan"
        assert page.inner_text("#scans .found").startswith("sub-02")
