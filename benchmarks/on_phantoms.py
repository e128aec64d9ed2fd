"""Accuracy where the truth is known."""

import tempfile
import warnings
from itertools import product
from pathlib import Path

import nibabel as nib
import numpy as np

import bids_sulcal

from .compare import distances, share_within_tolerance, total_length
from .datasets import read_curves, run, write_gifti_hemisphere
from .figures import Figure
from .phantoms import Groove, gaussian_sulcus

WIDTHS = (0.5, 2, 5, 10)
SHAPES = {
    "curved": ("curved", 0),
    "tilted": ("tilted", 0),
    "flask": ("flask", 0),
    "15 mm branch": ("straight", 15),
    "3 mm branch": ("straight", 3),
}
MESHES = list(product((1.0, 0.5), (0.0, 0.03)))  # spacing and noise


def gaussian_agreement(step):
    """Correlation with the true width, and bias in %, below the first isoline."""
    surface, depth, truth = gaussian_sulcus(step)
    widths = bids_sulcal.sulcal_width(surface.vertices, surface.faces, depth).values
    widths, truth = widths[depth > 1.5], truth[depth > 1.5]
    return np.corrcoef(widths, truth)[0, 1], 100 * abs(widths.mean() / truth.mean() - 1)


def gaussian():
    r, bias = zip(*map(gaussian_agreement, (1, 0.5, 0.25)), strict=True)
    yield Figure("Correlation with the true width", r, ">= 0.999", 4)
    yield Figure("Bias (%)", bias, "< 1", 2)


def score(groove, widths, fundi):
    """What the benchmark asks of one groove's width map and fundus curves."""
    wall, truth = groove.walls
    kept = groove.branch > 10
    true_length = sum(groove.fundus_lengths()[: 1 + kept])
    off_floor = distances(fundi, groove.floors())
    return {
        "within": 100 * share_within_tolerance(widths[wall], truth),
        "widest": widths[wall].max(),
        "off_floor": off_floor.mean(),
        "off_floor_95": np.percentile(off_floor, 95),
        "length_error": 100 * abs(total_length(fundi) / true_length - 1),
        "wrong_branches": len(fundi) != (3 if kept else 1),
    }


def _through_command_line(grooves):
    with tempfile.TemporaryDirectory() as scratch:
        root, output = Path(scratch, "in"), Path(scratch, "out")
        for label, groove in enumerate(grooves):
            white, pial = groove.surfaces
            write_gifti_hemisphere(root, label, "L", white.vertices, pial.vertices, pial.faces)
            _ = groove.walls  # while its mesh is still cached
        run(root, output, "participant")
        for label, groove in enumerate(grooves):
            prefix = f"{output}/sub-{label}/anat/sub-{label}_hemi-L"
            widths = nib.load(f"{prefix}_width.shape.gii").agg_data()
            yield score(
                groove, widths, read_curves(Path(f"{prefix}_desc-lines_curves.tsv"), "fundus")
            )


def grooves():
    for seed, (name, (shape, branch)) in enumerate(SHAPES.items()):
        cases = [Groove(w, shape, branch, *mesh, seed) for w in WIDTHS for mesh in MESHES]
        scores = list(_through_command_line(cases))
        rows = [
            ("widths within tolerance (%)", "within", np.min, ">= 95", 1),
            ("fundus to floor, mean (mm)", "off_floor", np.max, "<= 0.5", 2),
            ("fundus to floor, 95th percentile (mm)", "off_floor_95", np.max, "", 2),
            ("error in fundus length (%)", "length_error", np.max, "<= 5", 1),
            ("meshes with a branch wrong", "wrong_branches", np.sum, "<= 0", 0),
        ]
        for label, key, worst, target, digits in rows:
            values = np.reshape([s[key] for s in scores], (len(WIDTHS), len(MESHES)))
            yield Figure(f"{name.capitalize()}: {label}", worst(values, axis=1), target, digits)


def fluid_share(groove):
    """The fluid in a straight groove, as a share of the truth."""
    white, pial = groove.surfaces
    own = bids_sulcal.Hemisphere(white.vertices, pial.vertices, pial.faces, config="adult")
    with warnings.catch_warnings(action="ignore"):  # a groove is not named
        return own.table()["fluid_volume"][0] / groove.fluid_volume()


def fluid():
    for spacing, noise in MESHES:
        shares = [fluid_share(Groove(width, spacing=spacing, noise=noise)) for width in WIDTHS]
        yield Figure(f"Mesh of {spacing} mm, noise of {noise} mm", shares, ">= 0.95, <= 1.05")


def contact():
    for name, width, meshes in (("touch", 0, MESHES[::2]), ("cross by 0.5 mm", -0.5, MESHES)):
        cases = [Groove(width, "curved", 0, *mesh) for mesh in meshes]
        widest = [scores["widest"] for scores in _through_command_line(cases)]
        yield Figure(f"Banks that {name}: greatest width on the walls (mm)", widest, "<= 0")
