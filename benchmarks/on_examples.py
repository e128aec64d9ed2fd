"""Names from the user's examples: how well they transfer, and what they cost."""

import tempfile
import tomllib
import warnings
from collections import defaultdict
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import numpy as np

import bids_sulcal
from bids_sulcal.measures.examples.checking import dice
from bids_sulcal.measures.lines.curves import Lines
from bids_sulcal.measures.sulci.folding.climbing import Floors
from bids_sulcal.measures.sulci.folding.folds import Network, find_folds

from .costs import cost
from .datasets import DATA, write_gifti_hemisphere, write_label
from .figures import Figure
from .labelled import hemispheres, read_labelled
from .on_naming import EVERYONE, FILLED, MAJOR
from .perturbations import filled, warped

EXAMPLES, COUNTS = ("adult1", "adult2", "mdtb", "S1"), (1, 2, 4)
OTHERS = [person for person in EVERYONE if person not in (*EXAMPLES, "recon2")]
MACAQUE, MAPS = DATA / "more/macaque", DATA / "drawn/fsaverage"


@contextmanager
def scratch_folder():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        yield Path(folder)


def write_example(folder, person, hemi, own, labels):
    """The `labels` (n,) of a measured hemisphere, by name."""
    write_gifti_hemisphere(folder, person, hemi, own.white, own.pial, own.faces)
    (place := folder / f"sub-{person}/label").mkdir(exist_ok=True)
    for name, mask in labels.items():
        write_label(place / f"{hemi.lower()}h.{name}.label", np.flatnonzero(mask))


def masks(sulci, lead=""):
    return {lead + sulci.names[number]: sulci.labels == number for number in sulci.found}


def measured(scratch, surfaces, hemi, atlases=(), config=None):
    white, pial = surfaces
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        write_gifti_hemisphere(Path(folder), "x", hemi, white.vertices, pial.vertices, pial.faces)
        return bids_sulcal.load_hemisphere(folder, hemi, sulci_atlases=atlases, config=config)


def overlaps(own, found, wanted):
    """The Dice of each `wanted` label with the one that was `found` under its name."""
    areas, nothing = own._known.pial.areas, np.zeros(len(own.pial), bool)
    return {name: dice(found.get(name, nothing), mask, areas) for name, mask in wanted.items()}


def after_filling(scratch, own, seg, names, *options):
    """Whether each of the sulci is absent or doubted, once it is filled in to within 2.5 mm."""
    sulci, surfaces = own.atlas_sulci[seg], (own._known.white, own._known.pial)
    numbers = [k for k in sulci.courses if sulci.names[k] in names]
    for k in numbers:
        surfaces = filled(*surfaces, sulci.labels == k, sulci.courses[k].fundus, 0, 1)
    changed = measured(scratch, surfaces, own._known.anatomy.hemi, *options)
    after, scale = changed.atlas_sulci[seg].found, np.ptp(own.pial, axis=0).max() / 165
    for k in numbers:
        floor = [
            np.linalg.norm(own.pial - x, axis=1).argmin() for x in sulci.courses[k].fundus[::4]
        ]
        if np.quantile(changed.depth.travel[floor], 0.75) < 2.5 * scale:
            yield k not in after or after[k].name_confidence < 0.5


def _summary(values):
    return np.quantile(list(values), [0.5, 0.1, 0])


def adults():
    """Our own labels under other names. This shows transfer, not truth."""
    with scratch_folder() as scratch:
        for place, person in enumerate(EXAMPLES):
            for hemi in "LR":
                own = measured(scratch, read_labelled(person, hemi)[:2], hemi)
                for count in (count for count in COUNTS if place < count):
                    write_example(
                        scratch / f"of{count}", person, hemi, own, masks(own.sulci, "my_")
                    )
        atlases = [f"of{count}={scratch}/of{count}" for count in COUNTS]
        found, gone, central = defaultdict(list), [], []
        sides = [(person, hemi) for person in OTHERS for hemi in hemispheres(person)]
        for place, (person, hemi) in enumerate(sides):
            own = measured(
                scratch, read_labelled(person, hemi)[:2], hemi, [*atlases, f"maps={MAPS}"]
            )
            ours = masks(own.sulci, "my_")
            for count in COUNTS:
                for name, value in overlaps(
                    own, masks(own.atlas_sulci[f"of{count}"]), ours
                ).items():
                    found[count, name[3:] in MAJOR].append(value)
            theirs = {n.rpartition("_")[2]: m for n, m in masks(own.atlas_sulci["maps"]).items()}
            central += overlaps(own, theirs, {"central": ours["my_central"]}).values()
            names = [f"my_{name}" for name in FILLED[place % len(FILLED)]]
            gone += after_filling(scratch, own, "of2", names, atlases[1:2])
    for count in COUNTS:
        people = "one person" if count == 1 else f"{count} people"
        for major, title in ((True, "eleven major sulci"), (False, "other 25")):
            values = _summary(found[count, major])
            yield Figure(f"From {people}: the {title}", values, "", 2)
    yield Figure("From 2, the major ones' median", _summary(found[2, True])[:1], ">= 0.8", 2)
    yield Figure(
        f"Filled in, and absent or doubted (% of {len(gone)})", [100 * np.mean(gone)], ">= 90", 0
    )
    yield Figure("The central sulcus from maps on fsaverage", _summary(central), ">= 0.8", 2)


