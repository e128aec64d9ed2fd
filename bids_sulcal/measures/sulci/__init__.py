"""Named sulci, and BrainVISA's labels.

`named.py` is the entry point, and `costs.py` has the constants. Two folders hold what goes in:

- `atlas/`: what is known before a scan is seen. Ours and the user's have one form: definitions,
  and for each name a prior in the space of a reference brain.
- `folding/`: a hemisphere before anything has a name: its floors, folds and sheets.

Three stages follow:

1. `naming/` lays the hemisphere in the atlas (`placing`), finds the probability of each name along
   its sheets (`identify`), and gives each sulcus the banks that rise from its floors (`banks`).
   Corrections and drawn sulci come in here. Labels are chosen last, to agree with the sulci.
2. `tracing/` finds a sulcus's main fundus, from a weight at each vertex.
3. `measuring/` gives its ridge, depth, pieces, pits, branches and divisions.
"""

from dataclasses import dataclass

from ..declaration import REGION_COLUMNS, Entry, Layer, Measure
from ..literature import DESTRIEUX, KOCHUNOV, PERROT
from ..parameters import Section, parameter

#: The maps of our own sulci, or of an atlas's, by the name of their segmentation.
LABELS_OF, MEMBERSHIP_OF = "desc-{}_dseg.label.gii", "desc-{}_membership.shape.gii"
SULCI, MEMBERSHIP = LABELS_OF.format("sulci"), MEMBERSHIP_OF.format("sulci")
RIDGES = "desc-sulci_curves.tsv"
FOLDS = "desc-folds_dseg.label.gii"
DRAWN = "desc-drawn_dseg.label.gii"
LANDMARKS = "desc-sulci_landmarks.tsv"
#: What the sidecars say of sulci that our atlas has placed.
BY_ATLAS = "anatomists' maps on the template"
PARACINGULATE_LENGTH = "paracingulate_length"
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
    "name": Entry("The sulcus; `none` for a pit of a fold that has no name."),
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
    "fold": Entry("The fold that it lies in, by its `index` in the folds table."),
    **{
        f"{space}_{axis}": Entry(f"Its {axis} {where}.", "mm")
        for space, where in {
            "scanner": "on the pial, in the T1's scanner RAS; n/a if the input does not say",
            "template": "on fsaverage's white surface (MNI305); n/a if that does not fit",
        }.items()
        for axis in "xyz"
    },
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
    "fold_opening": Entry("Volume between the walls over medial area, without the lips.", "mm"),
    "sulcus_source": Entry(
        "Whose it is.",
        levels={
            "found": "this program's",
            "drawn": "from `--sulci-labels`",
            "corrected": "it was given a fold, or lost one, by `--sulci-corrections`",
        },
    ),
    "confidence": Entry("`name_confidence`, lowered further where the way or an end is in doubt."),
    "total_length": Entry("Length of the fundus of all its pieces and all its branches.", "mm"),
    "longest_piece_length": Entry("Length of the main fundus in its longest piece.", "mm"),
    "n_branches": Entry("Number of side branches of 5 mm or more."),
    "n_pits": Entry("Number of sulcal pits."),
    "n_buried_gyri": Entry("Number of buried gyri (plis de passage)."),
    "name_confidence": Entry("The probability that it is rightly named; 1 if the user named it."),
    "course_fit": Entry(
        "How usual its place is for that name: from 1, to 0 where the template never has it."
    ),
}
_LABEL_COLUMNS = {
    column: _SULCUS_COLUMNS[column] for column in ("medial_area", "fold_opening", "name_confidence")
} | {"total_length": Entry("Length of the fundi of all its folds.", "mm")}
_PARACINGULATE_COLUMNS = {
    PARACINGULATE_LENGTH: Entry(
        "Length of the paracingulate's main fundus, without its gaps; 0 if it is absent.",
        "mm",
    ),
    "paracingulate_class": Entry(
        "Its class, after Yücel et al. (2001).",
        levels={"absent": "under 20 mm", "present": "from 20 mm", "prominent": "from 40 mm"},
    ),
}
_FOLD_COLUMNS = {
    "vertex": Entry("The deepest vertex of its fundus, counted from 0."),
    "n_pits": _SULCUS_COLUMNS["n_pits"],
    "label": Entry("The BrainVISA label of most of it.", text=True),
    "label_share": Entry("The share of its area that has that label."),
} | {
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
        LABELS_OF.format("brainvisa"): Entry(
            "Every fold's label, by its `index` in the brainvisa table."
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
            "The pits of every fold, and the buried gyri and interruptions of each named sulcus.",
            columns=LANDMARK_COLUMNS,
        )
    },
    own_columns={
        "sulci": _SULCUS_COLUMNS,
        "divisions": _SULCUS_COLUMNS,
        "brainvisa": _LABEL_COLUMNS,
        "folds": _FOLD_COLUMNS,
        "hemisphere": _PARACINGULATE_COLUMNS,
    },
    segmentations={
        "sulci": "Each named sulcus, over its fundus and banks, weighted by membership.",
        "divisions": "The whole Sylvian fissure, and parts of the precentral and cingulate sulci.",
        "brainvisa": "Every fold under one of BrainVISA's labels, in agreement with the sulci.",
        "folds": "Each fold, with its likeliest names. Folds do not correspond between scans.",
    },
    layer=Layer("Named sulci", "The fundus and banks of each named sulcus."),
    methods="Folds were named by their place, direction, depth and continuity, with priors from "
    "NeuroSpin's manually labelled brains in BrainVISA's nomenclature ({perrot}). Labels that hold "
    "several sulci were divided by an atlas on fsaverage ({destrieux}). Each sulcus's length and "
    "depth were measured between top ridge and fundus ({kochunov}).",
    references=(PERROT, DESTRIEUX, KOCHUNOV),
)
