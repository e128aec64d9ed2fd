"""How still the sulci and lobes hold, and whether they follow the anatomy."""

import tempfile
from contextlib import contextmanager
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import spearmanr

from bids_sulcal.inputs.surfaces.formats import read_surface
from bids_sulcal.measures.declaration import RIGHT_OFFSET
from bids_sulcal.measures.sulci.atlas.claims import from_destrieux
from bids_sulcal.measures.sulci.atlas.nomenclature import PRIMARY, sources, sulcus_names
from bids_sulcal.mesh.arrays import row_dot

from .compare import percent_change
from .datasets import Results, read_curves, read_rows, run
from .figures import Figure
from .labelled import PEOPLE, hemispheres, read_labelled, write_changed

SHAKES = ("shaken1", "shaken2", "shaken3")
CHANGES = (*SHAKES, "subdivided", "resampled", "enlarged", "gyri")
_COLUMNS = ("length", "sulcal_depth_mean", "medial_area", "width_mean")
_NAMES = list(sulcus_names().values())


def measure(scratch, people, changes):
    root, output = Path(scratch, "in"), Path(scratch, "out")
    for person in people:
        for change in ("plain", *changes):
            for hemi in hemispheres(person):
                write_changed(root / f"sub-{person}{change}", person, hemi, change)
    options = "--measures", "sulci", "--no-report", "--output-spaces", "none"
    run(root, output, "participant", *options)
    return output


@contextmanager
def measured(people, changes=CHANGES):
    """An output folder with each of `people` as they are, and with each of the `changes`."""
    with tempfile.TemporaryDirectory() as scratch:
        yield measure(scratch, people, changes)


def _cases(people):
    return [(person, hemi) for person in people for hemi in hemispheres(person)]


@cache
def values(output, people, change, column, seg="sulci"):
    """(hemispheres, regions); NaN where there is none."""
    tables = (Results(output, f"sub-{p}{change}").table(hemi, seg) for p, hemi in _cases(people))
    return np.array([[float(r[column].replace("n/a", "nan")) for r in t.values()] for t in tables])


def changes(output, people, kinds, column, seg="sulci"):
    """In %, (kinds, hemispheres, regions). What appears or vanishes has changed by 200."""
    plain = values(output, people, "plain", column, seg)
    others = np.array([values(output, people, kind, column, seg) for kind in kinds])
    return np.where(np.isnan(plain) != np.isnan(others), 200, percent_change(plain, others))


def _spread(title, change, target, labels):
    """The 90th percentile, with the median and the worst case in the title."""
    worst = np.unravel_index(np.nanargmax(change), change.shape)
    (person, hemi), name = (own[place] for own, place in zip(labels, worst[-2:], strict=True))
    more = f"median {np.nanmedian(change):.1f}; worst {change[worst]:.0f}, {person} {hemi} {name}"
    return Figure(f"{title}, 90th percentile (%; {more})", [np.nanquantile(change, 0.9)], target, 1)


def steadiness(output, people, title, kinds):
    for column in _COLUMNS:
        change = changes(output, people, kinds, column)
        yield _spread(f"{title}: `{column}`", change, "<= 3", (_cases(people), _NAMES))
    change = changes(output, people, kinds, "length")
    jumps = [90 * np.mean(change[np.isfinite(change)] > 10)]
    yield Figure(f"{title}: lengths in 90 that change by over 10%", jumps, "<= 1", 1)
    lobes = list(Results(output, f"sub-{people[0]}plain").table("L", "lobes"))
    for column in ("fundus_length", "crown_length"):
        change = changes(output, people, kinds, column, "lobes")
        yield _spread(f"{title}: `{column}` by lobe", change, "<= 5", (_cases(people), lobes))


def wall_shifts(output, people, kinds):
    """How far shaking moves the banks themselves towards each other, in % of the mean width."""
    shifts = []
    for kind, (person, hemi) in product(kinds, _cases(people)):
        plain, pial = Results(output, f"sub-{person}plain"), read_labelled(person, hemi)[1]
        moved = read_surface(output.parent / f"in/sub-{person}{kind}/surf/{hemi.lower()}h.pial")[0]
        valid = np.isin(plain.map(hemi, "desc-widthsource_dseg.label"), [1, 3])
        weights = pial.areas * plain.map(hemi, "desc-sulci_membership.shape") * valid
        labels = plain.map(hemi, "desc-sulci_dseg.label") % RIGHT_OFFSET
        closing, width = (
            np.bincount(labels, weights * own)[np.unique(labels[weights > 0])]
            for own in (
                2 * row_dot(moved - pial.vertices, pial.normals),
                plain.map(hemi, "width.shape"),
            )
        )
        shifts += list(100 * np.abs(closing) / width.clip(1e-9))
    title = "Shaken: the gap between the banks themselves, 90th percentile (%)"
    return Figure(title, [np.quantile(shifts, 0.9)], "", 1)


