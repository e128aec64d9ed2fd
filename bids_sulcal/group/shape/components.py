"""Factors of depth and components of shape, for chosen sulci."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import InputError
from ...measures.declaration import Entry
from ...measures.profiles import ALONG
from ...measures.sulci.measuring.course import STATIONS
from ...mesh.arrays import Floats, Mask, unit
from ...outputs.catalogue import SCAN_COLUMNS
from ...outputs.folder import OutputFolder
from ...outputs.group_catalogue import KEY_COLUMNS, LOADING_COLUMNS
from ...outputs.names import HEMISPHERES
from ...outputs.tsv import MISSING, PRECISE, as_cell
from ...report.content import Finding
from ...report.page import SIDES
from ...report.statistics import extremes_figure, loadings_figure
from ...stats.components import (
    Components,
    factor_analysis,
    isomap,
    principal_components,
    superimpose,
)
from ..analysis import Results
from ..change.displacement import add_displacements
from ..cohort.member import Member, by_person
from ..plan import Plan
from ..tables.stacks import Key, Layout
from .ridges import COORDINATES, read_curves

_FEWEST = 5
SCORES = "desc-shape_scores.tsv"


@dataclass
class Scores:
    """Each scan's score (scans,) by sulcus and hemisphere, and by component."""

    values: dict[tuple[Key, str], Floats] = field(default_factory=dict)

    def as_columns(self) -> dict[str, list[str]]:
        """Under names such as ``L_central_factor1``, as covariates."""
        return {
            f"{'asymmetry' if hemi == MISSING else hemi}_{name}_{component}": [
                as_cell(value, PRECISE) for value in scores.tolist()
            ]
            for ((name, hemi), component), scores in self.values.items()
        }

    def as_stack(self) -> tuple[Layout, Floats]:
        """As outcomes (scans, rows, measures)."""
        keys, measures = (tuple(dict.fromkeys(part)) for part in zip(*self.values, strict=True))
        absent = np.nan * next(iter(self.values.values()))
        stack = [[self.values.get((key, measure), absent) for measure in measures] for key in keys]
        return Layout(SCORES, keys, measures), np.array(stack).transpose(2, 0, 1)


def analyse_shape(
    output: OutputFolder, members: list[Member], plan: Plan
) -> tuple[Results, Scores]:
    """The files, and the scores of all `members`."""
    if not any(ALONG in member.files for member in members):
        raise InputError("--shape", "needs profiles of named sulci, and no scan has them.")
    work, sulci = _Work(members), plan.shape
    keys = tuple((name, hemi) for name in sulci for hemi in HEMISPHERES)
    layout = Layout(ALONG, keys, ("depth",), STATIONS)
    depths = _without_gaps(layout.stack(output, members).reshape(len(members), -1, STATIONS))
    asymmetries = layout.asymmetry(depths.reshape(len(members), -1, 1)).reshape(
        len(members), -1, STATIONS
    )
    for table, values in ((layout, depths), (layout.asymmetries, _without_gaps(asymmetries))):
        for place, key in enumerate(table.keys):
            work.factors(key, values[:, place])
    # A scan without profiles may come from a version whose stations ran either way.
    directed = [member for member in members if ALONG in member.files]
    for hemi in HEMISPHERES:
        shapes = np.full((len(sulci), len(members), 2 * STATIONS, 3), np.nan)
        for row, member in enumerate(members):
            curves = read_curves(output, member, hemi) if ALONG in member.files else {}
            for name in curves.keys() & sulci:
                shapes[sulci.index(name), row] = curves[name].reshape(-1, 3)
        for name, own_shapes in zip(sulci, shapes, strict=True):
            work.components((name, hemi), own_shapes)
    work.finish()
    if not plan.no_report:
        work.draw_extremes()
    add_displacements(output, directed, plan, work.results)
    return work.results, work.scores


def _without_gaps(profiles: Floats) -> Floats:
    """(..., 100) with interruptions bridged, and 0 beyond the end of a shortened sulcus."""
    stations = np.arange(STATIONS)
    for profile in profiles.reshape(-1, STATIONS):
        if (known := np.isfinite(profile)).any():
            profile[:] = np.interp(stations, stations[known], profile[known], right=0)
    return profiles


