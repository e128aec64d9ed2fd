"""The API's objects are the caller's own, cross processes, and explain themselves."""

import doctest
import inspect
import pickle
import re
from functools import cached_property

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import bids_sulcal
from benchmarks.cohorts import template
from benchmarks.datasets import run
from bids_sulcal.inputs.surfaces.formats import read_surface
from bids_sulcal.inputs.surfaces.spheres import fsaverage5
from bids_sulcal.measures.depth import travel
from bids_sulcal.measures.registry import MEASURES
from bids_sulcal.outputs.reader import Outputs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ATTRIBUTES = ("white", "pial", "faces", "cortex", *sorted(set(MEASURES) - {"profiles"}))


def documented():
    """Each public name with its object; a property stands for its function."""
    for name in sorted(set(bids_sulcal.__all__) - {"__version__", "PYBIDS_CONFIG"}):
        yield name, getattr(bids_sulcal, name)
    for kind in (bids_sulcal.Hemisphere, Outputs):
        for name, own in vars(kind).items():
            if not name.startswith("_"):
                yield f"{kind.__name__}.{name}", getattr(own, "func", getattr(own, "fget", own))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """What the examples refer to: `freesurfer/sub-01`, and its results in `out`."""
    root = tmp_path_factory.mktemp("examples")
    (surf := root / "freesurfer/sub-01/surf").mkdir(parents=True)
    for kind in ("white", "pial"):
        nib.freesurfer.write_geometry(surf / f"lh.{kind}", *read_surface(fsaverage5(kind, "L")))
    run(root / "freesurfer", root / "out", "participant", "--no-report")
    return root


def load(folder):
    return bids_sulcal.load_hemisphere(folder / "freesurfer", "L")


@pytest.fixture(scope="module")
def measured(folder):
    (own := load(folder)).table()
    return own


@pytest.mark.parametrize(("name", "own"), list(documented()))
def test_each_name_is_documented_and_its_example_runs(name, own, folder, measured, monkeypatch):
    text = inspect.getdoc(own)
    sections = dict(re.findall(r"^(\w+)\n-+\n((?:.+\n?)+)", text, re.MULTILINE))
    typed = re.findall(r"^(\S.*) : ", sections.get("Parameters", ""), re.MULTILINE)
    arguments = [key for key in inspect.signature(own).parameters if key != "self"]
    assert [key for line in typed for key in line.split(", ")] == arguments
    assert "Returns" in sections or inspect.isclass(own)

    monkeypatch.chdir(folder)
    given = {"bids_sulcal": bids_sulcal, "h": measured, "results": bids_sulcal.read_results("out")}
    example = doctest.DocTestParser().get_doctest(text, given, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


def test_help_and_type_checkers_see_every_measure():
    for name in ATTRIBUTES:
        own = vars(bids_sulcal.Hemisphere)[name]
        assert isinstance(own, cached_property)
        assert "return" in own.func.__annotations__


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, dict | list | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from arrays_in(part)
    elif type(value).__module__.startswith("bids_sulcal"):
        yield from arrays_in(vars(value))


def test_editing_a_result_changes_no_other(folder, measured):
    own = load(folder)
    depth = own.depth.travel
    depth -= depth.mean()
    assert own.depth.travel is depth
    for name in ATTRIBUTES:  # each is spoilt before the next is measured
        for array in arrays_in(getattr(own, name)):
            array[...] = 0
    own.sulci.labels[:] = 0
    for name in ("hemisphere", "sulci", "lobes"):
        pd.testing.assert_frame_equal(own.table(name), measured.table(name))
    pd.testing.assert_frame_equal(own.profiles("across"), measured.profiles("across"))
    assert own.render("sulci", pixels=200) == measured.render("sulci", pixels=200)


def test_it_is_pickled_with_what_has_been_measured(folder, measured, monkeypatch):
    partly = load(folder)
    partly.render("depth", pixels=100)
    contents = [pickle.dumps(own) for own in (measured, partly)]
    monkeypatch.setattr(travel, "measure_depth", None)
    for own in map(pickle.loads, contents):
        np.testing.assert_array_equal(own.width.values, measured.width.values)
        np.testing.assert_array_equal(own.registration.sphere, measured.registration.sphere)
        pd.testing.assert_frame_equal(own.table("sulci"), measured.table("sulci"))


@pytest.mark.parametrize(("size", "unit"), [(10, "cm"), (1000, "metres")])
def test_surfaces_in_another_unit_are_refused(size, unit):
    white, pial = template("L"), template("L", "pial")
    with pytest.raises(bids_sulcal.InputError, match=f"seems to be in {unit}"):
        bids_sulcal.Hemisphere(white.vertices / size, pial.vertices / size, pial.faces)
    with pytest.raises(bids_sulcal.InputError, match=f"seems to be in {unit}"):
        bids_sulcal.sulcal_width(pial.vertices / size, pial.faces, np.linspace(0, 20, len(pial)))


@pytest.mark.parametrize(("factor", "cure"), [(1000, "in mm"), (0.001, "in mm"), (-1, "its sign")])
def test_a_depth_of_another_unit_or_sign_is_refused(factor, cure):
    pial = template("L", "pial")
    with pytest.raises(bids_sulcal.InputError, match=f"depth.*{cure}"):
        bids_sulcal.sulcal_width(pial.vertices, pial.faces, factor * np.linspace(0, 20, len(pial)))
