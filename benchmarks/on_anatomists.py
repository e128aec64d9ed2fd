"""Whether the names are those that anatomists gave, and our measures beside BrainVISA's.

Banks deeper than 3 mm are scored, by their area. Names are compared by group: a sulcus with the
labels that hold it. The Sylvian fissure and the insula are in no group.
"""

import warnings
from dataclasses import fields, replace
from functools import cache
from itertools import product
from unittest.mock import patch

import nibabel as nib
import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import bids_sulcal
from bids_sulcal.inputs.surfaces.spheres import read_our_atlas, read_template
from bids_sulcal.measures.registration.registered import Registered
from bids_sulcal.measures.sulci.costs import Costs
from bids_sulcal.measures.sulci.folding.climbing import Floors
from bids_sulcal.measures.sulci.named import Sulci
from bids_sulcal.measures.sulci.naming.confidence import Evidence
from bids_sulcal.measures.sulci.naming.identify import identify
from bids_sulcal.measures.sulci.naming.placing import place

from .datasets import DATA
from .figures import Figure
from .on_naming import MAJOR

EXPERT = DATA / "expert"
_LEAST_DEPTH, _RIGHT, _SURE = 3.0, 0.7, 0.9
#: Labels that anatomists count with another, though they hold no part of our sulcus.
_JOINED = {
    "S.C.sylvian.": "S.C.",
    "S.O.T.lat.int.": "S.O.T.lat.ant.",
    "S.O.p.": "OCCIPITAL",
    "S.C.LPC.": "S.p.C.",
    "S.Li.post.": "S.Li.ant.",
}
_UNGROUPED = ("INSULA", "F.C.L.r.sc.ant.", "F.C.L.r.sc.post.", "S.GSM.")
#: The weights that matter most, and the values among which other people choose.
WEIGHTS = {
    "sheet_reach": (11.0, 16.0, 22.0),
    "bend": (14.0, 26.0, 40.0),
    "tempering": (0.15, 0.35, 0.55),
}
#: A large label has this mean surface in BrainVISA, in mm².
_LARGE = 1000
#: BrainVISA's measures, and the nearest of ours.
_MEASURES = (
    ("surface", "area"),
    ("surface", "medial_area"),
    ("maxdepth", "depth_max"),
    ("meandepth", "depth_mean"),
    ("hull_junction_length", "total_length"),
)


@cache
def groups():
    """The group of each sulcus and label, which is called after its first sulcus if it has any."""
    atlas, found = read_our_atlas(), {}
    for members in atlas.groups:
        names = [atlas.definitions[k].name for k in sorted(set(atlas.sulcus_of[members])) if k]
        names += [atlas.labels[k] for k in sorted(set(atlas.label_of[members])) if k]
        found |= dict.fromkeys(names, names[0]) if names and not set(names) & {*_UNGROUPED} else {}
    joined = {found[one]: found[other] for one, other in _JOINED.items()}
    return {name: joined.get(group, group) for name, group in found.items()}


@cache
def labelled():
    """By person and side: each hemisphere, and the anatomists' label (n,) at its vertices."""
    found = {}
    for annot in sorted(EXPERT.glob("sub-*/truth/?h.expert.annot")):
        keys, _, names = nib.freesurfer.read_annot(annot)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            hemisphere = bids_sulcal.load_hemisphere(annot.parents[1], annot.name[0].upper())
        found[annot.parents[1].name, annot.name[0].upper()] = (
            hemisphere,
            np.char.decode(names)[keys],
        )
    return found


def with_costs(**values):
    defaults = tuple(values.get(field.name, field.default) for field in fields(Costs))
    return patch.object(Costs.__init__, "__defaults__", defaults)


