"""Names and template maps from two surfaces alone, against those with an atlas and a sphere."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from bids_sulcal.inputs.surfaces.spheres import read_sphere
from bids_sulcal.measures.registration import SPHERE
from bids_sulcal.measures.sulci import RIDGES
from bids_sulcal.measures.sulci.atlas.nomenclature import PRIMARY
from bids_sulcal.mesh.arrays import row_norm
from bids_sulcal.mesh.untangling import turned_over

from .compare import percent_change
from .datasets import Results, read_rows, run
from .figures import Figure
from .labelled import hemispheres, read_labelled, sphere_of, write_changed
from .on_steadiness import values

CHANGES = ("plain", "bare", "bareturned", "bareshaken1")


@contextmanager
def measured(people):
    with tempfile.TemporaryDirectory() as scratch:
        root, output = Path(scratch, "in"), Path(scratch, "out")
        for person, hemi in _cases(people):
            for change in CHANGES:
                write_changed(root / f"sub-{person}{change}", person, hemi, change)
            if (sphere := sphere_of(person, hemi)).exists():
                (root / f"sub-{person}plain/surf" / sphere.name).symlink_to(sphere.resolve())
        run(root, output, "participant", "--measures", "sulci", "--no-report")
        yield output


def _cases(people):
    return [(person, hemi) for person in people for hemi in hemispheres(person)]


def _sphere(output, person, hemi, change):
    return Results(output, f"sub-{person}{change}").map(hemi, SPHERE.removesuffix(".gii"))


def _courses(output, person, hemi, change):
    prefix = Results(output, f"sub-{person}{change}").prefix
    rows = [
        row for row in read_rows(Path(f"{prefix}hemi-{hemi}_{RIDGES}")) if row["depth"] != "n/a"
    ]
    points = [[float(row[f"fundus_{axis}"]) for axis in "xyz"] for row in rows]
    return np.array([row["name"] for row in rows]), np.array(points)


def _agreement(output, person, hemi):
    """In %, the primary and all stations within 2 mm of the same name with an atlas."""
    (names, points), (given, theirs) = (
        _courses(output, person, hemi, c) for c in ("bare", "plain")
    )
    gaps, nearest = KDTree(theirs).query(points)
    same = (gaps < 2) & (given[nearest] == names)
    return 100 * same[np.isin(names, PRIMARY)].mean(), 100 * same.mean()


def spheres(output, people):
    apart, r = [], []
    for person, hemi in (case for case in _cases(people) if sphere_of(*case).exists()):
        theirs = read_sphere(sphere_of(person, hemi))[0]
        for change in ("bare", "bareturned"):
            ours = _sphere(output, person, hemi, change)[0] / 100
            apart.append(70 * np.median(row_norm(ours - theirs)))
        scans = [Results(output, f"sub-{person}{change}") for change in ("plain", "bare")]
        cortex = np.all(
            [own.map(hemi, "space-fsaverage5_desc-cortex_dseg.label") for own in scans], 0
        )
        depths = [
            own.map(hemi, "space-fsaverage5_desc-travel_depth.shape")[cortex] for own in scans
        ]
        r.append(np.corrcoef(depths)[0, 1])
    if r:
        title = "Median distance from FreeSurfer's sphere, at radius 70 (mm)"
        yield Figure(title, apart[::2], "<= 3", 1)
        yield Figure("The same, turned at random", apart[1::2], "<= 3", 1)
        yield Figure("Depth on fsaverage5 through either sphere, r", r, ">= 0.9")
    own = (_sphere(output, *case, change) for case in _cases(people) for change in CHANGES[1:])
    folded = sum(np.count_nonzero(turned_over(np.float64(v), faces)) for v, faces in own)
    yield Figure("Folded triangles, in all", [folded], "<= 0", 0)


def figures_of(output, people):
    yield from spheres(output, people)
    fits = values(output, people, "bare", "template_fit", "hemisphere")
    yield Figure("`template_fit`: least, greatest", [fits.min(), fits.max()], ">= 0.8", 2)
    primary, everywhere = np.array([_agreement(output, *case) for case in _cases(people)]).T
    title = "Course as with an atlas, worst hemisphere (%)"
    yield Figure(f"{title}: primary sulci", [primary.min()], ">= 90", 1)
    yield Figure(f"{title}: all sulci", [everywhere.min()], ">= 80", 1)

    def change(one, other):
        a, b = (values(output, people, own, "length") for own in (one, other))
        return np.where(np.isnan(a) != np.isnan(b), 200, percent_change(a, b))

    given, shaken = change("plain", "bare"), change("bare", "bareshaken1")
    title = f"Length without an atlas, median, 90th percentile (%; worst {np.nanmax(given):.0f})"
    yield Figure(title, np.nanquantile(given, [0.5, 0.9]), "<= 3", 1)
    title = f"Shaken: length, 90th percentile (%; worst {np.nanmax(shaken):.1f})"
    yield Figure(title, [np.nanquantile(shaken, 0.9)], "<= 3", 1)
    title = "Turned at random: the largest change in length (%)"
    yield Figure(title, [np.nanmax(change("bare", "bareturned"))], "<= 3", 1)

    walls, areas = [], [values(output, people, c, "area", "lobes") for c in ("plain", "bare")]
    for person, hemi in _cases(people):
        scans = (Results(output, f"sub-{person}{own}") for own in ("plain", "bare"))
        a, b = (own.map(hemi, "desc-cortex_dseg.label") == 0 for own in scans)
        weights = read_labelled(person, hemi)[0].areas
        walls.append(2 * weights[a & b].sum() / (weights[a].sum() + weights[b].sum()))
    yield Figure(
        "Medial wall against the atlas's, Dice: median, worst",
        [np.median(walls), min(walls)],
        "",
        2,
    )
    apart = percent_change(*areas)
    yield Figure(
        "Area of a lobe against the atlas's (%): median, worst",
        [np.median(apart), apart.max()],
        "",
        1,
    )