def _extremes(kind: str, scores: Floats, values: Floats) -> dict[str, Floats]:
    """Means (2, ...) of `values` (n, ...) in the lowest and highest fifth of `scores` (n, k)."""
    count, orders = max(len(scores) // 5, 1), scores.argsort(axis=0).T
    return {
        f"{kind}{number}": values[[order[:count], order[-count:]]].mean(axis=1)
        for number, order in enumerate(orders, 1)
    }


def _upright(shapes: Floats) -> Floats:
    """Ridges and fundi (n, 2, stations, 3), along their mean's length, its height and across it."""
    ridge, fundus = shapes.mean(axis=0)
    along, up = (ridge + fundus)[-1] - (ridge + fundus)[0], (ridge - fundus).mean(axis=0)
    across = np.cross(along, up)
    return shapes @ unit(np.array([along, np.cross(across, along), across])).T


class _Work:
    def __init__(self, members: list[Member]) -> None:
        self.members, self.results, self.scores = members, Results("shape"), Scores()
        self.loadings: list[dict[str, Any]] = []
        self.plots: dict[str, Floats] = {}
        #: The mean depth profiles, and the mean shapes, at both ends of each axis.
        self._depths = defaultdict[Key, dict[str, Floats]](dict)
        self._shapes = defaultdict[Key, dict[str, Floats]](dict)

    def _sample(self, key: Key, values: Floats, what: str) -> tuple[Mask, Mask] | None:
        """The scans that have `values`, and among those each person's first; None if too few."""
        has = np.isfinite(values.reshape(len(values), -1).sum(axis=1))
        having = [member for member, is_in in zip(self.members, has, strict=True) if is_in]
        firsts = {scans[0].name for scans in by_person(having)}
        if len(firsts) < _FEWEST:
            side = "asymmetry" if key[1] == MISSING else key[1]
            self.results.warn(
                f"No {what} of {key[0]} ({side}): {len(firsts)} people have it, not {_FEWEST}."
            )
            return None
        return has, np.array([member.name in firsts for member in having])

    def _score(self, key: Key, kind: str, has: Mask, scores: Floats) -> None:
        for number, column in enumerate(scores.T, 1):
            self.scores.values[key, f"{kind}{number}"] = everyone = np.full(len(has), np.nan)
            everyone[has] = column

    def _note(self, key: Key, kind: str, found: Components, variables: list[str]) -> None:
        for number, (loadings, share) in enumerate(
            zip(found.loadings.T, found.share, strict=True), 1
        ):
            lead = {"name": key[0], "hemi": key[1], "component": f"{kind}{number}", "share": share}
            for variable, line in zip(
                variables, loadings.reshape(-1, STATIONS).tolist(), strict=True
            ):
                self.loadings += [
                    lead | {"variable": variable, "position": k, "loading": value}
                    for k, value in enumerate(line, 1)
                ]

    def factors(self, key: Key, profiles: Floats) -> None:
        if sample := self._sample(key, profiles, "factors"):
            found = factor_analysis(profiles[sample[0]], sample[1])
            self._score(key, "factor", sample[0], found.scores)
            self._note(key, "factor", found, ["depth"])
            self._depths[key] = _extremes("factor", found.scores, profiles[sample[0]])
            self.plots[f"{key[0]}, {'asymmetry' if key[1] == MISSING else key[1]}"] = found.loadings

    def components(self, key: Key, shapes: Floats) -> None:
        if sample := self._sample(key, shapes, "shape components"):
            has, fitted = sample
            aligned = superimpose(shapes[has], fitted).reshape(-1, 2, STATIONS, 3)
            features = aligned.swapaxes(2, 3).reshape(len(aligned), -1)
            found = principal_components(features, fitted)
            self._score(key, "pc", has, found.scores)
            self._note(key, "pc", found, COORDINATES)
            self._score(key, "isomap", has, embedded := isomap(features, fitted))
            upright = _upright(aligned)
            self._shapes[key] = _extremes("pc", found.scores, upright)
            self._shapes[key] |= _extremes("isomap", embedded, upright)

    def draw_extremes(self) -> None:
        for key in self._depths | self._shapes:
            side = SIDES.get(key[1], "asymmetry").lower()
            title = "asymmetry of depth (%)" if key[1] == MISSING else "depth (mm)"
            figure = extremes_figure(self._depths[key], self._shapes[key], title)
            path = self.results.add_figure(f"desc-{key[0]}_{side}_extremes", figure)
            note = "The mean of the fifth of the scans that score lowest on each axis, and highest."
            self.results.findings.append(Finding.of(f"{key[0]}, {side}", note, figure=path))

    def finish(self) -> None:
        results, table = self.results, self.scores.as_columns()
        if not table:
            return
        columns = SCAN_COLUMNS | dict.fromkeys(table, Entry("The scan's score on this component."))
        rows = (
            m.name.identifiers | {c: cells[k] for c, cells in table.items()}
            for k, m in enumerate(self.members)
        )
        results.add_table(
            SCORES, "Scores on factors of depth and components of shape.", columns, rows
        )
        columns = {c: KEY_COLUMNS[c] for c in ("name", "hemi")} | LOADING_COLUMNS
        results.add_table(
            "desc-shape_loadings.tsv", "What each component stands for.", columns, self.loadings
        )
        figure = "figures/desc-factors_loadings.png"
        results.files[figure] = loadings_figure(self.plots)
        firsts = [
            row
            for row in self.loadings
            if row["position"] == 1 and row["variable"] in ("depth", "ridge_x")
        ]
        note = "The loadings of each factor of depth, and each component's share of the variance."
        results.findings.append(
            Finding.of(
                "desc-shape_loadings.tsv",
                note,
                ["name", "hemi", "component", "share"],
                firsts,
                figure,
            )
        )
        results.methods.append(
            "Depth profiles were reduced to the principal components of their correlations with an "
            "eigenvalue above 1, which were varimax-rotated. Ridges and fundi were superimposed by "
            "Procrustes analysis, and reduced by principal components and by Isomap (Jensen, 2016)."
        )
