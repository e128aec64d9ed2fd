"""The model at every vertex of a template."""

import logging
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..dataset.catalogue import THICKNESS, Entry
from ..dataset.gifti import encode_labels, encode_shape
from ..dataset.group_catalogue import CLUSTER_COLUMNS, VERTEX_STATISTICS
from ..dataset.output import OutputFolder
from ..dataset.scans import as_label
from ..errors import InputError
from ..measures.regions import Parcellation
from ..mesh.arrays import Floats, Ints, Mask
from ..report.content import Finding
from ..report.statistics import t_map_figure
from ..stats.permutation import Clusterer, Corrected, VertexModel, correct
from ..stats.regression import false_discovery
from .cohort import name_some
from .plan import VERTEX_MAPS, Plan
from .results import Results
from .study import Study
from .template import Maps, Template, has_map

log = logging.getLogger(__name__)
_LEVEL = 0.05


def model_vertices(output: OutputFolder, study: Study, plan: Plan, results: Results) -> None:
    """Add the maps and clusters of each space, or a warning that says why there are none."""
    for space in plan.output_spaces if plan.test_maps else ():
        studies = {name: _with_map(study, space, name, plan, results) for name in plan.test_maps}
        if usable := {name: own for name, own in studies.items() if own}:
            tests = _Tests(Template(output, space, plan.template_dir), study, plan, results)
            rows = [row for name, own in usable.items() for row in tests.of_map(name, own)]
            description = "Every cluster, whether significant or not."
            results.add_table(f"space-{space}_clusters.tsv", description, CLUSTER_COLUMNS, rows)
            results.methods.append(_methods(space, plan))


def _with_map(study: Study, space: str, name: str, plan: Plan, results: Results) -> Study | None:
    """The study among the scans that have the map; None if it cannot be tested."""
    needed = {VERTEX_MAPS[name], *[THICKNESS] * plan.thickness_covariate}
    members = [m for m in study.members if all(has_map(m, space, ending) for ending in needed)]
    untested = f"{name.capitalize()} is not tested on {space}:"
    if not members:
        results.warn(f"{untested} no scan has its maps there for both hemispheres.")
        return None
    if len({member.name.subject for member in members}) < len(members):
        cure = "Choose one scan of each with --session-label."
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
    if plan.thickness_covariate and len(members) < len(own.design.names) + 2:
        results.warn(f"{untested} there are too few scans for a further covariate.")
        return None
    return own


def _methods(space: str, plan: Plan) -> str:
    adjusted = ", with its thickness as a covariate" * plan.thickness_covariate
    text = (
        f"Maps were resampled to {space}, smoothed at {plan.fwhm:g} mm FWHM (width within the "
        f"sulci only) and fitted at each vertex{adjusted}."
    )
    return text + bool(plan.permutations) * (
        f" Peaks, and the areas of clusters formed at two-sided p < {plan.cluster_threshold:g}, "
        f"were corrected over both hemispheres by {plan.permutations:,} Freedman-Lane permutations."
    )


