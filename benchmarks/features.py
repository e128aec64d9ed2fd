"""The time of every feature, through the command and the API, on small and large inputs."""

import json
import os
import subprocess
import sys

import igl
import nibabel as nib
import numpy as np

from .cohorts import simulate_results
from .costs import cost
from .datasets import DATA, real_hemisphere, write_gifti_hemisphere, write_label
from .figures import Figure
from .labelled import read_labelled

_API = """
import json, sys, time
import bids_sulcal
seconds = {}
def timed(name, work):
    start = time.process_time()
    result = work()
    seconds[name] = time.process_time() - start
    return result
h = timed("load_hemisphere", lambda: bids_sulcal.load_hemisphere(sys.argv[1], "L"))
for name in ("depth", "width", "lines", "sulci", "thickness", "spans", "lgi"):
    timed(name, lambda: getattr(h, name))
for name in ("table", "profiles", "landmarks", "render", "render_slices"):
    timed(name, getattr(h, name))
timed("render with a focus", lambda: h.render("sulci", "central", surface="pial"))
print(json.dumps(seconds))
"""
_QUICK = "--no-report", "--test-maps", "none"
ANALYSES = {
    "Gathering": _QUICK,
    "Gathering, with the report": (),
    "`--model`": ("--model", "age + sex", "--permutations", 0, *_QUICK),
    "`--model`, with 1,000 resamples of profiles": (
        "--model",
        "age + sex",
        "--permutations",
        1000,
        *_QUICK,
    ),
    "`--norms`": ("--norms", "age + sex", *_QUICK),
    "`--reliability`": ("--reliability", *_QUICK),
    "`--shape`": ("--shape", "central", *_QUICK),
}


def _hemispheres(scratch):
    """One of 32,000 vertices, and one of 610,000."""
    white, pial, _ = read_labelled("hcp", "L")
    write_gifti_hemisphere(scratch / "small", "1", "L", white.vertices, pial.vertices, pial.faces)
    own = real_hemisphere("sub-S1", "R")
    (white, faces), (pial, _) = (
        igl.upsample(v * [-1, 1, 1], own.faces) for v in (own.white, own.pial)
    )
    write_gifti_hemisphere(scratch / "large", "1", "L", white, pial, faces, encoding="B64GZ")
    return scratch / "small", scratch / "large"


def of_a_hemisphere(scratch):
    roots, examples = _hemispheres(scratch), scratch / "examples"
    examples.mkdir()
    labels, _, names = nib.freesurfer.read_annot(
        DATA / "freesurfer/fsaverage/label/lh.aparc.a2009s.annot"
    )
    for name in ("central", "calcarine", "temporal_sup"):
        vertices = np.flatnonzero(labels == names.index(f"S_{name}".encode()))
        write_label(examples / f"lh.{name}.label", vertices)

    def whole(*options):
        words = "participant", "--nprocs", 1, *options
        return [cost(root, root.with_suffix(".out"), *words) for root in roots]

    plain = whole("--no-report")
    yield Figure("Command: every measure, no report", [run.cpu for run in plain], "", 1)
    yield Figure("Its peak memory (GB)", [run.gigabytes for run in plain], "", 2)
    records = (root.with_suffix(".out") / "sub-1/anat/sub-1_provenance.json" for root in roots)
    stages = [json.loads(path.read_text())["CPUSeconds"]["L"] for path in records]
    for stage in (name for name, seconds in stages[1].items() if seconds > 0.05):
        yield Figure(f"Of that: {stage}", [own[stage] for own in stages], "", 1)
    for title, options in {
        "Command: a scan that is up to date": ["--no-report"],
        "Command: adding the report": [],
        "Command: adding `--export nifti`": ["--export", "nifti"],
        "Command: every measure, with the other exports": [
            "--overwrite",
            "--no-report",
            "--export",
            "freesurfer",
            "vtk",
            "sheets",
        ],
        "Command: every measure, with a `--sulci-atlas`": [
            "--overwrite",
            "--no-report",
            "--sulci-atlas",
            f"mine={examples}",
            "--template-dir",
            DATA / "freesurfer",
        ],
    }.items():
        yield Figure(title, [run.cpu for run in whole(*options)], "", 1)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "IGL_NUM_THREADS": "1"}
    calls = [
        json.loads(
            subprocess.check_output(
                [sys.executable, "-W", "ignore", "-c", _API, root], env=environment
            )
        )
        for root in roots
    ]
    for name in calls[0]:
        yield Figure(f"API: `{name}`", [own[name] for own in calls], "", 1)


def of_a_cohort(scratch):
    """Of people with two visits, whose tables are a fiftieth as large as real ones."""
    cohorts = [simulate_results(scratch / str(n), n, 2, mapped=False) for n in (20, 500, 5000)]
    growth = []
    for title, options in ANALYSES.items():
        seconds = [cost(*folders, "group", "--nprocs", 1, *options).cpu for folders in cohorts]
        growth.append(seconds[2] / seconds[1])
        yield Figure(title, seconds, "", 1)
    yield Figure("Greatest growth at ten times the scans", [np.max(growth)], "<= 12", 1)
