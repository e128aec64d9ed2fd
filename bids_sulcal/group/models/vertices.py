"""The model at every vertex of a template."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ...errors import InputError
from ...measures.declaration import Entry
from ...measures.parcellation import Parcellation
from ...measures.thickness import THICKNESS
from ...mesh.arrays import Floats, Ints, Mask
from ...outputs.catalogue import HEMISPHERE_FILES
from ...outputs.folder import OutputFolder
from ...outputs.group_catalogue import CLUSTER_COLUMNS, VERTEX_STATISTICS
from ...outputs.names import as_label
from ...report.content import Finding
from ...report.statistics import statistic_figure
from ...stats.clusters import Clusterer, Corrected, Null, correct
from ...stats.combination import Fisher
from ...stats.contrasts import Contrast
from ...stats.nulls import resampler
from ...stats.regression import Found, false_discovery
from ..analysis import Results
from ..cohort import name_some
from ..plan import JOINT, TESTABLE, Plan
from ..space import Maps, Space, has_map
from .study import Study

log = logging.getLogger(__name__)
_LEVEL = 0.05


def model_vertices(output: OutputFolder, study: Study, plan: Plan, results: Results) -> None:
    """Add the maps and clusters of each space, or a warning that says why there are none."""
    for space in plan.output_spaces if plan.test_maps and _contrasts(study) else ():
        studies = {name: _with_map(study, space, name, plan, results) for name in plan.test_maps}
        if usable := {name: own for name, own in studies.items() if own}:
            tests = _Tests(Space(output, space, plan), study, plan, results)
            rows = [row for name, own in usable.items() for row in tests.of_map(name, own)]
            description = "Every cluster, whether significant or not."
            results.add_table(f"space-{space}_clusters.tsv", description, CLUSTER_COLUMNS, rows)
            results.methods.append(_methods(space, plan))


def _contrasts(study: Study) -> list[Contrast]:
    """No map can be 0, so its mean is not tested."""
    return [c for c in study.model.contrasts if c.term and not c.minor]


def _parts(name: str) -> tuple[str, ...]:
    return JOINT if name == "joint" else (name,)


def _with_map(study: Study, space: str, name: str, plan: Plan, results: Results) -> Study | None:
    """The study among the scans that have the map; None if it cannot be tested."""
    needed = {TESTABLE[part] for part in _parts(name)} | {*[THICKNESS] * plan.thickness_covariate}
    members = [m for m in study.members if all(has_map(m, space, ending) for ending in needed)]
    untested = f"{name.capitalize()} is not tested on {space}:"
    if not members:
        results.warn(f"{untested} no scan has its maps there for both hemispheres.")
        return None
    if not study.model.robust and len({m.name.subject for m in members}) < len(members):
        cure = "Use --errors robust, or choose one scan of each with --session-label."
        results.warn(f"{untested} repeated scans of a person cannot be permuted freely. {cure}")
        return None
    having = {member.name for member in members}
    if lacking := [member for member in study.members if member.name not in having]:
        results.warn(
            f"Left out of the test of {name} on {space}, for lack of maps: {name_some(lacking)}."
        )
    try:
        own = study.among(members)
    except InputError as error:
        results.warn(f"{untested} among the scans that have it, {error}")
        return None
    if plan.thickness_covariate and len(members) < len(own.model.design.names) + 2:
        results.warn(f"{untested} there are too few scans for a further covariate.")
        return None
    return own


def _methods(space: str, plan: Plan) -> str:
    adjusted = ", with its thickness as a covariate" * plan.thickness_covariate
    text = (
        f"Maps were resampled to {space}, smoothed at {plan.fwhm:g} mm FWHM (width within the "
        f"sulci only) and fitted at each vertex{adjusted}."
    )
    method = "Freedman-Lane permutations"
    if plan.errors == "robust":
        method = f"wild bootstrap resamples of {'families' if plan.related_by else 'people'}"
    text += (
        " Width, depth and area were also tested jointly, by Fisher's non-parametric combination."
        * ("joint" in plan.test_maps)
    )
    return text + bool(plan.permutations) * (
        f" Peaks, and the areas of clusters formed at two-sided p < {plan.cluster_threshold:g}, "
        f"were corrected over both hemispheres by {plan.permutations:,} {method}."
    )


class _Tests:
    def __init__(self, template: Space, study: Study, plan: Plan, results: Results) -> None:
        self.template, self.plan, self.results = template, plan, results
        warnings: list[str] = []
        self.atlases = {
            "sulci": template.usual_sulci(study.members),
            "regions": template.gyri(warnings),
        }
        for warning in warnings:
            results.warn(warning)

    def of_map(self, name: str, study: Study) -> Iterator[dict[str, Any]]:
        """Add the files of one map's tests, and yield the rows of its clusters."""
        template, plan, surface = self.template, self.plan, self.template.surface
        log.info("Testing %s on %s, with %d resamples", name, template.space, plan.permutations)
        maps = template.smoothed(study.members, TESTABLE[_parts(name)[0]], plan.fwhm)
        if not maps.mask.any():
            self.results.warn(
                f"{name.capitalize()} is not tested: the scans have it at no common vertex."
            )
            return
        covariate = None
        if plan.thickness_covariate and name != "thickness":
            covariate = template.smoothed(study.members, THICKNESS, plan.fwhm, maps.mask).values
        edges = (np.cumsum(maps.mask) - 1)[surface.edges[surface.topology.edges_within(maps.mask)]]
        clusterer = Clusterer(edges, len(maps.counts), surface.areas[maps.mask])
        notes = {
            "Scans": len(study.members),
            "FWHM": plan.fwhm,
            "Permutations": plan.permutations,
            "Seed": plan.seed,
            "ClusterThreshold": plan.cluster_threshold,
            "ThicknessCovariate": covariate is not None,
            "ShareFilledIn": 0.0,
            "ShareMissing": round(1 - float(maps.counts.mean()) / len(study.members), 4),
        }
        levels = Entry("The vertices tested.", levels={0: "not tested", 1: "tested"})
        self._add(f"desc-{name}_mask", maps.mask, levels, notes)
        others = (TESTABLE[part] for part in _parts(name)[1:])
        data = [
            maps.values,
            *(template.smoothed(study.members, e, plan.fwhm, maps.mask).values for e in others),
        ]
        if name != "joint":
            self._add_means(name, maps, notes)
        model, contrasts, titles = study.model, _contrasts(study), list[str]()
        fitted = (model.fit(values, contrasts, covariate) for values in data)
        for contrast, *fits in zip(contrasts, *fitted, strict=True):
            title, term, fit = _title(contrast), contrast.name, fits[0]
            place = names.index(term) if term in (names := model.design.names) else len(titles)
            titles.append(title + str(place) * (title in titles))
            if not (tested := np.isfinite([own["p"] for own in fits]).all(axis=0)).any():
                self.results.warn(f"{name.capitalize()} by {term} can be tested at no vertex.")
                continue
            stem, df = f"desc-{name}_term-{titles[-1]}", float(np.median(fit["df"][tested]))
            nulls = [
                resampler(model, contrast, *own, covariate) for own in zip(data, fits, strict=True)
            ]
            null: Null = Fisher(nulls) if name == "joint" else nulls[0]
            found = correct(null, clusterer, plan.cluster_threshold, plan.permutations, plan.seed)
            drivers = _drivers(null.evidence, fits, found) if isinstance(null, Fisher) else []
            if name == "joint":
                fit = dict.fromkeys(("estimate", "t", "f"), np.nan * null.statistic) | {
                    "fisher": null.statistic
                }
            fit["score"] = null.statistic
            own = {
                "Term": term,
                "DF": round(df, 2) if model.robust else round(df),
                "Resampling": null.name,
            }
            del null, nulls  # before the next is made: it can be as large as the data
            self._add_maps(stem, name, contrast, fit, found, maps.mask, notes | own)
            rows = [
                {"measure": name, "term": term, "drivers": driver} | row
                for row, driver in zip_longest(self._clusters(fit, found, maps.mask), drivers)
            ]
            self._show(stem, name, contrast, fit, found, maps.mask, rows)
            yield from rows

    def _add_means(self, name: str, maps: Maps, notes: dict[str, Any]) -> None:
        total = sum(np.nan_to_num(row).astype(np.float64) for row in maps.values)
        for kind, values, entry in (
            ("mean", total / maps.counts, Entry("Mean of the smoothed maps.", _units(name))),
            ("n", maps.counts, Entry("Number of scans with a value; the others are left out.")),
        ):
            self._add(f"desc-{name}_stat-{kind}_map", _spread(values, maps.mask), entry, notes)

    def _add(self, stem: str, values: np.ndarray, entry: Entry, notes: dict[str, Any]) -> None:
        for name, hemi, content in self.template.encode(stem, values, entry.levels):
            sidecar = entry.as_json() | notes
            if entry.levels:
                # The table of clusters has the same suffix, so its columns would be inherited.
                sidecar = (
                    {"Description": entry.description} | notes | ({"hemi": hemi} if hemi else {})
                )
                sidecar |= dict(re.findall(r"_(term)-([^_]+)", stem))
            self.results.add(f"maps/{name}", content, sidecar)

    def _add_maps(
        self,
        stem: str,
        name: str,
        contrast: Contrast,
        fit: Found,
        found: Corrected,
        mask: Mask,
        notes: dict[str, Any],
    ) -> None:
        entries = VERTEX_STATISTICS
        if name == "joint":
            maps = {"fisher": fit["fisher"]}
        else:
            entries = entries | {"effect": replace(entries["effect"], units=_units(name))}
            maps = {"F": fit["f"]} if contrast.joint else {"effect": fit["estimate"], "t": fit["t"]}
            maps |= {"r": fit["r"], "df": fit["df"], "pfdr": false_discovery(fit["p_skew"])}
            maps |= {"score": fit["score"]} if self.plan.errors == "robust" else {}
        if self.plan.permutations:
            maps |= {"ppeak": found.p_peak, "pcluster": found.p_of_places}
        for kind, values in maps.items():
            untested = float(kind.startswith("p"))
            everywhere = _spread(np.nan_to_num(values, nan=untested), mask, untested)
            self._add(f"{stem}_stat-{kind}_map", everywhere, entries[kind], notes)
        names = {0: "none"} | {k: f"cluster{k}" for k in range(1, len(found.sizes) + 1)}
        clusters = Entry("The clusters, numbered over both hemispheres.", levels=names)
        self._add(f"{stem}_clusters", _spread(found.clusters, mask), clusters, notes)

    def _clusters(self, fit: Found, found: Corrected, mask: Mask) -> Iterator[dict[str, Any]]:
        surface, tested = self.template.surface, np.flatnonzero(mask)
        for number, (area, p) in enumerate(zip(found.sizes, found.p_cluster, strict=True), 1):
            own = np.flatnonzero(found.clusters == number)
            peak, areas = own[np.abs(fit["score"][own]).argmax()], surface.areas[tested[own]]
            hemi, vertex = self.template.place(int(tested[peak]))
            yield {
                "cluster": number,
                "hemi": hemi,
                "area": area,
                "n_vertices": len(own),
                "p_cluster": p,
                "estimate": np.average(fit["estimate"][own], weights=areas),
                "peak_t": fit["t"][peak],
                "peak_f": fit["f"][peak],
                "p_peak": found.p_peak[peak],
                "peak_vertex": vertex,
                **dict(zip("xyz", surface.vertices[tested[peak]], strict=True)),
                **{
                    kind: _shares(atlas, tested[own], areas) for kind, atlas in self.atlases.items()
                },
            }

    def _show(
        self,
        stem: str,
        name: str,
        contrast: Contrast,
        fit: Found,
        found: Corrected,
        mask: Mask,
        rows: list[dict[str, Any]],
    ) -> None:
        template, path, kind = self.template, "", "F" if contrast.joint else "t"
        kind = "fisher" if name == "joint" else kind
        if not self.plan.no_report:
            values, outlined = _spread(fit[kind.lower()], mask, np.nan), found.p_of_places < _LEVEL
            path = f"figures/space-{template.space}_{stem}_stat-{kind}_map.png"
            sides = dict(template.split(values)), dict(template.split(_spread(outlined, mask)))
            self.results.files[path] = statistic_figure(template.inflated, kind, *sides)
        kept = [row for row in rows if row["p_cluster"] < _LEVEL]
        note = f"{len(kept)} of {len(rows)} clusters have p_cluster < {_LEVEL}, and are outlined."
        note = note if self.plan.permutations else "Nothing was resampled, so no cluster has a p."
        hidden = ["measure", "term", "n_vertices", "peak_vertex"]
        hidden += ["estimate", "peak_t"] if contrast.joint else ["peak_f"]
        hidden += ["estimate", "peak_t", "peak_f"] if name == "joint" else ["drivers"]
        shown = [column for column in CLUSTER_COLUMNS if column not in hidden]
        title = f"{name.capitalize()} by {contrast.name}, on {template.space}"
        self.results.findings.append(Finding.of(title, note, shown, kept, path))


