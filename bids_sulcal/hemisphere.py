"""The one lazy hemisphere, behind both the API and the participant level."""

import threading
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property
from importlib import import_module
from itertools import chain
from typing import Any, TypeVar, cast

import numpy as np

from .errors import InputError
from .faults import Fault
from .inputs.surfaces.spheres import read_our_atlas, read_template
from .measures.carrying import Carrier
from .measures.choices import Choices
from .measures.known import Anatomy, Block, Map, Provenance, Result, Unmeasured
from .measures.region import Region, Row
from .measures.registry import DECLARED, MAIN_MAPS, MEASURES
from .mesh.arrays import Floats

_Result = TypeVar("_Result", bound=Result)
#: The rows of each table of regions.
Rows = dict[str, list[dict[str, Any]]]


@cache
def result_class(measure: str) -> type[Result]:
    module, name = DECLARED[measure].result.split(":")
    home = f"{__package__}.measures.{measure}"
    return cast(type[Result], getattr(import_module(home + module), name))


class LazyHemisphere:
    """Finds each result of an `anatomy` once, when it is first needed.

    Maps and tables are those of the `measures`. It is the `Known` that measures are given.
    """

    def __init__(
        self,
        anatomy: Anatomy,
        warn: Callable[[str], None],
        measures: Sequence[str] = MEASURES,
        choices: Choices | None = None,
    ) -> None:
        self.anatomy, self.parameters, self.choices = (
            anatomy,
            anatomy.parameters,
            choices or Choices(),
        )
        self.white, self.pial, self.cortex = anatomy.white, anatomy.pial, anatomy.cortex
        self.measures = [name for name in DECLARED if name in measures or name not in MEASURES]
        self._warn = warn
        self._locks: dict[type[Result], threading.Lock] = {}
        self.notes, self.faults = list(anatomy.notes), set[Fault]()
        self._unwanted = [result_class(name) for name in DECLARED if name not in self.measures]
        self._found: dict[type[Result], Result | Unmeasured] = {}

    def __getstate__(self) -> dict[str, Any]:
        """Keep the measures. What only led to them is large, and is found again if it is needed."""
        kept = {
            kind: result
            for kind, result in self._found.items()
            if kind in map(result_class, DECLARED)
        }
        return vars(self) | {"_locks": {}, "_found": kept}

    template = staticmethod(read_template)
    our_atlas = staticmethod(read_our_atlas)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str) -> None:
        self._warn(text)

    def _once(self, kind: type[_Result]) -> _Result | Unmeasured:
        if kind not in self._found:
            with self._locks.setdefault(kind, threading.Lock()):
                if kind not in self._found:
                    self._found[kind] = found = kind.of(self)
                    if isinstance(found, Unmeasured):
                        found.tell(self)
        return cast("_Result | Unmeasured", self._found[kind])

    def __getitem__(self, kind: type[_Result]) -> _Result:
        if isinstance(found := self._once(kind), Unmeasured):
            raise InputError(kind.__name__.lower(), f"cannot be measured. {found.reason}")
        return found

    def find(self, kind: type[_Result]) -> _Result | None:
        found = None if kind in self._unwanted else self._once(kind)
        return None if isinstance(found, Unmeasured) else found

    def provenance(self) -> Provenance:
        """Give what the sidecars say of the inputs, and of all that has been found so far."""
        told: Provenance = {
            "MedialWall": self.anatomy.cortex_source,
            "Parameters": self.parameters.as_dict(),
            "LineMethod": self.choices.line_method,
        }
        for name in DECLARED:
            if isinstance(result := self._found.get(result_class(name)), Result):
                told |= result.provenance(self)
        return told

    @cached_property
    def _results(self) -> dict[str, Result]:
        return {name: result for name in self.measures if (result := self.find(result_class(name)))}

    def maps(self) -> dict[str, Map]:
        """By the endings of their files' names, as below."""
        return {k: v for result in self._results.values() for k, v in result.maps(self).items()}

    def main_map(self, measure: str) -> Floats:
        """A measure's main map (n,)."""
        return np.asarray(self[result_class(measure)].maps(self)[MAIN_MAPS[measure]])

    def on_template(self, carry: Carrier) -> dict[str, Map]:
        maps: dict[str, Map] = {}
        for name, result in self._results.items():
            if name in MAIN_MAPS:
                if MAIN_MAPS[name] not in result.maps(self):
                    continue
                maps[MAIN_MAPS[name]] = carry.values(self.main_map(name), self.cortex)
            maps |= result.on_template(self, carry)
        return maps

    def tables(self) -> dict[str, Iterable[Block]]:
        """Several measures may have rows in one table."""
        tables: dict[str, Iterable[Block]] = {}
        for result in self._results.values():
            tables |= {k: chain(tables.get(k, ()), v) for k, v in result.tables(self).items()}
        return tables

    @cached_property
    def rows(self) -> Rows:
        rows: Rows = {}
        for region in (
            region for result in self._results.values() for region in result.regions(self)
        ):
            rows.setdefault(region.seg, []).append(self._row(region))
        return rows

    def _row(self, region: Region) -> dict[str, Any]:
        row: Row = {"n_vertices": len(region)}
        if region:
            for result in self._results.values():
                row |= result.row(self, region)
            for kind in self._unwanted:
                row |= kind.row_from_inputs(self, region)
        lead = {"index": region.key + self.anatomy.offset, "name": region.name}
        plain = {column: np.asarray(value).item() for column, value in row.items()}
        return lead | {"hemi": self.anatomy.hemi} | plain
