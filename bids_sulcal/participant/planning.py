"""What is to be done for one scan. A run adds to its results, and takes away only when told to."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from ..errors import some
from ..inputs.finding.fingerprints import fingerprint
from ..inputs.links import is_unfetched
from ..inputs.scans import Scan
from ..measures.registry import with_prerequisites
from ..outputs.folder import OutputFolder, Record, essence
from ..outputs.sources import Sources, digest_of
from ..version import __version__
from . import keeping
from .jobs import Request

#: The roles of the files that only one scan can have.
_OF_THE_BRAIN = ("white", "pial", "t1")


@dataclass(frozen=True)
class Task:
    """A `scan` with all its files, what is wanted of it, and the provenance `record` it is to get.

    Attributes
    ----------
    previous : the record of the results that it has; empty if it has none.
    is_current : whether those hold. The request then has only the report or volumes that they lack.
    refusal : why it is not measured, though those results still hold.
    kept, lost : what it has and was not asked for, by whether it stays.
    """

    scan: Scan
    request: Request
    record: Record
    previous: Record
    is_current: bool = False
    refusal: str = ""
    kept: tuple[str, ...] = ()
    lost: tuple[str, ...] = ()

    @property
    def additions(self) -> list[str]:
        """What results that are current still lack."""
        wanted = {"report": self.request.report, "volumes": self.request.volumes}
        return [name for name, is_wanted in wanted.items() if is_wanted and self.is_current]


@dataclass(frozen=True)
class Planner:
    """Plans a `request` for each scan.

    Attributes
    ----------
    given : those of config, line_method and sulci_corrections that the command line gives.
    overwrite : whether a scan starts afresh, but for its corrections.
    """

    output: OutputFolder
    sources: Sources
    request: Request
    given: Collection[str] = ()
    overwrite: bool = False

    def __call__(self, scan: Scan) -> Task:
        previous = self.output.record(scan.name)
        surfaces = [
            path for files in scan.hemispheres.values() for path in (files.white, files.pial)
        ]
        if scan.problem and not (previous and any(map(is_unfetched, surfaces))):
            return Task(scan, self.request, {}, previous)
        request, asked = self.request, scan
        scan = keeping.with_kept_corrections(scan, previous, "sulci_corrections" in self.given)
        if any(files.corrections for files in scan.hemispheres.values()):
            request = replace(request, measures=with_prerequisites([*request.measures, "sulci"]))
        if adds := bool(previous.get("Parameters")) and not self.overwrite:
            scan = keeping.with_kept_files(scan, previous, self.sources)
            request = self._with_kept(request, previous, scan)
        record = self._record(scan, request, previous)
        had, wanted = keeping.contents(previous), keeping.contents(self._outline(asked))
        stays = keeping.contents(record) + [
            item for item in had if adds and item not in keeping.corrections_of(previous)
        ]
        kept = tuple(item for item in had if item in stays and item not in wanted)
        task = Task(scan, request, record, previous, kept=kept)
        if adds and self._is_current(task):
            return replace(task, request=self._lacking(task), is_current=True)
        refusal = scan.problem or (self._refusal(task) if adds else "")
        return replace(task, refusal=refusal, lost=tuple(item for item in had if item not in stays))

    def _lacking(self, task: Task) -> Request:
        """With a report and volumes only if they are wanted, and current results lack them."""
        name, record, output = task.scan.name, task.previous, self.output
        if task.scan.problem:
            return replace(task.request, report=False, volumes=False)
        pictured = set(output.reviewable(name, record)) >= task.scan.hemispheres.keys()
        report = self.request.report and not (pictured and output.has_report(name, record))
        volumes = self.request.volumes and not record.get("Volumes")
        return replace(task.request, report=report, volumes=volumes)

    def _with_kept(self, request: Request, previous: Record, scan: Scan) -> Request:
        request = keeping.with_kept_request(request, previous, self.given, self.output)
        dataset = self.sources.dataset_of(scan.origin)
        masks = [self.sources.locate(entry, dataset) for entry in previous.get("CortexOfFsLR", ())]
        if not request.fslr_cortex and all(masks):
            request = replace(request, fslr_cortex=tuple(filter(None, masks)))
        # A report of earlier results would mislead, so it is drawn again.
        return replace(request, report=request.report or bool(previous.get("Report")))

    def _outline(self, scan: Scan) -> Record:
        """As much of a record as says what the command line itself asks for."""
        roles = (f"{h}.{role}" for h, files in scan.hemispheres.items() for role in files.by_role())
        return _asked(scan, self.request, {}) | {"Inputs": dict.fromkeys(roles)}

    def _record(self, scan: Scan, request: Request, previous: Record) -> Record:
        dataset = self.sources.dataset_of(scan.origin)
        masks = [self.sources.describe(path, dataset) for path in request.fslr_cortex]
        return _asked(scan, request, previous) | {
            "SourceFolder": scan.origin.relative_to(dataset).as_posix(),
            "SourceDataset": digest_of(dataset),
            "SourceKind": scan.kind,
            "Inputs": fingerprint(scan, previous, self.sources),
            **({"CortexOfFsLR": masks} if masks else {}),
        }

    def _is_current(self, task: Task) -> bool:
        """A file that is no longer at hand is taken to be as it was."""
        before = task.previous.get("Inputs", {})
        read = {key: entry for key, entry in task.record["Inputs"].items() if "SHA256" in entry}
        record = task.record | {"Inputs": task.record["Inputs"] | before | read}
        return essence(record) == essence(task.previous) and self.output.is_intact(task.scan.name)

    def _refusal(self, task: Task) -> str:
        if self._is_another_scan(task):
            return (
                f"The output folder has results of that name from other surfaces, in another "
                f"folder than {task.scan.origin}. If they are two scans, rename this one. To "
                "replace those results, give --overwrite."
            )
        needs = list(keeping.lacking(task.previous, task.record, task.request, task.scan))
        # An atlas is prepared anew for each release.
        outdated = task.previous.get("Version") != __version__
        needs += [
            f"the examples of {atlas.name} (give --sulci-atlas {atlas.name}=DIR)"
            for atlas in task.request.sulci_atlases
            if atlas not in self.request.sulci_atlases and (outdated or not atlas.path.is_file())
        ]
        return must_keep(f"needs {some(list(dict.fromkeys(needs)), 5)}") if needs else ""

    def _is_another_scan(self, task: Task) -> bool:
        previous, record = task.previous, task.record
        old, new = (
            {entry.get("SHA256") for key, entry in inputs.items() if key[2:] in _OF_THE_BRAIN}
            - {None}
            for inputs in (previous.get("Inputs", {}), record["Inputs"])
        )
        if not old or not new or old & new:
            return False
        origin, folder = task.scan.origin, Path(previous["SourceFolder"])
        if folder.is_absolute():  # before 0.5.0
            is_within = folder.is_relative_to(self.sources.dataset_of(origin))
        else:
            roots = [
                path for path in origin.parents if digest_of(path) == previous["SourceDataset"]
            ]
            is_within, folder = bool(roots), Path(*roots, folder)
        # A dataset may have gained a better kind of source for the same scan.
        return folder != origin and not (is_within and previous.get("SourceKind") != task.scan.kind)


def _asked(scan: Scan, request: Request, previous: Record) -> Record:
    """The brain's size is not known yet, and is taken to be what it was."""
    return {
        "Version": __version__,
        "Measures": list(request.measures),
        "Config": request.config.as_json(),
        "Parameters": request.parameters(previous.get("PresetBySize")),
        "Extras": [*request.spaces, *request.exports],
        "Volumes": request.volumes,
        "Corrections": {
            hemi: sorted([correction.vertex, correction.name] for correction in files.corrections)
            for hemi, files in scan.hemispheres.items()
            if files.corrections
        },
    }


def must_keep(problem: str) -> str:
    """Say that a scan is not measured again, since it would lose what it has."""
    return (
        f"It must be measured again, and to keep all that it has, it {problem}. Its earlier "
        "results are intact. --overwrite starts afresh."
    )