def named_banks(**weights):
    """A row for each deep vertex that the anatomists labelled, with our names by the `weights`."""
    tables = []
    for (person, hemi), (hemisphere, expert) in labelled().items():
        with with_costs(**weights):
            sulci = Sulci.of(known := hemisphere._known)
            evidence = _evidence(known, sulci)
        table = pd.DataFrame(
            {"person": person, "hemi": hemi, "area": known.pial.areas, "expert": expert}
        )
        table["sulcus"] = pd.Series(sulci.labels).map(sulci.names)
        table["label"] = pd.Series(sulci.brainvisa.labels).map(sulci.brainvisa.names)
        for column in ("sulcus", "label"):
            table[f"{column}_evidence"] = table[column].map(evidence)
        tables.append(table[(hemisphere.depth.travel > _LEAST_DEPTH) & (expert != "unknown")])
    banks = pd.concat(tables, ignore_index=True)
    return banks.assign(
        **{f"{c}_group": banks[c].map(groups()) for c in ("expert", "sulcus", "label")}
    )


def _evidence(known, sulci):
    features, atlas, registered = known[Floors].features, sulci.atlas, known[Registered]
    placed = place(
        features, registered.on_left, read_template("L"), registered.missing, atlas.alignment
    )
    names, labels = identify(features, atlas, placed), sulci.brainvisa
    regions = {
        sulci.names[k]: (atlas.sulcus_of == k, s.vertices, s.weights)
        for k, s in sulci.found.items()
    }
    for k in labels.confidence:
        vertices = np.flatnonzero(labels.labels == k)
        regions[labels.names[k]] = atlas.label_of == k, vertices, labels.membership[vertices]
    return {
        name: replace(Evidence.of(features, names, *region), is_label=name in labels.names.values())
        for name, region in regions.items()
    }


def share_right(banks, column):
    banks = banks.dropna(subset="expert_group")
    return 100 * np.average(banks.expert_group == banks[f"{column}_group"], weights=banks.area)


def overlaps(banks, column="sulcus"):
    """The Dice of each group that the anatomists found, pooled over hemispheres."""
    banks = banks.dropna(subset="expert_group")
    theirs, ours = (banks.groupby(key).area.sum() for key in ("expert_group", f"{column}_group"))
    right = banks[banks.expert_group == banks[f"{column}_group"]].groupby("expert_group").area.sum()
    return (2 * right / theirs.add(ours, fill_value=0)).reindex(theirs.index).fillna(0)


def areas_follow(banks):
    """The correlation of the major sulci's log areas with the anatomists', less each one's mean."""
    banks = banks.dropna(subset="expert_group")
    areas = {
        key: banks.groupby([key, "person", "hemi"])
        .area.sum()
        .rename_axis(["group", "person", "hemi"])
        for key in ("expert_group", "sulcus_group")
    }
    logs = np.log(pd.DataFrame(areas).loc[sorted(MAJOR)].fillna(1))
    return (logs - logs.groupby("group").transform("mean")).corr().iloc[0, 1]


def outcomes(banks):
    """A row for each of our sulci and labels: its `evidence`, and whether it is `right`."""
    rows = []
    for column, theirs, ours in (
        ("sulcus", "expert_group", "sulcus_group"),
        ("label", "expert", "label"),
    ):
        for (person, _, _), own in banks.dropna(subset=[theirs, ours]).groupby(
            ["person", "hemi", column]
        ):
            right = np.average(own[theirs] == own[ours], weights=own.area) >= _RIGHT
            rows.append((person, column, own[f"{column}_evidence"].iloc[0], right))
    return pd.DataFrame(rows, columns=["person", "kind", "evidence", "right"])


def fit_odds(rows):
    """The intercept and the slopes of the logistic model of `name_confidence`."""
    model = LogisticRegression(C=100).fit([own.terms for own in rows.evidence], rows.right)
    return np.r_[model.intercept_, model.coef_[0]]


