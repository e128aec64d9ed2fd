"""Whether the sulci are rightly named: real brains, with no atlas, changed in known ways."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import bids_sulcal
from bids_sulcal.inputs.surfaces.formats import read_mask
from bids_sulcal.inputs.surfaces.spheres import read_template
from bids_sulcal.measures.profiles import ProfileParameters
from bids_sulcal.measures.profiles.along import central_landmarks, profile_along
from bids_sulcal.measures.registration.registered import Registered
from bids_sulcal.measures.sulci.atlas.claims import from_destrieux
from bids_sulcal.measures.sulci.atlas.nomenclature import sources, sulcus_numbers
from bids_sulcal.measures.sulci.named import Sulci
from bids_sulcal.mesh.surface import Surface

from .compare import percent_change
from .datasets import DATA
from .figures import Figure
from .labelled import BARE, PEOPLE, hemispheres, read_labelled
from .perturbations import filled, resected, shaken, warped

EVERYONE = (*PEOPLE, *(person for person in BARE if person != "neonate"))
#: The eleven major sulci, in sets whose members lie far apart and so can be filled together.
FILLED = (
    ("central", "calcarine", "superior_temporal"),
    ("precentral", "parieto_occipital", "collateral"),
    ("postcentral", "cingulate", "inferior_frontal"),
    ("superior_frontal", "intraparietal", "collateral"),
)
MAJOR = {name for names in FILLED for name in names}
#: The frontal and orbital sulci, in two such sets.
FRONTAL = (("superior_frontal", "inferior_frontal", "olfactory"), ("middle_frontal", "orbital"))
FILLS = {"shortened": (0.65, 1), "bridged": (0.45, 0.55), "removed": (0, 1)}
#: In pieces, in % of 100 hemispheres at autopsy (doi 10.1007/s00276-013-1237-7).
AUTOPSY = {
    "precentral": 84,
    "postcentral": 70,
    "superior_frontal": 60,
    "inferior_frontal": 46,
    "superior_temporal": 41,
}
#: A lesion's centre on fsaverage's left white surface, its radius, and its hollow, in mm.
LESIONS = {
    "temporal": ((-42, 8, -32), 32, 0),
    "central": ((-45, -20, 45), 32, 0),
    "parietal": ((-38, -60, 45), 32, 15),
    "frontal": ((-20, 62, 5), 42, 0),
}
_DRAWN = {"CeS": "central", "StS": "superior_temporal", "IPS": "intraparietal", "CaS": "calcarine"}
_FAR = 30.0


@dataclass(frozen=True)
class Seen:
    """What is kept of one sulcus. `floor` (s,) has the vertices at its stations, but for gaps."""

    length: float
    depth: float
    pieces: int
    confidence: float
    floor: np.ndarray
    pits: np.ndarray


def seen(sulci, pial):
    """Of each sulcus, by name."""
    tree, found = KDTree(pial), {}
    for number, course in sulci.courses.items():
        own = sulci.found[number]
        found[sulci.names[number]] = Seen(
            (course.ridge_length + course.fundus_length) / 2,
            np.nanmean(course.depth),
            len(course.piece_lengths),
            own.name_confidence,
            tree.query(course.fundus[np.isfinite(course.depth)])[1],
            pial[[mark.vertex for mark in own.landmarks if mark.kind == "pit"]],
        )
    return found


class Trials:
    """The tests with a right answer, on one hemisphere. Each gives a value for each sulcus."""

    def __init__(self, white, pial, hemi):
        self.surfaces, self.hemi = (white, pial), hemi
        self.own = self.measured(white, pial)
        self.plain = seen(self.own.sulci, pial.vertices)

    def measured(self, white, pial):
        own = bids_sulcal.Hemisphere(white.vertices, pial.vertices, pial.faces, hemi=self.hemi)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            own.sulci  # noqa: B018
        return own

    def changes(self, other, lead=""):
        """In length and in depth, in %. What appears or vanishes has changed by 200."""
        other = {
            name.removeprefix(lead): own for name, own in other.items() if name.startswith(lead)
        }
        return {
            name: [percent_change(a.length, b.length), percent_change(a.depth, b.depth)]
            if (a := self.plain.get(name)) and (b := other.get(name))
            else [200, 200]
            for name in self.plain | other
        }

    def shake(self, seed):
        random = np.random.default_rng(seed)
        own = self.measured(*(Surface(shaken(s, random), s.topology) for s in self.surfaces))
        return self.changes(seen(own.sulci, own.pial))

    def fill(self, kind, names):
        """The sulcus before and after, where its floor has come up to within 2.5 mm of the hull."""
        (start, stop), surfaces, sulci = FILLS[kind], self.surfaces, self.own.sulci
        numbers = {name: sulcus_numbers()[name] for name in names if name in self.plain}
        for number in numbers.values():
            banks, fundus = sulci.labels == number, sulci.courses[number].fundus
            surfaces = filled(*surfaces, banks, fundus, start, stop)
        own, tree, found = self.measured(*surfaces), KDTree(self.own.pial), {}
        after = seen(own.sulci, own.pial)
        for name, number in numbers.items():
            course = sulci.courses[number]
            stretch = course.fundus[round(100 * start) + 3 : round(100 * stop) - 3]
            left = own.depth.travel[tree.query(stretch)[1]]
            # A bridge beside an interruption only widens that.
            sound = kind != "bridged" or np.isfinite(course.depth[35:65]).all()
            if sound and np.quantile(left, 0.5 if kind == "bridged" else 0.75) < 2.5:
                found[name] = self.plain[name], after.get(name)
        return found

    def warp(self, seed):
        """The share of its banks that it keeps."""
        before = self.own.sulci
        after = self.measured(*warped(*self.surfaces, np.random.default_rng(seed))).sulci.labels
        return {
            before.names[k]: np.average(
                after[own.vertices] == k, weights=own.weights * self.surfaces[1].areas[own.vertices]
            )
            for k, own in before.found.items()
        }

    def rename(self):
        known, sulci = self.own._known, self.own.sulci
        drawn = {f"own_{sulci.names[k]}": sulci.labels == k for k in sulci.found}
        with patch.object(known, "anatomy", replace(known.anatomy, drawn=drawn)):
            return self.changes(seen(Sulci.of(known), self.own.pial), "own_")

    def wrong_sphere(self, degrees, seed):
        """Its `name_confidence`. The fit is left as it was, so no guard withholds the names."""
        axis = np.random.default_rng(seed).normal(size=3)
        turn = Rotation.from_rotvec(degrees * axis / np.linalg.norm(axis), degrees=True)
        right = (registered := self.own._known[Registered]).on_left
        with patch.dict(vars(registered), on_left=replace(right, sphere=turn.apply(right.sphere))):
            found = Sulci.of(self.own._known)
        return {found.names[k]: own.name_confidence for k, own in found.found.items()}

    def lesion(self, name):
        """Its change in length, if it lies far from the lesion; and the share that is missing."""
        template, (centre, radius, hollow) = read_template("L"), LESIONS[name]
        places = KDTree(template.sphere).query(self.own.registration.on_left.sphere)[1]
        gone = np.linalg.norm(template.white.vertices[places] - centre, axis=1) < radius
        own = self.measured(*resected(*self.surfaces, gone, hollow))
        away = KDTree(self.own.pial[gone]).query(self.own.pial, distance_upper_bound=_FAR)[0]
        changes = self.changes(seen(own.sulci, own.pial))
        far = {k: changes[k][0] for k, was in self.plain.items() if away[was.floor].min() > _FAR}
        return far, own.registration.missing_share

    def in_labels(self, labels):
        """The share of its course that lies in its Destrieux `labels` (n,)."""
        numbers = {name: k for name, k in sulcus_numbers().items() if sources()[k].destrieux}
        return {
            name: np.mean(labels[own.floor] == numbers[name])
            for name, own in self.plain.items()
            if name in numbers
        }

    def has_knob(self):
        sulci, parameters = self.own.sulci, ProfileParameters()
        forwards = sulci.sides(self.surfaces[0], 1)[1]
        along = profile_along(self.own.width, sulci.courses[1], forwards, parameters)
        return np.isfinite(central_landmarks(along, sulci.found[1].places, parameters)[0])

    def thicker_in_front(self):
        """The central sulcus's front bank less its back bank, in mm: the motor bank is thick."""
        (white, pial), central = self.surfaces, self.own.sulci.found[1]
        facing = white.normals[central.vertices] @ self.own.sulci.frame.direction("anterior")
        thickness = np.linalg.norm(pial.vertices - white.vertices, axis=1)[central.vertices]
        return thickness[facing < -0.3].mean() - thickness[facing > 0.3].mean()


