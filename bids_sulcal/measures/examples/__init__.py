"""Sulci that are named from the user's examples.

`learning.py` turns examples into an atlas of priors, on the reference that `reference.py` makes.
`transfer.py` gives it to the same three stages that name our own sulci.
"""

from collections.abc import Iterable
from typing import Any

from ..declaration import REGION_COLUMNS, Entry, Measure

FOLD_NAMES_FILE = "desc-folds_names.tsv"
FOLD_NAME_COLUMNS = {
    "hemi": REGION_COLUMNS["hemi"],
    "fold": Entry("The fold's label in the folds map."),
    "vertex": Entry("The deepest vertex of its fundus, counted from 0."),
    "name": Entry("A sulcus of an atlas, as `NAME.sulcus`; or `NAME.none`."),
    "probability": Entry("The probability of that name, among that atlas's."),
}
#: A run's parameters have each atlas's checksum, under this and its name.
ATLAS_KEY = "sulci-atlas."


def atlas_names(parameters: Iterable[str]) -> list[str]:
    """Give the atlases that a run with these `parameters` had."""
    return [key.removeprefix(ATLAS_KEY) for key in parameters if key.startswith(ATLAS_KEY)]


def _methods(parameters: dict[str, Any]) -> str:
    return (
        f"Further sulci ({', '.join(atlas_names(parameters))}) were named in the same way, with "
        "priors from labelled examples, after spherical registration to a common reference."
    )


MEASURE = Measure(
    ".transfer:AtlasSulci",
    needs=("sulci",),
    methods=_methods,
    scan_files={
        FOLD_NAMES_FILE: Entry(
            "The likeliest names of each fold in each `--sulci-atlas`.", columns=FOLD_NAME_COLUMNS
        )
    },
)
