"""Sulci from the user's examples. The people are simulated, and the "monkeys" are shrunken ones."""

import json
import re
import shlex
import shutil
import subprocess
import warnings
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import bids_sulcal
from benchmarks import on_examples
from benchmarks.cohorts import simulate_surfaces, template
from benchmarks.datasets import COMMAND, DATA, run, write_label
from benchmarks.on_examples import masks, overlaps
from bids_sulcal.mesh.laplacian import Diffusion
from tests.browser import opened
from tests.group.test_models import table
from tests.report.test_pages import in_browser
from tests.report.test_review import click_fold, saved, sheet, tile

PAGE = (Path(__file__).parents[2] / "docs/examples.md").read_text()
DRAWN = ("central", "precentral", "superior_temporal")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def reshape(root, change):
    for path in (path for kind in ("white", "pial") for path in root.glob(f"*/surf/*.{kind}")):
        points, faces = nib.freesurfer.read_geometry(path)
        nib.freesurfer.write_geometry(path, change(points), faces)
    for path in root.glob("*/surf/*.reg"):
        path.unlink()


def draw(folder, hemi, labels):
    (folder / "label").mkdir(parents=True, exist_ok=True)
    for name, mask in labels.items():
        write_label(folder / f"label/{hemi.lower()}h.{name}.label", np.flatnonzero(mask))


@pytest.fixture(scope="module")
def truth():
    """Our names on the template, of which every simulated person is a bent copy."""
    sides = {
        h: (template(h).vertices, template(h, "pial").vertices, template(h).faces) for h in "LR"
    }
    found = {h: masks(bids_sulcal.Hemisphere(*own, hemi=h).sulci) for h, own in sides.items()}
    return {hemi: {name: own[name] for name in DRAWN} for hemi, own in found.items()}


@pytest.fixture(scope="module")
def followed(truth, tmp_path_factory):
    """The manual's recipe, on four left hemispheres with three right ones as examples."""
    folder = tmp_path_factory.mktemp("examples")
    reshape(simulate_surfaces(folder / "data", 4, labelled=False, hemis="L"), lambda x: 0.4 * x)
    simulate_surfaces(folder / "labelled", 3, labelled=False, hemis="R", seed=1)
    reshape(folder / "labelled", lambda points: 0.4 * points)
    for subject in (folder / "labelled").glob("sub-*"):
        draw(subject, "R", truth["R"])
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for line in re.search(r"```sh\n(.*?)```", PAGE, re.DOTALL)[1].splitlines():
            run(*shlex.split(line)[1:])
    return folder


@pytest.fixture
def study(followed, tmp_path):
    root, output, examples = (
        shutil.copytree(followed / name, tmp_path / name) for name in ("data", "out", "labelled")
    )
    return root, output, examples, ("--config", "auto", "--sulci-atlas", f"mine={examples}")


def test_the_recipe_names_measures_and_tests_them(followed, truth):
    output = followed / "out"
    rows, results = table(output, "seg-mine_morph"), bids_sulcal.read_results(output)
    assert sorted(set(rows.name)) == sorted(DRAWN)
    assert rows[["length", "width_mean", "medial_area", "n_pits"]].notna().all().all()
    assert rows.name_confidence.median() > 0.8 and rows.name_confidence.min() > 0.5
    assert not (output / "group/seg-sulci_morph.tsv").exists()
    image = nib.load(output / "sub-sim000/anat/sub-sim000_hemi-L_desc-mine_dseg.label.gii")
    for key, name in list(image.labeltable.get_labels_as_dict().items())[1:]:
        found, drawn = image.agg_data() == key, truth["L"][name]
        assert 2 * (found & drawn).sum() / (found.sum() + drawn.sum()) > 0.8, name
    qualified = {f"mine.{name}" for name in DRAWN}
    for own in (results.profiles("along"), results.profiles("across"), results.landmarks()):
        assert qualified <= set(own.name)
    tests = table(output, "seg-mine_stats")
    assert (set(tests.name), tests.p.count()) == ({"central"}, 5)
    agreement = pd.read_csv(output / "atlases/mine_agreement.tsv", sep="\t")
    assert (agreement.n_examples.tolist(), agreement.dice_least.min() > 0.8) == ([3, 3, 3], True)
    sidecar = json.loads((output / "sub-sim000/anat/sub-sim000_seg-mine_morph.json").read_text())
    checksum = sidecar["Hemispheres"]["L"]["SulciAtlases"]["mine"]["Checksum"]
    assert (output / f"atlases/mine_{checksum}.npz").is_file()
    assert "Further sulci (mine)" in (output / "logs/CITATION.md").read_text()

    atlas = f"mine={followed}/labelled"
    own = bids_sulcal.load_hemisphere(
        followed / "data", "L", participant="sim000", config="auto", sulci_atlases=[atlas]
    )
    assert own.table("mine").length.tolist() == rows.length[:3].tolist()
    assert set(own.landmarks().name) == {*qualified, "mine.none"}
    assert own.render("mine", views="lateral", pixels=200).width == 200


