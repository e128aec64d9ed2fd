"""A new measure is one file, and one line in the registry."""

import json
import subprocess
import sys
from pathlib import Path

import nibabel as nib
import numpy as np

from benchmarks.cohorts import simulate_surfaces
from benchmarks.datasets import read_rows
from bids_sulcal.measures import registry

TOY = """
from dataclasses import dataclass

import numpy as np

from .declaration import Entry, Layer, Measure
from .depth.travel import Depth
from .known import Result
from .parameters import Section, parameter

SUNK = "sunk.shape.gii"


@dataclass(frozen=True)
class SunkParameters(Section):
    least: float = parameter(2.0, 1, "Shallower cortex is not sunk.")


@dataclass(frozen=True)
class Sunk(Result):
    values: np.ndarray

    @classmethod
    def of(cls, known):
        return cls((known[Depth].travel - known.parameters[SunkParameters].least).clip(0))

    def maps(self, known):
        return {SUNK: self.values}

    def row(self, known, region):
        return region.mean("sunk_mean", self.values)


MEASURE = Measure(
    ":Sunk",
    needs=("depth",),
    parameters=SunkParameters,
    files={SUNK: Entry("Depth beyond the least.", "mm")},
    main_map=SUNK,
    columns={"sunk_mean": Entry("Its mean.", "mm")},
    layer=Layer("How far sunk", "A toy.", palette="Viridis", high=20),
    methods="Cortex below {sunk_least:g} mm was sunk.",
)
"""
RUN = """
import bids_sulcal
from bids_sulcal.cli import main

options = "--measures sunk --config config.toml --nprocs 1".split()
assert main(["in", "out", "participant", "--participant-label", "sim000", *options]) == 0
assert main(["in", "out", "participant", "--no-report", *options]) == 0
assert main(["in", "out", "group", "--model", "age", "--test-maps", "sunk", "--no-report"]) == 0
own = bids_sulcal.load_hemisphere("in", "L", participant="sim000", config="config.toml")
print(own.table().sunk_mean[0])
"""


def test_it_reaches_maps_sidecars_tables_reports_models_and_the_api(tmp_path, monkeypatch):
    # Only the two files are laid over the package: a copy of it would compile every loop again.
    (added := tmp_path / "measures").mkdir()
    (added / "sunk.py").write_text(TOY)
    names = Path(registry.__file__).read_text()
    (added / "registry.py").write_text(
        names.replace('    "spans",\n', '    "spans",\n    "sunk",\n')
    )
    (tmp_path / "sitecustomize.py").write_text(
        f"from bids_sulcal import measures\nmeasures.__path__.insert(0, {str(added)!r})"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    (tmp_path / "config.toml").write_text("[sunk]\nleast = 3")
    simulate_surfaces(tmp_path / "in", 4, labelled=False)
    said = subprocess.check_output([sys.executable, "-c", RUN], cwd=tmp_path, text=True)
    mean = float(said.split()[-1])

    output = tmp_path / "out"
    prefix = f"{output}/sub-sim000/anat/sub-sim000_"
    sunk, depth = (
        nib.load(f"{prefix}hemi-L_{name}.shape.gii").agg_data()
        for name in ("sunk", "desc-travel_depth")
    )
    np.testing.assert_allclose(sunk, (depth - 3).clip(0), atol=1e-5)
    sidecar = json.loads(Path(f"{prefix}hemi-L_sunk.json").read_text())
    assert (sidecar["Units"], sidecar["Parameters"]["sunk"]) == ("mm", {"least": 3})
    assert "*_sunk.*" in (output / ".bidsignore").read_text()
    assert float(read_rows(output / "group/seg-hemisphere_morph.tsv")[0]["sunk_mean"]) == mean > 1
    assert "sunk_mean" in {
        row["measure"] for row in read_rows(output / "group/seg-hemisphere_stats.tsv")
    }
    assert list(output.glob("group/maps/hemi-L_*desc-sunk_term-age_stat-t_map.shape.gii"))
    page = (output / "sub-sim000.html").read_text()
    assert "How far sunk" in page
    assert "Cortex below 3 mm was sunk." in page
