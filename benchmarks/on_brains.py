"""Agreement with anatomy, with other tools, and with itself, on real brains."""

import tempfile
from functools import cache
from pathlib import Path

import igl
import nibabel as nib
import numpy as np
from scipy.spatial import KDTree
from scipy.stats import spearmanr

from bids_sulcal.measures.gaps import find_gaps
from bids_sulcal.mesh.arrays import row_dot
from bids_sulcal.mesh.curvature import mean_curvature, steady_curvature
from bids_sulcal.mesh.graph import components
from bids_sulcal.mesh.surface import Surface

from . import datasets
from .compare import CHANGES, courses, curve_distance, invariance, percent_change, total_length
from .datasets import DATA, freesurfer_curvature, peer_results, results_bytes, run
from .figures import Figure

brain = cache(datasets.real_hemisphere)
RECONS = ("sub-oasis_ses-recon1", "sub-oasis_ses-recon2")
WITH_PEERS = ("sub-S1", RECONS[0])
WITH_CURVATURE = [(scan, hemi) for scan in ("sub-ecog", *RECONS) for hemi in "LR"]
TRACE_FUNDUS_LENGTH = 6684  # mm, along its own edges


@cache
def pial_of(scan, hemi):
    return Surface(brain(scan, hemi).pial, brain(scan, hemi).faces)


def central_fundus_cover(scan, hemi):
    """Share of the precentral-postcentral border within 5 mm of one unbroken fundus."""
    atlas = "aparc" if scan == "sub-ecog" else "aparc.DKTatlas.mapped"
    path = DATA / "freesurfer" / scan / "label" / f"{hemi.lower()}h.{atlas}.annot"
    labels, _, names = nib.freesurfer.read_annot(path)
    hemisphere, pial = brain(scan, hemi), pial_of(scan, hemi)
    before, behind = (labels == names.index(name) for name in (b"precentral", b"postcentral"))
    border = pial.topology.dilate(before) & behind & (hemisphere.depth.travel > 5)
    # The same border goes on, deep again, under the operculum.
    stretch = components(pial.edges, border)
    border = stretch == np.bincount(stretch[border]).argmax()
    piece = components(pial.edges, hemisphere.lines.fundus)
    nearest = KDTree(pial.vertices[piece >= 0]).query(pial.vertices[border])[1]
    central = piece == np.bincount(piece[piece >= 0][nearest]).argmax()
    return np.mean(KDTree(pial.vertices[central]).query(pial.vertices[border])[0] < 5)


def anatomy():
    cases = [(brain(*case), freesurfer_curvature(*case)) for case in WITH_CURVATURE]
    concave = [100 * np.mean(curv[h.lines.fundus] > 0) for h, curv in cases]
    yield Figure("Fundus vertices with positive `?h.curv` (%)", concave, ">= 90", 1)
    convex = [100 * np.mean(curv[h.lines.crown] < 0) for h, curv in cases]
    yield Figure("Crown vertices with negative `?h.curv` (%)", convex, ">= 90", 1)
    ours = [steady_curvature(Surface(h.white, h.faces), 2.0)[h.cortex] for h, _ in cases]
    r = [np.corrcoef(c, curv[h.cortex])[0, 1] for c, (h, curv) in zip(ours, cases, strict=True)]
    yield Figure("Our white curvature against `?h.curv`, r", r)
    cover = [100 * central_fundus_cover(*case) for case in WITH_CURVATURE]
    yield Figure("Central sulcus within 5 mm of one unbroken fundus (%)", cover, "", 0)
    deep = [100 * h.width.valid[h.cortex & (h.depth.travel > 1.5)].mean() for h, _ in cases]
    yield Figure("Cortex deeper than 1.5 mm that is not interpolated (%)", deep, ">= 95", 1)


