"""The files of a review: ratings, corrections of names, and lists of scans to exclude."""

import difflib
import logging
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from ..errors import InputError
from ..measures.choices import Correction
from ..measures.sulci.atlas.nomenclature import (
    BRAINVISA,
    OURS,
    label_called,
    label_names,
    qualified,
    sulcus_numbers,
    unqualified,
)
from ..outputs.names import HEMISPHERES, ScanName
from .cells import BLANKS
from .drawn import sulcus_name
from .scans import Scan
from .sheets import MEGABYTES, Sheet, read_sheet, spellings
from .text import read_text

log = logging.getLogger(__name__)
RATINGS = PASS, UNSURE, FAIL = "pass", "unsure", "fail"
_HEMIS = {"l": "L", "lh": "L", "left": "L", "r": "R", "rh": "R", "right": "R"}
_LIST_HEADERS = ("scan", "participant_id")
#: That may be meant, but a failed export looks the same.
_NOBODY = "%s names no scan, so it leaves nothing out."


@dataclass(frozen=True)
class Rating:
    """Of a `scan`, or its hemisphere `hemi`, or the sulcus `name` there.

    Attributes
    ----------
    results : the digest of the results that were rated; empty if that is not known.
    source : the file and line, for messages.
    """

    scan: ScanName
    hemi: str
    name: str
    rating: str
    note: str
    results: str
    source: str


def _rows(
    sheet: Sheet, needed: Sequence[str], optional: Sequence[str]
) -> Iterator[tuple[str, dict[str, str]]]:
    """Each row's file and line, and its cells by column, with "" for n/a."""
    columns = {}
    for name in (*needed, *optional):
        places = [k for k, title in enumerate(sheet.header) if spellings(name).fullmatch(title)]
        if name in needed and not places:
            problem = f"has no {name} column. It needs {', '.join(needed)}."
            raise InputError(sheet.path, problem)
        columns[name] = sheet.column(places[0]) if places else {}
    for line in sheet.rows:
        if fault := sheet.overflow(line):
            raise InputError(sheet.path, fault)
        cells = {name: column.get(line, "").removeprefix("'") for name, column in columns.items()}
        yield (
            f"{sheet.path}, line {line}",
            {k: c * (c.lower() not in BLANKS) for k, c in cells.items()},
        )


def _scan(source: str, text: str) -> ScanName:
    if not text:
        raise InputError(source, "names no scan. Add it, or delete the line.")
    return ScanName.parse(text)


def _hemi(source: str, text: str) -> str:
    if text.lower() not in _HEMIS:
        raise InputError(source, f"hemi is {text!r}, not L or R.")
    return _HEMIS[text.lower()]


def _name(text: str, atlases: Collection[str]) -> str:
    """A sulcus as the tables spell it. One of the `atlases` has that one's name before it.

    So has one of BrainVISA's labels.
    """
    seg, dot, plain = text.partition(".")
    if dot and (atlas := next((own for own in atlases if own.lower() == seg.lower()), None)):
        return qualified(atlas, sulcus_name(plain))
    return label_called(text) or (text and sulcus_name(text))


def unknown_name(source: str, name: str, known: Collection[str]) -> InputError:
    """Give the error for a `name` that is none of the `known` sulci."""
    near = "".join(f" Did you mean {own}?" for own in difflib.get_close_matches(name, known, 1))
    return InputError(source, f"{name!r} is no sulcus of these results.{near}")


def read_ratings(path: Path, atlases: Collection[str] = ()) -> list[Rating]:
    """Give each row. One that has a name and no hemisphere stands for both."""
    found: dict[tuple[ScanName, str, str], Rating] = {}
    columns = ("scan", "hemi", "name", "rating"), ("note", "results")
    for source, row in _rows(read_sheet(path, "scan"), *columns):
        if (rating := row["rating"].lower()) not in RATINGS:
            raise InputError(source, f"rating is {row['rating']!r}, not {' or '.join(RATINGS)}.")
        scan, name = _scan(source, row["scan"]), _name(row["name"], atlases)
        hemis = [_hemi(source, row["hemi"])] if row["hemi"] else HEMISPHERES if name else [""]
        for hemi in hemis:
            own = Rating(scan, hemi, name, rating, row["note"], row["results"], source)
            if (other := found.setdefault((scan, hemi, name), own)).rating != rating:
                problem = f"rates as {rating} what {other.source} rates as {other.rating}."
                raise InputError(source, f"{problem} Keep one.")
    if not found:
        log.warning(_NOBODY, path)
    return list(found.values())


