"""Simulated cohorts. None of their numbers describes a real person."""

from functools import cache

import nibabel as nib
import numpy as np

from bids_sulcal import Hemisphere
from bids_sulcal.inputs.config import Config
from bids_sulcal.inputs.surfaces.formats import read_surface
from bids_sulcal.inputs.surfaces.spheres import fsaverage5
from bids_sulcal.measures.cortex import AREA, CORTEX
from bids_sulcal.measures.declaration import REGION_COLUMNS
from bids_sulcal.measures.depth import TRAVEL_DEPTH
from bids_sulcal.measures.profiles import ACROSS, ALONG, profile_columns
from bids_sulcal.measures.sulci import RIDGE_COLUMNS, RIDGES, SULCI
from bids_sulcal.measures.sulci.atlas.nomenclature import PRIMARY
from bids_sulcal.measures.thickness import THICKNESS
from bids_sulcal.measures.width import WIDTH, WIDTH_SOURCE
from bids_sulcal.mesh.laplacian import Diffusion
from bids_sulcal.mesh.surface import Surface
from bids_sulcal.outputs.catalogue import measure_columns, on_template, table_file
from bids_sulcal.outputs.folder import OutputFolder
from bids_sulcal.outputs.gifti import encode_labels, encode_shape
from bids_sulcal.outputs.names import ScanName
from bids_sulcal.outputs.tsv import encode_table

from .datasets import DATA, write_annot

#: The planted effects of a year of age, in mm: on the left central sulcus's width, and on
#: thickness at the left frontal fundi.
WIDENING, THINNING = 0.02, -0.01
CENTRAL = np.array([-36, -22, 48])
STATIONS = np.linspace(0, 1, 100)


@cache
def template(hemi, kind="white"):
    return Surface(*read_surface(fsaverage5(kind, hemi)))


@cache
def _diffusion(surface):
    return Diffusion(surface)


def smooth_noise(surface, random, sigma=4.0):
    """A smooth random map of SD 1."""
    noise = _diffusion(surface)(random.normal(size=len(surface)), sigma)
    return noise / noise.std()


@cache
def sulcal(hemi):
    """Stands for the vertices of fsaverage5 where width is measured."""
    return nib.load(fsaverage5("sulc", hemi)).agg_data() > -0.2


def planted(hemi):
    """The vertices of fsaverage5 that widen."""
    return sulcal(hemi) & (np.linalg.norm(template(hemi).vertices - CENTRAL, axis=1) < 12)


def write_people(root, count, seed):
    """participants.tsv of `count` made-up people; gives their labels and ages."""
    random = np.random.default_rng(seed)
    ages = {f"sim{k:03}": round(random.uniform(20, 80), 1) for k in range(count)}
    rows = [
        {"participant_id": f"sub-{label}", "age": age, "sex": "FM"[k % 2], "scanner": k % 3 + 1}
        for k, (label, age) in enumerate(ages.items())
    ]
    root.mkdir(parents=True, exist_ok=True)
    (root / "participants.tsv").write_bytes(encode_table(list(rows[0]), rows))
    return ages


def simulate_results(folder, count, visits=1, spatial=True, seed=0, mapped=True):
    """A dataset with no surfaces, and an output folder as if it had been measured.

    Without `spatial` there are region tables only; unless `mapped`, those and profiles.
    """
    root, output = folder / "simulated", OutputFolder(folder / "out")
    output.claim()
    for number, (label, age) in enumerate(write_people(root, count, seed).items()):
        for visit in range(visits):
            scan = _Scan(age, *(np.random.default_rng([seed, number, k]) for k in (0, visit + 1)))
            files = scan.tables() | (scan.profiles() if spatial else {})
            files |= scan.maps() if spatial and mapped else {}
            commit(output, ScanName(label, f"{visit + 1}" * (visits > 1)), files)
    return root, output.root


@cache
def _parameters():
    return Config().describe()


def commit(output, name, files):
    record = {"Version": "simulated", "Parameters": _parameters()}
    output.commit(name, files, record | {"SourceFolder": "simulated", "Warnings": []})


