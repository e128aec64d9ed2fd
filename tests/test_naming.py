"""The tests with a right answer, on the demo's brain; `make accuracy` has them on all brains."""

from dataclasses import replace
from importlib import metadata
from unittest.mock import patch

import numpy as np
import pytest
from scipy.spatial import KDTree

from benchmarks import on_naming
from benchmarks.datasets import DATA
from benchmarks.labelled import read_labelled
from bids_sulcal.inputs.surfaces.formats import read_surface
from bids_sulcal.measures.sulci.named import Sulci
from bids_sulcal.measures.sulci.naming.confidence import Evidence
from bids_sulcal.mesh.surface import Surface
from examples.demo import BRAINS, lay_out


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    if not any(metadata.distributions(name="pycortex")):
        pytest.skip("the demo's brain comes with pycortex, which is not installed")
    root = tmp_path_factory.mktemp("demo")
    lay_out(root, BRAINS[:1])
    paths = (root / f"sub-S1/anat/sub-S1_hemi-L_{kind}.surf.gii" for kind in ("white", "pial"))
    return on_naming.Trials(*(Surface(*read_surface(path)) for path in paths), "L")


def test_the_central_sulcus_is_one_fold_behind_the_motor_cortex(trials):
    assert trials.plain.keys() >= on_naming.MAJOR
    assert trials.plain["central"].pieces == 1
    assert trials.plain["central"].confidence > 0.9
    assert trials.thicker_in_front() > 0.3


def test_a_sulcus_that_is_filled_in_is_shorter_interrupted_or_gone(trials):
    found = trials.fill("shortened", ["superior_temporal", "cingulate", "collateral", "orbital"])
    was, now = found.pop("orbital")  # it is H-shaped, and must not go on along another limb
    assert now.length / was.length == pytest.approx(0.65, abs=0.1)
    pairs = found.values()
    left = [now.length / was.length for was, now in pairs]
    # The floor must now climb to the lid, which adds some length again.
    assert (len(left), max(left) < 0.8) == (3, True)
    assert np.median(left) == pytest.approx(0.65, abs=0.1)
    pairs = trials.fill("bridged", ["central", "calcarine", "superior_temporal"]).values()
    assert {now.pieces - was.pieces for was, now in pairs} == {1}
    pairs = trials.fill("removed", ["central", "calcarine", "collateral"]).values()
    assert {now is None or now.confidence < 0.5 for _, now in pairs} == {True}


def test_a_quarter_of_a_large_sulcus_is_doubted_but_not_of_a_small_one():
    large, small = (Evidence(0.9, usual / 4, usual).probability for usual in (3000, 500))
    assert large < 0.5 < small


def test_our_labels_measure_alike_under_other_names(trials):
    assert np.median(list(trials.rename().values()), axis=0).max() <= 3


def test_a_sulcus_that_is_drawn_in_three_pieces_has_three(trials):
    known, sulci = trials.own._known, trials.own.sulci
    station = KDTree(sulci.courses[1].fundus).query(trials.own.pial)[1]
    whole = sulci.labels == 1
    drawn = {"whole": whole, "cut": whole & (abs(station - 33) > 5) & (abs(station - 66) > 5)}
    with patch.object(known, "anatomy", replace(known.anatomy, drawn=drawn)):
        found = on_naming.seen(Sulci.of(known), trials.own.pial)
    assert (found["whole"].pieces, found["cut"].pieces) == (1, 3)


def test_names_are_doubted_on_a_wrong_sphere(trials):
    assert np.mean([own.confidence >= 0.7 for own in trials.plain.values()]) > 0.8
    assert np.mean(np.array(list(trials.wrong_sphere(90, 0).values())) >= 0.7) < 0.1


def test_folds_hold_the_names_of_their_sulci(trials):
    sulci = trials.own.sulci
    folds, likeliest = sulci.folds, sulci.folds.probability.argmax(axis=1)
    assert folds.probability.sum(axis=1) == pytest.approx(1, abs=1e-6)
    assert np.array_equal(folds.labels[folds.deepest], np.arange(len(folds.deepest)) + 1)
    sure = folds.probability.max(axis=1) > 0.9
    assert 50 < sure.sum() < len(sure)
    assert np.mean(sulci.labels[folds.deepest[sure]] == folds.numbers[likeliest[sure]]) > 0.95


def test_divisions_are_wholes_and_parts(trials):
    sulci, pial = trials.own.sulci, trials.surfaces[1]
    whole = {own.definition.name: own for own in sulci.found.values()} | sulci.divisions
    area = {name: own.weights @ pial.areas[own.vertices] for name, own in whole.items()}
    middle = {name: own.course.fundus.mean(axis=0) for name, own in whole.items()}
    assert area["precentral_superior"] + area["precentral_inferior"] == pytest.approx(
        area["precentral"], rel=0.02
    )
    assert middle["precentral_superior"][2] > middle["precentral_inferior"][2] + 15
    assert middle["cingulate_marginal"][1] < middle["cingulate_anterior"][1] - 30
    assert 70 < whole["sylvian"].course.fundus_length < 120
    assert area["sylvian"] > 2 * area["lateral"]


@pytest.mark.skipif(not DATA.is_dir(), reason="no real brains: set BIDS_SULCAL_DATA")
def test_thickness_tells_the_central_sulcus_from_its_neighbour():
    """By its folds alone, this hemisphere's postcentral sulcus fits the template's central."""
    own = on_naming.Trials(*read_labelled("aomic", "R")[:2], "R")
    assert (own.plain["central"].pieces, own.thicker_in_front() > 0.3) == (1, True)
    sulci = own.own.sulci
    around = own.surfaces[1].topology.dilate(sulci.labels == 1)
    assert np.mean(around[own.plain["postcentral"].floor]) == 0
    assert own.plain["postcentral"].length > 50
