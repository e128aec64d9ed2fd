"""Cortical thickness."""

from dataclasses import dataclass

from ..declaration import Entry, Measure
from ..literature import KOCHUNOV
from ..parameters import Section, parameter

THICKNESS = "thickness.shape.gii"
THICKNESS_SOURCE = "desc-thicknesssource_dseg.label.gii"
#: The columns that come from the reconstruction's own thickness, where it has one.
THICKNESS_COLUMNS = {
    "thickness_fundus": Entry("Area-weighted mean thickness at fundi.", "mm"),
    "thickness_crown": Entry("Area-weighted mean thickness at crowns.", "mm"),
    "thickness_mean": Entry("Area-weighted mean thickness; for a sulcus, on its banks.", "mm"),
}
#: Our own thickness, as `thickness_source` calls it. In a row, it leads those columns' twins.
NORMALS = "normals"
BY_NORMALS_FILE = "desc-normals_morph.tsv"
BY_NORMALS = Entry(
    "Our own thickness in each region, where the tables have the reconstruction's. The group "
    "level uses it if other scans have only ours.",
    columns={"seg": Entry("The table."), "index": Entry("The region's `index` there.")}
    | THICKNESS_COLUMNS,
)


@dataclass(frozen=True)
class ThicknessParameters(Section):
    """Thickness along normals."""

    max_thickness: float = parameter(6.0, 1, "Longest ray between the two surfaces.")
    curvature_sigma: float = parameter(0.75, 1, "Smoothing of curvature for the next limit.")
    max_curvature: float = parameter(0.5, -1, "Normals are not trusted above this curvature.")


MEASURE = Measure(
    ".normals:Thickness",
    parameters=ThicknessParameters,
    files={
        THICKNESS: Entry("Thickness, averaged along both normals; 0 on the medial wall.", "mm"),
        THICKNESS_SOURCE: Entry(
            "How each vertex's thickness was found.",
            levels={0: "medial wall", 1: "along normals", 2: "by closest points"},
        ),
    },
    main_map=THICKNESS,
    columns={
        **THICKNESS_COLUMNS,
        "thickness_source": Entry(
            "The map behind the three thickness columns.",
            levels={"input": "the reconstruction's own", "normals": "this program's"},
        ),
        "thickness_coverage": Entry("Share (0 to 1) of area where our thickness is along normals."),
    },
    headlines={"thickness_mean": "Thickness"},
    methods="Cortical thickness was averaged along the normals of the white and pial surfaces "
    "({kochunov}); tables use the reconstruction's own thickness where it has one.",
    references=(KOCHUNOV,),
)