def left_out():
    """Each person's banks and confidences, by the weights and odds that suit the others best."""
    tried = [
        named_banks(**dict(zip(WEIGHTS, own, strict=True))) for own in product(*WEIGHTS.values())
    ]
    banks, confidences = [], []
    for person in tried[0].person.unique():
        best = max(tried, key=lambda own: share_right(own[own.person != person], "label"))
        rows = outcomes(best)
        base, *slopes = fit_odds(rows[rows.person != person])
        rows = rows[rows.person == person]
        banks.append(best[best.person == person])
        confidences.append(
            rows.assign(
                confidence=expit(base + np.array([own.terms for own in rows.evidence]) @ slopes)
            )
        )
    return pd.concat(banks), pd.concat(confidences)


def as_shipped():
    rows = outcomes(banks := named_banks())
    return banks, rows.assign(confidence=[own.probability for own in rows.evidence])


def agreement(banks, confidences):
    each = [share_right(own, "label") for _, own in banks.groupby(["person", "hemi"])]
    yield Figure("`brainvisa`: right by group (%)", [share_right(banks, "label")], ">= 87", 1)
    yield Figure("The same, in each hemisphere", each, "", 1)
    exact = 100 * np.average(banks.expert == banks.label, weights=banks.area)
    yield Figure("`brainvisa`: right by label (%)", [exact], ">= 83", 1)
    named = share_right(banks.dropna(subset="sulcus"), "sulcus")
    yield Figure("`sulci`: right, of what we name (%)", [named], ">= 90", 1)
    dice = overlaps(banks)[sorted(MAJOR)]
    yield Figure("Major sulci: mean Dice", [dice.mean()], ">= 0.89")
    yield Figure(f"Major sulci: least Dice, `{dice.idxmin()}`", [dice.min()], ">= 0.8")
    yield Figure("Their areas follow the anatomists', r", [areas_follow(banks)], ">= 0.7", 2)
    for kind, (low, high) in product(("sulcus", "label"), ((_SURE, 1), (0.5, _SURE), (0, 0.5))):
        own = confidences[(confidences.kind == kind) & confidences.confidence.between(low, high)]
        title = f"A {kind} at a confidence of {low} to {high} is 70% right (% of {len(own)})"
        if len(own) or low == _SURE:
            yield Figure(
                title, [100 * own.right.mean()], ">= 90" * (low == _SURE and kind == "sulcus"), 0
            )


def beside_brainvisa():
    """Our table against BrainVISA's own measures of the folds that the anatomists labelled so."""
    tables = []
    for (person, hemi), (hemisphere, _) in labelled().items():
        theirs = pd.read_csv(EXPERT / f"{person}/truth/{hemi.lower()}h.brainvisa.tsv", sep="\t")
        tables.append(theirs.merge(hemisphere.table("brainvisa"), on="name"))
    both = pd.concat(tables).set_index("name")
    large = both.surface.groupby("name").transform("mean") >= _LARGE
    for (theirs, ours), (title, rows) in product(
        _MEASURES, (("labels", both), ("large labels", both[large]))
    ):
        pairs = rows[[theirs, ours]]
        logs = np.log(pairs := pairs[(pairs > 0).all(axis=1)])
        within = logs - logs.groupby("name").transform("mean")
        values = (
            (pairs[ours] / pairs[theirs]).median(),
            pairs.corr().iloc[0, 1],
            within.corr().iloc[0, 1],
        )
        yield Figure(
            f"`{ours}` and {theirs}, {len(pairs)} {title}: ratio, r, r within a label",
            values,
            "",
            2,
        )


def sections():
    yield "Against anatomists, with each person left out of the fitting", agreement(*left_out())
    banks, confidences = as_shipped()
    odds = Figure("The odds of `name_confidence`, fitted to all", fit_odds(confidences), "", 1)
    yield "Against anatomists, as shipped", [*agreement(banks, confidences), odds]
    both = pd.DataFrame({column: overlaps(banks, column) for column in ("sulcus", "label")})
    yield (
        "Dice of each group, as sulci and as labels",
        [Figure(f"`{k}`", v, "", 2) for k, v in both.iterrows()],
    )
    yield "Beside BrainVISA's measures", beside_brainvisa()
