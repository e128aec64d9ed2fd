"""The files that the user names with ``--sulci-labels``."""

import logging
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from ...errors import InputError, some
from ...folders import matching
from ...measures.sulci.atlas.nomenclature import sulcus_numbers
from ..scans import Scan
from .sides import for_hemisphere, names_hemisphere, without_hemisphere

_SEVERAL = re.compile(r".*\.(annot|label\.gii(\.gz)?)")
_NAME = "{name}"
#: What recon-all puts in every subject's label folder, in versions 5.3 to 8.
STOCK = re.compile(
    r"[lr]h\.((nofix\.)?cortex(\+hipamyg|\.nofix)?|Medial_wall|high-myelin|aparc\b.*|.*_exvivo"
    r"|BA|BA\d+[abp]?|V[12]|MT|perirhinal|(.*\.)?mpm\.vpnl)(\.thresh)?\.(label|annot)"
)


def with_drawn_sulci(
    scans: list[Scan], patterns: Sequence[str], everyone: bool = False
) -> list[Scan]:
    """`scans` with the files that fit. If they are `everyone`, each pattern must fit some file."""
    for pattern in patterns:
        if not pattern.endswith(".label") and not _SEVERAL.fullmatch(pattern):
            raise InputError(
                pattern, "is no .label, .annot or .label.gii file. Check --sulci-labels."
            )
        if not names_hemisphere(pattern):
            raise InputError(pattern, "names no hemisphere. It needs lh, left, L or {hemi}.")
        if unknown := re.search(r"\{(?!(scan|subject|session|hemi|name)\})\w*\}", pattern):
            known = "{scan}, {subject}, {session}, {hemi} and {name}"
            raise InputError(pattern, f"has the placeholder {unknown[0]}. There are {known}.")
    used, stock = set[str](), set[str]()
    scans = [_with_drawn(scan, patterns, used, stock) for scan in scans] if patterns else scans
    if stock:
        text = "--sulci-labels passes over FreeSurfer's own labels: %s. Name one in full to use it."
        logging.getLogger(__name__).warning(text, some(sorted(stock), 5))
    for pattern in (pattern for pattern in patterns if pattern not in used):
        if everyone:
            raise InputError(pattern, "fits no file of any scan. Check --sulci-labels.")
        logging.getLogger(__name__).warning(
            "--sulci-labels %s fits no file of any scan here.", pattern
        )
    return scans


def _with_drawn(scan: Scan, patterns: Sequence[str], used: set[str], stock: set[str]) -> Scan:
    hemispheres, problem = {}, scan.problem
    for hemi, files in scan.hemispheres.items():
        found, firsts = dict[str, Path](), dict[str, Path]()
        for pattern in patterns:
            for name, path in _find(pattern, scan, hemi):
                if STOCK.fullmatch(path.name) and re.search(r"[*[]|\{name\}", Path(pattern).name):
                    stock.add(path.name[3:])
                    continue
                used.add(pattern)
                is_several = bool(_SEVERAL.fullmatch(pattern))
                key = path.name if is_several else name
                first = firsts.setdefault(pattern if is_several else key, path)
                if other := {first, found.setdefault(key, path)} - {path}:
                    problem = f"{pattern}: fits both {other.pop()} and {path}. Narrow it."
        hemispheres[hemi] = replace(files, drawn_sulci=found)
    return replace(scan, hemispheres=hemispheres, problem=problem)


def _find(pattern: str, scan: Scan, hemi: str) -> Iterator[tuple[str, Path]]:
    """Each file, and its sulcus: what {name} stands for, or else its name less scan and side."""
    texts = [Path(scan.name.fill(sided, hemi)) for sided in for_hemisphere(pattern, hemi)]
    recons = scan.hemispheres[hemi].recon_folders
    # The scan's own folders come first, since the working folder's files would fit every scan.
    folders = (scan.origin, *recons, *(path / "label" for path in recons), Path.cwd())
    for folder, text in product(folders, texts):
        if paths := matching(folder, str(text).replace(_NAME, "*")):
            shape = re.escape(text.name).replace(re.escape(_NAME), "(.+)").replace(r"\*", ".*")
            for path in paths:
                named = re.fullmatch(shape, path.name) if _NAME in text.name else None
                stem = path.name.removesuffix(".label").removeprefix(str(scan.name))
                yield sulcus_name(named[1] if named else without_hemisphere(stem)), path
            return


def sulcus_name(text: str) -> str:
    """As tables spell it: ours, if it differs from one of ours only in case or punctuation."""
    # macOS stores an accent apart from its letter.
    name = re.sub(r"[^\w+-]+", "_", unicodedata.normalize("NFC", text)).strip("_-") or "drawn"
    ours = name.lower().replace("-", "_")
    return ours if ours in sulcus_numbers() else name