def _placement(output, person, hemi):
    """Of each sulcus: its median distance from a fundus, and its share in its Destrieux label."""
    prefix = f"{Results(output, f'sub-{person}plain').prefix}hemi-{hemi}_desc-"
    fundi = KDTree(np.concatenate(read_curves(Path(f"{prefix}lines_curves.tsv"), "fundus")))
    _, pial, atlases = read_labelled(person, hemi)
    labels = np.full(len(pial), np.nan)
    if "aparc.a2009s" in atlases:
        labels = from_destrieux(atlases["aparc.a2009s"])
    rows, vertices = read_rows(Path(f"{prefix}sulci_curves.tsv")), KDTree(pial.vertices)
    for number, name in sulcus_names().items():
        own = [row for row in rows if row["name"] == name and row["depth"] != "n/a"]
        points = np.array([[float(row[f"fundus_{axis}"]) for axis in "xyz"] for row in own])
        if not own:
            yield np.nan, np.nan
            continue
        met = labels[vertices.query(points)[1]]
        yield (
            np.median(fundi.query(points)[0]),
            np.mean(np.where(np.isnan(met), met, met == number)),
        )


def anatomy(output, people):
    found = np.isfinite(values(output, people, "plain", "length")).sum(axis=1)
    yield Figure("Fewest sulci found in a hemisphere", [found.min()], ">= 28", 0)
    gaps = values(output, people, "plain", "gap_length")[:, _NAMES.index("central")]
    yield Figure("Longest interruption of a central sulcus (mm)", [gaps.max()], "<= 0", 1)
    apart, agree = np.array([list(_placement(output, *case)) for case in _cases(people)]).T
    title = f"Course to the nearest fundus, median (mm; worst sulcus {np.nanmax(apart):.1f})"
    yield Figure(title, [np.nanmedian(apart)], "<= 1.5", 2)
    if np.isfinite(agree).any():
        labelled = [bool(sulcus.destrieux) for sulcus in sources().values()]
        means = 100 * np.nanmean(agree[labelled], axis=1)
        shares = [means[[_NAMES.index(name) for name in PRIMARY]].mean(), means.mean()]
        worst = f"worst {means.min():.0f}, {_NAMES[means.argmin()]}"
        yield Figure(f"Course within its Destrieux label (%; primary, all; {worst})", shares, "", 0)


def figures_of(output, people):
    yield from steadiness(output, people, "Shaken", SHAKES)
    yield wall_shifts(output, people, SHAKES)
    yield from steadiness(output, people, "Subdivided", ("subdivided",))
    yield from steadiness(output, people, "Resampled", ("resampled",))
    yield from anatomy(output, people)

    plain, larger = (values(output, people, kind, "length") for kind in ("plain", "enlarged"))
    growth = 100 * (larger / plain - 1)
    within = f"{np.mean(np.abs(growth - 10) <= 2):.0%} within the target"
    title = f"A brain enlarged by 10%: median growth in length (%; {within})"
    yield Figure(title, [np.nanmedian(growth)], ">= 8, <= 12", 1)
    both = tuple(person for person in people if len(PEOPLE[person][2]) > 1)
    change = changes(output, both, ("gyri",), "length")
    title = f"Desikan against Destrieux: median change in length (%; worst {np.nanmax(change):.1f})"
    yield Figure(title, [np.nanmedian(change)], "<= 5", 1)

    change = changes(output, people, (*SHAKES, "subdivided", "resampled"), "length")
    confidence = values(output, people, "plain", "confidence")
    change, confidence = change.max(axis=0)[confidence >= 0], confidence[confidence >= 0]
    rho = [spearmanr(confidence, change)[0]]
    yield Figure("`confidence` against the largest change in length, Spearman", rho, "<= -0.3", 2)
    bands = [np.digitize(confidence, [0.5, 0.7]) == band for band in range(3)]
    title = "Under 0.5, up to 0.7, and above: "
    yield Figure(f"{title}sulci", [band.sum() for band in bands], "", 0)
    yield Figure(f"{title}its median (%)", [np.median(change[band]) for band in bands], "", 1)
    yield Figure(f"{title}over 10% (%)", [100 * np.mean(change[b] > 10) for b in bands], "", 0)


def reconstructions(output):
    for column, target in zip(_COLUMNS, ("<= 2.5", "<= 2", "", ""), strict=True):
        first, second = (values(output, (p,), "plain", column) for p in ("recon1", "recon2"))
        change = np.where(np.isnan(first) != np.isnan(second), 200, percent_change(first, second))
        worst = f"worst {np.nanmax(change):.0f}, {_NAMES[np.nanargmax(change) % len(_NAMES)]}"
        yield Figure(f"Median change in `{column}` (%; {worst})", [np.nanmedian(change)], target, 1)
        if column == "length":
            share = [100 * np.mean(change[np.isfinite(change)] > 10)]
            yield Figure("Lengths that change by over 10% (%)", share, "<= 12", 1)
