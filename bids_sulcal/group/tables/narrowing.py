"""The part of the tables that a study asks about: some regions, or the mean of both sides."""

import difflib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ...errors import InputError, some
from ...measures.maps import map_columns
from ...measures.parcellation import without_side
from ...measures.sulci.atlas.nomenclature import OURS, unqualified
from ...mesh.arrays import Floats
from ...outputs.catalogue import OWN_COLUMNS, measure_columns
from ...outputs.folder import OutputFolder
from ...outputs.group_catalogue import MEAN, PRESENCE
from ..cohort.member import Member, maps_of
from ..plan import Plan
from .stacks import Key, Layout, profile_layouts


@dataclass(frozen=True)
class MeanLayout(Layout):
    """A table whose rows are the mean of left and right: NaN unless a scan has both."""

    sided_keys: tuple[Key, ...] = ()

    @cached_property
    def sided(self) -> Layout:
        return Layout(self.ending, self.sided_keys, self.measures, self.steps)

    def mean(self, values: Floats) -> Floats:
        """Give its rows from `values` (..., rows, measures) of the `sided` layout."""
        left, right = self.sided.sides
        both = (left >= 0) & (right >= 0)
        return (values[..., left[both], :] + values[..., right[both], :]) / 2

    def _read(self, output: OutputFolder, batch: Sequence[Member], whole: bool) -> list[Floats]:
        return [self.mean(values) for values in self.sided._read(output, batch, whole)]

    def testable(self, measures: Collection[str]) -> Layout:
        return _averaged(self.sided.testable(measures))

    @cached_property
    def asymmetries(self) -> Layout:
        return replace(self, measures=())


def _averaged(layout: Layout) -> MeanLayout:
    left, right = (rows[:: layout.steps] for rows in layout.sides)
    pairs = zip(layout.asymmetries.keys, (left >= 0) & (right >= 0), strict=True)
    keys = tuple((name, MEAN, *rest) for (name, _, *rest), both in pairs if both)
    return MeanLayout(layout.ending, keys, layout.measures, layout.steps, layout.keys)


def narrow(layouts: Sequence[Layout], plan: Plan) -> list[Layout]:
    """Keep the regions that the `plan` names, as their mean if it asks for that.

    Raises an `InputError` if a region is in no table, or nothing of it is left to analyse.
    """
    known, kept, mean = _names(layouts), [], plan.hemispheres == MEAN
    for name in plan.test_regions:
        if name not in known:
            problem = f"{name} is no sulcus or region of these scans' tables."
            raise InputError("--test-regions", problem + _suggestion(name, known))
    for layout in layouts:
        if wanted := set(plan.test_regions):
            keys = tuple(key for key in layout.keys if wanted & _spellings(layout, key[0]))
            layout = replace(layout, keys=keys)
        layout = _averaged(layout) if mean else layout
        kept += [layout] if layout.keys else []
    measures = set(plan.chosen_measures) - PRESENCE.keys()
    found = _names([layout for layout in kept if not measures or layout.only(measures).measures])
    lacking = [name for name in plan.test_regions if name not in found]
    if lacking or (mean and not found):
        needs = (["one of --test-measures"] if measures else []) + (["both sides"] if mean else [])
        problem = f"no table has {some(lacking) or 'a region'} with {' and '.join(needs)}."
        raise InputError("--test-regions" if lacking else "--hemispheres", problem)
    return kept


def _names(layouts: Sequence[Layout]) -> set[str]:
    return {
        spelling
        for layout in layouts
        for n, *_ in layout.keys
        for spelling in _spellings(layout, n)
    }


def _spellings(layout: Layout, name: str) -> set[str]:
    """A row answers to its name with or without its side, and with or without its table's."""
    if layout.steps > 1:
        return {name, name if "." in name else f"{OURS}.{name}", unqualified(name)[1]}
    return {name, without_side(name), f"{layout.stem.removeprefix('seg-')}.{name}"}


def describe_narrowing(plan: Plan) -> list[str]:
    """Give the sentences of a methods paragraph."""
    chosen = [
        f"the {kind} {', '.join(names)}"
        for kind, names in (("regions", plan.test_regions), ("measures", plan.chosen_measures))
        if names
    ]
    limited = [f"The analysis was limited to {', and to '.join(chosen)}."] if chosen else []
    mean = ["Left and right were averaged, in the scans that had both."]
    return limited + (mean if plan.hemispheres == MEAN else [])


def check_measures(plan: Plan, done: list[Member]) -> None:
    """Refuse a name in ``--test-measures`` that no table has."""
    known = {
        c for seg in OWN_COLUMNS for c, entry in measure_columns(seg).items() if entry.is_number
    }
    known |= map_columns(maps_of(done)).keys()
    known |= PRESENCE.keys() | {
        measure for layout in profile_layouts(done) for measure in layout.measures
    }
    for measure in plan.chosen_measures:
        if measure not in known:
            problem = f"{measure} is no measure of the tables or profiles."
            raise InputError("--test-measures", problem + _suggestion(measure, known | {"core"}))


def _suggestion(name: str, known: set[str]) -> str:
    return "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, known, 1))
