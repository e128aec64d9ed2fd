"""The model, fitted to every measure of the tables and profiles."""

import logging
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...measures.declaration import Entry
from ...measures.maps import map_columns
from ...measures.sulci.atlas.nomenclature import sulcus_numbers
from ...mesh.arrays import Floats
from ...outputs.catalogue import table_file
from ...outputs.folder import OutputFolder
from ...outputs.group_catalogue import PRESENCE, STATS_COLUMNS, STRETCH_COLUMNS
from ...outputs.names import HEMISPHERES
from ...report.content import Finding
from ...stats.contrasts import Contrast
from ...stats.regression import Found, false_discovery
from ..analysis import Results, key_columns
from ..cohort.member import atlases_of, maps_of
from ..plan import Plan
from ..tables.narrowing import MeanLayout
from ..tables.stacks import SIGNED, Layout
from .cautions import lacking_groups
from .location import add_location_figures
from .paper import Fitted, within_first
from .plots import ModelView, units_of
from .stretches import find_stretches
from .study import Study

log = logging.getLogger(__name__)
_LEVEL, _MOST_SHOWN = 0.05, 25
_LOCATIONS = ("thickness_fundus", "thickness_crown")
_LISTED = ("term", "estimate", "ci_low", "ci_high", "t", "df", "p", "p_fdr", "n")


@dataclass(frozen=True)
class Tables:
    """Adds the statistics of a `study` to `results`, and to the report's `view` if there is one."""

    study: Study
    plan: Plan
    results: Results
    view: ModelView | None
    #: The number of tests in each table so far.
    counts: list[int] = field(default_factory=list)
    fitted: list[Fitted] = field(default_factory=list)

    def add_all(self, output: OutputFolder, layouts: list[Layout]) -> None:
        """Of each table and of its asymmetries."""
        study, plan, profiles = self.study, self.plan, False
        for whole in layouts:
            if (layout := whole.testable(plan.chosen_measures)).measures:
                log.info("Fitting %s", layout.stem)
                values, profiles = layout.stack(output, study.members), layout.steps > 1
                for warning in () if profiles else lacking_groups(study.model, layout, values):
                    self.results.warn(warning)
                self.add(layout.stem, layout, values)
                if layout.asymmetries.measures:
                    stem = f"asymmetry/{layout.stem}"
                    about = "The model's tested terms, for 100 (R - L) / (R + L) of each measure."
                    self.add(stem, layout.asymmetries, layout.asymmetry(values), about)
            if whole.ending == table_file("lobes") and self._tests_location:
                self._add_location(output, whole)
            if whole.stem.removeprefix("seg-") in ("sulci", *atlases_of(study.members)):
                self._add_presence(output, whole)
        if profiles and plan.permutations:
            self.results.methods.append(
                f"Along profiles, the masses of clusters formed at p < {plan.cluster_threshold:g} "
                f"were corrected over all sulci, within each measure, by {plan.permutations:,} "
                "resamples."
            )

    @property
    def _tests_location(self) -> bool:
        chosen = set(self.plan.chosen_measures)
        return not (self.plan.is_narrow and chosen) or bool(chosen & set(_LOCATIONS))

    @cached_property
    def _signed(self) -> set[str]:
        """The measures whose mean may be 0."""
        maps = maps_of(self.study.members)
        return {*SIGNED, *maps, *map_columns(maps)}

    def add(
        self,
        stem: str,
        layout: Layout,
        values: Floats,
        description: str = "The model's tested terms, for each measure.",
        suffix: str = "",
        binary: bool = False,
    ) -> None:
        """One table of statistics, of `values` (scans, rows, measures). `suffix` ends each term."""
        model, outcomes = self.study.model, values.reshape(len(values), -1)
        if not np.isfinite(outcomes).any() and (suffix or binary):
            return
        contrasts = [c for c in model.contrasts if not c.minor or layout.steps == 1]
        fits, is_asymmetry = (
            model.fit(outcomes, contrasts, binary=binary),
            stem.startswith("asymmetry/"),
        )
        for contrast, found in zip(contrasts, fits, strict=True):
            if not (contrast.term or suffix or is_asymmetry):
                _drop_foregone_tests(found, layout, self._signed)
            found["p_fdr"] = false_discovery(found["p_skew"])
        columns = key_columns(layout) | STATS_COLUMNS
        if layout.steps > 1 and self.plan.permutations:
            stretches = [
                row
                for contrast, found in zip(contrasts, fits, strict=True)
                for row in find_stretches(model, contrast, layout, outcomes, found, self.plan)
            ]
            keys = {c: entry for c, entry in key_columns(layout).items() if c != "position"}
            about = "Every cluster of positions, whether significant or not."
            self.results.add_table(f"{stem}_clusters.tsv", about, keys | STRETCH_COLUMNS, stretches)
            columns |= {"p_cluster": Entry("That of the position's cluster, or 1 outside any.")}
        rows = pd.concat(
            layout.frame(
                _written(found),
                term=contrast.name + suffix,
                effect_type=contrast.effect_type,
                **_groups(contrast),
            )
            for contrast, found in zip(contrasts, fits, strict=True)
        )
        self.results.add_table(path := f"{stem}_stats.tsv", description, columns, rows)
        self.results.findings.append(_finding(path, layout, within_first(rows)))
        self.counts.append(int(rows["p"].count()))
        # That everyone has a sulcus is ordinary, unless its presence was asked about.
        is_tested = any(contrast.term for contrast in contrasts) or is_asymmetry
        if not self.counts[-1] and is_tested and (not binary or self.plan.chosen_measures):
            cause = "too few scans have its values, or they do not vary"
            self.results.warn(f"Nothing in {stem} could be tested: {cause}.")
        if self.counts[-1] and layout.steps == 1:
            units = dict(zip(layout.measures, units_of(stem, layout), strict=True))
            self.fitted.append(Fitted(stem, rows, units))
        if self.view:
            self.view.add(stem, layout, outcomes, list(zip(contrasts, fits, strict=True)), suffix)

    def _add_location(self, output: OutputFolder, lobes: Layout) -> None:
        """The thesis's interaction of a term with location (fundus or crown), on thickness.

        With one scan a person, its mixed model tests the slope of each person's difference
        between the two locations. Fitting that difference stays valid with repeated scans.
        """
        layout = replace(lobes, measures=_LOCATIONS)
        values = layout.stack(output, self.study.members)
        self.add(
            "seg-lobes_desc-location",
            replace(layout, measures=("thickness",)),
            values[..., :1] - values[..., 1:],
            "How much more a term changes thickness at fundi than at crowns, in the full model.",
            ":location[fundus]",
        )
        if self.view:
            add_location_figures(self.study, layout, values, self.results)

    def _add_presence(self, output: OutputFolder, sulci: Layout) -> None:
        layout = replace(sulci, measures=tuple(PRESENCE))
        if not (wanted := layout.only(self.plan.chosen_measures or PRESENCE)).measures:
            return
        sided = sulci.sided if isinstance(sulci, MeanLayout) else sulci
        # A hemisphere with no names at all, chosen or not, was not searched.
        seg = sulci.stem.removeprefix("seg-")
        theirs = {name for member in self.study.members for name in member.atlases.get(seg, ())}
        named = [(n, hemi) for hemi in HEMISPHERES for n in sorted(theirs) or sulcus_numbers()]
        keys = tuple(dict.fromkeys([*sided.keys, *named]))
        every = Layout(sulci.ending, keys, ("length", "n_pieces"))
        stack = every.stack(output, self.study.members)
        found, pieces = stack[..., 0] > 0, stack[..., 1]
        sides = np.array([key[1] for key in keys])
        searched = found @ (sides[:, None] == sides)
        for row, member in enumerate(self.study.members):
            searched[row] &= ~every.left_out(member) if member.left_out else True
        shares = {
            "present": np.where(searched, found, np.nan),
            "interrupted": np.where(found & np.isfinite(pieces), pieces > 1, np.nan),
        }
        values = np.stack([shares[m] for m in wanted.measures], axis=2)[:, : len(sided.keys)]
        self.add(
            f"{sulci.stem}_desc-presence",
            wanted,
            sulci.mean(values) if isinstance(sulci, MeanLayout) else values,
            "How a term changes the share of scans in which a sulcus is present, or interrupted.",
            binary=True,
        )


