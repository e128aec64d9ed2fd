"""Fitted norms, and their one file: NumPy arrays and JSON in a zip, with no pickle."""

import io
import zipfile
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...inputs.tables.cells import is_age, words_of
from ...mesh.arrays import Floats
from ...outputs.atomic import encode_json
from ...stats.centiles import Centiles
from ...stats.coding import Coding
from ...stats.design import Design
from ...stats.formula import Factor, Term
from ...version import NAME, __version__
from ...zipped import ZIP_ERRORS
from .envelope import HEADER, not_whole, read_header

_FORMAT = 2
#: Format 1 had no thicker tails, which is the limit of so many degrees of freedom.
_UNBOUNDED = 1e9
_OTHER_AGES = {"onset", "diagnosis", "maternal", "paternal", "mother", "father", "birth", "brain"}


@dataclass
class Norms:
    """Nothing here is any one person's: only coefficients, counts and rounded ranges.

    Attributes
    ----------
    terms, codings : the formula as it was fitted.
    ranges, counts : of each number, and of each group's people, in the reference.
    parameters, thickness : of the scans that they were fitted to.
    meanings, units : of each column's codes and numbers, as far as its JSON told.
    parts : for each table or map, what its columns are; and under the same names its `arrays`.
    """

    formula: str
    terms: list[Term]
    codings: dict[Factor, Coding]
    ranges: dict[str, list[float]]
    counts: dict[str, dict[str, int]]
    people: int
    parameters: dict[str, Any]
    fwhm: float
    version: str = __version__
    thickness: str = ""
    meanings: dict[str, dict[str, str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    parts: dict[str, dict[str, Any]] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def age(self) -> str:
        """The number that centiles are drawn along; empty if there is none."""
        return main_number(list(self.ranges), {f.name for f in self.codings if f.spline})

    def rows(self, table: dict[str, list[str]], size: int) -> Floats:
        return Design(self.terms, self.codings, table, size).matrix

    def centiles(self, part: str) -> Centiles:
        return Centiles(*(self.arrays[f"{part}/{item.name}"] for item in fields(Centiles)))

    def keep(self, part: str, centiles: Centiles, **about: Any) -> None:
        self.parts[part] = about
        self.arrays |= {f"{part}/{name}": array for name, array in vars(centiles).items()}

    def encode(self) -> bytes:
        header = {k: v for k, v in vars(self).items() if k != "arrays"} | {"format": _FORMAT}
        header["terms"] = [[asdict(factor) for factor in term] for term in self.terms]
        header["codings"] = [asdict(coding) for coding in self.codings.values()]
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            archive.writestr(zipfile.ZipInfo(HEADER), encode_json(header))
            for name, array in self.arrays.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as file:
                    np.lib.format.write_array(file, array, allow_pickle=False)
        return content.getvalue()


def main_number(names: list[str], curved: Collection[str] = ()) -> str:
    """Give the one of these columns that is most likely the age at the scan, or else the first.

    One that the formula has `curved` by a spline comes before all others.
    """

    def doubt(name: str) -> tuple[bool, bool, bool, int]:
        words = set(words_of(name))
        return (
            name not in curved,
            not is_age(name),
            bool(words & _OTHER_AGES),
            len(words) if is_age(name) else 0,
        )

    return min(names, key=doubt, default="")


def read_norms(path: Path) -> Norms:
    """Refuses a file that this version would score wrongly."""
    header = read_header(path)
    try:
        with zipfile.ZipFile(path) as archive:
            if (number := header.pop("format")) not in range(1, _FORMAT + 1):
                raise InputError(
                    path, f"is in format {number}, not 1 to {_FORMAT}. Upgrade {NAME}."
                )
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), False)
                for name in archive.namelist()
                if name.endswith(".npy")
            }
        header["terms"] = [tuple(Factor(**factor) for factor in term) for term in header["terms"]]
        codings = [
            Coding(
                Factor(**coding["factor"]),
                tuple(coding["levels"]),
                coding["centre"],
                tuple(coding["knots"]),
            )
            for coding in header["codings"]
        ]
        header["codings"], header["arrays"] = {c.factor: c for c in codings}, arrays
        norms = Norms(**header)
        for part in norms.parts:
            if number == 1:
                arrays[f"{part}/freedom"] = np.full(arrays[f"{part}/mean"].shape[1], _UNBOUNDED)
            norms.centiles(part)
    except InputError:
        raise
    except (*ZIP_ERRORS, KeyError, TypeError, AttributeError, MemoryError) as error:
        raise not_whole(path, error) from None
    return norms
