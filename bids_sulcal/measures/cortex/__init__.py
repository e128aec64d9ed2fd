"""The cortex itself: its area, its regions, and the quality of its mesh."""

from dataclasses import dataclass

from ..declaration import Entry, Measure
from ..parameters import Section, parameter

AREA = "desc-pial_area.shape.gii"
CORTEX = "desc-cortex_dseg.label.gii"


@dataclass(frozen=True)
class CortexParameters(Section):
    """How the medial wall is found when no label or mask gives it."""

    wall_thickness: float = parameter(0.3, 1, "White and pial meet where they are this close.")
    min_wall_area: float = parameter(200.0, 2, "Smaller patches where they meet are cortex.")


MEASURE = Measure(
    ".mantle:Mantle",
    parameters=CortexParameters,
    files={
        AREA: Entry("Pial area of each vertex: the weight in every mean.", "mm^2"),
        CORTEX: Entry(
            "The vertices that enter statistics.", levels={0: "medial wall", 1: "cortex"}
        ),
    },
    columns={
        "n_vertices": Entry("Number of cortical vertices in the region."),
        "area": Entry("Pial area.", "mm^2"),
    },
    own_columns={
        "hemisphere": {
            "gyrification_index": Entry(
                "Area of the whole pial surface over that of its convex hull."
            ),
            "n_handles": Entry("Handles in the mesh; a corrected reconstruction has none."),
            "n_degenerate_faces": Entry("Pial triangles of no area."),
            "crossed_share": Entry(
                "Share (0 to 1) of cortical vertices that lie inside another bank."
            ),
            "inverted_share": Entry("Share (0 to 1) of them where the pial lies inside the white."),
            "creased_share": Entry(
                "Share (0 to 1) of pial triangles over 60 degrees off their corners' normals."
            ),
        }
    },
    segmentations={
        "hemisphere": "The whole cortex of each hemisphere.",
        "lobes": "Lobes, from the Desikan atlas, or else from DKT, or else from the template.",
        "desikan": "Regions of the Desikan-Killiany atlas (aparc).",
        "dkt": "Regions of the Desikan-Killiany-Tourville atlas (aparc.DKTatlas).",
        "destrieux": "Regions of the Destrieux atlas (aparc.a2009s).",
    },
    headlines={"gyrification_index": "Gyrification"},
)
