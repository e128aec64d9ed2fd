"""What the JSON beside a table, such as participants.json, says of its columns."""

import os
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError, TooLargeError
from ..text import read_typed_json
from .cells import USUAL_CODE, as_code

_MEANS_MISSING = re.compile(
    r"(data |value )?(is )?(missing|unknown|n/?a|no data|(do not|don.?t) know"
    r"|(refused?|declined?|prefer(red)? not) to (say|answer|state)"
    r"|not (known|available|applicable|reported|recorded|collected|assessed|provided))"
    r"( (data|values?))?\.?",
    re.IGNORECASE,
)
#: These may be an outcome, as of a treatment. They mean missing only with a code like 999.
_MAY_MEAN_MISSING = re.compile(r"(no (answer|response)|refused?|declined?)\.?", re.IGNORECASE)


@dataclass(frozen=True)
class Described:
    """A column's `description` and `units`, its `levels` by code, and its codes for `missing`."""

    description: str = ""
    units: str = ""
    levels: dict[str, str] = field(default_factory=dict)
    missing: frozenset[str] = frozenset()


def read_dictionary(paths: list[Path], warn: Callable[[str], None]) -> dict[str, Described]:
    """Give each column of the first of these files that is there. A bad one costs a warning."""
    if not (path := next(filter(os.path.lexists, paths), None)):
        return {}
    try:
        if not isinstance(content := read_typed_json(path), dict):
            raise InputError(path, 'describes no columns, as {"age": {"Units": "years"}} would.')
    except TooLargeError:
        raise
    except InputError as error:
        warn(f"{error} Until then, its levels and its codes for n/a are not used.")
        return {}
    return {name: _described(entry) for name, entry in content.items() if isinstance(entry, dict)}


def _described(entry: dict[str, Any]) -> Described:
    given = entry.get("Levels")
    levels = {
        as_code(code): str(meaning.get("Description", "") if isinstance(meaning, dict) else meaning)
        for code, meaning in (given.items() if isinstance(given, dict) else ())
    }
    plain = {code: unicodedata.normalize("NFKC", text).strip() for code, text in levels.items()}
    missing = {code for code, text in plain.items() if _MEANS_MISSING.fullmatch(text)}
    missing |= {
        code
        for code, text in plain.items()
        if _MAY_MEAN_MISSING.fullmatch(text) and USUAL_CODE.fullmatch(code) and code != "-1"
    }
    for holder in (entry, entry.get("Annotations")):  # the second is Neurobagel's
        codes = holder.get("MissingValues", []) if isinstance(holder, dict) else []
        missing |= {as_code(str(code)) for code in (codes if isinstance(codes, list) else [codes])}
    levels = {code: text for code, text in levels.items() if code not in missing}
    texts = (str(entry.get(key) or "") for key in ("Description", "Units"))
    return Described(next(texts), next(texts), levels, frozenset(missing))
