"""Every output map and column, declared once. Sidecars and docs/outputs.md follow it."""

from dataclasses import dataclass, field
from typing import Any

#: Added to the right hemisphere's region and basin numbers, to keep `index` unique.
RIGHT_OFFSET = 10_000


@dataclass(frozen=True)
class Entry:
    """What a map or a column holds."""

    description: str
    units: str | None = None
    levels: dict[Any, str] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        items = {"Description": self.description, "Units": self.units, "Levels": self.levels}
        return {key: value for key, value in items.items() if value}


WIDTH = "width.shape.gii"
WIDTH_SOURCE = "desc-widthsource_dseg.label.gii"
TRAVEL_DEPTH = "desc-travel_depth.shape.gii"
GEODESIC_DEPTH = "desc-geodesic_depth.shape.gii"
AREA = "desc-pial_area.shape.gii"
CORTEX = "desc-cortex_dseg.label.gii"
LINES = "desc-lines_dseg.label.gii"
BASINS = "desc-basins_dseg.label.gii"
CURVES = "desc-lines_curves.tsv"
SULCI = "desc-sulci_dseg.label.gii"
RIDGES = "desc-sulci_curves.tsv"
THICKNESS = "thickness.shape.gii"
THICKNESS_SOURCE = "desc-thicknesssource_dseg.label.gii"
SULCAL_SPAN = "desc-sulcal_span.shape.gii"
GYRAL_SPAN = "desc-gyral_span.shape.gii"
SPAN_SOURCE = "desc-spansource_dseg.label.gii"

HEMISPHERE_FILES = {
    WIDTH: Entry("Sulcal width. Finite everywhere; 0 on the medial wall.", "mm"),
    WIDTH_SOURCE: Entry(
        "Where each vertex's width comes from.",
        levels={0: "medial wall", 1: "measured", 2: "interpolated", 3: "banks in contact"},
    ),
    TRAVEL_DEPTH: Entry("Shortest way to the closed hull that never enters the brain.", "mm"),
    GEODESIC_DEPTH: Entry("Distance over the pial surface to the closed hull.", "mm"),
    AREA: Entry("Pial area of each vertex: the weight in every mean.", "mm^2"),
    CORTEX: Entry("The vertices that enter statistics.", levels={0: "medial wall", 1: "cortex"}),
    LINES: Entry("Sulcal fundi and gyral crowns.", levels={0: "none", 1: "fundus", 2: "crown"}),
    BASINS: Entry(
        "The basins that crowns enclose, largest first, from 1 on the left and "
        f"{RIGHT_OFFSET + 1} on the right; 0 on crowns and the medial wall."
    ),
    CURVES: Entry("The lines as ordered, smoothed polylines between ends and junctions."),
    SULCI: Entry("The fundus and banks of each named sulcus, by its `index` in the sulci table."),
    RIDGES: Entry("Each named sulcus's top ridge and main fundus, at 100 even stations in order."),
    THICKNESS: Entry("Thickness, averaged along both normals; 0 on the medial wall.", "mm"),
    THICKNESS_SOURCE: Entry(
        "How each vertex's thickness was found.",
        levels={0: "medial wall", 1: "along normals", 2: "by closest points"},
    ),
    SULCAL_SPAN: Entry("Bank to bank, square to the medial sheet; interpolated elsewhere.", "mm"),
    GYRAL_SPAN: Entry("The same through a gyrus's white matter; interpolated elsewhere.", "mm"),
    SPAN_SOURCE: Entry(
        "Which spans were measured at each vertex.",
        levels={0: "neither", 1: "sulcal", 2: "gyral", 3: "both"},
    ),
}

CURVE_COLUMNS = {
    "curve": Entry("Number of the polyline; its rows are in order."),
    "kind": Entry(
        "Kind of line.",
        levels={"fundus": "on the pial surface", "crown": "on the white surface"},
    ),
    "basin": Entry("A fundus's label in the basins map; n/a for a crown."),
    "vertex": Entry("The mesh vertex that the point stands for, counted from 0."),
    **{
        axis: Entry(f"Smoothed {axis}, in the space of the input surfaces.", "mm") for axis in "xyz"
    },
}

RIDGE_COLUMNS = {
    "name": Entry("The sulcus."),
    "depth": Entry("From ridge to fundus; n/a in an interruption.", "mm"),
    **{
        f"{line}_{axis}": Entry(f"The {line}'s {axis}, in the space of the input surfaces.", "mm")
        for line in ("ridge", "fundus")
        for axis in "xyz"
    },
}

SEGMENTATIONS = {
    "hemisphere": "The whole cortex of each hemisphere.",
    "basins": "Each basin. Basins do not correspond between scans.",
    "sulci": "Each named sulcus, over its fundus and banks.",
    "lobes": "Lobes, from the Desikan atlas or else from DKT.",
    "desikan": "Regions of the Desikan-Killiany atlas (aparc).",
    "dkt": "Regions of the Desikan-Killiany-Tourville atlas (aparc.DKTatlas).",
    "destrieux": "Regions of the Destrieux atlas (aparc.a2009s).",
}

