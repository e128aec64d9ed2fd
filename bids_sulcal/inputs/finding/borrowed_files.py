"""Labels and maps that GIFTI surfaces borrow from the reconstruction they were exported from."""

from dataclasses import replace

from ..scans import HemisphereFiles, Scan
from .headers import vertex_count
from .layouts.freesurfer import freesurfer_maps
from .layouts.sources import PRECEDENCE


def with_labels(scan: Scan, recons: list[Scan]) -> Scan:
    """`scan`, with what it lacks of the maps of the first of `recons` that has its mesh."""
    refusals = []
    for recon in sorted(
        recons, key=lambda candidate: (bool(candidate.problem), PRECEDENCE.index(candidate.kind))
    ):
        # Listed anew, since a folder without surfaces has no hemispheres of its own.
        links: list[str] = []
        offered = {hemi: freesurfer_maps(recon.origin, hemi, links) for hemi in scan.hemispheres}
        sizes = [(vertex_count(scan.hemispheres[h].pial), _size(f)) for h, f in offered.items()]
        if other := next(((a, b) for a, b in sizes if a and b and a != b), None):
            refusals.append(
                f"{recon.origin} is another reconstruction, of {other[1]:,} vertices where "
                f"{scan.origin} has {other[0]:,}, so its labels and volumes are not used."
            )
            continue
        joined = {hemi: _joined(files, offered[hemi]) for hemi, files in scan.hemispheres.items()}
        notes = (*scan.warnings, *links), (*scan.passed_over, *refusals)
        return replace(scan, hemispheres=joined, warnings=notes[0], passed_over=notes[1])
    return replace(scan, warnings=(*scan.warnings, *refusals))


def _size(files: HemisphereFiles) -> int | None:
    paths = (files.white, files.thickness, files.sphere, *files.atlases.values())
    return next(filter(None, (vertex_count(path) for path in paths if path)), None)


def _joined(files: HemisphereFiles, lent: HemisphereFiles) -> HemisphereFiles:
    """The T1 stays behind: it is not in the GIFTIs' space."""
    return replace(
        files,
        cortex=files.cortex or lent.cortex,
        thickness=files.thickness or lent.thickness,
        atlases=lent.atlases | files.atlases,
        sphere=files.sphere or lent.sphere,
        lgi=files.lgi or lent.lgi,
        inflated=files.inflated or lent.inflated,
    )
