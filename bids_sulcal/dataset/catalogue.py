"""Every output map and column, declared once. Sidecars and docs/outputs.md follow it."""

from collections.abc import Iterable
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
FUNDUS_LENGTH = "desc-fundus_length.shape.gii"
CROWN_LENGTH = "desc-crown_length.shape.gii"
SULCI = "desc-sulci_dseg.label.gii"
MEMBERSHIP = "desc-sulci_membership.shape.gii"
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
    FUNDUS_LENGTH: Entry(
        "Weighted length of fundus, shared among the vertices nearby. Its sum over a region of "
        "an atlas is the region's `fundus_length`.",
        "mm",
    ),
    CROWN_LENGTH: Entry("The same for `crown_length`.", "mm"),
    SULCI: Entry("The fundus and banks of each named sulcus, by its `index` in the sulci table."),
    MEMBERSHIP: Entry(
        "How far (0 to 1) each vertex belongs to its sulcus: its weight in the sulci table."
    ),
    RIDGES: Entry("Each named sulcus's top ridge and main fundus, at 100 even stations."),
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
#: The files of `--export` that are not another form of one above.
LINE_LABELS = {
    "desc-fundus_mask.label": Entry("The fundi as a FreeSurfer label, at white coordinates."),
    "desc-crown_mask.label": Entry("The crowns likewise."),
}
_FSAVERAGE = "https://surfer.nmr.mgh.harvard.edu/fswiki/FsAverage"
_SAMPLED = "_sampled.shape.gii"


def sampled_file(name: str) -> str:
    """The ending of a user's map at the vertices."""
    return f"desc-{name}{_SAMPLED}"


def on_template(space: str, ending: str) -> str:
    return f"space-{space}_{ending}"


def describe_file(ending: str) -> dict[str, Any]:
    """What the sidecar of one of a hemisphere's files says of its content."""
    if ending.endswith(_SAMPLED):
        return Entry("The user's map at each vertex; NaN where it has no value.").as_json()
    if ending.startswith("space-"):
        method = "Through the registration sphere, by area-weighted means; not smoothed."
        return describe_file(ending.split("_", 1)[1]) | {
            "Resampling": method,
            "SpatialReference": _FSAVERAGE,
        }
    return (HEMISPHERE_FILES | LINE_LABELS)[ending].as_json()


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
    "weight": Entry("How much (0 to 1) the point's length counts: less on a marginal branch."),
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
    "sulci": "Each named sulcus, over its fundus and banks, weighted by membership.",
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
_SEGMENTS = "A point counts its weight times half of each segment that ends there."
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
        "gyrification_index": Entry("Area of the whole pial surface over that of its convex hull."),
        "n_handles": Entry("Handles in the mesh; a corrected reconstruction has none."),
        "n_degenerate_faces": Entry("Pial triangles of no area."),
        "crossed_share": Entry("Share (0 to 1) of cortical vertices that lie inside another bank."),
        "inverted_share": Entry("Share (0 to 1) of them where the pial lies inside the white."),
        "creased_share": Entry(
            "Share (0 to 1) of pial triangles over 60 degrees off their corners' normals."
        ),
    },
    "sulci": {
        "length": Entry("Mean of the next two.", "mm"),
        "ridge_length": Entry("Length of the top ridge, across interruptions.", "mm"),
        "main_fundus_length": Entry(
            "Length of the fundus, smoothed again, without side branches, across interruptions.",
            "mm",
        ),
        "gap_length": Entry("The part of that which is interruptions.", "mm"),
        "n_pieces": Entry("Number of stretches that the interruptions leave."),
        "sulcal_depth_mean": Entry("Mean depth from ridge to fundus, without interruptions.", "mm"),
        "sulcal_depth_max": Entry("Greatest depth from ridge to fundus.", "mm"),
        "medial_area": Entry("Area of the medial sheet.", "mm^2"),
        "fold_opening": Entry("Volume of fluid over medial area.", "mm"),
        "hand_knob_position": Entry("Station (1 to 100) of the central sulcus's hand knob."),
        "depth_minimum_position": Entry("Station of the depth minimum beneath it."),
        "confidence": Entry("From 0 to 1: low where the name, the way or an end is ambiguous."),
    },
}
#: The last column of every table.
SOURCE_COLUMNS = {
    "surface_source": Entry(
        "What was measured. Do not compare across kinds.",
        levels={
            "native": "the reconstruction's own mesh",
            "resampled": "a template's mesh",
            "warped": "surfaces in a template's space, whose mm are not the person's",
        },
    )
}
_BOOKKEEPING = ("n_", "_count", "_coverage", "_source", "_share", "confidence")