def _drop_foregone_tests(found: Found, layout: Layout, signed: set[str]) -> None:
    """No depth can be 0, so its mean is given and not tested."""
    can_be_zero = [m in signed for m in layout.measures]
    foregone = ~np.tile(can_be_zero, layout.shape[0])
    for name in ("t", "f", "p", "p_skew", "effect_size", "r"):
        found[name][foregone] = np.nan


def _groups(contrast: Contrast) -> dict[str, str]:
    return dict(zip(("group", "reference"), (g.level for g in contrast.groups), strict=False))


def _finding(path: str, layout: Layout, rows: pd.DataFrame) -> Finding:
    """For the model's record, which a report falls back on where no plots were kept."""
    tests, found = rows["p"].count(), rows[rows["p_fdr"] < _LEVEL].sort_values("p", kind="stable")
    note = f"{len(found):,} of {tests:,} tests have p_fdr < {_LEVEL}."
    if len(found) > _MOST_SHOWN:
        note += f" These are the {_MOST_SHOWN} of least p."
    return Finding.of(
        path, note, [*key_columns(layout), *_LISTED], found.head(_MOST_SHOWN).to_dict("records")
    )


def _written(found: Found) -> Found:
    return {c: found[c] for c in (*STATS_COLUMNS, "p_cluster") if c in found or c in _LISTED[1:]}
