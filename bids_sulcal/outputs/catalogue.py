"""Every output map and column, as the measures declare them. Sidecars and docs follow it."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..measures.cortex import AREA
from ..measures.declaration import Entry
from ..measures.maps import map_columns
from ..measures.profiles import PROFILES
from ..measures.registry import DECLARED
from ..measures.sulci import PARACINGULATE_LENGTH
from .tsv import as_cell, encode_lines

HEMISPHERE_FILES = {
    ending: entry for measure in DECLARED.values() for ending, entry in measure.files.items()
}
#: The tables that hold both hemispheres, beside those of regions and of profiles.
SCAN_FILES = {
    ending: entry for measure in DECLARED.values() for ending, entry in measure.scan_files.items()
}
#: The files of `--export` that are not another form of one above.
LINE_LABELS = {
    "desc-fundus_mask.label": Entry("The fundi as a FreeSurfer label, at white coordinates."),
    "desc-crown_mask.label": Entry("The crowns likewise."),
}
SHEETS = {
    "desc-sulci_sheets.glb": Entry(
        "Each named sulcus's medial sheet, with its depth and width, in mm of scanner RAS."
    )
}
#: The templates that maps can be resampled to.
SPACES = COARSE, FULL, FSLR = "fsaverage5", "fsaverage", "fsLR"
_FSAVERAGE = "https://surfer.nmr.mgh.harvard.edu/fswiki/FsAverage"
_FSLR = "https://doi.org/10.1093/cercor/bhr291"
_SAMPLED = "_sampled.shape.gii"


#: The volumes of `--export nifti` that are no segmentation's cortex.
FLUID_VOLUME, LINES_VOLUME = "sulcalfluid", "lines"


def volume_file(desc: str, extension: str = ".nii.gz") -> str:
    return f"desc-{desc}_dseg{extension}"


def describe_volume(desc: str) -> str:
    return {
        FLUID_VOLUME: "The space between each sulcus's banks, below the hull.",
        LINES_VOLUME: "The voxels that fundi (on the pial) and crowns (on the white) pass through.",
    }.get(desc, f"The cortex between white and pial of each region in the {desc} table.")


def sampled_file(name: str) -> str:
    """The ending of a user's map at the vertices."""
    return f"desc-{name}{_SAMPLED}"


def on_template(space: str, ending: str) -> str:
    """On fsLR, one CIFTI file holds both hemispheres."""
    if space == FSLR:
        ending = ending.replace(".shape.gii", ".dscalar.nii").replace(".label.gii", ".dlabel.nii")
        return f"space-{space}_den-32k_{ending}"
    return f"space-{space}_{ending}"


def map_file(hemi: str, space: str, ending: str) -> str:
    """The ending of the file that holds a hemisphere's map; with no `space`, the native one."""
    return (f"hemi-{hemi}_" if space != FSLR else "") + (
        on_template(space, ending) if space else ending
    )


def describe_file(ending: str) -> dict[str, Any]:
    """What the sidecar of one of a hemisphere's files says of its content."""
    if ending.endswith(_SAMPLED):
        return Entry("The user's map at each vertex; NaN where it has no value.").as_json()
    if ending.startswith("space-") and ending not in HEMISPHERE_FILES:
        method = "Through the registration sphere, by area-weighted means; not smoothed."
        native = re.sub(r"space-[^_]+_(den-32k_)?", "", ending)
        native = native.replace(".dscalar.nii", ".shape.gii").replace(".dlabel.nii", ".label.gii")
        if native == AREA:
            method = "Through the registration sphere, with the total kept; not smoothed."
        place = _FSLR if ending.endswith(".nii") else _FSAVERAGE
        return describe_file(native) | {"Resampling": method, "SpatialReference": place}
    if not (entry := (HEMISPHERE_FILES | LINE_LABELS | SHEETS).get(ending)):
        seg, kind = ending.removeprefix("desc-").split("_", 1)  # as ours, for the user's atlas
        entry = HEMISPHERE_FILES[f"desc-sulci_{kind}"]
        entry = replace(entry, description=entry.description.replace("sulci table", f"{seg} table"))
    return entry.as_json() | dictionary(entry.columns)


