"""What a release's manual shows still works, and what it wrote still opens.

Each archive holds phantoms, and that release's results for them; see scripts/freeze_release.py.
"""

import json
import re
import shutil
import tarfile
from pathlib import Path

import pytest

import bids_sulcal
from benchmarks.cohorts import simulate_results, simulate_surfaces, write_people
from benchmarks.datasets import read_rows
from scripts.freeze_release import offer

RELEASED = Path(__file__).with_name("released")


@pytest.fixture(scope="module", params=sorted(RELEASED.glob("*.xz")))
def released(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(request.param) as archive:
        archive.extractall(folder, filter="data")
    return folder, json.loads((folder / "offer.json").read_text())


def keys_of(output):
    """Each file's columns, or the keys of its JSON."""

    def keys(path):
        if path.suffix == ".tsv":
            return set(path.read_text().split("\n", 1)[0].split("\t"))
        return set(json.loads(path.read_text())) if path.suffix == ".json" else set()

    files = (path for path in output.rglob("*") if path.is_file() and path.suffix != ".log")
    return {path.relative_to(output).as_posix(): keys(path) for path in files}


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.json")), ids=lambda path: path.stem)
def test_what_its_manual_shows_stays(path):
    then, now = json.loads(path.read_text()), offer()
    assert len(then["Flags"]) > 30
    for flag, choices in then["Flags"].items():
        assert set(choices) <= set(now["Flags"][flag])
    for name, shown in then["Names"].items():
        arguments = [own for own in now["Names"][name] or () if own[0] != "self"]
        shown = [own for own in shown if own[0] != "self"]
        by_place = [own[0] for own in shown if own[1] != "KEYWORD_ONLY"]
        assert [own[0] for own in arguments[: len(by_place)]] == by_place
        assert {own[0] for own in shown} <= {own[0] for own in arguments}
        needed = [own for own in arguments if "empty" in own[2] and "VAR" not in own[1]]
        assert len(needed) <= then["Needed"][name]


@pytest.mark.filterwarnings("ignore:.*mm long")
def test_the_results_keep_their_attributes(released):
    own = bids_sulcal.load_hemisphere(released[0] / "in", "L", participant="4")
    maps = own.depth.travel, own.depth.geodesic, own.width.values, own.width.source
    maps += own.width.valid, own.lines.fundus, own.lines.crown, own.lines.basins, own.cortex
    assert {values.shape for values in maps} == {(len(own.pial),)}
    curve = next(curve for curve in own.lines.curves if curve.kind == "fundus")
    assert (curve.basin, curve.points.shape) == (1, (len(curve.vertices), 3))
    assert curve.length > 30


def test_its_folder_is_gathered_modelled_and_rerun(released, command, tmp_path):
    (folder, then), output = released, tmp_path / "out"
    root, (participant, *analyses) = folder / "in", then["Runs"]
    before = keys_of(shutil.copytree(folder / "out", output))

    def lost():
        now = keys_of(output)
        # How many factors there are depends on the numbers.
        gone = {f: own - now[f] if f in now else {f} for f, own in before.items()}
        return [
            (f, key) for f, own in gone.items() for key in own if not re.search(r"factor\d", key)
        ]

    assert command(root, output, "group", report=True)[0] == 0
    assert all(
        text in (output / "group.html").read_text() for text in ("Model: age", "Reliability")
    )
    assert len(bids_sulcal.read_results(output).maps("width", "L")) == 8
    for words in analyses:
        as_then = ["--errors", "classical"] * ("--errors" not in then["Flags"])
        assert command(root, output, *words, *as_then)[0] == 0
    assert lost() == []
    for name in ("seg-sulci_stats", "desc-along_stats", "seg-sulci_reliability", "seg-lobes_morph"):
        old, new = (read_rows(own / f"group/{name}.tsv") for own in (folder / "out", output))
        assert old
        for was, now in zip(old, new, strict=True):
            # p_fdr has been corrected for skewed noise, which can only raise it.
            assert {c for c in was if not same(was[c], now[c])} <= {"p_fdr"}, was
            if not same(was.get("p_fdr", ""), now.get("p_fdr", "")):
                assert float(now["p_fdr"]) > float(was["p_fdr"])

    status, said = command(root, output, *participant)
    assert (status, "8 done" in said) == (0, True)
    for words in analyses:
        assert command(root, output, *words)[0] == 0
    assert lost() == []


def test_its_archives_open(released, command, tmp_path):
    if not (released[0] / "zipped").is_dir():
        pytest.skip("this release wrote none")
    output = shutil.copytree(released[0] / "zipped", tmp_path / "out")
    assert command(released[0] / "in", output, "group")[0] == 0
    loose = bids_sulcal.read_results(released[0] / "out", participant="4")
    assert bids_sulcal.read_results(output).table("sulci").equals(loose.table("sulci"))


def test_its_norms_score_what_is_unchanged_and_name_the_rest(released, command, tmp_path):
    if not (norms := released[0] / "norms.npz").is_file():
        pytest.skip("this release saved none")
    then = released[0] / "cohort/out/group/norms"
    root, output = simulate_results(tmp_path, 24, spatial=False)
    for path in output.glob("sub-*/anat/*_provenance.json"):
        path.write_text(path.read_text().replace("simulated", bids_sulcal.__version__, 1))
    status, said = command(root, output, "group", "--norms-file", norms)
    assert (status, "seg-sulci is not scored: the norms are of version" in said) == (0, True)
    assert not list(output.glob("group/norms/seg-sulci*"))
    for name in ("seg-hemisphere_scores.tsv", "seg-lobes_scores.tsv"):
        pairs = zip(read_rows(then / name), read_rows(output / "group/norms" / name), strict=True)
        assert all(was.items() <= now.items() and was["width_mean"] != "n/a" for was, now in pairs)


def test_its_corrections_ratings_and_atlases_stay(released, command, tmp_path):
    if not (then := released[0] / "review").is_dir():
        pytest.skip("this release had none")
    output, root = shutil.copytree(then / "out", tmp_path / "out"), tmp_path / "in"
    write_people(root, 4, 0)
    for options in ([], ["--ratings", then / "ratings.tsv"]):
        status, said = command(root, output, "group", *options)
        assert (status, "We corrected the names of 1 fold" in said) == (0, True)
        for name in ("seg-mine_morph", "seg-sulci_morph", "wide/seg-hemisphere_morph"):
            old, new = (read_rows(own / f"group/{name}.tsv") for own in (then / "out", output))
            for was, now in zip(old, new, strict=True):
                assert was.items() - now.items() == set()
    assert [row["excluded"] for row in new] == list("0101")
    simulate_surfaces(root, 1, labelled=False, hemis="L")
    options = "--overwrite", "--measures", "depth", "--output-spaces", "none"
    assert command(root, output, "participant", *options)[0] == 0
    sulci = read_rows(output / "sub-sim000/anat/sub-sim000_seg-sulci_morph.tsv")
    assert "olfactory" not in {row["name"] for row in sulci if row["sulcus_source"] == "found"}


def same(one, other):
    return one == other or float(other) == pytest.approx(float(one), rel=1e-4, abs=1e-7)
