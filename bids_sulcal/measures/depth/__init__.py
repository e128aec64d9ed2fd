"""Geodesic and travel depth below the closed hull."""

from dataclasses import dataclass

from ..declaration import Entry, Layer, Measure
from ..parameters import Section, parameter

TRAVEL_DEPTH = "desc-travel_depth.shape.gii"
GEODESIC_DEPTH = "desc-geodesic_depth.shape.gii"
_TRAVEL = "Shortest way to the closed hull that never enters the brain."


@dataclass(frozen=True)
class DepthParameters(Section):
    """The hull and the two depths."""

    hull_radius: float = parameter(10.0, 1, "Radius of the ball that closes the sulci.", 0.4)
    hull_tolerance: float = parameter(0.1, 1, "Vertices this close to the hull have depth 0.")
    max_chord: float = parameter(10.0, 1, "Longest step across a sulcus in travel depth.")


MEASURE = Measure(
    ".travel:Depth",
    parameters=DepthParameters,
    files={
        TRAVEL_DEPTH: Entry(_TRAVEL, "mm"),
        GEODESIC_DEPTH: Entry("Distance over the pial surface to the closed hull.", "mm"),
    },
    main_map=TRAVEL_DEPTH,
    columns={
        "depth_mean": Entry("Area-weighted mean travel depth.", "mm"),
        "depth_max": Entry("Greatest travel depth.", "mm"),
        "geodesic_depth_mean": Entry("Area-weighted mean geodesic depth.", "mm"),
        "geodesic_depth_max": Entry("Greatest geodesic depth.", "mm"),
    },
    layer=Layer("Travel depth (mm)", _TRAVEL, (), "Magma_r", high=32),
    headlines={"depth_mean": "Mean depth"},
    methods="Travel depth and geodesic depth were measured from a hull made by closing the pial "
    "surface with a ball of radius {depth_hull_radius:g} mm.",
)
