"""Where a hemisphere lies on fsaverage, found from its white surface alone."""

from dataclasses import dataclass

from ..declaration import Entry, Measure
from ..literature import FISCHL
from ..parameters import Section, parameter

SPHERE = "space-fsaverage_desc-reg_sphere.surf.gii"


@dataclass(frozen=True)
class RegistrationParameters(Section):
    """When the template is trusted to place sulci, lobes and the medial wall."""

    min_fit: float = parameter(0.8, 0, "Least correlation of the folds with the template's.")
    min_cover: float = parameter(0.25, 0, "A place with less of its usual area is missing.")
    max_missing: float = parameter(0.5, 0, "A hemisphere that lacks more than this is not named.")
    min_size: float = parameter(0.42, 0, "Least share of an adult's length.")


MEASURE = Measure(
    ".registered:Registered",
    parameters=RegistrationParameters,
    files={
        SPHERE: Entry(
            "Our registration to fsaverage, of radius 100. It is written for a scan that has "
            "none, unless there is no output space."
        )
    },
    own_columns={
        "hemisphere": {
            "template_fit": Entry("Correlation of the folds with fsaverage's, once registered."),
            "missing_share": Entry(
                "Share (0 to 1) of the template's cortex that the hemisphere lacks, as after a "
                "resection. Its names and template maps leave that part out."
            ),
        }
    },
    methods="White surfaces were registered to fsaverage ({fischl}) by an affine match of their "
    "smoothed shapes, and a smooth spherical warp that aligns their folds.",
    references=(FISCHL,),
)
