"""A hemisphere's profiles of both kinds, and their tables."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...mesh.arrays import Floats
from ...mesh.curvature import steady_curvature
from ..depth.travel import Depth
from ..examples.transfer import all_sulci
from ..known import Block, Known, Provenance, Result
from ..lgi.patches import Lgi
from ..lines import LineParameters
from ..lines.curves import Descent, Lines
from ..region import Region, Row
from ..sulci.measuring.course import STATIONS
from ..sulci.named import Sulci
from ..thickness.normals import best_thickness
from ..width.width import Width
from . import ACROSS, ALONG, ALONG_COLUMNS, ProfileParameters
from .across import FRACTIONS, Across
from .along import Along, central_landmarks, profile_along
from .crossing import Crossing


@dataclass(frozen=True)
class Profiles(Result):
    """Profiles `along` each sulcus, and `across` each region of a segmentation, by name.

    `landmarks` are further columns of the central sulcus's row.
    """

    along: dict[str, Along] = field(default_factory=dict)
    across: dict[str, dict[str, dict[str, Across]]] = field(default_factory=dict)
    landmarks: Row = field(default_factory=dict)

    @classmethod
    def of(cls, known: Known) -> Self:
        """Without named sulci, of the basins alone."""
        profiles, lines = cls(), known[Lines]
        if not lines.fundus.any():
            return profiles
        crossing = Crossing(known.white, known.pial, lines, known[Depth].travel, _maps(known))
        for sulci in all_sulci(known):
            crossed, names = crossing.of_sulci(sulci), sulci.qualified_names
            profiles.across.setdefault("sulci", {}).update({names[k]: crossed[k] for k in crossed})
            for number in sulci.courses:
                profiles._add_along(known, sulci, number)
        names, crossed = lines.basin_names, crossing.of_basins(known[Descent])
        profiles.across["basins"] = {names[k]: paths for k, paths in crossed.items()}
        return profiles

    def provenance(self, known: Known) -> Provenance:
        told: Provenance = {"AbsoluteLength": list(known.choices.absolute)}
        if self.across and _lgi(known) is not None:
            told["LGISource"] = "this program" if known.anatomy.lgi is None else "input"
        return told

    def _add_along(self, known: Known, sulci: Sulci, number: int) -> None:
        parameters = known.parameters[ProfileParameters]
        name, course = sulci.qualified_names[number], sulci.courses[number]
        positive = sulci.sides(known.white, number)[1]
        along = profile_along(known[Width], course, positive, parameters)
        if name == "central":
            places = central_landmarks(along, sulci.found[number].places, parameters)
            self.landmarks.update(
                zip(("hand_knob_position", "depth_minimum_position"), places, strict=True)
            )
        if name in known.choices.absolute:
            along = along.at_steps(parameters.absolute_step)
            if course.fundus_length > along.distance[-1]:
                known.warn(
                    f"Hemisphere {known.anatomy.hemi}: The {name} sulcus is "
                    f"{course.fundus_length:.0f} mm long, and its profile ends at "
                    f"{along.distance[-1]:.0f}. Raise profiles.absolute_step."
                )
        self.along[name] = along

    def row(self, known: Known, region: Region) -> Row:
        return self.landmarks if (region.seg, region.name) == ("sulci", "central") else {}

    def tables(self, known: Known) -> dict[str, Iterable[Block]]:
        hemi, stations = known.anatomy.hemi, np.arange(STATIONS) + 1
        along = (
            {"name": name, "hemi": hemi, "position": stations}
            | dict(
                zip(
                    list(ALONG_COLUMNS)[3:], np.column_stack([*vars(along).values()]).T, strict=True
                )
            )
            for name, along in self.along.items()
        )
        across = (
            {"seg": seg, "name": name, "hemi": hemi, "path": path, "n_paths": across.count}
            | {"position": stations[: len(FRACTIONS)], "fraction": FRACTIONS}
            | {"distance": across.distance, **across.maps}
            for seg, regions in self.across.items()
            for name, paths in regions.items()
            for path, across in paths.items()
        )
        return {ALONG: along, ACROSS: across}


def _lgi(known: Known) -> Floats | None:
    """The reconstruction's own local gyrification (n,), or else ours."""
    if known.anatomy.lgi is None and (lgi := known.find(Lgi)):
        return lgi.values
    return known.anatomy.lgi


def _maps(known: Known) -> dict[str, Floats]:
    width, sigma = known[Width], known.parameters[LineParameters].white_curvature_sigma
    maps = {
        "depth": known[Depth].travel,
        "width": width.reported,
        "thickness": best_thickness(known),
        "curvature": steady_curvature(known.white, sigma),
        "area": known.pial.areas,
        "lgi": _lgi(known),
    }
    return {
        name: values for name, values in maps.items() if values is not None
    } | known.anatomy.user_maps
