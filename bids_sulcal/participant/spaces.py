"""A hemisphere's maps on the templates."""

from functools import partial

import numpy as np

from ..hemisphere import LazyHemisphere
from ..inputs.reconstruction import read_optional
from ..inputs.spheres import fsaverage5, read_sphere
from ..inputs.templates import COARSE
from ..measures.carrying import Carrier
from ..measures.registration import SPHERE
from ..measures.registration.registered import Registered
from ..mesh.resampling import resampling_weights
from ..mesh.untangling import turned_over
from ..outputs.catalogue import on_template
from ..outputs.encoding import encode_maps
from ..outputs.gifti import encode_surface
from .jobs import Job

_COST = "the scan has no maps on the template, and is left out of vertex-wise tests"


def template_files(known: LazyHemisphere, job: Job, warnings: list[str]) -> dict[str, bytes]:
    """The files of each output space, by the endings of their names."""
    read_own, files = partial(read_sphere, n_vertices=len(known.pial)), {}
    known.details["Registration"] = "the scan's own sphere"
    if not (own := read_optional(read_own, job.files.sphere, "it is not used", warnings)):
        registered = known[Registered]
        if registered.doubt:
            del known.details["Registration"]
            lack = f"comes with no registration sphere and {registered.doubt}"
            warnings.append(f"{job.files.pial} {lack}, so {_COST}.")
            return {}
        own = registered.sphere, known.pial.faces
        known.details["Registration"] = "this program's sphere"
        known.note("template maps are made through this program's registration")
        if folded := np.count_nonzero(turned_over(*own)):
            warnings.append(f"{job.files.pial} has {folded} triangles folded on its sphere.")
        files[SPHERE] = encode_surface(100 * own[0], own[1], job.hemi, "Spherical")
    for space in job.request.spaces:
        path = fsaverage5("sphere", job.hemi) if space == COARSE else job.files.template_sphere
        if target := read_optional(read_sphere, path, _COST, warnings):
            carry = Carrier(resampling_weights(own, target, known.pial.areas))
            for ending, content in encode_maps(known.on_template(carry), known.anatomy).items():
                files[on_template(space, ending)] = content
    return files
