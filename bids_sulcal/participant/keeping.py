"""What a scan's earlier results had, added to what a run asks for."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from ..inputs.config import Config
from ..inputs.finding.layouts.sources import ANNOTS
from ..inputs.finding.user_maps import stored_maps
from ..inputs.scans import HemisphereFiles, Scan
from ..measures.choices import LINE_METHODS, Choices, Correction
from ..measures.examples import ATLAS_KEY, atlas_names
from ..measures.registry import with_prerequisites
from ..outputs.catalogue import FSLR, FULL, SPACES, table_file
from ..outputs.folder import OutputFolder, Record
from ..outputs.sources import Sources
from .jobs import NIFTI, Prepared, Request

#: The option that gives the files of each kind of role, and what results have of them.
_USER_FILES = {
    "atlas": ("--atlas", "the atlas"),
    "map": ("--map", "the map"),
    "sulcus": ("--sulci-labels", "the drawn"),
}
#: The roles of templates' files, and of the spheres that lead to them.
_OF_TEMPLATES = ("template_", "fslr")


def with_kept_request(
    request: Request, previous: Record, given: Collection[str], output: OutputFolder
) -> Request:
    """Add what the `previous` results had. Their method stays, unless its option is `given`."""
    parameters, extras = previous["Parameters"], set(previous.get("Extras", ()))
    method = parameters.get("lines.method", LINE_METHODS[0])
    absolute = {*request.choices.absolute, *parameters.get("profiles.absolute", ())}
    maps = {
        user_map.name.lower(): user_map for user_map in (*stored_maps(parameters), *request.maps)
    }
    atlases = {
        name: Prepared.of(output, name, parameters[ATLAS_KEY + name])
        for name in atlas_names(parameters)
    } | {atlas.name: atlas for atlas in request.sulci_atlases}
    return replace(
        request,
        measures=with_prerequisites([*request.measures, *previous.get("Measures", ())]),
        config=request.config if "config" in given else Config.of_record(previous),
        choices=Choices(
            request.choices.line_method if "line_method" in given else method,
            tuple(sorted(absolute)),
        ),
        maps=tuple(maps.values()),
        spaces=tuple(sorted({*request.spaces, *extras.intersection(SPACES)})),
        exports=tuple(sorted({*request.exports, *extras.difference(SPACES)})),
        volumes=request.volumes or bool(previous.get("Volumes")),
        sulci_atlases=tuple(atlases.values()),
    )


def with_kept_files(scan: Scan, previous: Record, sources: Sources) -> Scan:
    """Add the user's files and the templates that the `previous` results were made with."""
    hemispheres, dataset = dict(scan.hemispheres), sources.dataset_of(scan.origin)
    given = {hemi: files.by_role() for hemi, files in hemispheres.items()}
    for key, entry in previous.get("Inputs", {}).items():
        hemi, role = key.split(".", 1)
        is_kept = role.startswith(_OF_TEMPLATES) or role.partition("-")[0] in _USER_FILES
        if not is_kept or hemi not in given or role in given[hemi]:
            continue
        if (path := sources.locate(entry, dataset)) and path not in _drawn(scan, hemi, role):
            hemispheres[hemi] = hemispheres[hemi].with_earlier(role, path)
    return replace(scan, hemispheres=hemispheres)


def _drawn(scan: Scan, hemi: str, role: str) -> Collection[Path]:
    """Another pattern may call a file's sulcus otherwise, and it must not be drawn twice."""
    return scan.hemispheres[hemi].drawn_sulci.values() if role.startswith("sulcus-") else ()


def with_kept_corrections(scan: Scan, previous: Record, are_given: bool) -> Scan:
    """Give a scan the corrections that it had, unless others `are_given`.

    One that names no mesh is bound to the mesh that it was first used on.
    """

    def corrected(hemi: str, files: HemisphereFiles) -> HemisphereFiles:
        used = [tuple(pair) for pair in previous.get("Corrections", {}).get(hemi, ())]
        mesh = previous.get("Meshes", {}).get(hemi, "")
        source = f"The correction that {scan.name} has from an earlier --sulci-corrections"
        wanted = (
            files.corrections
            if are_given
            else [Correction(vertex, name, source=source) for vertex, name in used]
        )
        bound = (
            replace(correction, mesh=mesh)
            if not correction.mesh and (correction.vertex, correction.name) in used
            else correction
            for correction in wanted
        )
        return replace(files, corrections=tuple(bound))

    return replace(scan, hemispheres={h: corrected(h, f) for h, f in scan.hemispheres.items()})


def lacking(previous: Record, record: Record, request: Request, scan: Scan) -> Iterator[str]:
    """Say what is not at hand to measure a scan again with all that it had."""
    now = record["Inputs"]
    checksums = {(key[0], entry.get("SHA256")) for key, entry in now.items()}
    for key, entry in previous.get("Inputs", {}).items():
        role, file = key[2:], Path(entry["Path"]).name
        if "SHA256" not in entry or "SHA256" in now.get(key, ()):
            continue
        kind = role.partition("-")[0]
        if kind in _USER_FILES and not (
            kind == "sulcus" and (key[0], entry["SHA256"]) in checksums
        ):
            yield f"{file} (give {_USER_FILES[kind][0]})"
        elif role == "pial" or (role in ANNOTS and table_file(role) in previous.get("Files", ())):
            yield file
    templates = {FULL: "template_sphere", FSLR: "fslr_target"}
    for space in templates.keys() & request.spaces:
        found = [getattr(files, templates[space]) for files in scan.hemispheres.values()]
        if not all(found) or (space == FSLR and not request.fslr_cortex):
            yield f"the {space} template (give --output-spaces {space} and --template-dir)"


def contents(record: Record) -> list[str]:
    """List what a scan's results have, as a message would."""
    parameters = record.get("Parameters", {})
    drawn = (key[2:].partition("-") for key in record.get("Inputs", {}))
    return list(
        dict.fromkeys(
            [
                *record.get("Measures", ()),
                *record.get("Extras", ()),
                *([NIFTI] if record.get("Volumes") else []),
                *(f"{_USER_FILES[k][1]} {name}" for k, _, name in drawn if k in _USER_FILES),
                *(f"the sulci of the atlas {name}" for name in atlas_names(parameters)),
                *corrections_of(record),
            ]
        )
    )


def corrections_of(record: Record) -> list[str]:
    return [
        f"the correction of {hemi} vertex {vertex} to {name}"
        for hemi, pairs in record.get("Corrections", {}).items()
        for vertex, name in pairs
    ]