@dataclass
class Outcome:
    """All trials of one hemisphere."""

    person: str
    hemi: str
    plain: dict
    values: dict = field(default_factory=dict)


def try_hemisphere(case):
    seed, (person, hemi) = case
    white, pial, atlases = read_labelled(person, hemi)
    trials = Trials(white, pial, hemi)
    values = {kind: trials.fill(kind, FILLED[(seed + k) % 4]) for k, kind in enumerate(FILLS)}
    values["bridged"] |= trials.fill("bridged", FILLED[(seed + 3) % 4])
    values["frontal"] = trials.fill("shortened", FRONTAL[0]) | trials.fill("shortened", FRONTAL[1])
    values |= {"shake": trials.shake(seed), "warp": trials.warp(seed), "rename": trials.rename()}
    values |= {f"turn{d}": trials.wrong_sphere(d, seed + d) for d in (30, 90, 180)}
    values["lesion"], missing = trials.lesion(list(LESIONS)[seed % 4])
    central = {"missing": missing, "knob": trials.has_knob(), "motor": trials.thicker_in_front()}
    values |= {key: {"central": value} for key, value in central.items()}
    if "aparc.a2009s" in atlases:
        values["destrieux"] = trials.in_labels(from_destrieux(atlases["aparc.a2009s"]))
    if person == "S1":
        curves = {
            name: read_mask(DATA / f"drawn/sub-S1/{hemi.lower()}h.drawn_{short}.label", white)
            for short, name in _DRAWN.items()
        }
        labels = trials.own.sulci.labels
        values["drawn"] = {
            k: np.mean(labels[own] == sulcus_numbers()[k]) for k, own in curves.items()
        }
    values["areas"] = trials.own.table("brainvisa").set_index("name").area.dropna().to_dict()
    return Outcome(person, hemi, trials.plain, values)


