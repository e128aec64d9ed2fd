"""The files of a review: ratings, corrections of names, and lists of scans to exclude."""

import difflib
import logging
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from ...errors import InputError
from ...measures.choices import Correction
from ...measures.sulci.atlas.nomenclature import (
    BRAINVISA,
    OURS,
    label_called,
    label_names,
    qualified,
    sulcus_numbers,
    unqualified,
)
from ...outputs.names import HEMISPHERES, ScanName
from ..finding.drawn import sulcus_name
from ..scans import Scan
from ..text import read_text
from .cells import is_blank
from .sheets import MEGABYTES, Sheet, read_sheet, spellings

log = logging.getLogger(__name__)
RATINGS = PASS, UNSURE, FAIL = "pass", "unsure", "fail"
_HEMIS = {"l": "L", "lh": "L", "left": "L", "r": "R", "rh": "R", "right": "R"}
_LIST_HEADERS = ("scan", "participant_id")
_ID_HEADERS = (*_LIST_HEADERS, "session_id")
_REMARKS = re.compile(r"reasons?|notes?|comments?", re.IGNORECASE)
#: The names of columns of verdicts, and the verdicts that keep a scan.
_VERDICT = re.compile(
    r"rating|verdict|status|q[ca]|quality|exclu|inclu|keep|pass|fail|us(e|able)|valid|accept|flag"
    r"|reject|decision|outlier|drop|good|bad|ok|score",
    re.IGNORECASE,
)
_KEEPS = re.compile(r"pass(ed)?|ok(ay)?|good|fine|keep|included?|accept(ed)?|usable|unsure")
#: That may be meant, but a failed export looks the same.
_NOBODY = "%s names no scan, so it leaves nothing out."


@dataclass(frozen=True)
class Rating:
    """Of a `scan`, or its hemisphere `hemi`, or the sulcus `name` there.

    Attributes
    ----------
    results : the digest of the results that were rated; empty if that is not known.
    source : the file and line, for messages.
    rater : who gave it; empty if that is not known.
    """

    scan: ScanName
    hemi: str
    name: str
    rating: str
    note: str
    results: str
    source: str
    rater: str = ""

    @property
    def item(self) -> tuple[ScanName, str, str]:
        """What is rated."""
        return self.scan, self.hemi, self.name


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
            {k: "" if is_blank(c) else c for k, c in cells.items()},
        )


def _scan(source: str, text: str) -> ScanName:
    if not text:
        raise InputError(source, "names no scan. Add it, or delete the line.")
    return ScanName.parse(text)


def _hemi(source: str, text: str) -> str:
    if text.lower() not in _HEMIS:
        raise InputError(source, f"hemi is {text!r}, not L or R.")
    return _HEMIS[text.lower()]


def _whole(text: str) -> int | None:
    """As a spreadsheet may write it: 7542, 7542.0 or 7.542E+03, but not rounded to 7.54E+03."""
    if match := re.fullmatch(r"(\d)[.,](\d{1,8})E\+0?(\d)", text, re.IGNORECASE):
        digits, places = match[1] + match[2], int(match[3]) + 1
        return (
            int(digits[:places])
            if len(digits) >= places and not digits[places:].strip("0")
            else None
        )
    return int(match[1]) if (match := re.fullmatch(r"(\d{1,9})([.,]0)?", text)) else None


def _name(text: str, atlases: Collection[str]) -> str:
    """A sulcus as the tables spell it. One of the `atlases` has that one's name before it.

    So has one of BrainVISA's labels.
    """
    seg, dot, plain = text.partition(".")
    if dot and (atlas := next((atlas for atlas in atlases if atlas.lower() == seg.lower()), None)):
        return qualified(atlas, sulcus_name(plain))
    return label_called(text) or (text and sulcus_name(text))


def unknown_name(source: str, name: str, known: Collection[str]) -> InputError:
    """Give the error for a `name` that is none of the `known` sulci."""
    near = "".join(
        f" Did you mean {near_name}?" for near_name in difflib.get_close_matches(name, known, 1)
    )
    return InputError(source, f"{name!r} is no sulcus of these results.{near}")