def comparable_with_swim(scan):
    peers = peer_results(scan)
    measured = np.isfinite(peers["swim_raw"]) & ~peers["swim_forced_zero"]
    return brain(scan, "L").cortex & measured & (peers["mindboggle_travel_depth"] > 1.5)


def ray_gaps(scan, hemi):
    """Distance along each normal to a wall that faces it within 25 degrees; else NaN."""
    pial = pial_of(scan, hemi)
    gaps = find_gaps(pial)
    facing = (gaps.length < 25) & (row_dot(pial.face_normals[gaps.face], pial.normals) < -0.9)
    return np.where(gaps.crossed, 0, np.where(facing, gaps.length, np.nan))


def _against_peers(scan):
    hemisphere, peers = brain(scan, "L"), peer_results(scan)
    cortex, depth = hemisphere.cortex, hemisphere.depth
    sources, targets = np.flatnonzero(depth.geodesic == 0), np.flatnonzero(depth.geodesic > 0)
    exact = igl.exact_geodesic(hemisphere.pial, hemisphere.faces, VS=sources, VT=targets)
    error = 100 * np.abs(depth.geodesic[targets] / exact - 1)
    yield "Geodesic depth against `igl.exact_geodesic`, median error (%)", np.median(error), "<= 2"
    yield "The same, 95th percentile (%)", np.percentile(error, 95), ""
    yield "The largest error (mm)", np.abs(depth.geodesic[targets] - exact).max(), ""
    r = np.corrcoef(depth.travel[cortex], peers["mindboggle_travel_depth"][cortex])[0, 1]
    yield "Travel depth against Mindboggle, r", r, ">= 0.985"

    deep = cortex & (depth.travel > 1.5)
    yield "Not interpolated below 1.5 mm (%)", 100 * hemisphere.width.valid[deep].mean(), ">= 95"
    both = comparable_with_swim(scan)
    ours, swim, ray = (
        x[both] for x in (hemisphere.width.values, peers["swim_raw"], ray_gaps(scan, "L"))
    )
    yield "Width against SWiM, Spearman", spearmanr(ours, swim)[0], ">= 0.8"
    yield "Median absolute difference (mm)", np.median(np.abs(ours - swim)), "<= 0.2"
    yield "Median of ours less SWiM's (mm)", np.median(ours - swim), ""
    largest = np.abs(ours - swim) > np.percentile(np.abs(ours - swim), 99)
    yield (
        "Largest 1% of differences: SWiM is the wider (%)",
        100 * np.mean((swim > ours)[largest]),
        "",
    )
    closer = (np.abs(ours - ray) < np.abs(swim - ray))[largest & np.isfinite(ray)]
    yield "Of those with a facing wall, ours is closer to the ray (%)", 100 * closer.mean(), ""


def peers():
    for rows in zip(*map(_against_peers, WITH_PEERS), strict=True):
        name, _, target = rows[0]
        yield Figure(name, [row[1] for row in rows], target, 1 if "%" in name else 3)


def trace():
    hemisphere, pial = brain("sub-S1", "L"), pial_of("sub-S1", "L")
    theirs = peer_results("sub-S1")["trace_fundi"]
    lines = [np.flatnonzero(hemisphere.lines.fundus), theirs[hemisphere.cortex[theirs]]]
    gaps = KDTree(pial.vertices[lines[1]]).query(pial.vertices[lines[0]])[0]
    yield Figure(
        "Our fundus vertices within 2 mm of TRACE's (%)", [100 * np.mean(gaps <= 2)], ">= 80", 1
    )
    fundi = [curve for curve in hemisphere.lines.curves if curve.kind == "fundus"]
    raw = total_length(pial.vertices[curve.vertices] for curve in fundi)
    lengths = [sum(curve.length for curve in fundi), raw, TRACE_FUNDUS_LENGTH]
    yield Figure("Length (mm): ours, ours unsmoothed, TRACE", lengths, "", 0)
    depths = [hemisphere.depth.travel[line].mean() for line in lines]
    yield Figure("Mean travel depth (mm): ours, TRACE", depths, "", 2)
    curvature = mean_curvature(pial, 1.5)
    yield Figure("Mean pial curvature (1/mm): ours, TRACE", [curvature[v].mean() for v in lines])