def try_everyone():
    cases = [(person, hemi) for person in EVERYONE for hemi in hemispheres(person)]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        return list(pool.map(try_hemisphere, enumerate(cases)))


def pooled(outcomes, test, names=None):
    """The values of a `test`, each by whose it is."""
    return {
        f"{own.person} {own.hemi} {name}": value
        for own in outcomes
        for name, value in own.values.get(test, {}).items()
        if names is None or name in names
    }


def _share(title, values, is_right, target):
    wrong = [key for key, value in values.items() if not is_right(value)]
    more = f"; not {', '.join(wrong)}" * (0 < len(wrong) <= 3)
    share = [100 * (1 - len(wrong) / len(values))] if values else []
    return Figure(f"{title} (% of {len(values)}{more})", share, target, 1)


def by_sulcus(outcomes, test):
    """The mean of a `test` for each sulcus that has any."""
    own = {name: list(pooled(outcomes, test, [name]).values()) for name in sulcus_numbers()}
    return {name: np.mean(values, axis=0) for name, values in own.items() if values}


def fill_figures(outcomes):
    def read_short(pair):
        return pair[1] and abs(pair[1].length / pair[0].length - 0.65) <= 0.1

    yield _share(
        "Shortened by 35%: read within 10 points",
        pooled(outcomes, "shortened"),
        read_short,
        ">= 80",
    )
    yield _share(
        "The same, of the frontal and orbital sulci",
        pooled(outcomes, "frontal"),
        read_short,
        ">= 80",
    )
    yield _share(
        "Bridged: one piece more",
        pooled(outcomes, "bridged"),
        lambda pair: pair[1] and pair[1].pieces == pair[0].pieces + 1,
        ">= 90",
    )
    yield _share(
        "Removed: `n/a`, or `name_confidence` under 0.5",
        pooled(outcomes, "removed"),
        lambda pair: not pair[1] or pair[1].confidence < 0.5,
        ">= 90",
    )


