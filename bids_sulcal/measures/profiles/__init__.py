"""Profiles along each named sulcus, and from crown to fundus."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..declaration import REGION_COLUMNS, Entry, Measure
from ..literature import JENSEN, SANTONJA
from ..parameters import Section, parameter
from ..sulci import RIDGE_COLUMNS

ALONG, ACROSS = "desc-along_profiles.tsv", "desc-across_profiles.tsv"
PROFILE_KINDS = {"along": ALONG, "across": ACROSS}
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
    "lgi": Entry("Local gyrification: the scan's own `pial_lgi`, or else ours (`LGISource`)."),
}


def profile_columns(ending: str, header: Iterable[str] = ()) -> dict[str, Entry]:
    """The columns of a table of profiles; any others in `header` are the user's maps."""
    if ending == ALONG:
        return ALONG_COLUMNS
    further = (name for name in header if name not in ACROSS_COLUMNS)
    return ACROSS_COLUMNS | {
        name: Entry(f"The user's map {name}.", style=".8g") for name in further
    }


@dataclass(frozen=True)
class ProfileParameters(Section):
    """Profiles along and across sulci."""

    station_reach: float = parameter(2.0, 1, "Width and offset are means this far either way.")
    absolute_step: float = parameter(1.0, 1, "Between stations, with `--absolute-length`.")
    knob_prominence: float = parameter(1.0, 1, "A hand knob bulges back at least this far.")
    dip_prominence: float = parameter(0.5, 1, "The floor beneath it rises at least this far.")


MEASURE = Measure(
    ".sampled:Profiles",
    needs=("sulci", "thickness"),
    parameters=ProfileParameters,
    own_columns={
        seg: {
            "hand_knob_position": Entry("Station (1 to 100) of the central sulcus's hand knob."),
            "depth_minimum_position": Entry("Station of the depth minimum beneath it."),
        }
        for seg in ("sulci", "divisions")
    },
    methods="Profiles were sampled at 100 stations along each named sulcus ({jensen}), and "
    "along the shortest paths from crown to fundus ({santonja}).",
    references=(JENSEN, SANTONJA),
)
