"""The review page, and what becomes of the files that it saves. The people are simulated."""

import json
import os
import shutil

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

import bids_sulcal
from benchmarks.cohorts import simulate_surfaces
from benchmarks.datasets import run
from tests.browser import CHROMIUM, FIREFOX, opened, profile
from tests.group.test_models import table
from tests.report.test_pages import MARKUP, in_browser

SULCI = "--measures", "sulci", "--output-spaces", "none"
MODEL = "--model", "age", "--test-measures", "length", "area", "present", "--test-maps", "none"


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """Left hemispheres: three scans with pictures, one of them in an archive, and three without."""
    folder = tmp_path_factory.mktemp("review")
    root, output = simulate_surfaces(folder / "in", 6, labelled=False, hemis="L"), folder / "out"
    run(root, output, "participant", *SULCI, "--participant-label", "sim000", "sim001", "sim002")
    run(root, output, "participant", *SULCI, "--participant-label", "sim001", "--archive")
    run(root, output, "participant", *SULCI, "--no-report")
    run(root, output, "group", *SULCI)
    return root, output


@pytest.fixture
def own(measured, tmp_path):
    return tuple(shutil.copytree(folder, tmp_path / folder.name) for folder in measured)


def sheet(page, **where):
    page.evaluate("(where) => review.go(where)", where)
    page.wait_for_function(
        "(where) => Object.entries(where).every(([k, v]) => review.where[k] === v)", arg=where
    )
    page.wait_for_selector("#sheet[data-ready]")


def tile(page, number, name="", hemi="L"):
    return page.locator(
        f".tile[data-scan=sub-sim00{number}][data-hemi='{hemi}'][data-name='{name}']"
    )


def saved(page, kind, folder):
    with page.expect_download() as download:
        page.click(f"#save-{kind}")
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def click_fold(page, name):
    """In the editor, click the largest fold that has that name; give its number."""
    fold, x, y = page.evaluate(
        """(name) => {
          const { editor } = review, spots = {}, scale = editor.canvas.clientWidth / 1080;
          for (let x = 0; x < 1080; x += 6) for (let y = 0; y < 720; y += 6) {
            const fold = editor.foldAt(x, y);
            const own = editor.pictures.folds[fold];
            if (own?.names[0][0] === name) (spots[fold] ??= []).push([x, y]);
          }
          const [fold, own] = Object.entries(spots).sort((a, b) => b[1].length - a[1].length)[0];
          return [Number(fold), ...own[own.length >> 1].map((value) => (value + 1) * scale)];
        }""",
        name,
    )
    page.click("#large", position={"x": x, "y": y})
    page.wait_for_selector(f"#large[data-fold='{fold}']")
    return fold


