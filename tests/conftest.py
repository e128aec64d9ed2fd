import atexit
import gc
import os
import shutil
import tempfile
from functools import cache

import pytest
from hypothesis import settings

from benchmarks.cohorts import simulate_results
from bids_sulcal.cli import main
from tests import forked, inputs, remembering

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
#: The second needs few compiled loops, so it goes on while the first compiles the rest.
FIRST = ["examples", "vertices", "naming", "review", "pages", "faults", "norms", "brainvisa"]
SHORTEST = ["dataset", "mesh"]


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # the workers of xdist inherit it
        folder = tempfile.TemporaryDirectory()
        os.environ[remembering.FOLDER] = folder.name
        config.add_cleanup(folder.cleanup)


def pytest_collection_modifyitems(items):
    """The longest files go first and the shortest last, so that both CPUs end together."""
    places = {f"test_{name}": place for place, name in enumerate(FIRST)}
    items.sort(
        key=lambda item: (places.get(item.path.stem, len(FIRST)), item.path.parent.name in SHORTEST)
    )
    gc.freeze()  # the libraries are loaded by now, and make every collection slow
    atexit.register(gc.unfreeze)  # or libigl reports its trees as leaked


@pytest.fixture(scope="session", autouse=True)
def _warm_workers():
    """For runs in this process. Tests that start the command itself have its usual workers."""
    forked.use_warm_workers()
    remembering.remember()
    os.fsync = os.fstat  # no test cuts the power, and there are 80,000 files to wait for


@pytest.fixture
def command(capsys):
    """Run the command line in this process; gives its exit status and all that it said.

    Reports take longer than measuring a phantom does, so they are made only if asked for.
    """

    def run(*arguments, report=False):
        status = main([str(argument) for argument in arguments] + ["--no-report"] * (not report))
        said = capsys.readouterr()
        assert "Traceback" not in said.err
        return status, said.out + said.err

    return run


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A raw dataset with derivatives, and its results at both levels. Not to be changed."""
    folder = tmp_path_factory.mktemp("study")
    root, output = folder / "étude 1", folder / "out"
    inputs.freesurfer(root / "derivatives/freesurfer/sub-01")
    inputs.freesurfer(root / "derivatives/freesurfer/sub-02_ses-a", annot="aparc.DKTatlas")
    inputs.fmriprep(root / "derivatives/fmriprep", "sub-03_ses-a_run-1", hemis="L")
    (root / "dataset_description.json").write_text('{"Name": "study", "BIDSVersion": "1.10.0"}')
    (root / "participants.tsv").write_text("participant_id\tage\nsub-01\t61.5\nsub-04\t70\n")
    for level in ("participant", "group"):
        assert main([str(root), str(output), level]) == 0
    return root, output


@pytest.fixture(scope="session")
def _cohorts(tmp_path_factory):
    return cache(lambda *size: simulate_results(tmp_path_factory.mktemp("cohort"), *size))


@pytest.fixture
def cohort(_cohorts, tmp_path):
    """Gives a fresh simulated dataset and output folder, of so many people and visits."""

    def copy(people=24, visits=1, spatial=True):
        folders = _cohorts(people, visits, spatial)
        return tuple(shutil.copytree(folder, tmp_path / folder.name) for folder in folders)

    return copy


@pytest.fixture
def copy_of_study(study, tmp_path):
    return tuple(shutil.copytree(folder, tmp_path / folder.name) for folder in study)
