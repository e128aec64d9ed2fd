"""A subject of CIVET, whose surfaces lie in stereotaxic space."""

import re
from dataclasses import replace
from pathlib import Path

from ....folders import entries
from ....outputs.names import ScanName
from ...links import unreadable
from ...scans import HemisphereFiles, Scan
from .sources import CIVET, RESAMPLED, as_scan

FOLDER = "surfaces"
_SURFACE = re.compile(r"(.+)_(?:white|gray)_surface(_rsl)?_(left|right)(?:_(\d+))?\.obj(\.gz)?")


def holds_surfaces(folder: Path) -> bool:
    """Tell whether this is a subject's ``surfaces`` folder."""
    return folder.name == FOLDER and any(map(_SURFACE.fullmatch, entries(folder)))


def civet_scans(subject: Path, name: ScanName) -> list[Scan] | None:
    """Give the scan from its finest native mesh, or else a resampled one; None if it has none."""
    folder = subject / FOLDER
    matches = [match for entry in entries(folder) if (match := _SURFACE.fullmatch(entry))]
    stems = sorted({match[1] for match in matches})
    return [_scan(subject, name, [m for m in matches if m[1] == stem]) for stem in stems] or None


def _scan(subject: Path, name: ScanName, matches: list[re.Match[str]]) -> Scan:
    def rank(match: re.Match[str]) -> tuple[bool, int]:
        return not match[2], int(match[4] or 0)

    best = max(matches, key=rank)
    transform = subject / f"transforms/linear/{best[1]}_t1_tal.xfm"
    files = {}
    for match in (match for match in matches if rank(match) == rank(best)):
        rest = match[0][match.start(3) - len(f"_surface{match[2] or ''}_") :]
        white, pial = (subject / FOLDER / f"{best[1]}_{kind}{rest}" for kind in ("white", "gray"))
        files[match[3][0].upper()] = HemisphereFiles(white, pial, to_template=transform)
    scan = as_scan(name, subject / FOLDER, RESAMPLED if best[2] else CIVET, files, [])
    if not scan.problem and (why := unreadable(transform)):
        need = "Without it, CIVET's surfaces have the template's size and not the person's."
        return replace(scan, problem=f"{transform}: {why} {need}")
    return scan
