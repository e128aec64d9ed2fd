"""The pictures of a hemisphere whose results are already written."""

from ..inputs.reconstruction import read_surfaces
from ..measures.cortex.pairing import brain_length
from ..mesh.threads import use_threads
from ..report.findings import Stored
from ..report.pictures import draw_hemisphere
from ..report.scene import read_scene
from .jobs import Drawn, Sitting


def draw_stored(sitting: Sitting) -> Drawn:
    job, output, name = sitting.job, sitting.output, sitting.name
    use_threads(job.threads)
    white, pial, _ = read_surfaces(job.files, [])
    record, warnings = output.record(name), list[str]()
    config = job.request.config.with_preset(record.get("PresetBySize"))
    parameters = config.for_length(brain_length(pial))
    held = [own.name for own in job.request.sulci_atlases], record["Files"]
    found = Stored(job.hemi, white, pial, parameters, *held, lambda e: output.read(name, e))
    return Drawn(draw_hemisphere(read_scene(found, job.files, warnings)), warnings)