@in_browser
def test_what_is_rated_and_corrected_on_the_page_reaches_every_result(own, command, tmp_path):
    root, output = own
    before = table(output, "seg-sulci_morph").set_index(["scan", "name"])
    with opened(output / "group/review.html") as page:
        page.wait_for_selector("#sheet[data-ready]")
        assert "3 scans have no pictures" in page.inner_text("#undrawn")
        assert (page.locator(".tile").count(), page.locator(".tile canvas").count()) == (6, 3)
        tile(page, 1, "central").focus()
        page.keyboard.press("n"), page.keyboard.type(f'="{MARKUP}'), page.keyboard.press("Enter")
        for key in "fpz":  # the pass is of the next tile, and is undone
            page.keyboard.press(key)
        sheet(page, mode="scans")
        tile(page, 5, hemi="").get_by_text("fail").click()

        sheet(page, mode="sulcus", name="precentral")
        tile(page, 0, "precentral").focus(), page.keyboard.press("c")
        page.wait_for_selector("#large[data-fold='0']")
        fold = click_fold(page, "precentral")
        assert page.inner_text("#likely button >> nth=0").startswith("precentral")
        page.select_option("#other", "middle_frontal")
        page.reload()
        page.wait_for_selector("#sheet[data-ready]")
        assert page.inner_text("#totals") == "In all: 2 ratings, 1 correction."
        marked = page.locator(".tile[data-unmeasured=true]")
        assert marked.evaluate_all("(all) => all.map((own) => own.dataset.scan)") == ["sub-sim000"]
        assert page.input_value("#name") == "precentral"
        files = {kind: saved(page, kind, tmp_path) for kind in ("ratings", "corrections")}

    options = *SULCI, "--sulci-corrections", files["corrections"], "--ratings", files["ratings"]
    assert "1 done, 5 up to date" in command(root, output, "participant", *options)[1]
    status, said = command(root, output, "group", *options, *MODEL, report=True)
    assert (status, "have changed since" in said) == (0, False)
    after = table(output, "seg-sulci_morph").set_index(["scan", "name"])
    changed = after.loc[after.compare(before).index]
    assert set(changed.index) == {("sub-sim000", "precentral"), ("sub-sim000", "middle_frontal")}
    assert changed.equals(after[after.sulcus_source == "corrected"])
    gain = (changed.area - before.area).dropna()["sub-sim000"]
    assert gain["middle_frontal"] > 50 and gain["precentral"] < -50
    folds = bids_sulcal.read_results(output).table("folds").set_index(["scan", "index"])
    assert folds.name_1["sub-sim000", fold] == "middle_frontal"

    n = table(output, "seg-sulci_stats").query("measure == 'length'").set_index("name").n
    assert (n["central"], n["precentral"], n["calcarine"]) == (4, 5, 5)
    presence = table(output, "seg-sulci_desc-presence_stats").set_index("name").n
    assert (presence["central"], presence["calcarine"]) == (4, 5)
    for name in ("qc", "scans", "wide/seg-sulci_morph"):
        marks = table(output, name)
        assert list(marks.excluded) == [0, 0, 0, 0, 0, 1]
        assert list(marks.left_out.dropna()) == [
            f'L central: rated fail (="{MARKUP})',
            "scan: rated fail",
        ]
    assert json.loads((output / "group/model.json").read_text())["Methods"].endswith(
        "Of 6 scans, we left out 1 scan that failed visual review; 1 sulcus that failed visual "
        "review. We corrected the names of 1 fold in 1 scan."
    )

    # In another browser, the page starts from what the results were given, and loads files.
    command(root, output, "group", *SULCI, report=True)
    with opened(output / "group/review.html") as page:
        page.wait_for_selector("#totals:has-text('2 ratings, 1 correction')")
        (bad := tmp_path / "bad.csv").write_text("scan,hemi,name,rating\nsub-sim000,,,good\n")
        page.set_input_files("#load", [files["ratings"], bad])
        assert "bad.csv was not loaded: line 2" in page.wait_for_selector("#alert").inner_text()
        assert saved(page, "ratings", root).read_bytes() == files["ratings"].read_bytes()
        assert saved(page, "corrections", root).read_bytes() == files["corrections"].read_bytes()


@in_browser
def test_reports_lead_to_the_next_scan_and_to_the_review(measured):
    with opened(measured[1] / "sub-sim000.html") as page:
        page.click("text=Next scan")
        page.wait_for_url("**/sub-sim001.html")
        page.click("nav >> text=Review")
        page.wait_for_selector("#sheet[data-ready]")
        assert page.inner_text("#place") == "1 to 24 of 38"
        page.keyboard.press("Shift+P")
        assert (page.inner_text("#place"), page.inner_text("#progress")) == (
            "25 to 38 of 38",
            "You have rated 24 of 38 here.",
        )
    assert max(path.stat().st_size for path in measured[1].glob("review/*")) < 400_000


@in_browser
def test_a_correction_reaches_the_sheet_that_was_drawn_ahead(measured):
    with opened(measured[1] / "group/review.html") as page:
        sheet(page, mode="scan", scan="sub-sim000")
        drawn = page.wait_for_function("() => review.ahead?.tiles[0].querySelector('canvas')")
        name, before = drawn.evaluate(
            "(own) => [own.closest('.tile').dataset.name, own.toDataURL()]"
        )
        page.evaluate("review.correct(review.ahead.tiles[0])")
        page.wait_for_selector("#large[data-fold='0']")
        click_fold(page, name)
        page.select_option("#other", "none")
        page.keyboard.press("Escape")
        page.click("#onward")
        page.wait_for_selector("#sheet[data-ready='24']")
        assert tile(page, 0, name).locator("canvas").evaluate("(own) => own.toDataURL()") != before


