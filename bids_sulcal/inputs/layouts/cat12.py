"""CAT12's surfaces, which are named after their image and often share one folder."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from ...outputs.names import ScanName, Selection
from ..scans import HemisphereFiles, Scan
from .sources import CAT12, CENTRAL, as_scan, name_by_image

_CENTRAL = re.compile(r"([lr])h\.central\.(?!resampled|freesurfer\.|Template_)(.+)\.gii")
_ANNOTS = {"desikan": "aparc_DK40", "destrieux": "aparc_a2009s"}


def cat12_scans(
    folder: Path, inside: list[str], name: ScanName, is_own: bool, selection: Selection
) -> list[Scan] | None:
    """Give the selected scans among the files `inside` a `folder`; None if none is CAT12's.

    `name` and `is_own` are as `name_by_image` takes them. CAT12's sphere is not used: whether it
    is oriented as FreeSurfer's is not known.
    """
    sides = defaultdict(list)
    for match in filter(None, (_CENTRAL.fullmatch(e) for e in inside if ".central." in e)):
        sides[match[2]].append(match[1])
    names = {image: name_by_image(image, name, is_own and len(sides) == 1) for image in sides}
    present = set(inside)
    scans = [
        _scan(folder, present, image, sides[image], own)
        for image, own in names.items()
        if selection.has_subject(own.subject)
    ]
    return scans if sides else None


def _scan(folder: Path, present: set[str], image: str, sides: list[str], name: ScanName) -> Scan:
    def file(side: str, kind: str, ending: str = "") -> Path | None:
        own = f"{side}h.{kind}.{image}{ending}"
        return folder / own if own in present else None

    # Both hemispheres are made in one way.
    whole = all(file(side, kind, ".gii") for side in sides for kind in ("white", "pial"))
    files, problem = {}, None
    for side in sides:
        white, pial = ("white", "pial") if whole else ("central", "central")
        files[side.upper()] = HemisphereFiles(
            folder / f"{side}h.{white}.{image}.gii",
            folder / f"{side}h.{pial}.{image}.gii",
            thickness=file(side, "thickness"),
            atlases={k: own for k, stem in _ANNOTS.items() if (own := file(side, stem, ".annot"))},
            separation=None if whole else file(side, "pbt"),
            are_offsets=True,
        )
        if not whole and not file(side, "pbt"):
            problem = (
                f"{folder / f'{side}h.pbt.{image}'}: is missing, and so are CAT12's white and pial "
                "surfaces. Copy it from CAT12's results, or run a CAT12 that writes those."
            )
    scan = as_scan(name, folder, CAT12 if whole else CENTRAL, files, [])
    return replace(scan, problem=scan.problem or problem)
