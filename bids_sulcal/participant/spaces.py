"""A hemisphere's maps on the templates."""

from functools import cached_property, partial

import numpy as np

from ..hemisphere import LazyHemisphere
from ..inputs.surfaces.reconstruction import read_optional
from ..inputs.surfaces.spheres import fsaverage5, read_sphere
from ..measures.carrying import Carrier
from ..measures.known import Map, Provenance
from ..measures.registration import SPHERE
from ..measures.registration.registered import Registered
from ..mesh.arrays import Floats, Ints
from ..mesh.resampling import resampling_weights
from ..mesh.untangling import turned_over
from ..outputs.catalogue import FSLR, FULL, on_template
from ..outputs.encoding import Dense, as_written, encode_maps
from ..outputs.gifti import encode_surface
from .jobs import Job

_COST = "the scan has no maps on the template, and is left out of vertex-wise tests"
Sphere = tuple[Floats, Ints]


class Spaces:
    """Each space's `files` by their endings, fsLR's `grayordinates`, and their `provenance`."""

    def __init__(self, known: LazyHemisphere, job: Job, warnings: list[str]) -> None:
        self._known, self._job, self._warnings = known, job, warnings
        self.files: dict[str, bytes] = {}
        self.grayordinates: Dense = {}
        self.provenance: Provenance = {}
        for space in job.request.spaces:
            if maps := self._carried(space):
                if space == FSLR:
                    self.grayordinates = as_written(maps, known.anatomy.offset)
                else:
                    encoded = encode_maps(maps, known.anatomy).items()
                    self.files |= {
                        on_template(space, ending): content for ending, content in encoded
                    }

    def _carried(self, space: str) -> dict[str, Map]:
        inputs, size = self._job.files, len(self._known.pial)
        path = {FULL: inputs.template_sphere, FSLR: inputs.fslr_target}.get(space)
        if space == FSLR and inputs.fslr_sphere:
            read = partial(read_sphere, n_vertices=size)
            sphere = read_optional(read, inputs.fslr_sphere, _COST, self._warnings)
            self.provenance["RegistrationToFsLR"] = "the scan's own fsLR sphere"
        else:
            sphere = self._on_fsaverage
            if space == FSLR:
                self.provenance["RegistrationToFsLR"] = "way of fsaverage"
        path = path or fsaverage5("sphere", self._job.hemi)
        if not sphere or not (target := read_optional(read_sphere, path, _COST, self._warnings)):
            return {}
        weights = resampling_weights(sphere, target, self._known.pial.areas)
        # Damage is known if the registration was asked for, or has given the sphere.
        registered = (
            self._known[Registered] if SPHERE in self.files else self._known.find(Registered)
        )
        return self._known.on_template(
            Carrier(*weights, registered.missing if registered else np.False_)
        )

    @cached_property
    def _on_fsaverage(self) -> Sphere | None:
        known, inputs, warnings = self._known, self._job.files, self._warnings
        if sphere := known.anatomy.sphere:
            self.provenance["Registration"] = "the scan's own sphere"
            return sphere
        if known[Registered].misfit:
            doubt = known[Registered].doubt
            warnings.append(
                f"{inputs.pial} comes with no registration sphere and {doubt}, so {_COST}."
            )
            return None
        points, faces = known[Registered].sphere, known.pial.faces
        self.provenance["Registration"] = "this program's sphere"
        known.note("template maps are made through this program's registration")
        if folded := np.count_nonzero(turned_over(points, faces)):
            warnings.append(f"{inputs.pial} has {folded} triangles folded on its sphere.")
        self.files[SPHERE] = encode_surface(100 * points, faces, self._job.hemi, "Spherical")
        return points, faces