class _Tests:
    def __init__(self, template: Template, study: Study, plan: Plan, results: Results) -> None:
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
        log.info("Testing %s on %s, with %d permutations", name, template.space, plan.permutations)
        maps = template.smoothed(study.members, VERTEX_MAPS[name], plan.fwhm)
        if not maps.mask.any():
            self.results.warn(
                f"{name.capitalize()} is not tested: the scans have it at no common vertex."
            )
            return
        covariate = None
        if plan.thickness_covariate and name != "thickness":
            covariate = template.smoothed(study.members, THICKNESS, plan.fwhm, maps.mask).values
        edges = (np.cumsum(maps.mask) - 1)[surface.edges[surface.topology.edges_within(maps.mask)]]
        clusterer = Clusterer(edges, surface.areas[maps.mask])
        notes = {
            "Scans": len(study.members),
            "FWHM": plan.fwhm,
            "Permutations": plan.permutations,
            "Seed": plan.seed,
            "ClusterThreshold": plan.cluster_threshold,
            "ThicknessCovariate": covariate is not None,
            "ShareFilledIn": round(maps.filled, 4),
        }
        mean = _spread(maps.values.mean(axis=0, dtype=np.float64), maps.mask)
        self._add(
            f"desc-{name}_stat-mean_map", mean, Entry("Mean of the smoothed maps.", "mm"), notes
        )
        levels = Entry("The vertices tested.", levels={0: "not tested", 1: "tested"})
        self._add(f"desc-{name}_mask", maps.mask, levels, notes)
        titles: list[str] = []
        for column in study.design.columns(study.tested):
            term = study.design.names[column]
            title = as_label(term)
            titles.append(title + str(column) * (title in titles))
            model = VertexModel(study.design.matrix, column, maps.values, covariate)
            found = correct(model, clusterer, plan.cluster_threshold, plan.permutations, plan.seed)
            stem = f"desc-{name}_term-{titles[-1]}"
            self._add_maps(stem, model, found, maps.mask, notes | {"Term": term, "DF": model.df})
            rows = [
                {"measure": name, "term": term} | row
                for row in self._clusters(model, found, maps.mask)
            ]
            self._show(stem, f"{name.capitalize()} by {term}", model, found, maps, rows)
            yield from rows
            del model  # before the next is made: it is as large as the data

    def _add(self, stem: str, values: np.ndarray, entry: Entry, notes: dict[str, Any]) -> None:
        for hemi, own in self.template.split(values):
            path = f"maps/hemi-{hemi}_space-{self.template.space}_{stem}"
            if entry.levels:
                content = encode_labels(own, hemi, stem, entry.levels)
                # The table of clusters has the same suffix, so its columns would be inherited.
                own_entities = {"hemi": hemi} | dict(re.findall(r"_(term)-([^_]+)", stem))
                sidecar = {"Description": entry.description} | notes | own_entities
                self.results.add(f"{path}.label.gii", content, sidecar)
            else:
                self.results.add(
                    f"{path}.shape.gii", encode_shape(own, hemi, stem), entry.as_json() | notes
                )

    def _add_maps(
        self, stem: str, model: VertexModel, found: Corrected, mask: Mask, notes: dict[str, Any]
    ) -> None:
        maps = {
            "effect": model.effect,
            "t": model.t,
            "r": model.r,
            "pfdr": false_discovery(model.p),
        }
        if self.plan.permutations:
            maps |= {
                "ppeak": found.p_peak,
                "pcluster": np.append(1, found.p_cluster)[found.clusters],
            }
        for name, values in maps.items():
            everywhere = _spread(values, mask, float(name.startswith("p")))
            self._add(f"{stem}_stat-{name}_map", everywhere, VERTEX_STATISTICS[name], notes)
        names = {0: "none"} | {k: f"cluster{k}" for k in range(1, len(found.areas) + 1)}
        clusters = Entry("The clusters, numbered over both hemispheres.", levels=names)
        self._add(f"{stem}_clusters", _spread(found.clusters, mask), clusters, notes)

    def _clusters(
        self, model: VertexModel, found: Corrected, mask: Mask
    ) -> Iterator[dict[str, Any]]:
        surface, tested, t = self.template.surface, np.flatnonzero(mask), model.t
        for number, (area, p) in enumerate(zip(found.areas, found.p_cluster, strict=True), 1):
            own = np.flatnonzero(found.clusters == number)
            peak, areas = own[np.abs(t[own]).argmax()], surface.areas[tested[own]]
            hemi, vertex = self.template.place(int(tested[peak]))
            yield {
                "cluster": number,
                "hemi": hemi,
                "area": area,
                "n_vertices": len(own),
                "p_cluster": p,
                "estimate": np.average(model.effect[own], weights=areas),
                "peak_t": t[peak],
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
        title: str,
        model: VertexModel,
        found: Corrected,
        maps: Maps,
        rows: list[dict[str, Any]],
    ) -> None:
        template, path = self.template, ""
        if not self.plan.no_report:
            significant = np.append(1, found.p_cluster)[found.clusters] < _LEVEL
            t, outlined = _spread(model.t, maps.mask, np.nan), _spread(significant, maps.mask)
            path = f"figures/space-{template.space}_{stem}_stat-t_map.png"
            sides = dict(template.split(t)), dict(template.split(outlined))
            self.results.files[path] = t_map_figure(template.inflated, *sides)
        kept = [row for row in rows if row["p_cluster"] < _LEVEL]
        note = f"{len(kept)} of {len(rows)} clusters have p_cluster < {_LEVEL}, and are outlined."
        note = (
            note if self.plan.permutations else "No permutations were run, so no cluster has a p."
        )
        note += f" The cohort's mean stands in for {maps.filled:.1%} of the values." * (
            maps.filled >= 0.0005
        )
        shown = [
            c for c in CLUSTER_COLUMNS if c not in ("measure", "term", "n_vertices", "peak_vertex")
        ]
        self.results.findings.append(
            Finding.of(f"{title}, on {template.space}", note, shown, kept, path)
        )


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