def test_a_wrong_name_comes_first_and_holds_for_its_mesh_alone(own, command, tmp_path):
    (root, output), path = own, tmp_path / "corrections.csv"
    folds = bids_sulcal.read_results(output, participant="sim003").table("folds")
    swap = {"central": "postcentral", "postcentral": "central"}
    wrong = folds[folds.name_1.isin(swap)].assign(name=lambda rows: rows.name_1.map(swap))
    wrong[["scan", "hemi", "vertex", "name"]].to_csv(path, index=False)
    (rated := tmp_path / "r.tsv").write_text("scan\themi\tname\trating\nsub-sim003\t\t\tpass\n")
    os.utime(rated, (0, 0))
    participant = root, output, "participant", *SULCI, "--sulci-corrections", path
    assert command(*participant)[0] == 0
    assert "sub-sim003 have changed since" in command(root, output, "group", "--ratings", rated)[1]
    central = table(output, "seg-sulci_morph").query("name == 'central'").set_index("scan")
    assert central.course_fit["sub-sim003"] < 0.1 < 0.7 < central.course_fit.median()

    for kind in ("white", "pial"):  # as if it had been reconstructed again
        points, faces = nib.freesurfer.read_geometry(surface := root / f"sub-sim003/surf/lh.{kind}")
        nib.freesurfer.write_geometry(surface, points[::-1], len(points) - 1 - faces)
    status, said = command(*participant)
    assert (status, "corrections.csv, line 2: was made on another mesh" in said) == (1, True)
    assert "or give --sulci-corrections none" in command(*participant[:-2])[1]
    assert command(*participant[:-1], "none")[0] == 0


@pytest.mark.parametrize(
    ("option", "row", "cause"),
    [
        ("--ratings", "sub-sim000,L,central,good", "line 3: rating is 'good'"),
        ("--ratings", "sub-sim000,X,,fail", "line 3: hemi is 'X'"),
        ("--ratings", "sub-sim000,L,centrl,fail", "line 3: 'centrl' is no sulcus.*mean central"),
        ("--ratings", "sub-sim009,,,fail", "line 3: sub-sim009 is not in the cohort"),
        ("--ratings", "sub-sim001,,,fail", "line 3: rates as fail what .*line 2 rates as pass"),
        ("--sulci-corrections", "sub-sim000,L,1.5,central", "line 3: vertex is '1.5'"),
        ("--sulci-corrections", "sub-sim000,L,5,middle", "line 3: 'middle' is no sulcus"),
        ("--sulci-corrections", "sub-sim000,R,5,none", "line 3: sub-sim000 has no hemisphere R"),
        ("--sulci-corrections", "sub-sim009,L,5,none", "line 3: sub-sim009 is no scan"),
        ("--exclude", "sub-sim009", "line 3: sub-sim009 is not in the cohort"),
    ],
)
def test_a_bad_row_is_named_by_its_line(measured, command, tmp_path, option, row, cause):
    heads = {
        "--ratings": "scan,hemi,name,rating\nsub-sim001,,,pass",
        "--sulci-corrections": "scan,hemi,vertex,name\nsub-sim001,L,5,none",
        "--exclude": "# moved\nsim001",
    }
    (path := tmp_path / "file.txt").write_text(f"{heads[option]}\n{row}\n")
    level = "participant" if "corrections" in option else "group"
    status, said = command(*measured, level, *SULCI, option, path)
    assert status == 2
    assert pd.Series([said]).str.contains(cause).item(), said


@pytest.mark.parametrize(
    ("option", "text"),
    [("--exclude", ""), ("--exclude", "scan\n"), ("--ratings", "scan,hemi,name,rating\n")],
)
def test_a_file_that_names_nobody_gets_a_warning(cohort, command, tmp_path, option, text):
    (path := tmp_path / "saved.csv").write_text(text)
    status, said = command(*cohort(), "group", option, path)
    assert (status, f"{path} names no scan, so it leaves nothing out" in said) == (0, True), said


