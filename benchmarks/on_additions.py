"""Local gyrification, fsLR, and the user's own sulci."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import igl
import nibabel as nib
import numpy as np

import bids_sulcal
from bids_sulcal.inputs.surfaces.formats import read_surface
from bids_sulcal.inputs.surfaces.spheres import read_sphere, read_template
from bids_sulcal.measures.cortex.pairing import around_central
from bids_sulcal.measures.depth import DepthParameters
from bids_sulcal.measures.depth.travel import measure_depth
from bids_sulcal.measures.lgi import LgiParameters
from bids_sulcal.measures.lgi.patches import local_gyrification
from bids_sulcal.mesh.arrays import unit
from bids_sulcal.mesh.pointtree import build_tree, nearest
from bids_sulcal.mesh.surface import Surface
from bids_sulcal.outputs.cifti import decode_dense

from .cohorts import simulate_surfaces
from .compare import percent_change
from .datasets import (
    DATA,
    Results,
    read_rows,
    real_hemisphere,
    run,
    write_gifti_surface,
    write_label,
)
from .figures import Figure
from .labelled import read_labelled
from .on_sulci import GROOVES, groove_errors
from .phantoms import write_groove

FSLR_FOLDER = DATA / "templates/fsLR"


def lgi_phantoms():
    """A ball of 60 mm, plain and with ripples 6 mm deep and 10 mm apart."""
    points, faces = igl.upsample(*igl.icosahedron(), 6)
    points = unit(points)
    plain = local_gyrification(Surface(60 * points, faces), LgiParameters())
    yield Figure(
        "lGI of a sphere: least, greatest", [plain.min(), plain.max()], ">= 0.995, <= 1.005"
    )
    rippled = Surface((60 + 3 * np.cos(36 * np.arcsin(points[:, 2])))[:, None] * points, faces)
    truth = rippled.areas.sum() / (4 * np.pi * 63**2)
    error = 100 * abs(local_gyrification(rippled, LgiParameters()).mean() / truth - 1)
    yield Figure(
        f"Error on a corrugated one, whose area ratio is {truth:.2f} (%)", [error], "<= 3", 1
    )


def lgi_brains():
    def of(person, hemi):
        pial = read_labelled(person, hemi)[1]
        return local_gyrification(pial, LgiParameters()), pial.areas

    ours, theirs = (
        of("lgi", "L")[0],
        nib.freesurfer.read_morph_data(DATA / "more/lgi/reference.lh.pial_lgi"),
    )
    yield Figure("lGI against FreeSurfer's, r", [np.corrcoef(ours, theirs)[0, 1]], ">= 0.96")
    yield Figure(
        "Our mean is lower by (%)", [100 * (1 - ours.mean() / theirs.mean())], ">= -8, <= 8", 1
    )
    maps = [[of(person, hemi) for hemi in "LR"] for person in ("recon1", "recon2")]
    means = np.array([[np.average(own, weights=areas) for own, areas in both] for both in maps])
    yield Figure("Mean between two reconstructions (%; L, R)", percent_change(*means), "<= 1", 2)


def drawn_phantoms():
    """Each groove, drawn as all that lies 1 mm below the block's top."""
    with tempfile.TemporaryDirectory() as scratch:
        root, output = Path(scratch, "in"), Path(scratch, "out")
        grooves = {name: own for name, own in GROOVES.items() if not own.twin[0]}
        for name, groove in grooves.items():
            write_groove(root / name, groove)
            pial = groove.surfaces[1]
            depth = measure_depth(pial, DepthParameters()).travel
            write_label(root / name / "label/lh.own.label", np.flatnonzero(depth > 1))
        run(root, output, "participant", "--no-report", "--sulci-labels", "lh.{name}.label")
        errors = [groove_errors(g, Results(output, f"sub-{k}"), "own") for k, g in grooves.items()]
    for column in ("length", "sulcal_depth_mean"):
        yield Figure(
            f"A drawn groove: error in `{column}` (%)", [e[column] for e in errors], "<= 5", 1
        )


