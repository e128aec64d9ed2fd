"""Sulcal width at every vertex."""

from dataclasses import dataclass

from ..declaration import UNMEASURED, Entry, Layer, Measure
from ..literature import THESIS
from ..parameters import Section, parameter

WIDTH = "width.shape.gii"
WIDTH_SOURCE = "desc-widthsource_dseg.label.gii"
_VALID = "over vertices that are measured or in contact"


@dataclass(frozen=True)
class WidthParameters(Section):
    """Sulcal width."""

    min_depth: float = parameter(1.5, 1, "Travel depth of the first isoline.")
    level_step: float = parameter(0.2, 1, "Travel depth between isolines.", 0.009)
    simplify_tolerance: float = parameter(0.75, 1, "Tolerance of the simplified isoline.")
    corner_angle: float = parameter(108.0, 0, "Sharper corners divide banks.", unit="degrees")
    max_width: float = parameter(25.0, 1, "Longest chord.")
    min_gyrus: float = parameter(1.5, 1, "No gyrus is thinner, so shorter chords need no ray.")
    contact_gap: float = parameter(0.05, 1, "Banks closer than this are in contact.")
    max_jump: float = parameter(
        1.0, 1, "Widths this far above twice their neighbours' are refused."
    )
    smoothing_sigma: float = parameter(0.45, 1, "Smoothing of the width map.")


MEASURE = Measure(
    ".width:Width",
    needs=("depth",),
    parameters=WidthParameters,
    files={
        WIDTH: Entry("Sulcal width. Finite everywhere; 0 on the medial wall.", "mm"),
        WIDTH_SOURCE: Entry(
            "Where each vertex's width comes from.",
            levels={0: "medial wall", 1: "measured", 2: "interpolated", 3: "banks in contact"},
        ),
    },
    main_map=WIDTH,
    columns={
        "width_mean": Entry(f"Area-weighted mean width, {_VALID}.", "mm"),
        "width_median": Entry(f"Unweighted median width, {_VALID}.", "mm"),
        "width_sd": Entry(f"Area-weighted standard deviation of width, {_VALID}.", "mm"),
        "width_coverage": Entry(
            "Share (0 to 1) of the area at or below the first isoline that is measured or in "
            "contact."
        ),
        "width_contact": Entry(f"Share (0 to 1) of area where the banks touch, {_VALID}."),
    },
    own_columns={
        seg: {"fluid_volume": Entry("Volume between the banks, below the hull.", "mm^3")}
        for seg in ("hemisphere", "lobes", "sulci", "divisions", "brainvisa")
    },
    layer=Layer(
        "Sulcal width (mm)",
        "From bank to bank at equal depth; 0 where they touch. It should change "
        "smoothly along a sulcus.",
        (("interpolated", UNMEASURED),),
        "Viridis",
        high=4,
        blank=((WIDTH_SOURCE, 2),),
    ),
    headlines={"width_mean": "Mean width"},
    methods="Sulcal width was measured between opposing banks along isolines of travel depth, "
    "every {width_level_step:g} mm from {width_min_depth:g} mm ({width}); banks in contact "
    "counted as 0, and interpolated values entered no statistic.",
    references=(THESIS,),
)