def test_doubtful_sulci_are_left_out_unless_they_pass(own, command, tmp_path):
    root, output = own
    rows = table(output, "seg-sulci_morph").query("length > 0")
    name = (
        rows.groupby("name").name_confidence.agg(["max", "size"]).query("size == 6")["max"].idxmin()
    )
    least = np.sort(rows.name_confidence[rows["name"] == name])[1:3].mean()
    low = rows[(rows["name"] == name) & (rows.name_confidence < least)].scan
    (path := tmp_path / "r.tsv").write_text(
        f"scan\themi\tname\trating\n{low.iloc[0]}\t\t{name}\tpass\n"
    )
    for options, count in (([], 4), (["--ratings", path], 5)):
        assert command(root, output, "group", *MODEL, "--min-confidence", least, *options)[0] == 0
        stats = table(output, "seg-sulci_stats").query("measure == 'length'").set_index("name")
        assert stats.n[name] == count


def test_a_failed_part_leaves_every_kind_of_analysis(cohort, command, tmp_path):
    root, output = cohort(visits=2)
    rows = ["scan\themi\tname\trating", "sub-sim000_ses-1\tR\t\tfail"]
    rows += [f"sub-sim001_ses-{visit}\tL\tcentral\tfail" for visit in "12"]
    (ratings := tmp_path / "ratings.tsv").write_text("\n".join(rows))
    (listed := tmp_path / "list.csv").write_text("participant_id,reason\nsub-sim002,moved\n")
    options = "--model", "age", "--norms", "age", "--reliability", "--shape", "central"
    options += (
        "--permutations",
        0,
        "--test-maps",
        "depth",
        "--ratings",
        ratings,
        "--exclude",
        listed,
    )
    assert command(root, output, "group", *options)[0] == 0

    def sizes(name, more="measure == 'width_mean'"):
        found = table(output, name).query(f"name == 'central' and {more}")
        return found.groupby("hemi").n.max().tolist()

    assert sizes("seg-sulci_stats") == sizes("desc-along_stats", "measure == 'width'") == [44, 45]
    assert sizes("seg-sulci_reliability") == [22, 22]
    assert sizes("desc-along_summary", "measure == 'width'") == [22, 23]
    assert table(output, "asymmetry/seg-sulci_stats").query("name == 'central'").n.max() == 43
    maps = (f"group/maps/hemi-{h}_space-fsaverage5_desc-depth_stat-n_map.shape.gii" for h in "LR")
    assert [nib.load(output / own).agg_data().max() for own in maps] == [46, 45]
    scores = table(output, "norms/seg-sulci_scores")
    assert len(scores[scores.width_mean.isna()]) == 5 + 2
    assert table(output, "desc-shape_scores").L_central_pc1.isna().sum() == 2
    assert table(output, "seg-sulci_morph").width_mean.notna().all()
    for name in ("model", "norms", "reliability", "shape"):
        methods = json.loads((output / f"group/{name}.json").read_text())["Methods"]
        assert "2 scans on a list of exclusions; 1 hemisphere that failed" in methods
    assert table(output, "qc").left_out[4] == "scan: listed in --exclude (moved)"
    ratings.write_text("\n".join(rows[:2]))
    assert command(root, output, "group", "--ratings", ratings)[1].count("Run it again") == 5


def rating_of(own):
    return own.get_attribute("data-rating"), own.locator("input").input_value()


