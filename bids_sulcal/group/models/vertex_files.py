"""The maps and the rows of clusters that tests at vertices give."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...measures.declaration import Entry
from ...measures.parcellation import Parcellation
from ...mesh.arrays import Floats, Ints
from ...outputs.catalogue import HEMISPHERE_FILES
from ...outputs.group_catalogue import CLUSTER_COLUMNS, VERTEX_STATISTICS
from ...report.content import Finding
from ...report.statistics import statistic_figure
from ...stats.regression import false_discovery
from ..analysis import Results
from ..plan import TESTABLE, Plan
from ..tables.maps import Space
from .vertex_fits import MapTest, Sample, on_whole


class MapFiles:
    """Adds the files of one `sample` on a `template` to the `results`."""

    def __init__(self, template: Space, sample: Sample, plan: Plan, results: Results) -> None:
        self.template, self.sample, self.plan, self.results = template, sample, plan, results
        scans = len(sample.maps.values)
        self._notes = {
            "Scans": scans,
            "FWHM": plan.fwhm,
            "Permutations": plan.permutations,
            "Seed": plan.seed,
            "ClusterThreshold": plan.cluster_threshold,
            "ThicknessCovariate": sample.covariate is not None,
            "ShareFilledIn": 0.0,
            "ShareMissing": round(1 - float(sample.maps.counts.mean()) / scans, 4),
        }

    def add_sample(self) -> None:
        """Add the mask of tested vertices; and for one measure, its mean and its count."""
        name, maps, notes = self.sample.name, self.sample.maps, self._notes
        levels = Entry("The vertices tested.", levels={0: "not tested", 1: "tested"})
        self._add(f"desc-{name}_mask", maps.mask, levels, notes)
        if name == "joint":
            return
        total = sum(np.nan_to_num(row).astype(np.float64) for row in maps.values)
        for kind, values, entry in (
            ("mean", total / maps.counts, Entry("Mean of the smoothed maps.", _units(name))),
            ("n", maps.counts, Entry("Number of scans with a value; the others are left out.")),
        ):
            self._add(f"desc-{name}_stat-{kind}_map", on_whole(values, maps.mask), entry, notes)

    def add_test(self, test: MapTest) -> None:
        """Add a map of each statistic, and one of the clusters."""
        stem, name, contrast, fit, found = test.stem, test.name, test.contrast, test.fit, test.found
        notes = self._notes | {"Term": contrast.name, "DF": test.df, "Resampling": test.resampling}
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
            everywhere = on_whole(np.nan_to_num(values, nan=untested), test.mask, untested)
            self._add(f"{stem}_stat-{kind}_map", everywhere, entries[kind], notes)
        names = {0: "none"} | {k: f"cluster{k}" for k in range(1, len(found.sizes) + 1)}
        clusters = Entry("The clusters, numbered over both hemispheres.", levels=names)
        self._add(f"{stem}_clusters", on_whole(found.clusters, test.mask), clusters, notes)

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


def cluster_rows(
    test: MapTest, template: Space, atlases: dict[str, Parcellation]
) -> Iterator[dict[str, Any]]:
    """Give a row for each cluster, with the regions of the `atlases` that it lies in."""
    fit, found, surface, tested = test.fit, test.found, template.surface, np.flatnonzero(test.mask)
    for number, (area, p) in enumerate(zip(found.sizes, found.p_cluster, strict=True), 1):
        vertices = np.flatnonzero(found.clusters == number)
        peak, areas = (
            vertices[np.abs(fit["score"][vertices]).argmax()],
            surface.areas[tested[vertices]],
        )
        hemi, vertex = template.place(int(tested[peak]))
        yield {
            "measure": test.name,
            "term": test.contrast.name,
            "drivers": test.drivers[number - 1] if test.drivers else None,
            "cluster": number,
            "hemi": hemi,
            "area": area,
            "n_vertices": len(vertices),
            "p_cluster": p,
            "estimate": np.average(fit["estimate"][vertices], weights=areas),
            "peak_t": fit["t"][peak],
            "peak_f": fit["f"][peak],
            "p_peak": found.p_peak[peak],
            "peak_vertex": vertex,
            **dict(zip("xyz", surface.vertices[tested[peak]], strict=True)),
            **{kind: _shares(atlas, tested[vertices], areas) for kind, atlas in atlases.items()},
        }


def _units(name: str) -> str | None:
    return HEMISPHERE_FILES[TESTABLE[name]].units


def _shares(atlas: Parcellation, vertices: Ints, areas: Floats) -> str:
    """The regions that hold a tenth or more of `vertices`, as ``central 80%, precentral 15%``."""
    labels = atlas.labels[vertices]
    shares = [(areas[labels == key].sum() / areas.sum(), name) for key, name in atlas.names.items()]
    return ", ".join(
        f"{name} {share:.0%}" for share, name in sorted(shares, reverse=True) if share >= 0.1
    )


_LEVEL = 0.05


def show_test(
    test: MapTest, rows: list[dict[str, Any]], template: Space, plan: Plan, results: Results
) -> None:
    """Add its picture, and the significant ones of its clusters' `rows`, to the `results`."""
    name, contrast, path = test.name, test.contrast, ""
    kind = "fisher" if name == "joint" else "F" if contrast.joint else "t"
    if not plan.no_report:
        values = on_whole(test.fit[kind.lower()], test.mask, np.nan)
        outlined = on_whole(test.found.p_of_places < _LEVEL, test.mask)
        path = f"figures/space-{template.space}_{test.stem}_stat-{kind}_map.png"
        sides = dict(template.split(values)), dict(template.split(outlined))
        results.files[path] = statistic_figure(template.inflated, kind, *sides)
    kept = [row for row in rows if row["p_cluster"] < _LEVEL]
    note = f"{len(kept)} of {len(rows)} clusters have p_cluster < {_LEVEL}, and are outlined."
    note = note if plan.permutations else "Nothing was resampled, so no cluster has a p."
    hidden = ["measure", "term", "n_vertices", "peak_vertex"]
    hidden += ["estimate", "peak_t"] if contrast.joint else ["peak_f"]
    hidden += ["estimate", "peak_t", "peak_f"] if name == "joint" else ["drivers"]
    shown = [column for column in CLUSTER_COLUMNS if column not in hidden]
    title = f"{name.capitalize()} by {contrast.name}, on {template.space}"
    results.findings.append(Finding.of(title, note, shown, kept, path))