def read_exclusions(items: Sequence[str]) -> Iterator[tuple[str, ScanName, str]]:
    """Give what the `items` of ``--exclude`` name: where it stands, the name, and any reason.

    An item is a participant, a session or a scan; or a file with one on each line, or in a column.
    """
    for item in items:
        path = Path(item)
        if not (path.is_file() or "/" in item or path.suffix in (".txt", ".tsv", ".csv")):
            yield "--exclude", ScanName.parse(item), ""
        elif first := next(listed := _listed_in(path), None):
            yield from chain([first], listed)
        else:
            log.warning(_NOBODY, path)


def _listed_in(path: Path) -> Iterator[tuple[str, ScanName, str]]:
    text = read_text(path, MEGABYTES)
    words = re.split(r'[\t,;|\n"]+', text[: 10**5])
    keys = [key for key in _LIST_HEADERS if any(spellings(key).fullmatch(w.strip()) for w in words)]
    if keys:
        for source, row in _rows(read_sheet(path, keys[0]), keys[:1], ("session_id", "reason")):
            name = _scan(source, row[keys[0]])
            session = ScanName.parse(f"x_ses-{row['session_id'].removeprefix('ses-')}").session
            name = replace(name, session=name.session or session * bool(row["session_id"]))
            yield source, name, row["reason"]
        return
    for line, content in enumerate(text.split("\n"), 1):
        names, _, reason = content.partition("#")
        for own in re.findall(r'[^\s,;"]+', names):
            yield f"{path}, line {line}", ScanName.parse(own), reason.strip()


def with_corrections(
    scans: list[Scan], path: Path | None, everyone: bool, atlases: Collection[str] = ()
) -> list[Scan]:
    """Give the `scans` their corrections. If they are `everyone`, each row must be of one.

    The names of the `atlases`' sulci are checked later, when those are prepared.
    """
    if path is None:
        return scans
    known = {scan.name: scan for scan in scans}
    rows = defaultdict[tuple[ScanName, str], list[Correction]](list)
    for source, row in _rows(
        read_sheet(path, "scan"), ("scan", "hemi", "vertex", "name"), ["mesh"]
    ):
        scan, hemi = _scan(source, row["scan"]), _hemi(source, row["hemi"])
        seg, name = unqualified(_name(row["name"], atlases))
        name = qualified(seg, name.lower() if seg == OURS else name)
        if seg == OURS and name not in (*sulcus_numbers(), "none"):
            if row["name"].lower().startswith((f"{BRAINVISA}.", "s.", "f.")):
                raise unknown_name(source, row["name"], list(label_names().values()))
            if re.fullmatch(r"[a-zA-Z0-9]+\..+", row["name"]):
                raise InputError(
                    source, f"{row['name']!r} is of no atlas that --sulci-atlas gives."
                )
            raise unknown_name(source, row["name"], [*sulcus_numbers(), "none"])
        if not (vertex := re.fullmatch(r"(\d{1,9})([.,]0)?", row["vertex"])):
            raise InputError(source, f"vertex is {row['vertex']!r}, not a whole number from 0.")
        if not re.fullmatch(r"(m[0-9a-f]{8}-\d{1,9})?", row["mesh"]):
            raise InputError(source, f"mesh is {row['mesh']!r}, not as the review page writes it.")
        if scan not in known and everyone:
            raise InputError(source, f"{scan} is no scan of this dataset. --dry-run lists them.")
        if scan in known and not known[scan].problem and hemi not in known[scan].hemispheres:
            raise InputError(source, f"{scan} has no hemisphere {hemi}.")
        rows[scan, hemi].append(Correction(int(vertex[1]), name, row["mesh"], source))

    def corrected(scan: Scan) -> Scan:
        sides = {
            hemi: replace(files, corrections=tuple(rows.get((scan.name, hemi), ())))
            for hemi, files in scan.hemispheres.items()
        }
        return replace(scan, hemispheres=sides)

    return list(map(corrected, scans))
