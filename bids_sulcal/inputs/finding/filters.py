"""The ``--bids-filter-file``, as fMRIPrep takes it."""

import logging
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...folders import matching
from ...outputs.names import ANY, ENTITIES, Filter, ScanName, Selection, as_label, session_label
from ..text import read_typed_json

# These choose the image, of which a reconstruction keeps no record.
_OF_THE_IMAGE = ("datatype", "suffix", "extension")
_OTHER_QUERIES = ("bold", "sbref", "fmap", "t2w", "flair", "roi", "mask", "dwi", "asl", "pet")
_QUERIES = {"*": [ANY], "ANY": [ANY], "REQUIRED": [ANY], "NONE": [""], "OPTIONAL": [ANY, ""]}
_EXAMPLE = 'Write it as {"t1w": {"session": "01", "run": null}}.'


def read_filter(path: Path | None) -> Filter:
    """The labels that the ``t1w`` query allows, by entity."""
    if path is None:
        return ()
    content = read_typed_json(path, _EXAMPLE, object_pairs_hook=lambda pairs: _once(path, pairs))
    queries = (
        {key.lower(): value for key, value in content.items()} if isinstance(content, dict) else {}
    )
    query = queries.get("t1w")
    if query is None and isinstance(content, dict) and queries.keys() <= {*_OTHER_QUERIES, "t1w"}:
        logging.getLogger(__name__).info('%s has no "t1w" query, so it leaves no scan out.', path)
        return ()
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


def chosen(
    names: Collection[ScanName], selection: Selection, root: Path
) -> dict[ScanName, list[str]]:
    """Give those of the `names` that the `selection` takes, each with any doubt about that.

    A reconstruction's name often lacks entities of its image. It is taken if none of its person's
    fits as it stands, and a T1 under `root` does; or, with no T1 to ask, if no name has them.
    """
    found: dict[ScanName, list[str]] = {name: [] for name in names if name in selection}
    if not selection.entities:
        return found
    served = {(name.subject, session) for name in found for session in ("", name.session)}
    named = {key for name in names for key in _entities(name)}
    for name in (name for name in names if (name.subject, name.session) not in served):
        entities = _entities(name)
        lacking = [k for k, labels in selection.entities if k not in entities and "" not in labels]
        rest = tuple(pair for pair in selection.entities if pair[0] not in lacking)
        if not lacking or name not in replace(selection, entities=rest):
            continue
        images = [
            t1 for t1 in _images(root, name.subject) if entities.items() <= _entities(t1).items()
        ]
        fitting = [t1 for t1 in images if t1 in selection]
        if fitting or not (images or named & set(lacking)):
            doubt = (
                f"--bids-filter-file asks for {' and '.join(lacking)}, which the reconstruction's "
                "name lacks. Check that it was made from that image."
            )
            found[name] = [doubt] if not images or len(fitting) < len(images) else []
    return found


def _entities(name: ScanName) -> dict[str, str]:
    return {k: v for k, v in dict(name.others, sub=name.subject, ses=name.session).items() if v}


def _images(root: Path, subject: str) -> list[ScanName]:
    places = (f"sub-{subject}/{session}anat/sub-*_T1w.nii*" for session in ("", "ses-*/"))
    paths = (path for place in places for path in matching(root, place))
    return [ScanName.parse(path.name) for path in paths if "_desc-" not in path.name]


def _entity_keys() -> dict[str, str]:
    """pybids's name for each entity that tells scans apart, and its key in a file's name."""
    from bids.layout.models import Config

    patterns = {name: entity.pattern for name, entity in Config.load("bids").entities.items()}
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
