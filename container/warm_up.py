"""Use every kernel once, so that the image holds it compiled."""

import subprocess
import sys
import tempfile
from pathlib import Path

import nibabel as nib
import numpy as np

from bids_sulcal.inputs.surfaces.formats import read_surface
from bids_sulcal.inputs.surfaces.spheres import fsaverage5
from bids_sulcal.stats.clusters import Clusterer, correct
from bids_sulcal.stats.permutation import Permutations


def write_subject(folder):
    """fsaverage5's left hemisphere, with two made-up gyri."""
    for name in ("surf", "label"):
        (folder / name).mkdir(parents=True)
    for kind, name in (("sphere", "sphere.reg"), ("pial", "pial"), ("white", "white")):
        points, faces = read_surface(fsaverage5(kind, "L"))
        nib.freesurfer.write_geometry(folder / f"surf/lh.{name}", points, faces)
    colours = np.array([[1, 1, 1, 0], [2, 2, 2, 0], [3, 3, 3, 0]])
    names = ["unknown", "precentral", "postcentral"]
    nib.freesurfer.write_annot(
        folder / "label/lh.aparc.annot", 1 + (points[:, 1] < -22), colours, names
    )


with tempfile.TemporaryDirectory() as scratch:
    root, output = Path(scratch, "in"), Path(scratch, "out")
    write_subject(root / "sub-1")
    write_subject(root / "sub-2")
    for name in ("surf/lh.sphere.reg", "label/lh.aparc.annot"):
        (root / "sub-2" / name).unlink()
    command = [sys.executable, "-m", "bids_sulcal", root, output]
    for words in ("participant --line-method watershed", "participant --overwrite", "group"):
        subprocess.run([*command, *words.split()], check=True)
    (output / "sub-1.html").unlink()  # a report and volumes that are made from the files
    subprocess.run([*command, "participant", "--export", "nifti"], check=True)

random = np.random.default_rng(0)
design = np.column_stack([np.ones(9), random.normal(size=9)])
found = {name: np.full(5, 0.5) for name in ("p", "r", "df")}
null = Permutations(design, np.eye(2)[1:], *random.normal(size=(2, 9, 5)), found)
correct(null, Clusterer(np.array([[0, 1]]), 5), 0.1, 2, 0)