def change_figures(outcomes):
    for title, names, target in (("all sulci", None, ">= 95"), ("major sulci", MAJOR, ">= 99")):
        kept = pooled(outcomes, "warp", names)
        yield _share(
            f"Warped: keep 80% of their banks, {title}", kept, lambda own: own >= 0.8, target
        )
    renamed = np.array(list(pooled(outcomes, "rename").values()))
    yield Figure(
        "Renamed: median change in length, depth (%)", np.median(renamed, axis=0), "<= 3", 1
    )
    yield Figure("The same, 90th percentile", np.quantile(renamed, 0.9, axis=0), "", 1)
    for degrees, target in ((30, ""), (90, "< 10"), (180, "< 10")):
        own = np.array(list(pooled(outcomes, f"turn{degrees}").values()))
        title = f"Sphere turned by {degrees} degrees: names that reach 0.7 (% of {len(own)})"
        yield Figure(title, [100 * np.mean(own >= 0.7)], target, 1)
    shake = pooled(outcomes, "shake")
    changes, worst = np.array(list(shake.values())), max(shake, key=lambda key: shake[key][0])
    title = f"Shaken: length, depth, 90th percentile (%; worst {shake[worst][0]:.0f}, {worst})"
    yield Figure(title, np.quantile(changes, 0.9, axis=0), "<= 3", 1)
    yield Figure(
        "Shaken: lengths in 90 that change by over 10%",
        [90 * np.mean(changes[:, 0] > 10)],
        "<= 1",
        1,
    )
    for title, names in (("all sulci", None), ("major sulci", MAJOR)):
        far = pooled(outcomes, "lesion", names)
        title = f"Over {_FAR:g} mm from a lesion: length within 5%, {title}"
        yield _share(title, far, lambda change: change < 5, ">= 100")
    yield Figure(
        "Their change: median, largest (%)", np.quantile(list(far.values()), [0.5, 1]), "", 1
    )
    yield _share(
        "Lesions that are flagged", pooled(outcomes, "missing"), lambda own: own > 0, ">= 100"
    )


def anatomy_figures(outcomes):
    plain = {f"{own.person} {own.hemi}": own.plain for own in outcomes}
    yield Figure("Fewest sulci found in a hemisphere", [min(map(len, plain.values()))], ">= 28", 0)
    counts = {name: sum(name in own for own in plain.values()) for name in sulcus_numbers()}
    rarest = min(counts.keys() - {"paracingulate"}, key=lambda name: (counts[name], name))
    # A sulcus that is lost would otherwise only improve the figures below.
    title = f"Hemispheres that have the sulcus most often missed, `{rarest}` (%)"
    yield Figure(title, [100 * counts[rarest] / len(plain)], ">= 50", 0)
    for name, target in (("paracingulate", ">= 50, <= 85"), ("mid_fusiform", ">= 90")):
        yield Figure(
            f"Hemispheres with a `{name}` (%)", [100 * counts[name] / len(plain)], target, 0
        )
    yield _share(
        "Central sulci in one piece", plain, lambda own: own["central"].pieces == 1, ">= 100"
    )
    motor = pooled(outcomes, "motor")
    yield _share(
        "Central sulci with the thicker bank in front", motor, lambda own: own > 0, ">= 100"
    )
    yield _share("Central sulci with a hand knob", pooled(outcomes, "knob"), bool, ">= 90")
    means = by_sulcus(outcomes, "destrieux")
    worst = min(means, key=means.get)
    title = f"Course within its Destrieux label (%; worst {100 * means[worst]:.0f}, {worst})"
    # No target: the anatomists' sulci go on beyond those labels, and part them otherwise.
    yield Figure(title, [100 * np.mean(list(means.values()))], "", 1)
    inside = pooled(outcomes, "destrieux")
    sure = {
        k: own
        for k, own in inside.items()
        if plain[k.rsplit(" ", 1)[0]][k.split()[2]].confidence >= 0.9
    }
    yield _share(
        "Names at 0.9 or more that Destrieux's labels share", sure, lambda own: own > 0.5, ">= 90"
    )
    rest = {key: own for key, own in inside.items() if key not in sure}
    yield _share("The same, of the other names", rest, lambda own: own > 0.5, "")
    if drawn := pooled(outcomes, "drawn"):
        yield _share(
            "Curves drawn on S1 that get their names", drawn, lambda own: own > 0.5, ">= 90"
        )
        worst = min(drawn, key=drawn.get)
        title = f"Their length under that name (%; worst {100 * drawn[worst]:.0f}, {worst})"
        yield Figure(title, [100 * np.mean(list(drawn.values()))], ">= 90", 1)


