"""Profiles, volumes and the watershed lines, through the command line."""

import tempfile
from pathlib import Path

import nibabel as nib
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from bids_sulcal.measures.lines import LineParameters
from bids_sulcal.measures.lines.curves import extract_lines
from bids_sulcal.mesh.surface import Surface

from .compare import curve_distance, distances, total_length
from .datasets import DATA, SCANS, Results, run, write_gifti_hemisphere
from .figures import Figure
from .on_brains import RECONS, brain, pial_of
from .phantoms import Groove, write_groove

_SPHERED = ("sub-ecog", *RECONS)
RAMP = np.array([0.7, -1.1, 0.4])
#: A FreeSurfer volume's centre and axes in the scanner; these are not the conformed ones.
CENTRE = np.array([11.0, -23.0, 7.0])
TILT = Rotation.from_euler("xyz", [9, -6, 14], degrees=True).as_matrix()


def _undulating(points):
    """The points of a groove 12 mm deep, moved so that its floor rises and sinks."""
    x, y, z = points.T
    return np.column_stack(
        [x, y, z + 0.25 * np.sin(y / 7) * np.interp(z, [-24, -12, 0], [0, -12, 0])]
    )


def depth_errors(noise):
    """In %, at each station of a groove whose depth goes up and down between 1 and 14 mm."""
    groove = Groove(3, depth=12, spacing=0.7, noise=noise)
    with tempfile.TemporaryDirectory() as scratch:
        root, output = Path(scratch, "sub-1"), Path(scratch, "out")
        write_groove(root, groove, _undulating)
        run(root, output, "participant", "--measures", "profiles", "--no-report")
        profile = Results(output, "sub-1").along("L", "central")
    floor = _undulating(groove.floors()[0])
    truth = -np.interp(profile["fundus_y"], floor[:, 1], floor[:, 2]) - groove.hull_sag
    return 100 * np.abs(profile["depth"] / truth - 1)


def write_ramp(path, centre):
    """An oblique, uneven grid round `centre`, whose values rise linearly in scanner space."""
    axes = Rotation.from_euler("xyz", [25, -40, 60], degrees=True).as_matrix() * [1.5, 2, -2.5]
    shape = np.array([76, 58, 46])
    affine = nib.affines.from_matvec(axes, centre - axes @ shape / 2)
    values = 200 + nib.affines.apply_affine(affine, np.moveaxis(np.indices(shape), 0, -1)) @ RAMP
    path.parent.mkdir(parents=True, exist_ok=True)
    nib.save(nib.Nifti1Image(np.float32(values), affine), path)


def ramp_errors():
    """The largest error in % at the white surface and halfway to the pial, for each layout."""
    groove = Groove(3, spacing=1.5)
    white, pial = groove.surfaces
    scanner = [surface.vertices @ TILT.T + CENTRE for surface in (white, pial)]
    geometry = {"head": [2, 0, 20], "valid": "1", "filename": "orig.mgz", "volume": [256] * 3}
    geometry |= {"voxelsize": [1, 1, 1], "cras": CENTRE}
    geometry |= {"xras": -TILT[:, 0], "yras": -TILT[:, 2], "zras": TILT[:, 1]}
    with tempfile.TemporaryDirectory() as scratch:
        root, output, ramp = (Path(scratch, name) for name in ("in", "out", "ramp.nii.gz"))
        write_groove(root / "sub-freesurfer", groove, volume_info=geometry)
        write_gifti_hemisphere(root, "fmriprep", "L", *scanner, white.faces)
        write_ramp(ramp, scanner[0].mean(axis=0))
        maps = f"white={ramp}", f"middle={ramp}@50%"
        run(root, output, "participant", "--measures", "profiles", "--no-report", "--map", *maps)
        errors = []
        for layout in ("freesurfer", "fmriprep"):
            found = Results(output, f"sub-{layout}")
            for name, points in (("white", scanner[0]), ("middle", np.mean(scanner, axis=0))):
                values = found.map("L", f"desc-{name}_sampled.shape")
                errors.append(100 * np.abs(values / (200 + points @ RAMP) - 1).max())
    return errors


def phantoms():
    errors, rough = depth_errors(0), depth_errors(0.03)
    yield Figure("Largest depth error at stations 2 to 99 (%)", [errors[1:-1].max()], "<= 5", 1)
    yield Figure("Median (%)", [np.median(errors)], "", 1)
    figures = [rough[1:-1].max(), (rough[1:-1] > 5).sum()]
    yield Figure("With 0.03 mm of noise: largest (%), and stations over 5%", figures, "", 1)
    title = "Largest error on a ramp (%; FreeSurfer white, middle; fMRIPrep white, middle)"
    yield Figure(title, ramp_errors(), "<= 0.1", 5)


