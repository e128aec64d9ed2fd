"""Sulcal fundi, gyral crowns and basins."""

from dataclasses import dataclass
from typing import Any

from ..declaration import RIGHT_OFFSET, Entry, Layer, Measure
from ..literature import ABLE, SANTONJA
from ..parameters import Section, parameter

LINES = "desc-lines_dseg.label.gii"
BASINS = "desc-basins_dseg.label.gii"
CURVES = "desc-lines_curves.tsv"
FUNDUS_LENGTH = "desc-fundus_length.shape.gii"
CROWN_LENGTH = "desc-crown_length.shape.gii"
_SEGMENTS = "A point counts its weight times half of each segment that ends there."
COLOURS = {"fundus": "#1450e6", "crown": "#e63222"}
CURVE_COLUMNS = {
    "curve": Entry("Number of the polyline; its rows are in order."),
    "kind": Entry(
        "Kind of line.",
        levels={"fundus": "on the pial surface", "crown": "on the white surface"},
    ),
    "basin": Entry("A fundus's label in the basins map; n/a for a crown."),
    "vertex": Entry("The mesh vertex that the point stands for, counted from 0."),
    **{
        axis: Entry(f"Smoothed {axis}, in the space of the input surfaces.", "mm", style=".4f")
        for axis in "xyz"
    },
    "weight": Entry(
        "How much (0 to 1) the point's length counts: less on a marginal branch.", style=".4f"
    ),
}


def _methods(parameters: dict[str, Any]) -> str:
    if parameters.get("lines.method") == "watershed":
        return (
            "Gyral crowns were extracted by a curvature watershed, and sulcal fundi by "
            "pruning a spanning tree ({santonja})."
        )
    return "Sulcal fundi and gyral crowns were extracted by Laplacian surface collapse ({able})."


@dataclass(frozen=True)
class LineParameters(Section):
    """Crowns, basins and fundi."""

    white_curvature_sigma: float = parameter(2.0, 1, "Smoothing of white curvature.")
    pial_curvature_sigma: float = parameter(1.5, 1, "Smoothing of pial curvature.")
    sulcal_depth: float = parameter(1.0, 1, "Concave cortex below this geodesic depth is sulcal.")
    fundus_depth: float = parameter(2.0, 1, "Fundi are sought below this geodesic depth.")
    min_basin_area: float = parameter(35.0, 2, "Smaller sulcal or gyral patches are absorbed.")
    min_fundus_area: float = parameter(70.0, 2, "Smaller deep patches get no fundus.")
    filter_sigma: float = parameter(5.9, 1, "Smoothing of a patch before its contraction.")
    contraction_spacing: float = parameter(2.0, 1, "Spacing of the mesh that is contracted.")
    contraction_passes: int = parameter(10, 0, "Most passes of contraction.")
    crown_radius: float = parameter(20.0, 1, "Neighbourhood in which a crown's end is extreme.")
    crown_reach: float = parameter(7.5, 1, "A contracted gyrus this long gets a crown regardless.")
    fundus_radius: float = parameter(5.0, 1, "Neighbourhood in which a fundus's end is extreme.")
    floor_curvature: float = parameter(0.04, -1, "Pial curvature above which a floor begins.")
    centring_weight: float = parameter(0.04, -2, "Pull of a fundus to the middle of a floor.")
    end_depth: float = parameter(1.1, 1, "A fundus ends at this travel depth or below it.")
    min_branch_reach: float = parameter(7.0, 1, "How far a side branch must lead from a fundus.")
    min_length: float = parameter(5.0, 1, "Shorter isolated lines are dropped.")
    curve_sigma: float = parameter(1.0, 1, "Smoothing along each curve.")
    clear_curvature: float = parameter(0.1, -1, "A fold this curved is beyond doubt.")
    marginal_reach: float = parameter(4.0, 1, "A branch that gets no further has weight 0.")
    clear_reach: float = parameter(16.0, 1, "One that gets this far has weight 1.")
    clear_depth: float = parameter(5.0, 1, "A fundus shallower than this has less weight.")
    sharing_sigma: float = parameter(3.0, 1, "A line's length is shared among regions this near.")


MEASURE = Measure(
    ".curves:Lines",
    needs=("depth",),
    parameters=LineParameters,
    files={
        LINES: Entry("Sulcal fundi and gyral crowns.", levels={0: "none", 1: "fundus", 2: "crown"}),
        BASINS: Entry(
            "The basins that crowns enclose, largest first, from 1 on the left and "
            f"{RIGHT_OFFSET + 1} on the right; 0 on crowns and the medial wall."
        ),
        CURVES: Entry(
            "The lines as ordered, smoothed polylines between ends and junctions.",
            columns=CURVE_COLUMNS,
        ),
        FUNDUS_LENGTH: Entry(
            "Weighted length of fundus, shared among the vertices nearby. Its sum over a region of "
            "an atlas is the region's `fundus_length`.",
            "mm",
        ),
        CROWN_LENGTH: Entry("The same for `crown_length`.", "mm"),
    },
    columns={
        "fundus_length": Entry(f"Length of smoothed fundus. {_SEGMENTS}", "mm"),
        "crown_length": Entry(
            "Length of smoothed crown, counted likewise. A basin gets the crowns it borders.", "mm"
        ),
    },
    segmentations={
        "basins": "Each basin. Basins do not correspond between scans.",
    },
    layer=Layer(
        "Fundi and crowns",
        "Sulcal fundi and gyral crowns. A fundus should follow the middle of each dark fold, "
        "and a crown each light ridge.",
        tuple(COLOURS.items()),
    ),
    methods=_methods,
    references=(ABLE, SANTONJA),
)
