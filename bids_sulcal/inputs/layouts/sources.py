"""What the layouts share: the kinds of source, and how a source becomes a scan."""

import os
from pathlib import Path

from ...outputs.names import ScanName
from ..links import follow, unreadable
from ..scans import HemisphereFiles, Scan

#: Kinds of source, best first.
PRECEDENCE = LONGITUDINAL, GIFTI, FREESURFER, SMOOTHWM, RESAMPLED, WARPED = (
    "longitudinal FreeSurfer",
    "GIFTI",
    "FreeSurfer",
    "GIFTI with smoothwm",
    "resampled GIFTI",
    "warped GIFTI",
)
#: FreeSurfer's names for each atlas, the usual one first.
ANNOTS = {
    "desikan": ["aparc"],
    "dkt": ["aparc.DKTatlas", "aparc.DKTatlas.mapped", "aparc.DKTatlas40"],
    "destrieux": ["aparc.a2009s"],
}
_CAVEATS = {
    RESAMPLED: "has only surfaces that were resampled to a template's mesh, which rounds the folds "
    "off. Do not compare them with native ones.",
    WARPED: "has only surfaces that were warped to a template. Their lengths, areas, depths and "
    "widths are not the person's own.",
}


def surface_source(kind: str) -> str:
    """The tables' word for a `kind` of source."""
    return {RESAMPLED: "resampled", WARPED: "warped"}.get(kind, "native")


def first(paths: list[Path], warnings: list[str]) -> Path | None:
    """The first of `paths` that holds data; failing that, the first that is there at all."""
    present = [follow(path, warnings) for path in paths if os.path.lexists(path)]
    return next((path for path in present if not unreadable(path)), next(iter(present), None))


def as_scan(
    name: ScanName, origin: Path, kind: str, files: dict[str, HemisphereFiles], warnings: list[str]
) -> Scan:
    surfaces = [path for hemi in files.values() for path in (hemi.white, hemi.pial)]
    problem = next((f"{path}: {why}" for path in surfaces if (why := unreadable(path))), None)
    if not files:
        problem = f"{origin}: has no white or pial surface. Finish the reconstruction."
    if len(files) == 1:
        warnings.append(f"{origin} has surfaces for hemisphere {next(iter(files))} only.")
    if kind in _CAVEATS:
        warnings.append(f"{origin} {_CAVEATS[kind]}")
    return Scan(name, origin, kind, files, problem, tuple(warnings))