SEGMENTATIONS = {
    seg: text for measure in DECLARED.values() for seg, text in measure.segmentations.items()
}
#: No atlas of the user's may be called so.
TAKEN_NAMES = (*SEGMENTATIONS, FLUID_VOLUME, LINES_VOLUME)
#: Those whose regions correspond neither between scans nor between hemispheres.
UNMATCHED = ("basins", "folds")
# Columns follow the order of the measures, but these keep the places that they were released in.
_FIRST = [
    *("n_vertices", "area", "width_mean", "width_median", "width_sd", "width_coverage"),
    *("depth_mean", "depth_max", "fundus_length", "crown_length", "width_contact"),
]
_LAST = [
    *("confidence", "sulcus_source", "total_length", "longest_piece_length", "n_branches"),
    *("n_pits", "n_buried_gyri", "name_confidence", "missing_share", "course_fit"),
    *(PARACINGULATE_LENGTH, "paracingulate_class", "label", "label_share", "fluid_volume"),
]


def _in_order(parts: Iterable[dict[str, Entry]]) -> dict[str, Entry]:
    columns = {name: entry for part in parts for name, entry in part.items()}
    order = [*_FIRST, *(name for name in columns if name not in _FIRST + _LAST), *_LAST]
    return {name: columns[name] for name in order if name in columns}


MEASURE_COLUMNS = _in_order(measure.columns for measure in DECLARED.values())
#: Further columns of one table only.
OWN_COLUMNS = {
    seg: columns
    for seg in SEGMENTATIONS
    if (columns := _in_order(measure.own_columns.get(seg, {}) for measure in DECLARED.values()))
}
#: The last column of every table.
SOURCE_COLUMNS = {
    "surface_source": Entry(
        "What was measured. Do not compare across kinds.",
        levels={
            "native": "the reconstruction's own mesh",
            "estimated": "offsets of a central surface, which have no width, span or opening",
            "resampled": "a template's mesh",
            "warped": "surfaces in a template's space, whose mm are not the person's",
        },
    )
}
_BOOKKEEPING = ("_count", "_coverage", "_source", "_share", "_fit", "confidence")


def is_anatomical(column: str) -> bool:
    """Whether a measure column describes the brain, on a scale that has centiles.

    The paracingulate's length has none, since it is 0 in a third of hemispheres.
    """
    is_bookkeeping = column.startswith("n_") or column.endswith(_BOOKKEEPING)
    return not is_bookkeeping and column != PARACINGULATE_LENGTH


def is_tested(column: str) -> bool:
    """Whether models test a measure column unasked. Counts are too coarse for norms."""
    return is_anatomical(column) or column in (
        "n_branches",
        "n_pits",
        "n_buried_gyri",
        PARACINGULATE_LENGTH,
    )


def table_file(seg: str) -> str:
    return f"seg-{seg}_morph.tsv"


def measure_columns(seg: str, named: bool = False, maps: Iterable[str] = ()) -> dict[str, Entry]:
    """The columns of a segmentation's table, after `REGION_COLUMNS`.

    The sulci that are `named` by the user's examples have the columns of ours.
    """
    further = OWN_COLUMNS.get("sulci" if named else seg, {}) | map_columns(sorted(maps))
    return MEASURE_COLUMNS | further | SOURCE_COLUMNS


def column_entry(seg: str, column: str) -> Entry:
    """Look up a column of any table. One that no measure declares is of the user's maps."""
    declared = measure_columns(seg, named=seg not in OWN_COLUMNS)
    return declared.get(column) or map_columns([column.partition("_")[0]]).get(column, Entry(""))


def describe(seg: str, named: bool = False) -> str:
    if named:
        return f"Each sulcus that is named from the examples of the user's atlas {seg}."
    return SEGMENTATIONS.get(seg, f"Regions of the user's atlas {seg}.")


SCAN_COLUMNS = {
    "participant_id": Entry("The participant."),
    "session_id": Entry("The session; n/a if the scan has none."),
    "scan": Entry("The scan's full name, with its run and other entities."),
}


def dictionary(columns: dict[str, Entry]) -> dict[str, Any]:
    """A BIDS data dictionary."""
    return {name: entry.as_json() for name, entry in columns.items()}


def unknown_to_bids() -> list[str]:
    """Patterns for the scans' files whose suffixes the validator does not know."""
    endings = [*HEMISPHERE_FILES, *PROFILES, *LINE_LABELS, *SHEETS, table_file("any"), _SAMPLED]
    endings += SCAN_FILES
    suffixes = dict.fromkeys(ending.split(".")[0].split("_")[-1] for ending in endings)
    return [f"*_{suffix}.*" for suffix in suffixes if suffix != "dseg"]


def encode_regions(
    columns: dict[str, Entry], rows: Iterable[dict[str, Any]], surface_source: str
) -> bytes:
    """A segmentation's table."""
    whole = (row | {"surface_source": surface_source} for row in rows)
    cells = ([as_cell(row.get(c), entry.style) for c, entry in columns.items()] for row in whole)
    return encode_lines([list(columns), *cells])