def pieces_figures(outcomes):
    for name, usual in AUTOPSY.items():
        share = [
            100 * np.mean([own.plain[name].pieces > 1 for own in outcomes if name in own.plain])
        ]
        yield Figure(
            f"`{name}` in pieces (%; {usual} at autopsy)",
            share,
            f">= {usual - 25}, <= {usual + 25}",
            0,
        )


def reconstruction_figures(outcomes):
    scans = {(own.person, own.hemi): own.plain for own in outcomes}
    pairs = {
        f"{hemi} {name}": (first, scans["recon2", hemi][name])
        for hemi in "LR"
        for name, first in scans["recon1", hemi].items()
        if name in scans["recon2", hemi]
    }
    changes = [percent_change(a.length, b.length) for a, b in pairs.values()]
    title = f"Two reconstructions: median change in length (%; worst {max(changes):.0f})"
    yield Figure(title, [np.median(changes)], "<= 2.5", 1)
    yield _share(
        "Two reconstructions: `n_pieces` equal",
        pairs,
        lambda own: own[0].pieces == own[1].pieces,
        ">= 90",
    )
    areas = {(own.person, own.hemi): own.values["areas"] for own in outcomes}
    changes = [
        percent_change(*(areas[scan, hemi].get(name, 0) for scan in ("recon1", "recon2")))
        for hemi in "LR"
        for name in areas["recon1", hemi] | areas["recon2", hemi]
    ]
    high = np.quantile(changes, 0.9)
    title = f"Two reconstructions: median change in a label's area (%; 90th percentile {high:.0f})"
    yield Figure(title, [np.median(changes)], "< 4", 1)
    gaps = []
    for hemi in "LR":
        a, b = (
            np.vstack([own.pits for own in scans[scan, hemi].values()])
            for scan in ("recon1", "recon2")
        )
        gaps += [*KDTree(a).query(b)[0], *KDTree(b).query(a)[0]]
    yield Figure(
        "Two reconstructions: pits within 3 mm (%)",
        [100 * np.mean(np.array(gaps) <= 3)],
        ">= 88",
        1,
    )


def neonate_figures():
    found = [Trials(*read_labelled("neonate", hemi)[:2], hemi).plain for hemi in "LR"]
    yield Figure(
        "Major sulci of the newborn template (L, R)",
        [len(MAJOR & own.keys()) for own in found],
        ">= 11",
        0,
    )


def sulcus_table(outcomes):
    """A row for each sulcus, as Markdown."""
    yield (
        "| Sulcus | Found in | In its Destrieux label (%) | `name_confidence` | Length (mm) "
        "| In pieces (%) | Shaken: length (%) | Shaken: depth (%) | Two reconstructions (%) "
        "| Warped: banks kept (%) |"
    )
    yield "|---|---|---|---|---|---|---|---|---|---|"
    scans = {(own.person, own.hemi): own.plain for own in outcomes}
    inside, kept = by_sulcus(outcomes, "destrieux"), by_sulcus(outcomes, "warp")
    for name in sulcus_numbers():
        own = [outcome.plain[name] for outcome in outcomes if name in outcome.plain]
        lengths = [sulcus.length for sulcus in own]
        noisy = np.array(list(pooled(outcomes, "shake", [name]).values()))
        twice = [[scans[scan, hemi].get(name) for scan in ("recon1", "recon2")] for hemi in "LR"]
        apart = [percent_change(a.length, b.length) if a and b else 200 for a, b in twice if a or b]
        cells = (
            len(own),
            f"{100 * inside[name]:.0f}" if name in inside else "n/a",
            f"{np.median([sulcus.confidence for sulcus in own]):.2f}",
            f"{np.mean(lengths):.0f} ± {np.std(lengths):.0f}",
            f"{100 * np.mean([sulcus.pieces > 1 for sulcus in own]):.0f}",
            *(f"{np.median(changes):.1f} ({max(changes):.0f})" for changes in noisy.T),
            f"{max(apart):.1f}" if apart else "n/a",
            f"{100 * kept[name]:.0f}",
        )
        yield f"| `{name}` | {' | '.join(map(str, cells))} |"


def sections(outcomes):
    parts = anatomy_figures, fill_figures, change_figures, pieces_figures, reconstruction_figures
    everyone = (figure for part in parts for figure in part(outcomes))
    yield f"Names ({len(outcomes)} hemispheres)", [*everyone, *neonate_figures()]