def is_anatomical(column: str) -> bool:
    """Whether a measure column describes the brain, not how well it was measured."""
    return not column.startswith(_BOOKKEEPING) and not column.endswith(_BOOKKEEPING)


def table_file(seg: str) -> str:
    return f"seg-{seg}_morph.tsv"


def measure_columns(seg: str) -> dict[str, Entry]:
    """The columns of a segmentation's table, after `REGION_COLUMNS`."""
    return MEASURE_COLUMNS | OWN_COLUMNS.get(seg, {}) | SOURCE_COLUMNS


def describe(seg: str) -> str:
    return SEGMENTATIONS.get(seg, f"Regions of the user's atlas {seg}.")


ALONG, ACROSS = "desc-along_profiles.tsv", "desc-across_profiles.tsv"
PROFILES = {
    ALONG: "Each named sulcus at 100 stations, in a fixed anatomical direction.",
    ACROSS: "Each basin and named sulcus at 21 steps from crown to fundus.",
}
ALONG_COLUMNS = {
    "name": RIDGE_COLUMNS["name"],
    "hemi": REGION_COLUMNS["hemi"],
    "position": Entry("The station, 1 to 100."),
    "distance": Entry("Along the main fundus, from the first station.", "mm"),
    "depth": RIDGE_COLUMNS["depth"],
    "width": Entry("Area-weighted mean width of the banks at the station.", "mm"),
    "offset": Entry("Signed distance of the medial sheet from its best-fit plane.", "mm"),
} | {name: entry for name, entry in RIDGE_COLUMNS.items() if "_" in name}
ACROSS_COLUMNS = {
    "seg": Entry("The kind of region.", levels={"basins": "a basin", "sulci": "a named sulcus"}),
    "name": REGION_COLUMNS["name"],
    "hemi": REGION_COLUMNS["hemi"],
    "path": Entry(
        "`depth_path`, the longest of the shortest paths from crown to fundus; or the mean of all "
        "paths of a bank, named by its side (`anterior`), or in a basin `bank1` and "
        "the smaller `bank2`."
    ),
    "position": Entry("The step, from 1 at the crown to 21 at the fundus."),
    "fraction": Entry("Share (0 to 1) of the way from crown to fundus."),
    "n_paths": Entry("Number of paths in the mean."),
    **{axis: Entry(f"The depth path's {axis} on the pial surface.", "mm") for axis in "xyz"},
    "distance": Entry("From the crown, over the pial surface.", "mm"),
    "depth": Entry("Travel depth.", "mm"),
    "width": Entry("Sulcal width, where measured or in contact.", "mm"),
    "thickness": Entry("Thickness, from the same map as in the region tables.", "mm"),
    "curvature": Entry("Mean curvature of the white surface, positive in sulci.", "1/mm"),
    "area": Entry("Pial area of a vertex.", "mm^2"),
    "lgi": Entry("FreeSurfer's local gyrification index, where it has been computed."),
}


def profile_columns(ending: str, header: Iterable[str] = ()) -> dict[str, Entry]:
    """The columns of a table of profiles; any others in `header` are the user's maps."""
    if ending == ALONG:
        return ALONG_COLUMNS
    own = (name for name in header if name not in ACROSS_COLUMNS)
    return ACROSS_COLUMNS | {name: Entry(f"The user's map {name}.") for name in own}


SCAN_COLUMNS = {
    "participant_id": Entry("The participant."),
    "session_id": Entry("The session; n/a if the scan has none."),
    "scan": Entry("The scan's full name, with its run and other entities."),
}


def dictionary(columns: dict[str, Entry]) -> dict[str, Any]:
    """A BIDS data dictionary."""
    return {name: entry.as_json() for name, entry in columns.items()}
