"""A hemisphere's maps on the templates."""

from functools import partial

from ..hemisphere import LazyHemisphere
from ..inputs.reconstruction import read_optional
from ..inputs.spheres import fsaverage5, read_sphere
from ..inputs.templates import COARSE
from ..measures.carrying import Carrier
from ..mesh.resampling import resampling_weights
from ..outputs.catalogue import on_template
from ..outputs.encoding import encode_maps
from .jobs import Job

_COST = "the scan has no maps on the template, and is left out of vertex-wise tests"


def template_files(known: LazyHemisphere, job: Job, warnings: list[str]) -> dict[str, bytes]:
    """The files of each output space, by the endings of their names."""
    if not job.files.sphere:
        warnings.append(f"{job.files.pial} comes with no registration sphere, so {_COST}.")
    read_own = partial(read_sphere, n_vertices=len(known.pial))
    if not (own := read_optional(read_own, job.files.sphere, _COST, warnings)):
        return {}
    files = {}
    for space in job.request.spaces:
        path = fsaverage5("sphere", job.hemi) if space == COARSE else job.files.template_sphere
        if target := read_optional(read_sphere, path, _COST, warnings):
            carry = Carrier(resampling_weights(own, target, known.pial.areas))
            for ending, content in encode_maps(known.on_template(carry), known.anatomy).items():
                files[on_template(space, ending)] = content
    return files