def costs():
    """Of the whole command on S1's left hemisphere, with five hemispheres as examples."""
    with scratch_folder() as scratch:
        for person, hemi in [*product(EXAMPLES[:2], "LR"), (EXAMPLES[2], "L")]:
            own = measured(scratch, read_labelled(person, hemi)[:2], hemi)
            write_example(scratch / "five", person, hemi, own, masks(own.sulci, "my_"))
        white, pial, _ = read_labelled("S1", "L")
        write_gifti_hemisphere(scratch / "in", "S1", "L", white.vertices, pial.vertices, pial.faces)
        plain = scratch / "in", scratch / "out", "participant", "--overwrite", "--nprocs", 1
        taught = *plain, "--sulci-atlas", f"five={scratch}/five"
        cost(*plain)  # warms the caches
        first, pairs = cost(*taught), [(cost(*plain), cost(*taught)) for _ in range(3)]
    ratio = np.median([after.cpu / before.cpu for before, after in pairs])
    yield Figure("CPU time with 34 further sulci, over that without", [ratio], "<= 1.5", 2)
    yield Figure("Preparing the atlas, once (CPU s)", [first.cpu - pairs[0][1].cpu], "", 0)
    yield Figure("Peak memory of a process, that included (GB)", [first.gigabytes], "< 1", 2)


def macaque_labels(hemi):
    """The hemisphere, and its model-labelled sulci (n,) by name."""
    own = bids_sulcal.load_hemisphere(MACAQUE, hemi, config="auto")
    known = own._known
    folds = find_folds(known[Floors].banks, Network.of(known[Lines]), {}).labels
    seeds = tomllib.loads(Path(__file__).with_name("macaque.toml").read_text())[hemi]
    return own, {name: np.isin(folds, folds[vertices]) for name, vertices in seeds.items()}


def macaque(seeds=range(3)):
    """From the left hemisphere alone."""
    with scratch_folder() as scratch:
        sides = {hemi: macaque_labels(hemi) for hemi in "LR"}
        write_example(scratch / "atlas", "macaque", "L", *sides["L"])
        options = [f"monkey={scratch}/atlas"], "auto"

        def found(hemi, seed=None):
            own, labels = sides[hemi]
            surfaces = own._known.white, own._known.pial
            surfaces = surfaces if seed is None else warped(*surfaces, np.random.default_rng(seed))
            changed = measured(scratch, surfaces, hemi, *options)
            return changed, overlaps(own, masks(changed.atlas_sulci["monkey"]), labels)

        right, overlap = found("R")
        cases = {"The right hemisphere": [*overlap.values()]} | {
            f"The {side}, warped": [x for seed in seeds for x in found(hemi, seed)[1].values()]
            for hemi, side in (("L", "left"), ("R", "right"))
        }
        for title, values in cases.items():
            yield Figure(f"{title}: median", [np.median(values)], ">= 0.85", 2)
            yield Figure("Its 10th percentile, and least", _summary(values)[1:], "", 2)
        apart = (
            ("central", "inferior_occipital"),
            ("principal", "cingulate"),
            ("arcuate", "occipitotemporal"),
        )
        gone = [
            x for names in apart for x in after_filling(scratch, right, "monkey", names, *options)
        ]
        yield Figure(
            f"Filled in, and absent or doubted (% of {len(gone)})",
            [100 * np.mean(gone)],
            ">= 90",
            0,
        )
        people = (read_labelled(person, "L")[:2] for person in ("mdtb", "hcp", "neonate"))
        named = [len(measured(scratch, own, "L", *options).atlas_sulci) for own in people]
        yield Figure("Of three human hemispheres, those that it names", [sum(named)], "<= 0", 0)
