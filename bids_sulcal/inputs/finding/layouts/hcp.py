"""A subject of the HCP's pipelines or of ciftify."""

import logging
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from ....folders import entries, is_folder, is_freesurfer_subject
from ...scans import HemisphereFiles, Scan
from .freesurfer import freesurfer_scan
from .longitudinal import is_template, visit_name
from .sources import ANNOTS, FREESURFER, GIFTI, LONGITUDINAL, RESAMPLED, WARPED, as_scan, first

log = logging.getLogger(__name__)

FOLDERS = NATIVE, STANDARD = "T1w", "MNINonLinear"
_TO_FSLR = ("MSMSulc", "reg.reg_LR")
#: Where the surfaces of each mesh lie, best first.
_MESHES = [
    (NATIVE, "Native", "native", GIFTI),
    (NATIVE, "fsaverage_LR59k", "59k_fs_LR", RESAMPLED),
    (NATIVE, "fsaverage_LR32k", "32k_fs_LR", RESAMPLED),
    (STANDARD, "Native", "native", WARPED),
    (STANDARD, "", "164k_fs_LR", WARPED),
    (STANDARD, "fsaverage_LR59k", "59k_fs_LR", WARPED),
    (STANDARD, "fsaverage_LR32k", "32k_fs_LR", WARPED),
]


def hcp_scans(subject: Path) -> list[Scan] | None:
    """The best GIFTIs of a `subject` folder, and the FreeSurfer folders in its ``T1w``.

    None if it has neither. A longitudinal template has no scans.
    """
    inside = (subject / NATIVE / entry for entry in entries(subject / NATIVE))
    recons = list(filter(is_freesurfer_subject, inside))
    if ".long." in subject.name and any(is_template(path, entries(path)) for path in recons):
        log.info("Skipping %s: a longitudinal template.", subject)
        return []
    scans = [
        freesurfer_scan(
            visit_name(path.name), path, LONGITUDINAL if ".long." in path.name else FREESURFER
        )
        for path in recons
        if not is_template(path, entries(path))
    ]
    for space, place, mesh, kind in _MESHES:
        if found := _mesh_scans(subject, subject / space / place, place, mesh, kind):
            return scans + found
    return scans or None


def is_rerun(folder: Path, visit: str, bases: dict[str, str]) -> bool:
    """Whether a `visit` in `folder` has been run again with its template among the `bases`."""
    if visit not in bases or not is_folder(folder / f"{visit}.long.{bases[visit]}" / NATIVE):
        return False
    log.info("Skipping %s: its longitudinal run stands for it.", folder / visit)
    return True


def _mesh_scans(subject: Path, folder: Path, place: str, mesh: str, kind: str) -> list[Scan]:
    surface = re.compile(rf"(.+)\.([LR])\.(?:white|pial)\.{mesh}\.surf\.gii")
    sides = sorted({match.groups() for e in entries(folder) if (match := surface.fullmatch(e))})
    # Maps there are on the same vertices; only that folder's surfaces are warped.
    maps = subject / STANDARD / place
    t1 = subject / (
        f"{STANDARD}/T1w_restore.nii.gz"
        if kind == WARPED
        else f"{NATIVE}/T1w_acpc_dc_restore.nii.gz"
    )
    files: dict[str, dict[str, HemisphereFiles]] = defaultdict(dict)
    for label, hemi in sides:
        stem = f"{label}.{hemi}"
        atlases = {
            atlas: first(
                [
                    maps / name
                    for annot in annots
                    for name in (
                        f"{stem}.{annot}.{mesh}.label.gii",
                        f"{label}.{annot}.{mesh}.dlabel.nii",
                    )
                ],
                [],
            )
            for atlas, annots in ANNOTS.items()
        }
        files[label][hemi] = HemisphereFiles(
            folder / f"{stem}.white.{mesh}.surf.gii",
            folder / f"{stem}.pial.{mesh}.surf.gii",
            first([maps / f"{stem}.{roi}.{mesh}.shape.gii" for roi in ("roi", "atlasroi")], []),
            first([maps / f"{stem}.thickness.{mesh}.shape.gii"], []),
            {atlas: path for atlas, path in atlases.items() if path},
            first([maps / f"{stem}.sphere.reg.{mesh}.surf.gii"], []),
            fslr_sphere=first(
                [maps / f"{stem}.sphere.{sphere}.{mesh}.surf.gii" for sphere in _TO_FSLR], []
            ),
            t1=first([t1, t1.with_name("T1w.nii.gz")], []),
        )
    return [
        replace(
            as_scan(visit_name(label), folder, kind, file, []),
            aseg=first([subject / NATIVE / label / "stats/aseg.stats"], []),
        )
        for label, file in files.items()
    ]
