"""Named sulci, in three stages.

1. **Identify** (`identify.py`): a probability for each name at each vertex, from the priors that
   `placing.py` chooses and the scan's own floors. `folds.py` pools them over nameless folds.
2. **Trace** (`trace.py`): a sulcus's main fundus, from a weight at each vertex and nothing else.
3. **Measure** (`course.py`, `landmarks.py`): its ridge, depth, pieces, pits and branches.

`labelling.py` joins the stages, `named.py` is the entry point, and `costs.py` has the costs.
"""

from dataclasses import dataclass

from ..declaration import REGION_COLUMNS, Entry, Layer, Measure
from ..literature import DESTRIEUX, KOCHUNOV
from ..parameters import Section, parameter

#: The maps of our own sulci, or of an atlas's, by the name of their segmentation.
LABELS_OF, MEMBERSHIP_OF = "desc-{}_dseg.label.gii", "desc-{}_membership.shape.gii"
SULCI, MEMBERSHIP = LABELS_OF.format("sulci"), MEMBERSHIP_OF.format("sulci")
RIDGES = "desc-sulci_curves.tsv"
FOLDS = "desc-folds_dseg.label.gii"
DRAWN = "desc-drawn_dseg.label.gii"
LANDMARKS = "desc-sulci_landmarks.tsv"
#: How many of a fold's likeliest names are listed.
FOLD_NAMES = 3
RIDGE_COLUMNS = {
    "name": Entry("The sulcus."),
    "depth": Entry("From ridge to fundus; n/a in an interruption.", "mm"),
    **{
        f"{line}_{axis}": Entry(f"The {line}'s {axis}, in the space of the input surfaces.", "mm")
        for line in ("ridge", "fundus")
        for axis in "xyz"
    },
}
LANDMARK_COLUMNS = {
    "hemi": REGION_COLUMNS["hemi"],
    "name": RIDGE_COLUMNS["name"],
    "kind": Entry(
        "Kind of landmark.",
        levels={
            "pit": "a deepest point",
            "buried_gyrus": "a pass between two pits that stays below the surface",
            "interruption": "the shallowest point between two pieces",
        },
    ),
    "vertex": Entry("Its mesh vertex, counted from 0."),
    **{
        axis: Entry(f"Its {axis} on the pial surface, in the space of the input.", "mm")
        for axis in "xyz"
    },
    "depth": Entry("Its travel depth, lightly smoothed.", "mm"),
    "prominence": Entry(
        "How far a pit lies below the pass to a deeper one, or a pass above the shallower of the "
        "pits on its two sides.",
        "mm",
    ),
    "position": Entry("The nearest station of the sulcus, 1 to 100."),
}
_SULCUS_COLUMNS = {
    "length": Entry("Mean of the next two.", "mm"),
    "ridge_length": Entry("Length of the top ridge, across interruptions.", "mm"),
    "main_fundus_length": Entry(
        "Length of the fundus, smoothed again, without side branches, across interruptions.", "mm"
    ),
    "gap_length": Entry("The part of that which is interruptions.", "mm"),
    "n_pieces": Entry("Number of stretches that the interruptions leave."),
    "sulcal_depth_mean": Entry("Mean depth from ridge to fundus, without interruptions.", "mm"),
    "sulcal_depth_max": Entry("Greatest depth from ridge to fundus.", "mm"),
    "medial_area": Entry("Area of the medial sheet.", "mm^2"),
    "fold_opening": Entry("Volume of fluid over medial area.", "mm"),
    "sulcus_source": Entry(
        "Whose it is.",
        levels={
            "found": "this program's",
            "drawn": "from `--sulci-labels`",
            "corrected": "it was given a fold, or lost one, by `--sulci-corrections`",
        },
    ),
    "confidence": Entry("`name_confidence`, lowered further where the way or an end is in doubt."),
    "total_length": Entry("Length of the fundus of all pieces and side branches.", "mm"),
    "longest_piece_length": Entry("Length of the main fundus in its longest piece.", "mm"),
    "n_branches": Entry("Number of side branches of 5 mm or more."),
    "n_pits": Entry("Number of sulcal pits."),
    "n_buried_gyri": Entry("Number of buried gyri (plis de passage)."),
    "name_confidence": Entry("The probability that it is rightly named; 1 if the user named it."),
    "course_fit": Entry(
        "How usual its place is for that name: from 1, to 0 where the template never has it."
    ),
}
_FOLD_COLUMNS = {"vertex": Entry("The deepest vertex of its fundus, counted from 0.")} | {
    column: entry
    for rank in range(1, FOLD_NAMES + 1)
    for column, entry in {
        f"name_{rank}": Entry(f"Its name of rank {rank} in probability, or `none`.", text=True),
        f"probability_{rank}": Entry("The probability of that name, as a mean along its fundus."),
    }.items()
}


@dataclass(frozen=True)
class SulcusParameters(Section):
    """Named sulci."""

    border_reach: float = parameter(6.0, 1, "A border between gyri claims floors this near it.")
    floor_curvature: float = parameter(0.12, -1, "Cortex this concave is half floor, half wall.")
    usual_depth: float = parameter(8.0, 1, "Floors shallower than this are harder to follow.")
    min_depth: float = parameter(1.5, 1, "Shallower cortex is no part of a sulcus.")
    min_length: float = parameter(4.0, 1, "A shorter sulcus is absent.")
    min_paracingulate: float = parameter(20.0, 1, "The same for the paracingulate sulcus.")
    branch_slack: float = parameter(
        7.0,
        1,
        "Cost added to nameless floors when banks are assigned. Raise it for longer branches.",
    )
    bank_softness: float = parameter(2.2, 1, "Membership fades over this lead on the next floor.")
    pit_prominence: float = parameter(2.0, 1, "A pit lies this far below the pass to a deeper one.")
    gap_depth: float = parameter(4.0, 1, "A pass shallower than this interrupts a sulcus.")
    pass_prominence: float = parameter(
        3.0, 1, "The pits on both sides of a pass lie this far below."
    )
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
        FOLDS: Entry("Each fold's fundus and banks, by its `index` in the folds table."),
        DRAWN: Entry("The sulci of `--sulci-labels` alone, also where ours hide them in that map."),
        RIDGES: Entry(
            "Each named sulcus's top ridge and main fundus, at 100 even stations.",
            columns=RIDGE_COLUMNS,
        ),
    },
    scan_files={
        LANDMARKS: Entry(
            "The pits, buried gyri and interruptions of each named sulcus.",
            columns=LANDMARK_COLUMNS,
        )
    },
    own_columns={"sulci": _SULCUS_COLUMNS, "divisions": _SULCUS_COLUMNS, "folds": _FOLD_COLUMNS},
    segmentations={
        "sulci": "Each named sulcus, over its fundus and banks, weighted by membership.",
        "divisions": "The whole Sylvian fissure, and parts of the precentral and cingulate sulci.",
        "folds": "Each fold, with its likeliest names. Folds do not correspond between scans.",
    },
    layer=Layer("Named sulci", "The fundus and banks of each named sulcus."),
    methods="Folds were named together, by their depth, direction and place on fsaverage "
    "({destrieux}), and each sulcus's length and depth were measured between top ridge and "
    "fundus ({kochunov}).",
    references=(DESTRIEUX, KOCHUNOV),
)