@in_browser
def test_they_are_reviewed_corrected_and_become_examples(study, command, tmp_path):
    root, output, examples, options = study
    with opened(output / "sub-sim000.html") as page:
        assert page.locator("#seg-mine img").count() == 8
        page.locator("#viewer").scroll_into_view_if_needed()
        page.wait_for_selector("#viewer[data-ready]")
        page.click("#table [data-name='mine.precentral']")
        assert page.inner_text("#readout") == "left mine.precentral"
        page.goto((output / "group/review.html").as_uri())
        page.wait_for_selector("#sheet[data-ready]")
        tile(page, 1, "mine.central").focus(), page.keyboard.press("f")
        sheet(page, mode="sulcus", name="mine.precentral")
        tile(page, 0, "mine.precentral").focus(), page.keyboard.press("c")
        page.wait_for_selector("#large[data-fold='0']")
        click_fold(page, "mine.precentral")
        page.select_option("#other", "mine.none")
        page.keyboard.press("Escape")
        files = {kind: saved(page, kind, tmp_path) for kind in ("ratings", "corrections")}
    before = table(output, "seg-mine_morph")
    options = *options, "--sulci-corrections", files["corrections"], "--ratings", files["ratings"]
    assert "1 done, 3 up to date" in command(root, output, "participant", *options)[1]
    with files["ratings"].open("a") as file:  # typed as the table spells it
        file.write("sub-sim002\tL\tsuperior_temporal\tfail\t\t\n")
    assert command(root, output, "group", *options, "--model", "1", "--permutations", 0)[0] == 0
    after = table(output, "seg-mine_morph")
    (changed,) = after[after.area != before.area][["scan", "name", "sulcus_source"]].values.tolist()
    assert changed == ["sub-sim000", "precentral", "corrected"]
    counts = table(output, "seg-mine_stats").query("measure == 'length'").set_index("name").n
    assert counts.to_dict() == {"central": 3, "precentral": 4, "superior_temporal": 3}
    along = table(output, "desc-along_stats").query("measure == 'depth'").groupby("name").n.max()
    assert along["mine.central"] == 3

    shutil.copytree(root / "sub-sim000", examples / "sub-new")
    (examples / "sub-new/label").mkdir()
    shutil.copy(
        next(output.glob("sub-sim000/anat/*mine_dseg.label.gii")), examples / "sub-new/label"
    )
    said = command(root, output, "participant", *options, "--participant-label", "sim003")[1]
    assert "Number of hemispheres: 4" in said
    assert "1 done" in said
    status, said = command(root, output, "group", "--model", "age")
    assert (status, "sulci-atlas.mine" in said) == (2, True)


def test_shards_prepare_it_once_and_reports_are_drawn_later(study, command, tmp_path):
    root, output, _, options = study
    fresh = [root, tmp_path / "new", "participant", *options, "--measures", "sulci", "--nprocs", 1]
    fresh += ["--participant-label", "sim000", "sim001"]
    jobs = [
        subprocess.Popen([*COMMAND, *map(str, fresh), "--no-report", "--shard", f"{k}/2"])
        for k in (1, 2)
    ]
    assert [job.wait() for job in jobs] == [0, 0]
    (path,) = (tmp_path / "new/atlases").glob("*.npz")
    made = path.stat().st_mtime_ns
    assert command(*fresh, report=True)[0] == 0
    assert path.stat().st_mtime_ns == made
    assert 'id="seg-mine"' in (tmp_path / "new/sub-sim001.html").read_text()
    name = "sub-sim001/anat/sub-sim001_hemi-L_desc-mine_dseg.label.gii"
    assert (tmp_path / "new" / name).read_bytes() == (output / name).read_bytes()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda points: 2.5 * points, "2.5 times as long"),
        (lambda points: points * [-1, 1, 1], "swapped, or mirrored"),
        (lambda points: Diffusion(template("L"))(points, 30), "folds unlike the examples'"),
    ],
)
def test_a_scan_unlike_the_examples_gets_no_names(followed, tmp_path, change, cause):
    shutil.copytree(followed / "data/sub-sim000", tmp_path / "sub-01")
    reshape(tmp_path, change)
    atlas = f"mine={followed}/labelled"
    own = bids_sulcal.load_hemisphere(tmp_path, "L", config="auto", sulci_atlases=[atlas])
    with pytest.warns(UserWarning, match=f"{cause}.*no names from mine"):
        assert own.atlas_sulci == {}


