"""Fitted norms, and their one file: NumPy arrays and JSON in a zip, with no pickle."""

import io
import json
import zipfile
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...inputs.links import unreadable
from ...mesh.arrays import Floats
from ...outputs.atomic import encode_json
from ...stats.centiles import Centiles
from ...stats.coding import Coding
from ...stats.design import Design
from ...stats.formula import Factor, Term
from ...version import NAME, __version__

_FORMAT, _HEADER = 1, "header.json"


@dataclass
class Norms:
    """Nothing here is any one person's: only coefficients, counts and rounded ranges.

    Attributes
    ----------
    terms, codings : the formula as it was fitted.
    ranges, counts : of each number, and of each group's people, in the reference.
    parameters : of the scans that they were fitted to.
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
    parts: dict[str, dict[str, Any]] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def age(self) -> str:
        """The number that centiles are drawn along; empty if there is none."""
        return main_number(list(self.ranges))

    def rows(self, table: dict[str, list[str]], size: int) -> Floats:
        return Design(self.terms, self.codings, table, size).matrix

    def centiles(self, part: str) -> Centiles:
        return Centiles(*(self.arrays[f"{part}/{item.name}"] for item in fields(Centiles)))

    def keep(self, part: str, centiles: Centiles, **about: Any) -> None:
        self.parts[part] = about
        self.arrays |= {f"{part}/{name}": own for name, own in vars(centiles).items()}

    def encode(self) -> bytes:
        header = {k: v for k, v in vars(self).items() if k != "arrays"} | {"format": _FORMAT}
        header["terms"] = [[asdict(factor) for factor in term] for term in self.terms]
        header["codings"] = [asdict(coding) for coding in self.codings.values()]
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_HEADER), encode_json(header))
            for name, array in self.arrays.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as file:
                    np.lib.format.write_array(file, array, allow_pickle=False)
        return content.getvalue()


def main_number(names: list[str]) -> str:
    return next((name for name in names if "age" in name.lower()), "".join(names[:1]))


def read_norms(path: Path) -> Norms:
    """Refuses a file that this version would score wrongly."""
    if problem := unreadable(path):
        raise InputError(path, problem.split(". ")[0] + ". Check --norms-file.")
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read(_HEADER))
            if (number := header.pop("format")) != _FORMAT:
                raise InputError(path, f"is in format {number}, not {_FORMAT}. Upgrade {NAME}.")
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), False)
                for name in archive.namelist()
                if name.endswith(".npy")
            }
        header["terms"] = [tuple(Factor(**own) for own in term) for term in header["terms"]]
        codings = [
            Coding(
                Factor(**own["factor"]), tuple(own["levels"]), own["centre"], tuple(own["knots"])
            )
            for own in header["codings"]
        ]
        norms = Norms(**header | {"codings": {c.factor: c for c in codings}, "arrays": arrays})
        for part in norms.parts:
            norms.centiles(part)
    except InputError:
        raise
    except (zipfile.BadZipFile, ValueError, KeyError, TypeError, EOFError, AttributeError) as error:
        problem = f"is no whole norms file ({error}). Give the norms.npz that --norms wrote."
        raise InputError(path, problem) from None
    return norms