class _Scan:
    def __init__(self, age, person, visit):
        self.years, self.person, self.visit = age - 50, person, visit

    def vary(self, mean, sd):
        """Of variance `sd` squared between people, and a ninth of that between visits."""
        return mean + sd * (self.person.normal() + self.visit.normal() / 3)

    def tables(self):
        usual = {"width_mean": 1.5, "depth_mean": 9, "thickness_fundus": 2, "thickness_crown": 3}
        regions = {"hemisphere": ["cortex"], "lobes": ["frontal", "parietal"], "sulci": PRIMARY}
        files = {}
        for seg, names in regions.items():
            rows = []
            for hemi, name in ((hemi, name) for hemi in "LR" for name in names):
                row = {"index": len(rows), "name": name, "hemi": hemi, "length": self.vary(90, 8)}
                row |= {column: self.vary(mean, 0.1) for column, mean in usual.items()}
                row["width_mean"] += WIDENING * self.years * ((hemi, name) == ("L", "central"))
                row["thickness_fundus"] += (
                    THINNING * self.years * ((hemi, name) == ("L", "frontal"))
                )
                rows.append(row)
            columns = REGION_COLUMNS | measure_columns(seg)
            files[table_file(seg)] = encode_table(list(columns), rows)
        return files

    def profiles(self):
        """Depth varies in its first, middle and last third apart; shape varies in one bend."""
        files, along, across = {}, [], []
        for hemi in "LR":
            depth = 10 + np.repeat([self.vary(0, 1) for _ in range(3)], [33, 34, 33])
            depth += self.visit.normal(0, 0.05, 100)
            bend = self.vary(0, 4) * np.sin(2 * np.pi * STATIONS)
            ridge = np.column_stack([80 * STATIONS, bend, 0 * bend])
            lines = np.column_stack([depth, ridge, ridge - depth[:, None] * [0, 0, 1]]).tolist()
            rows = [dict(zip(RIDGE_COLUMNS, ["central", *x], strict=True)) for x in lines]
            files[f"hemi-{hemi}_{RIDGES}"] = encode_table(list(rows[0]), rows)
            width, thickness = self.vary(1.5, 0.1), self.vary(2.5, 0.1)
            along += [
                row
                | {"hemi": hemi, "position": k + 1, "offset": bend[k]}
                | {"width": width + WIDENING * self.years * (hemi == "L" and 40 <= k < 60)}
                for k, row in enumerate(rows)
            ]
            across += [
                {"seg": seg, "name": name, "hemi": hemi, "path": path, "position": k + 1}
                | {
                    "thickness": thickness - k / 20,
                    "width": 4 - thickness + self.vary(0, 0.002 * k),
                }
                for seg, name, path in (
                    ("sulci", "central", "anterior"),
                    ("basins", "basin1", "bank1"),
                )
                for k in range(21)
            ]
        for ending, rows in ((ALONG, along), (ACROSS, across)):
            files[ending] = encode_table(list(profile_columns(ending)), rows)
        return files

    def maps(self):
        files = {}
        for hemi in "LR":
            surface, known = template(hemi), sulcal(hemi)
            width = 1.5 + 0.2 * smooth_noise(surface, self.person)
            width += WIDENING * self.years * planted(hemi)
            maps = {
                # Crowns change with age too, but were not measured: that must not leak in.
                WIDTH: np.where(known, width, 20 + self.years / 2),
                THICKNESS: 2.5 + 0.2 * smooth_noise(surface, self.person),
                TRAVEL_DEPTH: 9 + smooth_noise(surface, self.visit),
                AREA: 9 + smooth_noise(surface, self.visit),
                WIDTH_SOURCE: 2 - known,
                CORTEX: known | True,
                SULCI: planted(hemi),
            }
            files |= template_files(hemi, "fsaverage5", maps)
        return files


def template_files(hemi, space, maps):
    return {
        f"hemi-{hemi}_{on_template(space, ending)}": encode_shape(values, hemi, "map")
        if ending.endswith(".shape.gii")
        else encode_labels(values, hemi, "map", dict(enumerate("abc")))
        for ending, values in maps.items()
    }


@cache
def _left_central():
    """Both banks up to their rims, so that the sulcus's mean width should grow as planted."""
    white, pial = template("L"), template("L", "pial")
    sulci = Hemisphere(white.vertices, pial.vertices, white.faces).sulci
    banks = sulci.labels == next(k for k, name in sulci.names.items() if name == "central")
    return np.isin(np.arange(len(white)), white.faces[banks[white.faces].any(axis=1)])


def simulate_surfaces(root, count, damaged=(), labelled=True, hemis="LR", seed=0):
    """FreeSurfer folders of fsaverage5, each bent and thickened at random.

    If `labelled` (which needs the real data), the left central sulcus widens with age. The
    people numbered in `damaged` have a patch of the left pial pulled out, as dura pulls it.
    """
    for number, (label, age) in enumerate(write_people(root, count, seed).items()):
        random, folder = np.random.default_rng([seed, number]), root / f"sub-{label}"
        (folder / "surf").mkdir(parents=True)
        for hemi in hemis:
            side, white, pial = f"{hemi.lower()}h", template(hemi), template(hemi, "pial")
            cortex = np.linalg.norm(pial.vertices - white.vertices, axis=1).clip(0, 2) / 2
            growth = 0.08 * smooth_noise(white, random) * cortex
            if labelled:
                path = DATA / f"freesurfer/fsaverage/label/{side}.aparc.a2009s.annot"
                labels, _, names = nib.freesurfer.read_annot(path)
                labels = labels[: len(white)]
                write_annot(folder / f"label/{side}.aparc.a2009s.annot", labels, names)
                growth -= WIDENING / 2 * (age - 50) * _left_central() * (hemi == "L")
            if number in damaged and hemi == "L":
                patch = np.linalg.norm(white.vertices - CENTRAL, axis=1) < 30
                growth += patch * random.uniform(1, 5, len(white))
            bend = 0.3 * np.column_stack([smooth_noise(white, random, 15) for _ in range(3)])
            surfaces = {
                "white": white.vertices + bend,
                "pial": pial.vertices + bend + growth[:, None] * pial.normals,
                "sphere.reg": template(hemi, "sphere").vertices,
            }
            for name, points in surfaces.items():
                nib.freesurfer.write_geometry(
                    folder / f"surf/{side}.{name}", points, white.faces, "simulated"
                )
    return root
