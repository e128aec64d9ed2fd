"""The volumes of ``--export nifti`` for sub-ecog, on its own T1 and on other grids."""

import statistics

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, from_matvec
from scipy.spatial.transform import Rotation

from .costs import cost
from .datasets import DATA, Results, real_hemisphere, run, write_gifti_hemisphere
from .figures import Figure

ECOG = DATA / "freesurfer/sub-ecog"
#: The edges of a voxel in mm, and the grid's turn about each axis in degrees.
GRIDS = {
    "oblique": ([1, 1, 1], [17, -11, 23]),
    "fine": ([0.7, 0.7, 0.7], [0, 0, 0]),
    "uneven": ([0.9, -0.7, 1.6], [0, 0, 0]),
}
_PLAIN = "participant", "--no-report"


def grid_around(middle, zooms, angles):
    """The affine and the shape of a grid that holds a brain."""
    axes = Rotation.from_euler("xyz", angles, degrees=True).as_matrix() * zooms
    shape = (230 / np.abs(zooms)).astype(int)
    return from_matvec(axes, middle - axes @ shape / 2), shape


def labels_at(image, points):
    voxels = np.rint(apply_affine(np.linalg.inv(image.affine), points)).astype(int)
    return np.asarray(image.dataobj)[tuple(voxels.T)]


def shares_in_own_voxels(results, hemi, seg, middles):
    """Give the share of each region's mid-thickness points that have its label, and their count."""
    labels = results.map(hemi, f"desc-{seg}_dseg.label")
    found = labels_at(nib.load(f"{results.prefix}desc-{seg}_dseg.nii.gz"), middles)
    members = [labels == key for key in set(labels) - {0}]
    return np.array([[(found == labels)[held].mean(), held.sum()] for held in members]).T


def _fluid_ratios(results):
    """Each sulcus's voxels of fluid over its column, by hemisphere and name."""
    image = nib.load(f"{results.prefix}desc-sulcalfluid_dseg.nii.gz")
    voxels, size = np.asarray(image.dataobj), abs(np.linalg.det(image.affine))
    counts = np.bincount(voxels.ravel(), minlength=2**15)
    return {
        (hemi, name): size * counts[int(row["index"])] / float(row["fluid_volume"])
        for hemi in "LR"
        for name, row in results.table(hemi, "sulci").items()
        if row["fluid_volume"] != "n/a" and float(row["fluid_volume"]) > 0
    }


def on_grids(scratch):
    """The first is FreeSurfer's folder. The others are GIFTIs, as fMRIPrep writes them."""
    header = nib.load(ECOG / "mri/brain.mgz").header
    to_scanner = header.get_vox2ras() @ np.linalg.inv(header.get_vox2ras_tkr())
    middles = {}
    for hemi in "LR":
        found = real_hemisphere("sub-ecog", hemi)
        white, pial = (apply_affine(to_scanner, points) for points in (found.white, found.pial))
        middles[hemi] = (white + pial) / 2
        for label in GRIDS:
            write_gifti_hemisphere(scratch / "in", label, hemi, white, pial, found.faces)
    for label, grid in GRIDS.items():
        affine, shape = grid_around(np.vstack(list(middles.values())).mean(axis=0), *grid)
        path = scratch / f"in/sub-{label}/anat/sub-{label}_desc-preproc_T1w.nii.gz"
        nib.save(nib.Nifti1Image(np.ones(shape, np.uint8), affine), path)
    run(ECOG, scratch / "own", *_PLAIN, "--export", "nifti")
    run(scratch / "in", scratch / "other", *_PLAIN, "--export", "nifti")
    scans = [Results(scratch / "own", "sub-ecog")]
    scans += [Results(scratch / "other", f"sub-{label}") for label in GRIDS]

    sulci, labels = (
        [np.hstack([shares_in_own_voxels(s, h, seg, middles[h]) for h in "LR"]) for s in scans]
        for seg in ("sulci", "brainvisa")
    )
    yield Figure("Least share of a sulcus in its voxels", [s.min() for s, _ in sulci], ">= 0.95")
    yield Figure("The same of BrainVISA's labels", [s.min() for s, _ in labels])
    yield Figure("Labels under 0.95", [(s < 0.95).sum() for s, _ in labels], "", 0)
    yield Figure("Their most vertices", [n[s < 0.95].max(initial=0) for s, n in labels], "", 0)
    ratios = [_fluid_ratios(scan) for scan in scans]
    central = [of_scan[hemi, "central"] for of_scan in ratios for hemi in "LR"]
    yield Figure("Central sulci: voxels of fluid over the column", central, ">= 0.75, <= 1.25", 2)
    others = [ratio for of_scan in ratios for ratio in of_scan.values()]
    yield Figure("All sulci: the least and the greatest", [min(others), max(others)], "", 2)


def costs(scratch, pairs=5):
    """Of both hemispheres, at 1 mm."""

    def measure(*options):
        return cost(ECOG, scratch / "out", *_PLAIN, "--nprocs", 1, *options)

    measure("--export", "nifti")  # compiles
    extra, later, peaks = [], [], []
    for _ in range(pairs):
        plain, added = measure("--overwrite"), measure("--export", "nifti")
        together = measure("--overwrite", "--export", "nifti")
        extra.append(together.cpu - plain.cpu)
        later.append(added.cpu)
        peaks.append(max(added.gigabytes, together.gigabytes))
    yield Figure("With the measures (CPU s)", [statistics.median(extra)], "<= 4", 1)
    yield Figure("Added later: the whole command (CPU s)", [statistics.median(later)], "", 1)
    yield Figure("Peak memory (GB)", [max(peaks)], "< 1", 2)
