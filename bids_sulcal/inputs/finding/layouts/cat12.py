"""CAT12's surfaces, which are named after their image and often share one folder."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ....outputs.names import ScanName, Selection
from ...scans import HemisphereFiles, Scan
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
    images = _visits(sides)
    names = {
        image: name_by_image(images[image], name, is_own and len(images) == 1) for image in images
    }
    present = set(inside)
    scans = [
        _scan(folder, present, image, sides[image], name)
        for image, name in names.items()
        if selection.has_subject(name.subject)
    ]
    return scans if sides else None


def _visits(images: Collection[str]) -> dict[str, str]:
    """Each scan's image, and what it was called before the longitudinal pipeline realigned it.

    That writes X as rX, which then stands in for X. Their mean, avg_X, is no scan.
    """
    averaged = any(image.startswith("avg_") and f"r{image[4:]}" in images for image in images)
    found = {
        image.removeprefix("r") if averaged or image.startswith("rsub-") else image: image
        for image in sorted(images, key=lambda image: image.startswith("r"))
        if not image.startswith("avg_")
    }
    return {image: original for original, image in found.items()}


def _scan(folder: Path, present: set[str], image: str, sides: list[str], name: ScanName) -> Scan:
    def file(side: str, kind: str, ending: str = "") -> Path | None:
        file_name = f"{side}h.{kind}.{image}{ending}"
        return folder / file_name if file_name in present else None

    # Both hemispheres are made in one way.
    whole = all(file(side, kind, ".gii") for side in sides for kind in ("white", "pial"))
    files, problem = {}, None
    for side in sides:
        white, pial = ("white", "pial") if whole else ("central", "central")
        files[side.upper()] = HemisphereFiles(
            folder / f"{side}h.{white}.{image}.gii",
            folder / f"{side}h.{pial}.{image}.gii",
            thickness=file(side, "thickness"),
            atlases={
                k: path for k, stem in _ANNOTS.items() if (path := file(side, stem, ".annot"))
            },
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