def write_mirrored(folder):
    """ecog's left hemisphere, mirrored and turned, as a right one."""
    source = DATA / "freesurfer/sub-ecog"
    for name in ("surf", "label"):
        (folder / name).mkdir(parents=True)
    for name in ("white", "pial"):
        points, faces = nib.freesurfer.read_geometry(source / f"surf/lh.{name}")
        turn = Rotation.random(random_state=0).as_matrix() * [-1, 1, 1]
        nib.freesurfer.write_geometry(folder / f"surf/rh.{name}", points @ turn, faces)
    for path in source.resolve().glob("label/lh.*"):
        (folder / "label" / f"r{path.name[1:]}").symlink_to(path)


def _knob_on_template(scan, results, hemi):
    """Through FreeSurfer's own registration, on fsaverage's pial surface, mirrored to the right."""

    def read(subject, name):
        return nib.freesurfer.read_geometry(DATA / f"freesurfer/{subject}/surf/{side}.{name}")[0]

    side, profile = f"{hemi.lower()}h", results.along(hemi, "central")
    station = round(float(results.table(hemi, "sulci")["central"]["hand_knob_position"])) - 1
    foot = [profile[f"fundus_{axis}"][station] for axis in "xyz"]
    place = read(scan, "sphere.reg")[KDTree(pial_of(scan, hemi).vertices).query(foot)[1]]
    vertex = KDTree(read("fsaverage", "sphere.reg")).query(place)[1]
    return read("fsaverage", "pial")[vertex] * [1 if hemi == "R" else -1, 1, 1]


def figures_of(results):
    """From `on_sulci.measured_brains`."""
    ecog, mirrored = results["sub-ecog"], results["sub-mirrored"]
    inside, outside = (
        [ecog.map(h, f"desc-{n}_sampled.shape") for h in "LR"] for n in ("inside", "outside")
    )
    gaps = [(a - b)[np.isfinite(a)] for a, b in zip(inside, outside, strict=True)]
    yield Figure(
        "brain.mgz 1 mm inside less 1 mm outside the white (ecog L, R)",
        [g.mean() for g in gaps],
        ">= 1",
        1,
    )
    yield Figure(
        "Vertices where it is brighter inside (%)", [100 * (g > 0).mean() for g in gaps], "", 1
    )
    r = [
        np.corrcoef([results[scan].along(h, "central")["depth"] for scan in RECONS])[0, 1]
        for h in "LR"
    ]
    yield Figure("Central depth profiles of the two reconstructions, r (L, R)", r, ">= 0.95")

    names = [name for name, row in ecog.table("L", "sulci").items() if row["length"] != "n/a"]
    for column in ("depth", "width", "offset"):
        changes = {
            n: np.abs(ecog.along("L", n)[column] - mirrored.along("R", n)[column]) for n in names
        }
        found = [np.nanmax(changes["central"]), np.nanmedian(list(changes.values()))]
        yield Figure(
            f"Mirrored and turned: change in {column} (mm; central's largest, median of all)",
            found,
            "<= 0.1",
        )

    people = [(results[scan], hemi) for scan in _SPHERED for hemi in "LR"]
    for column in ("hand_knob_position", "depth_minimum_position"):
        values = [
            float(own.table(h, "sulci")["central"][column].replace("n/a", "nan"))
            for own, h in people
        ]
        yield Figure(f"`{column}` (ecog L, R; recon1 L, R; recon2 L, R)", values, "", 0)
    knobs = np.array([_knob_on_template(scan, results[scan], h) for scan in _SPHERED for h in "LR"])
    apart = np.linalg.norm(knobs[::2] - knobs[1::2], axis=1)
    title = "Left and right hand knobs on the mirrored template, apart by (mm; ecog, recon1, 2)"
    yield Figure(title, apart, "<= 10", 1)
    thicker = [
        np.mean(
            own.across(h, "central", "anterior")["thickness"]
            - own.across(h, "central", "posterior")["thickness"]
        )
        for own, h in people
    ]
    yield Figure(
        "The central sulcus's motor bank is thicker than its sensory bank by (mm)",
        thicker,
        ">= 0",
        2,
    )


def watershed():
    """Against ABLE, on the left hemisphere of each scan."""
    pairs = []
    for scan in SCANS:
        own, pial = brain(scan, "L"), pial_of(scan, "L")
        white = Surface(own.white, pial.topology)
        pairs.append(
            (
                own.lines,
                extract_lines(white, pial, own.cortex, own.depth, LineParameters(), "watershed"),
            )
        )
    for kind in ("fundus", "crown"):
        masks = [[getattr(lines, kind) for lines in pair] for pair in pairs]
        curves = [
            [[c.points for c in lines.curves if c.kind == kind] for lines in pair] for pair in pairs
        ]
        title = kind.capitalize()
        yield Figure(
            f"{title} vertices: Dice",
            [2 * (a & b).sum() / (a.sum() + b.sum()) for a, b in masks],
            "",
            2,
        )
        yield Figure(
            "Mean symmetric distance (mm)", [curve_distance(a, b) for a, b in curves], "", 2
        )
        yield Figure(
            "Median distance from the watershed's to ABLE's (mm)",
            [np.median(distances(b, a)) for a, b in curves],
            "",
            2,
        )
        yield Figure(
            "Length, as a share of ABLE's",
            [total_length(b) / total_length(a) for a, b in curves],
            "",
            2,
        )
