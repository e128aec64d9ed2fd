"""What passes between the main process and its workers. Nothing here imports numpy."""

from dataclasses import dataclass
from typing import Any

from ..dataset.config import Config
from ..dataset.scans import HemisphereFiles

#: Each measure, and those that it needs.
MEASURES = {
    "depth": (),
    "lines": ("depth",),
    "width": ("depth",),
    "sulci": ("depth", "lines", "width"),
    "thickness": ("depth",),
    "spans": ("depth", "lines", "width"),
}


def with_prerequisites(measures: list[str]) -> tuple[str, ...]:
    wanted = {needed for measure in measures for needed in (measure, *MEASURES[measure])}
    return tuple(measure for measure in MEASURES if measure in wanted)


@dataclass(frozen=True)
class Job:
    """One hemisphere to measure."""

    hemi: str
    files: HemisphereFiles
    measures: tuple[str, ...]
    config: Config


@dataclass(frozen=True)
class Measured:
    """One hemisphere's results.

    Attributes
    ----------
    files : the content of each map and of the curves, by the ending of its name.
    rows : the table rows of each segmentation.
    details : what the sidecars say of this hemisphere.
    seconds : CPU time of each stage.
    """

    files: dict[str, bytes]
    rows: dict[str, list[dict[str, Any]]]
    details: dict[str, Any]
    warnings: list[str]
    seconds: dict[str, float]


def measure(job: Job) -> Measured:
    """Run `job`, in a worker."""
    from .hemisphere import measure_hemisphere

    return measure_hemisphere(job)