def test_an_example_must_fit_its_labels(study, truth):
    root, _, examples, options = study

    def load():
        with warnings.catch_warnings(record=True, action="always") as said:
            given = {"participant": "sim000", "config": "auto", "sulci_atlases": options[-1]}
            bids_sulcal.load_hemisphere(root, "L", **given)
        return " ".join(str(own.message) for own in said)

    draw(examples / "sub-sim001", "R", {"superior_temporal": truth["R"]["central"]})
    (examples / "sub-sim001/label/rh.central.label").unlink()
    assert "superior_temporal in sub-sim001_hemi-R is far from the others" in load()
    shutil.rmtree(examples / "sub-sim002")
    with pytest.raises(bids_sulcal.InputError, match="superior_temporal in quite different places"):
        load()
    draw(examples / "sub-sim000", "R", {"central": np.roll(truth["R"]["central"], 997)})
    with pytest.raises(bids_sulcal.InputError, match=r"sim000/label/rh.central.label: falls apart"):
        load()


def test_probability_maps_on_fsaverage_beside_our_own_names(truth, tmp_path):
    root = simulate_surfaces(tmp_path / "data", 1, labelled=False, hemis="L")
    (maps := tmp_path / "maps").mkdir()
    for name, mask in truth["R"].items():
        values = Diffusion(template("R"))(1.0 * mask, 3.0)
        lines = [f"{k} 0 0 0 {values[k]}" for k in np.flatnonzero(values > 0.2)]
        (maps / f"rh.{name}.label").write_text("\n".join(["#", str(len(lines)), *lines]))
    own = bids_sulcal.load_hemisphere(root, "L", sulci_atlases=[f"maps={maps}"])
    assert min(overlaps(own, masks(own.atlas_sulci["maps"]), truth["L"]).values()) > 0.8
    assert own.table("sulci").equals(bids_sulcal.load_hemisphere(root, "L").table("sulci"))
    assert {"central", "maps.central"} <= set(own.profiles().name)
    gone = on_examples.after_filling(tmp_path, own, "maps", ["central"], [f"maps={maps}"])
    assert list(gone) == [True]
    write_label(maps / "rh.speck.label", [1000])
    with pytest.warns(UserWarning, match="speck.label is almost empty"):
        bids_sulcal.load_hemisphere(root, "L", sulci_atlases=[f"maps={maps}"])
    write_label(maps / "rh.binary.label", np.flatnonzero(values > 0.5))
    with pytest.raises(bids_sulcal.InputError, match=f"lie on one another.*{name} and binary"):
        bids_sulcal.load_hemisphere(root, "L", sulci_atlases=[f"maps={maps}"])


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("{examples}", "is not NAME=DIR"),
        ("sulci={examples}", "the name sulci is taken"),
        ("drawn={examples}", "the name drawn is taken"),
        ("mine={root}", "holds no examples"),
        ("mine={root}/absent", "is not a folder"),
    ],
)
def test_a_wrong_option_is_refused(followed, command, tmp_path, option, message):
    option = option.format(examples=followed / "labelled", root=followed / "data")
    status, said = command(followed / "data", tmp_path, "participant", "--sulci-atlas", option)
    assert (status, message in said) == (2, True), said


@pytest.mark.skipif(not DATA.is_dir(), reason="the real brains are absent")
def test_a_macaques_left_names_its_right(tmp_path):
    on_examples.write_example(tmp_path, "one", "L", *on_examples.macaque_labels("L"))
    own, labels = on_examples.macaque_labels("R")
    named = bids_sulcal.load_hemisphere(
        on_examples.MACAQUE, "R", config="auto", sulci_atlases=f"monkey={tmp_path}"
    )
    assert min(overlaps(own, masks(named.atlas_sulci["monkey"]), labels).values()) >= 0.85