REGION_COLUMNS = {
    "index": Entry(f"The region's label, plus {RIGHT_OFFSET} in the right hemisphere."),
    "name": Entry("The region's name."),
    "hemi": Entry("Hemisphere.", levels={"L": "left", "R": "right"}),
}

_VALID = "over vertices that are measured or in contact"
_SEGMENTS = "A segment counts half for the region of each of its two vertices."
MEASURE_COLUMNS = {
    "n_vertices": Entry("Number of cortical vertices in the region."),
    "area": Entry("Pial area.", "mm^2"),
    "width_mean": Entry(f"Area-weighted mean width, {_VALID}.", "mm"),
    "width_median": Entry(f"Unweighted median width, {_VALID}.", "mm"),
    "width_sd": Entry(f"Area-weighted standard deviation of width, {_VALID}.", "mm"),
    "width_coverage": Entry(
        "Share (0 to 1) of the area at or below the first isoline that is measured or in contact."
    ),
    "depth_mean": Entry("Area-weighted mean travel depth.", "mm"),
    "depth_max": Entry("Greatest travel depth.", "mm"),
    "fundus_length": Entry(f"Length of smoothed fundus. {_SEGMENTS}", "mm"),
    "crown_length": Entry(
        "Length of smoothed crown, counted likewise. A basin gets the crowns it borders.", "mm"
    ),
    "width_contact": Entry(f"Share (0 to 1) of area where the banks touch, {_VALID}."),
    "geodesic_depth_mean": Entry("Area-weighted mean geodesic depth.", "mm"),
    "geodesic_depth_max": Entry("Greatest geodesic depth.", "mm"),
    "thickness_fundus": Entry("Area-weighted mean thickness at fundi.", "mm"),
    "thickness_crown": Entry("Area-weighted mean thickness at crowns.", "mm"),
    "thickness_mean": Entry("Area-weighted mean thickness; for a sulcus, on its banks.", "mm"),
    "thickness_source": Entry(
        "The map behind the three thickness columns.",
        levels={"input": "the reconstruction's own", "normals": "this program's"},
    ),
    "thickness_coverage": Entry("Share (0 to 1) of area where our thickness is along normals."),
    **{
        f"{kind}_span_{statistic}": entry
        for kind, among in (("sulcal", "the area at or below the first isoline"), ("gyral", "area"))
        for statistic, entry in {
            "mean": Entry(f"Area-weighted mean {kind} span, where measured.", "mm"),
            "sd": Entry("Its area-weighted standard deviation.", "mm"),
            "count": Entry(f"Number of vertices with a measured {kind} span."),
            "coverage": Entry(f"Their share (0 to 1) of {among}."),
        }.items()
    },
}
#: Further columns of one table only.
OWN_COLUMNS = {
    "hemisphere": {
        "gyrification_index": Entry("Area of the whole pial surface over that of its convex hull.")
    },
    "sulci": {
        "length": Entry("Mean of the next two.", "mm"),
        "ridge_length": Entry("Length of the top ridge, across interruptions.", "mm"),
        "main_fundus_length": Entry(
            "Length of the fundus without side branches, across interruptions.", "mm"
        ),
        "gap_length": Entry("The part of that which is interruptions.", "mm"),
        "n_pieces": Entry("Number of separate stretches of fundus that bear the name."),
        "sulcal_depth_mean": Entry("Mean depth from ridge to fundus, without interruptions.", "mm"),
        "sulcal_depth_max": Entry("Greatest depth from ridge to fundus.", "mm"),
        "medial_area": Entry("Area of the medial sheet.", "mm^2"),
        "fold_opening": Entry("Volume of fluid over medial area.", "mm"),
    },
}


def measure_columns(seg: str) -> dict[str, Entry]:
    """The columns of a segmentation's table, after `REGION_COLUMNS`."""
    return MEASURE_COLUMNS | OWN_COLUMNS.get(seg, {})


def describe(seg: str) -> str:
    return SEGMENTATIONS.get(seg, f"Regions of the user's atlas {seg}.")


SCAN_COLUMNS = {
    "participant_id": Entry("The participant."),
    "session_id": Entry("The session; n/a if the scan has none."),
    "scan": Entry("The scan's full name, with its run and other entities."),
}
STATUS_COLUMNS = SCAN_COLUMNS | {
    "status": Entry(
        "Whether the scan is in the group tables.",
        levels={
            "done": "included",
            "failed": "its last run failed",
            "missing": "it has no results",
            "damaged": "its results cannot be read",
        },
    ),
    "reason": Entry("Why it is not included."),
    "source": Entry("The folder that its surfaces come from."),
    "warnings": Entry("What was skipped, substituted or estimated."),
}


def dictionary(columns: dict[str, Entry]) -> dict[str, Any]:
    """A BIDS data dictionary."""
    return {name: entry.as_json() for name, entry in columns.items()}