def _units(name: str) -> str | None:
    return HEMISPHERE_FILES[TESTABLE[name]].units


def _drivers(evidence: Floats, fits: list[Found], found: Corrected) -> list[str]:
    """Of each cluster, as in ``width + 61%, area - 30%, depth + 9%``."""
    texts = []
    for number in range(1, len(found.sizes) + 1):
        own = found.clusters == number
        shares = evidence[:, own].sum(axis=1) / evidence[:, own].sum()
        signs = [{1: " +", -1: " -"}.get(np.sign(np.nansum(fit["t"][own])), "") for fit in fits]
        texts.append(
            ", ".join(f"{JOINT[k]}{signs[k]} {shares[k]:.0%}" for k in np.argsort(-shares))
        )
    return texts


def _title(contrast: Contrast) -> str:
    return as_label(contrast.name.replace("]-", "]vs"))


def _spread(values: np.ndarray, mask: Mask, outside: float = 0) -> np.ndarray:
    """`values` (v,) at the vertices of `mask`, as a whole map (n,)."""
    result = np.full(len(mask), outside, values.dtype)
    result[mask] = values
    return result


def _shares(atlas: Parcellation, vertices: Ints, areas: Floats) -> str:
    """The regions that hold a tenth or more of `vertices`, as ``central 80%, precentral 15%``."""
    labels = atlas.labels[vertices]
    shares = [(areas[labels == key].sum() / areas.sum(), name) for key, name in atlas.names.items()]
    return ", ".join(
        f"{name} {share:.0%}" for share, name in sorted(shares, reverse=True) if share >= 0.1
    )
