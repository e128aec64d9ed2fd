"""What the codes and numbers of a cohort's covariates mean, beside those of saved norms."""

from collections.abc import Mapping
from pathlib import Path

from ...errors import InputError, some
from ...inputs.tables.cells import NUMBER, as_code
from ...inputs.tables.dictionaries import Described
from ...outputs.tsv import MISSING
from ...stats.levels import meaning
from .saved import Norms

_SEX = ("sex", "gender")


def in_codes_of(
    norms: Norms, path: Path, table: dict[str, list[str]], described: Mapping[str, Described]
) -> dict[str, list[str]]:
    """Give a cohort's `table` with each group coded as in the `norms`, which are at `path`."""
    recoded = {}
    for name, cells in table.items():
        description = described.get(name, Described())
        units = (
            text.lower().strip(" .").removesuffix("s")
            for text in (norms.units.get(name, ""), description.units)
        )
        if all(stated := list(units)) and stated[0][0] != stated[1][0]:
            problem = f"has {name} in {norms.units[name]}, but it is in {description.units} here."
            raise InputError(path, f"{problem} Convert it.")
        codes = _codes(norms, path, name, set(cells) - {MISSING}, description.levels)
        recoded[name] = [codes.get(cell, cell) for cell in cells]
    return recoded


def _codes(
    norms: Norms, path: Path, name: str, cells: set[str], levels: dict[str, str]
) -> dict[str, str]:
    """The norms' code for each of a column's distinct `cells`, whose JSON has these `levels`."""
    groups, theirs = list(norms.counts.get(name, ())), norms.meanings.get(name, {})
    known = {meaning(group): group for group in groups if not NUMBER.fullmatch(group)}
    known |= {meaning(text): code for code, text in theirs.items()}
    codes = {}
    for cell in cells:
        text, is_number = levels.get(as_code(cell), ""), NUMBER.fullmatch(cell)
        if code := known.get(meaning(text)) or (not is_number and known.get(meaning(cell))):
            codes[cell] = code
        elif text and is_number and (other := theirs.get(as_code(cell))):
            problem = f"has {name} = {cell} for {other!r}, but here that code means {text!r}."
            cure = (
                "If those are the same, describe them alike in the JSON. If not, change the code."
            )
            raise InputError(path, f"{problem} {cure}")
    if name.lower() in _SEX:
        # Nothing says what the rest mean, and 1 is male in one study and female in the next.
        usual = set(map(meaning, groups or map(str, norms.ranges[name])))
        given = {*(cells - codes.keys()), *(code for code in levels if not theirs and not codes)}
        numbers = {code for code in given if NUMBER.fullmatch(code)}
        if strange := sorted(number for number in numbers if meaning(number) not in usual):
            listed = some([f"{k} ({theirs[k]})" if k in theirs else k for k in theirs or groups])
            problem = f"does not know {name} = {some(strange)}, so the codes here may all differ."
            raise InputError(
                path, f"{problem} Code it as the norms do: {listed or norms.ranges[name]}."
            )
    return codes
