"""The ``--bids-filter-file``, as fMRIPrep takes it."""

import json
import re
from pathlib import Path

from ..errors import InputError
from ..outputs.names import ANY, ENTITIES, Filter, as_label, session_label
from .text import read_text

# These choose the image, of which a reconstruction keeps no record.
_OF_THE_IMAGE = ("datatype", "suffix", "extension")
_QUERIES = {"*": [ANY], "ANY": [ANY], "REQUIRED": [ANY], "NONE": [""], "OPTIONAL": [ANY, ""]}
_EXAMPLE = 'Write it as {"t1w": {"session": "01", "run": null}}.'


def read_filter(path: Path | None) -> Filter:
    """The labels that the ``t1w`` query allows, by entity."""
    if path is None:
        return ()
    try:
        content = json.loads(read_text(path), object_pairs_hook=lambda pairs: _once(path, pairs))
    except json.JSONDecodeError as error:
        raise InputError(path, f"is not valid JSON: {error}. {_EXAMPLE}") from None
    queries = content.items() if isinstance(content, dict) else ()
    query = next((own for key, own in queries if key.lower() == "t1w"), None)
    if not isinstance(query, dict):
        raise InputError(path, f'has no "t1w" query, by which scans are chosen. {_EXAMPLE}')
    allowed, keys = [], _entity_keys()
    for name, wanted in query.items():
        if name in _OF_THE_IMAGE:
            continue
        if (key := keys.get(name, str(name))) not in keys.values():
            raise InputError(path, f"{name!r} is none of {', '.join(keys)}.")
        values = wanted if isinstance(wanted, list) else [wanted]
        labels = (label for value in values for label in _labels(path, key, value))
        allowed.append((key, frozenset(labels)))
    return tuple(allowed)


def _entity_keys() -> dict[str, str]:
    """pybids's name for each entity that tells scans apart, and its key in a file's name."""
    from bids.layout.models import Config

    patterns = {name: own.pattern for name, own in Config.load("bids").entities.items()}
    return {
        name: key
        for key in ENTITIES
        for name, pattern in patterns.items()
        if re.search(rf"(?<![a-z]){key}-", pattern)
    }


def _once(path: Path, pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(dict(pairs)) < len(pairs):
        raise InputError(path, "gives a key twice. Keep one, with a list of the values.")
    return dict(pairs)


def _labels(path: Path, key: str, value: object) -> list[str]:
    if value is None:
        return [""]
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(path, f"{value!r} is no label. {_EXAMPLE}")
    text = str(value).strip()
    query = text.removeprefix("<Query.").split(":")[0] if text.startswith("<Query.") else text
    if text == "*" or (query != text and query in _QUERIES):
        return _QUERIES[query]
    return [(session_label if key == "ses" else as_label)(text.removeprefix(f"{key}-"))]
