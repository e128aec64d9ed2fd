"""The maps and volumes that the user names with ``--map``."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...folders import is_there, matching
from ...measures.profiles import ACROSS_COLUMNS
from ...outputs.catalogue import SCAN_COLUMNS
from ..scans import Scan
from .sides import USUAL, for_hemisphere, names_hemisphere

_ON_SURFACE = "a surface map"
_DEPTH = re.compile(r"(.+)@\s*([-+]?\d*[.,]?\d+)\s*(mm|%)?")
_VOLUME = re.compile(r".*\.(nii|nii\.gz|mgz|mgh)")
_TEMPLATE_SPACE = re.compile(r"space-((MNI|Talairach|ICBM|fsaverage|fsLR)[a-zA-Z0-9]*)")


@dataclass(frozen=True)
class UserMap:
    """A column's `name` and its files' `pattern`.

    A volume is sampled a `share` of the way from white to pial, and `offset` mm further out.
    """

    name: str
    pattern: str
    share: float = 0.0
    offset: float = 0.0

    @property
    def is_volume(self) -> bool:
        return not _is_surface_map(self.pattern)

    @property
    def depth(self) -> str:
        if not self.is_volume:
            return _ON_SURFACE
        return f"{100 * self.share:g}%" if self.share else f"{self.offset:g}mm"

    def find(self, scan: Scan, hemi: str) -> list[Path]:
        """The files that fit, taking a relative pattern from here or else the scan's folder."""
        patterns = [self.pattern] if self.is_volume else for_hemisphere(self.pattern, hemi)
        for folder in (Path.cwd(), scan.origin, *scan.hemispheres[hemi].recon_folders):
            for text in (scan.name.fill(pattern, hemi) for pattern in patterns):
                if is_there(folder / text):
                    return [folder / text]
                if matches := matching(folder, text):
                    return matches
        return []


def _is_surface_map(pattern: str) -> bool:
    """A volume may well have "left" in its name, so an MGH file needs one of the usual ways."""
    if _VOLUME.fullmatch(pattern):
        return "{hemi}" in pattern or bool(USUAL.search(Path(pattern).name))
    return names_hemisphere(pattern)


def parse_maps(specifications: Sequence[str]) -> tuple[UserMap, ...]:
    """From the ``NAME=PATTERN[@DEPTH]`` of each ``--map``."""
    maps: dict[str, UserMap] = {}
    for text in specifications:
        name, _, pattern = (part.strip() for part in text.partition("="))
        if not pattern or not re.fullmatch("[a-zA-Z][a-zA-Z0-9]*", name):
            raise InputError(
                f"--map {text}", "is not NAME=PATTERN, with letters and digits in NAME."
            )
        # A column that starts with n_ is a count.
        if name.lower() in (*ACROSS_COLUMNS, *SCAN_COLUMNS, *maps) or name == "n":
            raise InputError(f"--map {text}", f"the name {name} is taken. Choose another.")
        maps[name.lower()] = wanted = _with_depth(name, pattern)
        if wanted.is_volume and not _VOLUME.fullmatch(wanted.pattern):
            problem = "is no NIfTI or MGH volume, and names no hemisphere as a surface map must"
            raise InputError(pattern, f"{problem} (lh., hemi-L or {{hemi}}).")
        if unknown := re.search(r"\{(?!(scan|subject|session|hemi)\})\w*\}", pattern):
            known = "{scan}, {subject}, {session} and {hemi}"
            raise InputError(pattern, f"has the placeholder {unknown[0]}. There are {known}.")
    return tuple(maps.values())


def stored_maps(parameters: Mapping[str, Any]) -> Iterator[UserMap]:
    """Give the maps that a record's `parameters` list. Their patterns only tell their kind."""
    for key, depth in parameters.items():
        if match := re.fullmatch(r"map-(.+)\.depth", key):
            yield _with_depth(match[1], "{hemi}" if depth == _ON_SURFACE else f".nii@{depth}")


def _with_depth(name: str, pattern: str) -> UserMap:
    if not (match := _DEPTH.fullmatch(pattern)):
        return UserMap(name, pattern)
    number = float(match[2].replace(",", "."))
    if _is_surface_map(match[1]):
        raise InputError(pattern, "is a surface map, and so has no depth. Remove the @ part.")
    if match[3] == "%" and 0 <= number <= 100:
        return UserMap(name, match[1], share=number / 100)
    if match[3] == "mm" and abs(number) <= 10:
        return UserMap(name, match[1], offset=number)
    cure = "Write @0% (white) to @100% (pial), or @-10mm (inside the white surface) to @10mm."
    raise InputError(pattern, f"has no usable depth. {cure}")


def with_maps(scans: list[Scan], maps: Sequence[UserMap]) -> list[Scan]:
    """`scans` with the files of the user's `maps`."""
    scans = [_with_maps(scan, maps) for scan in scans] if maps else scans
    found = {name for s in scans for files in s.hemispheres.values() for name in files.user_maps}
    for wanted in maps:
        if wanted.name not in found and any(scan.hemispheres for scan in scans):
            raise InputError(wanted.pattern, "fits no file of any scan. Check what --map is given.")
    return scans


def _with_maps(scan: Scan, maps: Sequence[UserMap]) -> Scan:
    hemispheres, warnings, problem = {}, list(scan.warnings), scan.problem
    for hemi, files in scan.hemispheres.items():
        found = {}
        for wanted in maps:
            paths = wanted.find(scan, hemi)
            if not paths:
                text = scan.name.fill(wanted.pattern, hemi)
                warnings.append(
                    f"{text} is missing for hemisphere {hemi}, so {wanted.name} is n/a."
                )
                continue
            found[wanted.name] = paths[0]
            if len(paths) > 1:
                problem = f"{wanted.pattern}: fits both {paths[0]} and {paths[1]}. Narrow it."
            elif space := _TEMPLATE_SPACE.search(paths[0].name):
                problem = f"{paths[0]}: is in {space[1]} space. Give it in the scan's own."
        hemispheres[hemi] = replace(files, user_maps=found)
    return replace(scan, hemispheres=hemispheres, warnings=tuple(warnings), problem=problem)
