"""A table of covariates and measures, and its text."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...measures.declaration import Entry
from ...mesh.arrays import Floats
from ...outputs.tsv import MISSING, quoted

#: What R, pandas and PLINK all take for missing with no further argument.
NA = "NA"
_BLOCK = 1 << 22


@dataclass(frozen=True)
class Sheet:
    """Columns of text `cells`, then the `values` (rows, v) of `measures`; all have `entries`."""

    cells: dict[str, list[str]]
    measures: list[str]
    values: Floats
    entries: dict[str, Entry]

    @property
    def columns(self) -> dict[str, Entry]:
        return {name: self.entries[name] for name in (*self.cells, *self.measures)}

    def rows(self, rows: Sequence[int]) -> "Sheet":
        """Give some rows; their values are copied unless they are all, in order."""
        if list(rows) == list(range(len(self.values))):
            return self
        cells = {name: [cell[k] for k in rows] for name, cell in self.cells.items()}
        return replace(self, cells=cells, values=self.values[list(rows)])

    def trimmed(self, constant_too: bool = False) -> "Sheet":
        """Drop the columns that have no value, or also the measures that never vary.

        This sheet is spent: a copy of its values for 40,000 scans would double the memory.
        """
        low, high = (extreme.reduce(self.values, initial=np.nan) for extreme in (np.fmin, np.fmax))
        places = np.flatnonzero(low < high if constant_too else low <= high)
        for row in self.values:
            row[: len(places)] = row[places]
        return Sheet(
            {name: cell for name, cell in self.cells.items() if set(cell) - {MISSING}},
            [self.measures[k] for k in places],
            self.values[:, : len(places)],
            self.entries,
        )

    def encode(self, scratch: Path) -> Iterator[bytes]:
        """Give its lines. They wait in a nameless file in `scratch`, not in memory."""
        file = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115 - closed when it has been read
        file.write(("\t".join(map(quoted, self.columns)) + "\n").encode())
        numbers = "\t%.10g" * len(self.measures) + "\n"
        for cells, values in zip(zip(*self.cells.values(), strict=True), self.values, strict=True):
            lead = "\t".join(NA if cell == MISSING else quoted(cell) for cell in cells)
            file.write((lead + (numbers % tuple(values.tolist())).replace("nan", NA)).encode())

        def blocks() -> Iterator[bytes]:
            with file:
                file.seek(0)
                yield from iter(lambda: file.read(_BLOCK), b"")

        return blocks()
