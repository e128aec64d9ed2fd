"""What passes between the main process and its workers. Nothing here imports numpy."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ..faults import Fault
from ..inputs.config import Config
from ..inputs.finding.user_maps import UserMap
from ..inputs.scans import HemisphereFiles
from ..measures.choices import LINE_METHODS, Choices
from ..measures.examples import ATLAS_KEY
from ..outputs.names import ATLASES, ScanName
from ..report.content import Pictures

if TYPE_CHECKING:  # It needs fcntl, and the command line must first say where that is lacking.
    from ..outputs.folder import OutputFolder
    from ..outputs.nifti import Volumes

EXPORTS = ("freesurfer", "vtk", "sheets")
#: The export that can be added to results without measuring them again.
NIFTI = "nifti"


@dataclass(frozen=True)
class Prepared:
    """A ``--sulci-atlas`` by its `name` and `checksum`, and the `path` of its prepared file."""

    name: str
    checksum: str
    path: Path

    @classmethod
    def of(cls, output: "OutputFolder", name: str, checksum: str) -> Self:
        return cls(name, checksum, output.root.absolute() / ATLASES / f"{name}_{checksum}.npz")


@dataclass(frozen=True)
class Request:
    """What is wanted of every scan.

    Attributes
    ----------
    spaces, exports : of `SPACES` and of `EXPORTS`.
    report, volumes : whether those are wanted.
    """

    measures: tuple[str, ...]
    config: Config
    choices: Choices
    maps: tuple[UserMap, ...]
    spaces: tuple[str, ...]
    exports: tuple[str, ...]
    report: bool
    archive: bool = False
    volumes: bool = False
    fslr_cortex: tuple[Path, ...] = ()
    sulci_atlases: tuple[Prepared, ...] = ()

    def parameters(self, preset: str | None = None) -> dict[str, Any]:
        """All that decides the numbers, for a brain whose size has chosen that `preset`.

        Choices left at their default are not listed.
        """
        method = self.choices.line_method
        choices = {
            "lines.method": method != LINE_METHODS[0] and method,
            "profiles.absolute": list(self.choices.absolute),
        } | {f"map-{wanted.name}.depth": wanted.depth for wanted in self.maps}
        choices |= {ATLAS_KEY + atlas.name: atlas.checksum for atlas in self.sulci_atlases}
        values = self.config.with_preset(preset).describe()
        return values | {key: value for key, value in choices.items() if value}


@dataclass(frozen=True)
class Job:
    """One hemisphere to measure, with so many `threads`."""

    hemi: str
    files: HemisphereFiles
    request: Request
    threads: int = 1


@dataclass(frozen=True)
class Addition:
    """A hemisphere's report or volumes, from the results that the scan `name` has in `output`."""

    job: Job
    output: "OutputFolder"
    name: ScanName


@dataclass(frozen=True)
class Added:
    """What comes of an `Addition`."""

    pictures: Pictures | None
    volumes: "Volumes | None"
    warnings: list[str]


@dataclass(frozen=True)
class Measured:
    """One hemisphere's results.

    Attributes
    ----------
    files : the content of each map and of the curves, by the ending of its name.
    rows : the table rows of each segmentation.
    profiles : the lines of each table of profiles, without its header.
    pictures, volumes : for the report and ``--export nifti``, if those are wanted.
    grayordinates : the maps on fsLR, which share their files with the other hemisphere's.
    details : what the sidecars say of this hemisphere.
    notes : what was estimated, and needs no second look.
    faults : what is known to be wrong with it.
    seconds : CPU time of each stage, without that of its helpers.
    """

    files: dict[str, bytes]
    rows: dict[str, list[dict[str, Any]]]
    profiles: dict[str, bytes]
    pictures: Pictures | None
    volumes: "Volumes | None"
    grayordinates: dict[str, Any]
    details: dict[str, Any]
    warnings: list[str]
    notes: list[str]
    faults: set[Fault]
    seconds: dict[str, float]
