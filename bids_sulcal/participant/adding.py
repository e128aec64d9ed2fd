"""The pictures and volumes of a hemisphere whose results are already written."""

from ..inputs.surfaces.reconstruction import read_anatomy, read_surfaces
from ..measures.cortex.pairing import brain_length
from ..mesh.threads import use_threads
from ..report.findings import Stored
from ..report.pictures import draw_hemisphere
from ..report.scene import read_scene
from .jobs import Added, Addition
from .volumes import find_volumes


def add_to_stored(addition: Addition) -> Added:
    job, output, name = addition.job, addition.output, addition.name
    use_threads(job.threads)
    white, pial, _ = read_surfaces(job.files, [])
    record, warnings = output.record(name), list[str]()
    config = job.request.config.with_preset(record.get("PresetBySize"))
    parameters = config.for_length(brain_length(pial))
    held = [atlas.name for atlas in job.request.sulci_atlases], record["Files"]
    found = Stored(job.hemi, white, pial, parameters, *held, lambda e: output.read(name, e))
    pictures = volumes = None
    if job.request.report:
        pictures = draw_hemisphere(read_scene(found, job.files, warnings))
    if job.request.volumes:
        # No result holds the labels of an --atlas.
        atlases = (
            read_anatomy(job.files, job.hemi, config).atlases if job.files.user_atlases else {}
        )
        volumes = find_volumes(found, job.files, atlases, warnings)
    return Added(pictures, volumes, warnings)
