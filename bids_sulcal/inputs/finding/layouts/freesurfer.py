"""A FreeSurfer or FastSurfer subject folder."""

import re
from dataclasses import replace
from pathlib import Path

from ....faults import Fault
from ....folders import entries, is_file, is_there
from ....outputs.names import HEMISPHERES, ScanName
from ...links import follow, stub_target
from ...scans import HemisphereFiles, Scan
from ...text import read_head
from .sources import ANNOTS, as_scan, first

# FreeSurfer links ?h.pial to the last of these that it made.
_PIALS = ["pial.T2", "pial.FLAIR", "pial.T1"]
_RECON_LOCKS = {"IsRunning", "IsRunning.lh+rh", "IsRunning.lh", "IsRunning.rh"}
_T1S = ["T1", "nu", "orig", "norm", "brain"]


def freesurfer_scan(name: ScanName, folder: Path, kind: str) -> Scan:
    """Its surfaces and maps; a folder with no surfaces gives a scan with a problem."""
    files = {}
    warnings: list[str] = []
    surf = folder / "surf"
    for hemi in HEMISPHERES:
        side = f"{hemi.lower()}h"
        white, pial = follow(surf / f"{side}.white", warnings), _pial(surf, side, warnings)
        if is_there(white) or is_there(pial):
            files[hemi] = replace(freesurfer_maps(folder, hemi, warnings), white=white, pial=pial)
    scripts = entries(folder / "scripts")
    if "recon-all.error" in scripts:
        warnings.append(f"{folder / 'scripts/recon-all.error'} says that recon-all failed.")
    locks = [folder / "scripts" / name for name in scripts if name.startswith("IsRunning")]
    for lock in locks:
        if lock.name not in _RECON_LOCKS:
            warnings.append(
                f"{lock} is not recon-all's own, so the surfaces are taken as finished."
            )
    faults = (Fault.RECON_FAILED,) if "recon-all.error" in scripts else ()
    scan = replace(as_scan(name, folder, kind, files, warnings), faults=faults)
    for lock in locks:
        if lock.name in _RECON_LOCKS:
            cure = "Let it finish or run it again; if it did finish, delete this file."
            return replace(scan, problem=f"{lock}: recon-all has not finished. {cure}")
    return scan


def freesurfer_maps(folder: Path, hemi: str, warnings: list[str]) -> HemisphereFiles:
    """The labels and maps that a subject folder has, whether or not its surfaces are there."""
    surf, label, side = folder / "surf", folder / "label", f"{hemi.lower()}h"
    atlases = {
        atlas: first([label / f"{side}.{stem}.annot" for stem in stems], warnings)
        for atlas, stems in ANNOTS.items()
    }
    return HemisphereFiles(
        surf / f"{side}.white",
        surf / f"{side}.pial",
        first([label / f"{side}.cortex.label"], warnings),
        first([surf / f"{side}.thickness"], warnings),
        {atlas: path for atlas, path in atlases.items() if path},
        first([surf / f"{side}.sphere.reg"], warnings),
        lgi=first([surf / f"{side}.pial_lgi"], warnings),
        inflated=first([surf / f"{side}.inflated"], warnings),
        t1=first([folder / "mri" / f"{stem}.mgz" for stem in _T1S], []),
    )


def release_of(folder: Path) -> str:
    """Give what made a subject folder, as "FreeSurfer 7" or "FastSurfer"; empty if it is untold."""
    scripts = entries(folder / "scripts")
    if "recon-surf.log" in scripts:
        return "FastSurfer"
    stamp = folder / "scripts/build-stamp.txt"
    told = read_head(stamp) if stamp.name in scripts and is_file(stamp) else ""
    return f"FreeSurfer {match[1]}" if (match := re.search(r"[-v](\d)\.\d\.\d", told)) else ""


def _pial(surf: Path, side: str, warnings: list[str]) -> Path:
    pial = follow(surf / f"{side}.pial", warnings)
    target = stub_target(pial)
    if pial.name != f"{side}.pial" or (is_file(pial) and target is None):
        return pial
    # The link is lost. If it still names its surface, no other may stand in for that.
    named = [stem for stem in _PIALS if target and target.endswith(stem)]
    for stem in named or _PIALS:
        if is_there(final := surf / f"{side}.{stem}"):
            warnings.append(f"{pial} is missing or a broken link; using {final.name}.")
            return final
    return pial
