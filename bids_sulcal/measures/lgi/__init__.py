"""The local gyrification index."""

from dataclasses import dataclass

from ..declaration import Entry, Layer, Measure
from ..literature import SCHAER
from ..parameters import Section, parameter

LGI = "lgi.shape.gii"


@dataclass(frozen=True)
class LgiParameters(Section):
    """The outer surface, and the patches on it."""

    ball_radius: float = parameter(15.0, 1, "Radius of the ball that wraps the pial.", 0.4)
    outer_sigma: float = parameter(4.0, 1, "Smoothing of that outer surface.")
    patch_radius: float = parameter(25.0, 1, "Radius of a patch on it.")
    contact: float = parameter(2.0, 1, "Buried cortex counts where its way out comes this near it.")


MEASURE = Measure(
    ".patches:Lgi",
    parameters=LgiParameters,
    files={LGI: Entry("Local gyrification index: pial area over that of the outer surface above.")},
    main_map=LGI,
    columns={"lgi_mean": Entry("Area-weighted mean local gyrification index; always our own.")},
    layer=Layer(
        "Local gyrification",
        "How much cortex lies beneath each part of the outer surface; most over the insula.",
        palette="Plasma",
        low=1,
        high=5,
    ),
    methods="The local gyrification index ({schaer}) was computed in patches of "
    "{lgi_patch_radius:g} mm on a surface closed by a ball of radius {lgi_ball_radius:g} mm.",
    references=(SCHAER,),
)
