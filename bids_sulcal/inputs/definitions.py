"""What the user says of the sulci of an atlas, in its sulci.toml."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..measures.sulci.atlas.nomenclature import DIRECTIONS, Definition, Division
from .finding.drawn import sulcus_name
from .text import read_typed_toml

DEFINITIONS_FILE = "sulci.toml"
_KEYS = {field.name: type(field.default) for field in fields(Definition)[1:]}


@dataclass(frozen=True)
class Stated:
    """The fields of each of the `sulci`'s `Definition` that a file gives, and their `divisions`."""

    path: Path | None = None
    sulci: dict[str, dict[str, Any]] = field(default_factory=dict)
    divisions: tuple[Division, ...] = ()

    def check(self, names: Collection[str]) -> None:
        """Refuse a sulcus that is none of the atlas's `names`, and a division that is one."""
        parts = (name for division in self.divisions for name in (*division.of, *division.holds))
        if unknown := sorted({*self.sulci, *parts} - set(names)):
            raise InputError(self.path or "", f"names {unknown[0]}, of which there is no label.")
        if taken := [
            division.name for division in self.divisions if division.name in (*names, "none")
        ]:
            raise InputError(self.path or "", f"has a division {taken[0]}. That name is taken.")


def read_stated(folder: Path) -> Stated:
    """Read the file in an atlas's `folder`, if it has one."""
    if not (path := folder / DEFINITIONS_FILE).is_file():
        return Stated()
    tables = read_typed_toml(path)
    try:
        if other := tables.keys() - {"sulci", "divisions"}:
            raise ValueError(f"{min(other)} is neither [sulci.NAME] nor [divisions.NAME]")
        sulci = {
            sulcus_name(name): _sulcus(name, table) for name, table in _tables(tables, "sulci")
        }
        divisions = tuple(_division(name, table) for name, table in _tables(tables, "divisions"))
    except ValueError as error:
        raise InputError(path, f"cannot be read: {error}.") from None
    return Stated(path, sulci, divisions)


def _tables(tables: dict[str, Any], kind: str) -> list[tuple[str, dict[str, Any]]]:
    found = tables.get(kind, {})
    if not isinstance(found, dict) or not all(isinstance(table, dict) for table in found.values()):
        raise ValueError(f"each of the {kind} needs a heading [{kind}.NAME]")
    return list(found.items())


def _is_number(value: Any, most: float = math.inf) -> bool:
    return type(value) in (int, float) and 0 <= value <= most and math.isfinite(value)


def _sulcus(name: str, table: dict[str, Any]) -> dict[str, Any]:
    table = {
        key: value.lower() if isinstance(value, str) else value for key, value in table.items()
    }
    for key, value in table.items():
        if key not in _KEYS:
            raise ValueError(f"{name} has {key}, which is none of {', '.join(_KEYS)}")
        if _KEYS[key] is str and not set(str(value).split() or [""]) <= set(DIRECTIONS):
            raise ValueError(f"{name}.{key} must be some of {', '.join(DIRECTIONS)}")
        if _KEYS[key] is bool and not isinstance(value, bool):
            raise ValueError(f"{name}.{key} must be true or false")
        if _KEYS[key] is float and not _is_number(value, 1 if key == "present" else math.inf):
            raise ValueError(
                f"{name}.{key} must be a number from 0{' to 1' if key == 'present' else ''}"
            )
    return {"offset": table["bank"]} | table if "bank" in table else table


def _division(name: str, table: dict[str, Any]) -> Division:
    of, holds, stretch = table.get("of"), table.get("holds", []), table.get("stretch", [0, 1])
    if other := table.keys() - {"of", "holds", "stretch"}:
        raise ValueError(f"{name} has {min(other)}, which is none of of, holds, stretch")
    if not (of and isinstance(of, list) and isinstance(holds, list)):
        raise ValueError(f'{name} needs lists of sulci, as in of = ["central"]')
    is_pair = isinstance(stretch, list) and len(stretch) == 2
    if not (is_pair and all(_is_number(share, 1) for share in stretch) and stretch[0] < stretch[1]):
        raise ValueError(f"{name}.stretch must be two rising numbers from 0 to 1")
    of, holds = ([sulcus_name(str(sulcus)) for sulcus in sulci] for sulci in (of, holds))
    return Division(sulcus_name(name), of, stretch, holds)
