"""A hemisphere's profiles, and their rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..dataset.catalogue import ACROSS, ACROSS_COLUMNS, ALONG, ALONG_COLUMNS, profile_columns
from ..dataset.hemisphere import Anatomy
from ..dataset.nomenclature import nomenclature
from ..dataset.tsv import PRECISE, as_cell, encode_lines
from ..measures.morphometry import Morphometry
from ..measures.profiles.across import FRACTIONS, Across
from ..measures.profiles.along import Along, central_landmarks, profile_along
from ..measures.profiles.regions import Crossing
from ..measures.sulci.frame import Frame
from ..mesh.arrays import Floats
from ..mesh.curvature import steady_curvature
from .encoding import basin_names
from .jobs import Request


@dataclass(frozen=True)
class Profiles:
    """Profiles `along` each sulcus, and `across` each region of a segmentation, by name.

    `landmarks` are further columns of the central sulcus's row.
    """

    along: dict[str, Along]
    across: dict[str, dict[str, dict[str, Across]]]
    landmarks: dict[str, float]
    warnings: list[str]

    def encode(self, hemi: str, request: Request) -> dict[str, bytes]:
        """The lines of each table, without its header."""
        columns = profile_columns(ACROSS, (wanted.name for wanted in request.maps))
        styles = {c: ".4f" if c in ACROSS_COLUMNS else PRECISE for c in columns}
        across = (
            [as_cell(row.get(c), style) for c, style in styles.items()]
            for row in self._across_rows(hemi)
        )
        along = ([as_cell(row[c]) for c in ALONG_COLUMNS] for row in self._along_rows(hemi))
        return {ALONG: encode_lines(along), ACROSS: encode_lines(across)}

    def _along_rows(self, hemi: str) -> Iterator[dict[str, Any]]:
        for name, profile in self.along.items():
            stations = np.column_stack(list(vars(profile).values())).tolist()
            for position, values in enumerate(stations, 1):
                yield dict(zip(ALONG_COLUMNS, [name, hemi, position, *values], strict=True))

    def _across_rows(self, hemi: str) -> Iterator[dict[str, Any]]:
        for seg, regions in self.across.items():
            for name, paths in regions.items():
                for path, profile in paths.items():
                    lead = {"seg": seg, "name": name, "hemi": hemi, "path": path}
                    columns = {"fraction": FRACTIONS, "distance": profile.distance} | profile.maps
                    steps = np.column_stack(list(columns.values())).tolist()
                    for position, values in enumerate(steps, 1):
                        step = dict(
                            zip(columns, values, strict=True),
                            position=position,
                            n_paths=profile.count,
                        )
                        yield lead | step


def measure_profiles(
    anatomy: Anatomy,
    found: Morphometry,
    frame: Frame | None,
    user_maps: dict[str, Floats],
    absolute: tuple[str, ...],
) -> Profiles:
    """Both kinds of profile. Without named sulci and their `frame`, of the basins alone."""
    lines, width, pial = found.lines, found.width, anatomy.pial
    assert lines and width
    profiles, parameters = Profiles({}, {}, {}, []), anatomy.parameters.profiles
    if not lines.fundus.any():
        return profiles
    maps = _own_maps(anatomy, found) | user_maps
    crossing = Crossing(anatomy.white, pial, lines, found.depth.travel, maps)
    if found.sulci and frame:
        crossed = crossing.of_sulci(found.sulci, nomenclature(), frame)
        profiles.across["sulci"] = {nomenclature()[k].name: paths for k, paths in crossed.items()}
        for number, course in found.sulci.courses.items():
            sulcus = nomenclature()[number]
            along = profile_along(width, course, frame.direction(sulcus.offset), parameters)
            if sulcus.name == "central":
                columns = "hand_knob_position", "depth_minimum_position"
                profiles.landmarks.update(
                    zip(columns, central_landmarks(along, course.places, parameters), strict=True)
                )
            if sulcus.name in absolute:
                along = along.at_steps(parameters.absolute_step)
                if course.fundus_length > along.distance[-1]:
                    profiles.warnings.append(
                        f"The {sulcus.name} sulcus is {course.fundus_length:.0f} mm long, and its "
                        f"profile ends at {along.distance[-1]:.0f}. Raise profiles.absolute_step."
                    )
            profiles.along[sulcus.name] = along
    names = basin_names(lines.basins)
    profiles.across["basins"] = {names[k]: paths for k, paths in crossing.of_basins().items()}
    return profiles


def _own_maps(anatomy: Anatomy, found: Morphometry) -> dict[str, Floats]:
    assert found.width
    maps = {
        "depth": found.depth.travel,
        "width": np.where(found.width.valid, found.width.values, np.nan),
        "thickness": found.best_thickness,
        "curvature": steady_curvature(
            anatomy.white, anatomy.parameters.lines.white_curvature_sigma
        ),
        "area": anatomy.pial.areas,
        "lgi": anatomy.lgi,
    }
    return {name: values for name, values in maps.items() if values is not None}
