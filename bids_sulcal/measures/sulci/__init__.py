"""Named sulci: their floors, their banks and their course."""

from dataclasses import dataclass

from ..declaration import Entry, Layer, Measure
from ..literature import KOCHUNOV
from ..parameters import Section, parameter

SULCI = "desc-sulci_dseg.label.gii"
MEMBERSHIP = "desc-sulci_membership.shape.gii"
RIDGES = "desc-sulci_curves.tsv"
RIDGE_COLUMNS = {
    "name": Entry("The sulcus."),
    "depth": Entry("From ridge to fundus; n/a in an interruption.", "mm"),
    **{
        f"{line}_{axis}": Entry(f"The {line}'s {axis}, in the space of the input surfaces.", "mm")
        for line in ("ridge", "fundus")
        for axis in "xyz"
    },
}


@dataclass(frozen=True)
class SulcusParameters(Section):
    """Named sulci."""

    border_reach: float = parameter(6.0, 1, "A border between gyri claims floors this near it.")
    floor_curvature: float = parameter(0.12, -1, "Cortex this concave is half floor, half wall.")
    usual_depth: float = parameter(8.0, 1, "Floors shallower than this are harder to follow.")
    min_depth: float = parameter(1.5, 1, "Where its floor is shallower, a sulcus ends or pauses.")
    min_length: float = parameter(4.0, 1, "A shorter sulcus is absent.")
    min_paracingulate: float = parameter(20.0, 1, "The same for the paracingulate sulcus.")
    branch_slack: float = parameter(7.0, 1, "A named floor's head start on a nameless one.")
    bank_softness: float = parameter(2.2, 1, "Membership fades over this lead on the next floor.")
    ridge_sigma: float = parameter(
        3.0, 1, "Scale of the sheet's top; the ridge is smoothed twice as far."
    )
    main_fundus_sigma: float = parameter(
        3.0, 1, "Smoothing of a main fundus before it is measured."
    )


MEASURE = Measure(
    ".named:Sulci",
    needs=("lines", "width", "registration"),
    parameters=SulcusParameters,
    files={
        SULCI: Entry(
            "The fundus and banks of each named sulcus, by its `index` in the sulci table."
        ),
        MEMBERSHIP: Entry(
            "How far (0 to 1) each vertex belongs to its sulcus: its weight in the sulci table."
        ),
        RIDGES: Entry(
            "Each named sulcus's top ridge and main fundus, at 100 even stations.",
            columns=RIDGE_COLUMNS,
        ),
    },
    own_columns={
        "sulci": {
            "length": Entry("Mean of the next two.", "mm"),
            "ridge_length": Entry("Length of the top ridge, across interruptions.", "mm"),
            "main_fundus_length": Entry(
                "Length of the fundus, smoothed again, without side branches, across "
                "interruptions.",
                "mm",
            ),
            "gap_length": Entry("The part of that which is interruptions.", "mm"),
            "n_pieces": Entry("Number of stretches that the interruptions leave."),
            "sulcal_depth_mean": Entry(
                "Mean depth from ridge to fundus, without interruptions.", "mm"
            ),
            "sulcal_depth_max": Entry("Greatest depth from ridge to fundus.", "mm"),
            "medial_area": Entry("Area of the medial sheet.", "mm^2"),
            "fold_opening": Entry("Volume of fluid over medial area.", "mm"),
            "sulcus_source": Entry(
                "Whose it is.", levels={"found": "this program's", "drawn": "from `--sulci-labels`"}
            ),
            "confidence": Entry("From 0 to 1: low where the name, the way or an end is ambiguous."),
        }
    },
    segmentations={
        "sulci": "Each named sulcus, over its fundus and banks, weighted by membership.",
    },
    layer=Layer("Named sulci", "The fundus and banks of each named sulcus."),
    methods="Sulci were named by following their floors near their usual courses on fsaverage, "
    "and their length and depth were measured between top ridge and fundus ({kochunov}).",
    references=(KOCHUNOV,),
)
