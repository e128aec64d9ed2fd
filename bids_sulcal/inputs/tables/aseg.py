"""The brain volumes of aseg.stats, as covariates."""

import re
from pathlib import Path

from ..scans import Scan
from ..text import read_head

#: Covariates that every FreeSurfer scan offers, in mm^3, and their names in aseg.stats.
VOLUMES = {"brain_volume": "BrainSegVolNotVent", "etiv": "eTIV"}
_MEASURE = re.compile(r"^# Measure \S+, (\S+), .*, +([\d.]+), mm\^3", re.MULTILINE)


def aseg_path(scan: Scan) -> Path | None:
    """Where the scan's aseg.stats would be."""
    folders = (folder for files in scan.hemispheres.values() for folder in files.recon_folders)
    return scan.aseg or next((folder / "stats/aseg.stats" for folder in folders), None)


def read_volumes(path: Path | None) -> dict[str, str]:
    """Those of `VOLUMES` that the file has; none if it cannot be read."""
    try:
        found = dict(_MEASURE.findall(read_head(path))) if path else {}
    except OSError:
        return {}
    return {name: found[measure] for name, measure in VOLUMES.items() if measure in found}
