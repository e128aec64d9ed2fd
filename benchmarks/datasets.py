"""Writing inputs for the command line, running it, and reading its outputs."""

import csv
import os
import sys
import warnings
import zipfile
from contextlib import redirect_stderr, redirect_stdout
from functools import cached_property
from io import StringIO
from pathlib import Path

import nibabel as nib
import numpy as np

import bids_sulcal
from bids_sulcal.cli import main
from bids_sulcal.outputs.names import ScanName

#: Real brains and peers' results; see docs/validation.md for what the folder holds.
DATA = Path(os.environ.get("BIDS_SULCAL_DATA", Path(__file__).parents[2] / "shared" / "data"))
COMMAND = [sys.executable, "-m", "bids_sulcal"]
_RESULTS = (".gii", ".tsv")
SCANS = {
    "sub-S1": "fmriprep",
    "sub-ecog": "freesurfer",
    "sub-oasis_ses-recon1": "freesurfer",
    "sub-oasis_ses-recon2": "freesurfer",
}


def real_hemisphere(scan, hemi):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return bids_sulcal.load_hemisphere(DATA / SCANS[scan] / scan, hemi)


def freesurfer_curvature(scan, hemi):
    return nib.freesurfer.read_morph_data(DATA / SCANS[scan] / scan / f"surf/{hemi.lower()}h.curv")


def peer_results(scan):
    return np.load(DATA / "peers" / f"{scan}_hemi-L.npz")


def write_gifti_surface(path, vertices, faces, encoding="B64BIN"):
    """Not compressed unless asked, since that is slow."""
    path.parent.mkdir(parents=True, exist_ok=True)
    arrays = [
        nib.gifti.GiftiDataArray(np.asarray(vertices, np.float32), "pointset", encoding=encoding),
        nib.gifti.GiftiDataArray(np.asarray(faces, np.int32), "triangle", encoding=encoding),
    ]
    nib.save(nib.GiftiImage(darrays=arrays), path)


def write_gifti_hemisphere(root, label, hemi, white, pial, faces, **options):
    """Add a hemisphere to `root`, named as fMRIPrep would."""
    for kind, vertices in (("white", white), ("pial", pial)):
        path = root / f"sub-{label}/anat/sub-{label}_hemi-{hemi}_{kind}.surf.gii"
        write_gifti_surface(path, vertices, faces, **options)


def write_annot(path, labels, names):
    path.parent.mkdir(parents=True, exist_ok=True)
    colours = np.array([[10 + 3 * k, 20, 30, 0] for k in range(len(names))])
    nib.freesurfer.write_annot(path, labels, colours, names)


def write_label(path, members):
    lines = [f"{vertex} 0.0 0.0 0.0 0.0" for vertex in members]
    path.write_text("\n".join(["#!ascii label", str(len(members)), *lines, ""]))


def run(*arguments):
    """Run the command line; it must succeed."""
    with redirect_stderr(said := StringIO()), redirect_stdout(said):
        if main([str(argument) for argument in arguments]):
            raise RuntimeError(said.getvalue())


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


class Results:
    """One scan's files in an output folder."""

    def __init__(self, output, scan):
        self.prefix = f"{output / ScanName.parse(scan).folder / scan}_"

    def map(self, hemi, name):
        return nib.load(f"{self.prefix}hemi-{hemi}_{name}.gii").agg_data()

    def table(self, hemi, seg):
        rows = read_rows(Path(f"{self.prefix}seg-{seg}_morph.tsv"))
        return {row["name"]: row for row in rows if row["hemi"] == hemi}

    def _profile(self, kind, **wanted):
        rows = [row for row in self._profiles[kind] if wanted.items() <= row.items()]
        numeric = [column for column in rows[0] if column not in (*wanted, "seg")]
        return {c: np.array([float(row[c].replace("n/a", "nan")) for row in rows]) for c in numeric}

    @cached_property
    def _profiles(self):
        return {
            k: read_rows(Path(f"{self.prefix}desc-{k}_profiles.tsv")) for k in ("along", "across")
        }

    def along(self, hemi, name):
        """Each column of a sulcus's stations, as numbers."""
        return self._profile("along", hemi=hemi, name=name)

    def across(self, hemi, name, path):
        return self._profile("across", hemi=hemi, name=name, path=path)


class InMemory(Results):
    """The same tables, of `hemispheres` by side, which other figures have partly measured."""

    def __init__(self, hemispheres):
        self.hemispheres = hemispheres

    def table(self, hemi, seg):
        return {row["name"]: row for row in _as_rows(self.hemispheres[hemi].table(seg))}

    @cached_property
    def _profiles(self):
        return {
            kind: [row for own in self.hemispheres.values() for row in _as_rows(own.profiles(kind))]
            for kind in ("along", "across")
        }


def _as_rows(frame):
    text = frame.to_csv(sep="\t", index=False, na_rep="n/a")
    return list(csv.DictReader(StringIO(text), delimiter="\t"))


def read_curves(path, kind):
    """The points (p, 3) of each curve of one `kind` in a curves table."""
    curves = {}
    for row in read_rows(path):
        if row["kind"] == kind:
            curves.setdefault(row["curve"], []).append([float(row[axis]) for axis in "xyz"])
    return [np.array(points) for points in curves.values()]


def results_bytes(output):
    """The content of every map and table of the participant level, by path."""
    files = {path.relative_to(output): path for path in output.glob("sub-*/**/*")}
    found = {name: path.read_bytes() for name, path in files.items() if name.suffix in _RESULTS}
    for path in output.glob("sub-*.zip"):
        with zipfile.ZipFile(path) as archive:
            names = (Path(name) for name in archive.namelist())
            found |= {name: archive.read(str(name)) for name in names if name.suffix in _RESULTS}
    return found