def cifti():
    """Workbench resamples the same native maps of ecog, with no mask."""
    if not shutil.which("wb_command"):
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder, output = DATA / "freesurfer/sub-ecog", Path(scratch, "out")
        options = "--output-spaces", "fsLR", "--template-dir", FSLR_FOLDER, "--no-report"
        run(folder, output, "participant", "--measures", "width", "thickness", "lgi", *options)
        prefix, r = Results(output, "sub-ecog").prefix, []
        sphere, pial, target, result = (
            Path(scratch, f"{n}.gii") for n in ("s.surf", "p.surf", "t.surf", "r.shape")
        )
        for name, path in (("sphere.reg", sphere), ("pial", pial)):
            write_gifti_surface(path, *read_surface(folder / f"surf/lh.{name}"))
        deformed = FSLR_FOLDER / "fs_LR-deformed_to-fsaverage.L.sphere.32k_fs_LR.surf.gii"
        workbench("-surface-resample", pial, sphere, deformed, "BARYCENTRIC", target)
        for name in ("width", "desc-travel_depth", "thickness", "lgi"):
            words = f"{prefix}hemi-L_{name}.shape.gii", sphere, deformed, "ADAP_BARY_AREA", result
            workbench("-metric-resample", *words, "-area-surfs", pial, target)
            theirs = nib.load(result).agg_data()
            dense = f"{prefix}space-fsLR_den-32k_{name}.dscalar.nii"
            workbench("-cifti-separate", dense, "COLUMN", "-metric", "CORTEX_LEFT", result)
            cortex = (
                bids_sulcal.read_results(output).maps("desc-cortex_dseg", "L", "fsLR").iloc[0] == 1
            )
            r.append(np.corrcoef(nib.load(result).agg_data()[cortex], theirs[cortex])[0, 1])
    yield Figure(
        "Width, depth, thickness, lGI on fsLR against Workbench, r (ecog L)", r, ">= 0.99", 4
    )


def workbench(*words):
    return subprocess.check_output(["wb_command", *words], text=True)


def planted_on_both(count=16):
    """A simulated cohort of surfaces, whose left central sulcus widens with age."""
    with tempfile.TemporaryDirectory() as scratch:
        root, output = simulate_surfaces(Path(scratch, "in"), count), Path(scratch, "out")
        options = "--output-spaces", "fsaverage5", "fsLR", "--template-dir", FSLR_FOLDER
        run(root, output, "participant", "--no-report", "--measures", "width", *options)
        run(
            root,
            output,
            "group",
            "--model",
            "age",
            "--test-maps",
            "width",
            "--permutations",
            500,
            *options,
        )
        found = [
            [
                row
                for row in read_rows(output / f"group/space-{space}_clusters.tsv")
                if float(row["p_cluster"]) < 0.05
            ]
            for space in ("fsaverage5", "fsLR")
        ]
        coarse = nib.load(next(output.glob("group/maps/hemi-L*_clusters.label.gii"))).agg_data()
        dense = decode_dense(next(output.glob("group/maps/*_clusters.dlabel.nii")).read_bytes())
    yield Figure(
        "Significant clusters on fsaverage5, on fsLR", [len(own) for own in found], ">= 1, <= 1", 0
    )
    deformed = read_sphere(FSLR_FOLDER / "fs_LR-deformed_to-fsaverage.L.sphere.32k_fs_LR.surf.gii")[
        0
    ]
    a, b = (
        coarse[nearest(build_tree(read_template("L").sphere), np.float64(deformed))] == 1,
        dense["L"] == 1,
    )
    yield Figure("Their overlap, Dice", [2 * (a & b).sum() / (a.sum() + b.sum())], ">= 0.8", 2)


def fslr():
    yield from cifti()
    yield from planted_on_both()


def from_central():
    """White and pial made again from the surface between them, as for CAT12 without its own."""
    changes = {"length": [], "sulcal_depth_mean": [], "width_mean": []}
    for scan in ("sub-ecog", "sub-oasis_ses-recon1"):
        own = real_hemisphere(scan, "L")
        central = Surface((own.white + own.pial) / 2, own.faces)
        made = around_central(central, np.linalg.norm(own.pial - own.white, axis=1))
        before, after = (
            bids_sulcal.Hemisphere(*pair, own.faces, cortex=own.cortex).table("sulci")
            for pair in ((own.white, own.pial), made)
        )
        for column, found in changes.items():
            found += (100 * (after[column] / before[column] - 1)).dropna().tolist()
    for column, found in changes.items():
        title = f"Change in `{column}` (%): median, least, greatest of {len(found)} sulci"
        yield Figure(title, np.quantile(found, [0.5, 0, 1]), "", 1)