def read_ratings(path: Path, atlases: Collection[str] = ()) -> list[Rating]:
    """Give each row. One that has a name and no hemisphere stands for both."""
    found: dict[tuple[ScanName, str, str, str], Rating] = {}
    columns = ("scan", "rating"), ("hemi", "name", "note", "results", "rater")
    for source, row in _rows(read_sheet(path, "scan"), *columns):
        if (rating := row["rating"].lower()) not in RATINGS:
            raise InputError(source, f"rating is {row['rating']!r}, not {' or '.join(RATINGS)}.")
        scan, name = _scan(source, row["scan"]), _name(row["name"], atlases)
        hemis = [_hemi(source, row["hemi"])] if row["hemi"] else HEMISPHERES if name else [""]
        for hemi in hemis:
            parsed = Rating(
                scan, hemi, name, rating, row["note"], row["results"], source, row["rater"]
            )
            if (
                other := found.setdefault((scan, hemi, name, parsed.rater), parsed)
            ).rating != rating:
                problem = f"rates as {rating} what {other.source} rates as {other.rating}."
                raise InputError(source, f"{problem} Keep one, or add a rater column.")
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


def _check_is_list(sheet: Sheet) -> None:
    """Refuse a table that has a verdict for each scan, since those that passed are in it too."""
    for place, title in enumerate(sheet.header):
        if _REMARKS.fullmatch(title) or any(spellings(k).fullmatch(title) for k in _ID_HEADERS):
            continue
        cells = {cell.lower() for cell in sheet.column(place).values()}
        has_words = any(map(_KEEPS.fullmatch, cells))
        if has_words or (_VERDICT.search(title) and len(cells) > 1):
            raise InputError(
                sheet.path,
                f"has a verdict for each scan in its column {title}, but --exclude leaves out "
                "every row. Give it to --ratings, with the columns scan and rating (pass or fail); "
                "or keep only the column of the scans to exclude.",
            )


def _listed_in(path: Path) -> Iterator[tuple[str, ScanName, str]]:
    text = read_text(path, MEGABYTES)
    words = re.split(r'[\t,;|\n"]+', text[: 10**5])
    keys = [key for key in _LIST_HEADERS if any(spellings(key).fullmatch(w.strip()) for w in words)]
    if keys:
        _check_is_list(sheet := read_sheet(path, keys[0]))
        for source, row in _rows(sheet, keys[:1], ("session_id", "reason")):
            name = _scan(source, row[keys[0]])
            session = ScanName.parse(f"x_ses-{row['session_id'].removeprefix('ses-')}").session
            name = replace(name, session=name.session or (session if row["session_id"] else ""))
            yield source, name, row["reason"]
        return
    for line, content in enumerate(text.split("\n"), 1):
        names, _, reason = content.partition("#")
        for word in re.findall(r'[^\s,;"]+', names):
            yield f"{path}, line {line}", ScanName.parse(word), reason.strip()


def with_corrections(
    scans: list[Scan],
    paths: Sequence[Path],
    unknown: Callable[[Collection[ScanName]], Collection[ScanName]] | None,
    atlases: Collection[str] = (),
) -> list[Scan]:
    """Give the `scans` their corrections. The `atlases`' names are checked when those are prepared.

    Each row must be of one of the scans, unless they are only some of the dataset's. Then `unknown`
    gives those of the other names that it does not have.
    """
    if not paths:
        return scans
    known = {scan.name: scan for scan in scans}
    rows = defaultdict[tuple[ScanName, str], dict[tuple[int, str], Correction]](dict)
    columns = ("scan", "hemi", "vertex", "name"), ["mesh"]
    for source, row in (
        numbered for p in paths for numbered in _rows(read_sheet(p, "scan"), *columns)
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
        if (vertex := _whole(row["vertex"])) is None:
            raise InputError(source, f"vertex is {row['vertex']!r}, not a whole number from 0.")
        if not re.fullmatch(r"(m[0-9a-f]{8}-\d{1,9})?", row["mesh"]):
            raise InputError(source, f"mesh is {row['mesh']!r}, not as the review page writes it.")
        if scan not in known and not unknown:
            raise InputError(source, f"{scan} is no scan of this dataset. --dry-run lists them.")
        if scan in known and not known[scan].problem and hemi not in known[scan].hemispheres:
            raise InputError(source, f"{scan} has no hemisphere {hemi}.")
        correction = Correction(vertex, name, row["mesh"], source)
        rows[scan, hemi].setdefault((correction.vertex, name), correction)
    others = {
        scan: next(iter(row.values())) for (scan, _), row in rows.items() if scan not in known
    }
    for scan in unknown(others) if unknown and others else ():
        log.warning(
            "%s: %s is no scan of this dataset, so it is passed over.", others[scan].source, scan
        )

    def corrected(scan: Scan) -> Scan:
        sides = {
            hemi: replace(files, corrections=tuple(rows.get((scan.name, hemi), {}).values()))
            for hemi, files in scan.hemispheres.items()
        }
        return replace(scan, hemispheres=sides)

    return list(map(corrected, scans))