@in_browser
def test_no_slip_of_the_hand_loses_a_rating(measured):
    with opened(measured[1] / "group/review.html") as page:
        sheet(page, mode="sulcus", name="central")
        first, last = page.locator(".tile").first, page.locator(".tile").last
        first.locator("input").fill("two folds")
        first.get_by_text("unsure", exact=True).click()
        assert rating_of(first) == ("unsure", "two folds")
        first.get_by_text("fail", exact=True).dblclick()
        assert rating_of(first) == ("fail", "two folds")
        last.focus(), page.keyboard.press("f"), page.keyboard.press("p")
        assert (rating_of(last)[0], page.is_visible("#ended")) == ("fail", True)
        page.keyboard.press("j")
        assert page.evaluate("review.place") == 1

        page.keyboard.down("Shift"), page.keyboard.down("P")
        page.wait_for_selector("#sheet[data-ready] .tile:not([data-name=central])")
        page.keyboard.down("P"), page.keyboard.up("P"), page.keyboard.up("Shift")
        assert page.inner_text("#totals").startswith("In all: 6 ratings")

        page.focus("#name"), page.keyboard.type("postc"), page.keyboard.press("Enter")
        page.wait_for_selector("#sheet[data-ready] .tile[data-name=postcentral]")
        page.focus("#name"), page.select_option("#name", "calcarine")
        page.wait_for_selector("#sheet[data-ready] .tile[data-name=calcarine]")
        page.keyboard.press("f")
        assert (page.input_value("#name"), rating_of(first)[0]) == ("calcarine", "fail")
        assert page.inner_text("#totals").startswith("In all: 7 ratings")

        own = tile(page, 0, "calcarine")
        before = own.locator("canvas").evaluate("(own) => own.toDataURL()")
        own.focus(), page.keyboard.press("v")
        assert own.locator("canvas[title*=pial]").evaluate("(own) => own.toDataURL()") != before
        own.focus(), page.keyboard.press("c")
        page.select_option("#fold", index=1)
        page.focus("#other"), page.keyboard.type("postc")
        assert page.evaluate("review.work.corrections") == []
        page.keyboard.press("Enter")
        assert page.evaluate("review.work.corrections.map(({ name }) => name)") == ["postcentral"]


@in_browser
def test_two_raters_who_disagree_are_both_kept(own, command, tmp_path):
    root, output = own
    for rater, keys in {"Ana": "ppffpu", "Bo": "pfffpp"}.items():
        with opened(output / "group/review.html") as page:
            sheet(page, mode="sulcus", name="central")
            page.keyboard.press(keys[0])  # before a name is given
            page.fill("#rater", rater), page.keyboard.press("Enter")
            page.keyboard.type(keys[1:])
            assert page.inner_text("#unsaved") == "Not saved: 6 ratings."
            if rater == "Bo":
                page.set_input_files("#load", tmp_path / "Ana/ratings.tsv")
                assert (
                    "6 new of 6 ratings, by Ana" in page.wait_for_selector("#loaded").inner_text()
                )
                page.click("#disputed")
                page.wait_for_selector("#place:has-text('of 2')")
                assert [own[:9] for own in page.locator(".others").all_inner_texts()] in (
                    ["Ana: pass", "Ana: unsu"],
                    ["Ana: unsu", "Ana: pass"],
                )
            saved(page, "ratings", tmp_path / rater)
            assert page.inner_text("#unsaved") == ""
    files = [tmp_path / rater / "ratings.tsv" for rater in ("Ana", "Bo")]
    assert (
        command(root, output, "group", *MODEL, "--ratings", files[0], "--ratings", files[1])[0] == 0
    )
    (pair,) = table(output, "raters").to_dict("records")
    expected = {"rater_1": "Ana", "rater_2": "Bo", "n_items": 6, "agreement": 4 / 6}
    assert pair == pytest.approx(
        expected | {"kappa": cohen_kappa_score([*"ppffpu"], [*"pfffpp"])}, abs=1e-4
    )
    assert "3 sulci that failed" in json.loads((output / "group/model.json").read_text())["Methods"]
    assert command(root, output, "group", *MODEL, "--test-regions", "calcarine")[0] == 0
    assert "that failed" not in json.loads((output / "group/model.json").read_text())["Methods"]


@in_browser
@pytest.mark.parametrize(
    "row",
    [
        *(
            "sim000,lh,Central,FAIL",
            "sub-sim000,,Parieto-Occipital,pass",
            "sub-sim000,Left,sylvian,pass",
        ),
        *("sub-sim000,L,s.c._left,fail", "sub-sim000,L,centrl,fail", "sub-sim000,L,none,fail"),
        *(
            "sub-sim000,X,,fail",
            "sub-sim009,,,fail",
            "sub-sim000,R,5,none",
            "sub-sim000,L,5,sylvian",
        ),
        *("sub-sim000,left,5.0,Superior Temporal", "sub-sim000,L,5,S.C.", "sub-sim000,,5,none"),
    ],
)
def test_the_page_loads_what_the_command_reads(measured, command, tmp_path, row):
    is_correction = ",5" in row
    head = "Scan,hemi,vertex,name" if is_correction else "Scan,hemi,name,rating"
    (path := tmp_path / "typed.csv").write_text(f"Our review\n{head}\n{row}\n")
    with opened(measured[1] / "group/review.html") as page:
        page.wait_for_selector("#sheet[data-ready]")
        page.set_input_files("#load", path)
        is_loaded = (
            page.wait_for_selector("#loaded:visible, #alert:visible").get_attribute("id")
            == "loaded"
        )
    if is_correction:
        status = command(*measured, "participant", "--sulci-corrections", path, "--dry-run")[0]
    else:
        status = command(
            measured[0], shutil.copytree(measured[1], tmp_path / "out"), "group", "--ratings", path
        )[0]
    assert is_loaded == (status == 0)