def _mean_over_valid(values, scan, hemi):
    kept = brain(scan, hemi).width.valid & np.isfinite(values)
    return np.average(values[kept], weights=pial_of(scan, hemi).areas[kept])


def _wall_shift(hemi):
    """How far the second reconstruction's sulcal walls lie outside the first's, in mm."""
    first, second = (pial_of(scan, hemi) for scan in RECONS)
    _, face, foot = igl.point_mesh_squared_distance(first.vertices, second.vertices, second.faces)
    same_wall = row_dot(second.face_normals[face], first.normals) > 0.5
    shift = np.where(same_wall, row_dot(foot - first.vertices, first.normals), np.nan)
    return _mean_over_valid(shift, RECONS[0], hemi)


def same_rays(hemi, among):
    """The change in % of the mean gap, along lines that both reconstructions share.

    The lines are the first one's width chords `among` (n,) its vertices, so no choice of ours
    differs between the two.
    """
    width = brain(RECONS[0], hemi).width
    own = among & (width.source == 1)
    middles, reach = width.sheet.middles[own], width.values[own] + 1
    rays = width.sheet.normals[own] * reach[:, None]
    gaps = np.array(
        [
            sum(pial_of(scan, hemi).rays.first_hit(middles, way * rays)[1] for way in (1, -1))
            for scan in RECONS
        ]
    )
    both = np.isfinite(gaps).all(axis=0)
    return percent_change(*gaps[:, both] @ (pial_of(RECONS[0], hemi).areas[own] * reach)[both])


def reconstructions():
    def change(measure):
        pairs = [[measure(scan, hemi) for scan in RECONS] for hemi in "LR"]
        return [percent_change(a, b) for a, b in pairs]

    for kind in ("fundus", "crown"):
        gaps = [curve_distance(*(courses(brain(s, hemi), kind) for s in RECONS)) for hemi in "LR"]
        yield Figure(f"Mean symmetric {kind} distance (mm)", gaps, "<= 0.7", 2)
        lengths = change(lambda *case, kind=kind: total_length(courses(brain(*case), kind)))
        yield Figure(f"Change in total {kind} length (%)", lengths, "<= 3", 1)
    widths = change(lambda *case: _mean_over_valid(brain(*case).width.values, *case))
    yield Figure("Change in mean width (%)", widths, "", 1)
    rays = [same_rays(hemi, brain(RECONS[0], hemi).cortex) for hemi in "LR"]
    yield Figure("Change in the gap along the very same rays (%)", rays, "", 1)
    yield Figure("The first less the second", np.subtract(widths, rays), "<= 2.5", 1)
    yield Figure("Shift of the sulcal walls themselves (mm)", [_wall_shift(hemi) for hemi in "LR"])


def invariances():
    moved = np.array([invariance(brain("sub-S1", "L"), change) for change in CHANGES]).T
    yield Figure("Fundi move, mean (mm)", moved[0], "<= 0.3", 4)
    yield Figure("Crowns move, mean (mm)", moved[1], "", 4)
    yield Figure("Width changes, median (mm)", moved[2], "<= 0.03", 6)
    with tempfile.TemporaryDirectory() as scratch:
        for nprocs in "12":
            run(DATA / "freesurfer", Path(scratch, nprocs), "participant", "--nprocs", nprocs)
        one, two = (results_bytes(Path(scratch, nprocs)) for nprocs in "12")
    differing = sum(one.get(path) != two.get(path) for path in one | two)
    yield Figure(
        f"Of {len(one)} maps and tables, differ at `--nprocs` 1 and 2", [differing], "<= 0", 0
    )
