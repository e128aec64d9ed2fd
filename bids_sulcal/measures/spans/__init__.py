"""Sulcal and gyral span."""

from dataclasses import dataclass

from ..declaration import Entry, Measure
from ..literature import KOCHUNOV
from ..parameters import Section, parameter

SULCAL_SPAN = "desc-sulcal_span.shape.gii"
GYRAL_SPAN = "desc-gyral_span.shape.gii"
SPAN_SOURCE = "desc-spansource_dseg.label.gii"


@dataclass(frozen=True)
class SpanParameters(Section):
    """Sulcal and gyral span."""

    junction_clearance: float = parameter(4.0, 1, "No sulcal span this near a junction of fundi.")
    max_slant: float = parameter(45.0, 0, "Rays must meet walls this squarely.", unit="degrees")
    max_gyral_span: float = parameter(15.0, 1, "Thicker white matter is no gyrus.")
    max_wall_curvature: float = parameter(0.05, -1, "More concave white surface is no gyral wall.")


MEASURE = Measure(
    ".walls:Spans",
    needs=("lines", "width"),
    parameters=SpanParameters,
    files={
        SULCAL_SPAN: Entry(
            "Bank to bank, square to the medial sheet; interpolated elsewhere.", "mm"
        ),
        GYRAL_SPAN: Entry("The same through a gyrus's white matter; interpolated elsewhere.", "mm"),
        SPAN_SOURCE: Entry(
            "Which spans were measured at each vertex.",
            levels={0: "neither", 1: "sulcal", 2: "gyral", 3: "both"},
        ),
    },
    columns={
        f"{kind}_span_{statistic}": entry
        for kind, among in (("sulcal", "the area at or below the first isoline"), ("gyral", "area"))
        for statistic, entry in {
            "mean": Entry(f"Area-weighted mean {kind} span, where measured.", "mm"),
            "sd": Entry("Its area-weighted standard deviation.", "mm"),
            "count": Entry(f"Number of vertices with a measured {kind} span."),
            "coverage": Entry(f"Their share (0 to 1) of {among}."),
        }.items()
    },
    methods="Sulcal and gyral span were measured square to each fold's medial sheet ({kochunov}).",
    references=(KOCHUNOV,),
)