@pytest.mark.parametrize("browser", ["chromium", "firefox"])
def test_work_belongs_to_the_study_and_not_to_its_path(browser, own, cohort, command, tmp_path):
    if not {"chromium": CHROMIUM, "firefox": FIREFOX}[browser]:
        pytest.skip(f"{browser} is not installed")
    (root, output), moved = own, tmp_path / "moved"

    def ratings(folder):
        user.open(folder / "group/review.html")
        user.wait_for("document.querySelector('#sheet[data-ready]')")
        return user.evaluate("review.work.ratings.map(({ rating }) => rating)")

    def click(selector):
        user.evaluate(
            f"document.querySelector('{selector}').click(); window.isKept = false;"
            "review.work.store.copied.then(() => window.isKept = true); 0"
        )
        user.wait_for("window.isKept")

    with profile(browser, tmp_path) as user:
        assert ratings(output) == []
        click("[data-scan=sub-sim000] .fail")
        output.rename(moved)
        assert ratings(moved) == ["fail"]
        assert user.evaluate("byId('unsaved').textContent") == "Not saved: 1 rating."

        other = shutil.copytree(cohort(spatial=False)[1], tmp_path / "other")
        shutil.rmtree(output), other.rename(output)
        command(tmp_path / "simulated", output, "group", report=True)
        assert ratings(output) == []

        ratings(moved)
        rater = user.evaluate("review.work.state.rater")
        (path := tmp_path / "agreed.csv").write_text(
            f"scan,hemi,name,rating,rater\nsub-sim000,L,central,pass,{rater}\n"
        )
        command(root, moved, "group", "--ratings", path, report=True)
        assert ratings(moved) == ["pass"]
        assert "pass now, and fail in this browser" in user.evaluate("byId('aside').innerText")
        click("#take")
        assert ratings(moved) == ["fail"]
        user.evaluate("window.confirm = () => true; 0")
        click("#clear")
        assert ratings(moved) == ["pass"]


@in_browser
def test_what_release_0_4_kept_in_the_browser_is_offered(measured):
    with opened(measured[1] / "group/review.html") as page:
        row = ["sub-sim000", "L", "central", "fail", "odd", "r0123456789"]
        kept = json.dumps({"ratings": {"\t".join(row[:3]): row}, "corrections": {}})
        page.evaluate(
            "(kept) => localStorage.setItem(`bids-sulcal ${location.pathname}`, kept)", kept
        )
        page.reload(), page.click("#take")
        assert "unnamed: fail (odd)" in tile(page, 0, "central").inner_text()


def test_a_correction_puts_only_its_own_sulci_in_doubt(own, command, tmp_path):
    (root, output), ratings, corrections = own, tmp_path / "r.csv", tmp_path / "c.csv"
    names = "central", "calcarine", "olfactory", "orbital"
    ratings.write_text("scan,hemi,name,rating\n" + "".join(f"sim003,L,{n},pass\n" for n in names))
    assert "have changed" not in command(root, output, "group", "--ratings", ratings)[1]
    folds = bids_sulcal.read_results(output, participant="sim003").table("folds")
    rows = folds.query("name_1 == 'olfactory'").assign(name="orbital")
    rows[["scan", "hemi", "vertex", "name"]].to_csv(corrections, index=False)
    assert command(root, output, "participant", "--sulci-corrections", corrections, *SULCI)[0] == 0
    said = command(root, output, "group", "--ratings", ratings)[1]
    assert "of sub-sim003 L olfactory, sub-sim003 L orbital have changed" in said
