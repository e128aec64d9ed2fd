"""The methods' parameters. Light to import, so that the command line can check them."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

#: Length in mm of a typical adult hemisphere, which the defaults suit.
ADULT_LENGTH = 165.0
_UNITS = {0: "", 1: "mm", 2: "mm²", -1: "1/mm", -2: "1/mm²"}


def _parameter(default: float, power: int, meaning: str, least: float = 0, unit: str = "") -> Any:
    """A field whose unit is mm to the given `power`, and whose value must exceed `least`."""
    notes = {"power": power, "meaning": meaning, "least": least, "unit": unit or _UNITS[power]}
    return field(default=default, metadata=notes)


@dataclass(frozen=True)
class _Section:
    def __post_init__(self) -> None:
        for item in fields(self):
            value, least = getattr(self, item.name), item.metadata["least"]
            whole = item.type is int
            if isinstance(value, bool) or not isinstance(value, int if whole else int | float):
                kind = "a whole number" if whole else "a number"
                raise ValueError(f"{item.name} must be {kind}, not {value!r}")
            if not least < value < math.inf:
                raise ValueError(f"{item.name} must be finite and above {least}, not {value}")
            # One type for each field, so that 10 and 10.0 are the same parameters.
            object.__setattr__(self, item.name, value if whole else float(value))

    def scaled(self, factor: float) -> Self:
        """The same parameters for a brain `factor` times as long."""
        powers = {item.name: item.metadata["power"] for item in fields(self)}
        changes = {
            name: float(f"{getattr(self, name) * factor**power:.6g}")
            for name, power in powers.items()
            if power
        }
        return replace(self, **changes)


@dataclass(frozen=True)
class CortexParameters(_Section):
    """How the medial wall is found when no label or mask gives it."""

    wall_thickness: float = _parameter(0.3, 1, "White and pial meet where they are this close.")
    min_wall_area: float = _parameter(200.0, 2, "Smaller patches where they meet are cortex.")


@dataclass(frozen=True)
class DepthParameters(_Section):
    """The hull and the two depths."""

    hull_radius: float = _parameter(10.0, 1, "Radius of the ball that closes the sulci.", 0.4)
    hull_tolerance: float = _parameter(0.1, 1, "Vertices this close to the hull have depth 0.")
    max_chord: float = _parameter(10.0, 1, "Longest step across a sulcus in travel depth.")


@dataclass(frozen=True)
class LineParameters(_Section):
    """Crowns, basins and fundi."""

    white_curvature_sigma: float = _parameter(2.0, 1, "Smoothing of white curvature.")
    pial_curvature_sigma: float = _parameter(1.5, 1, "Smoothing of pial curvature.")
    sulcal_depth: float = _parameter(1.0, 1, "Concave cortex below this geodesic depth is sulcal.")
    fundus_depth: float = _parameter(2.0, 1, "Fundi are sought below this geodesic depth.")
    min_basin_area: float = _parameter(35.0, 2, "Smaller sulcal or gyral patches are absorbed.")
    min_fundus_area: float = _parameter(70.0, 2, "Smaller deep patches get no fundus.")
    filter_sigma: float = _parameter(5.9, 1, "Smoothing of a patch before its contraction.")
    contraction_spacing: float = _parameter(2.0, 1, "Spacing of the mesh that is contracted.")
    contraction_passes: int = _parameter(10, 0, "Most passes of contraction.")
    crown_radius: float = _parameter(20.0, 1, "Neighbourhood in which a crown's end is extreme.")
    crown_reach: float = _parameter(7.5, 1, "A contracted gyrus this long gets a crown regardless.")
    fundus_radius: float = _parameter(5.0, 1, "Neighbourhood in which a fundus's end is extreme.")
    floor_curvature: float = _parameter(0.04, -1, "Pial curvature above which a floor begins.")
    centring_weight: float = _parameter(0.04, -2, "Pull of a fundus to the middle of a floor.")
    end_depth: float = _parameter(1.1, 1, "A fundus ends at this travel depth or below it.")
    min_branch_reach: float = _parameter(7.0, 1, "How far a side branch must lead from a fundus.")
    min_length: float = _parameter(5.0, 1, "Shorter isolated lines are dropped.")
    curve_sigma: float = _parameter(1.0, 1, "Smoothing along each curve.")
    clear_curvature: float = _parameter(0.1, -1, "A fold this curved is beyond doubt.")
    marginal_reach: float = _parameter(4.0, 1, "A branch that gets no further has weight 0.")
    clear_reach: float = _parameter(16.0, 1, "One that gets this far has weight 1.")
    clear_depth: float = _parameter(5.0, 1, "A fundus shallower than this has less weight.")
    sharing_sigma: float = _parameter(3.0, 1, "A line's length is shared among regions this near.")


@dataclass(frozen=True)
class WidthParameters(_Section):
    """Sulcal width."""

    min_depth: float = _parameter(1.5, 1, "Travel depth of the first isoline.")
    level_step: float = _parameter(0.2, 1, "Travel depth between isolines.", 0.009)
    simplify_tolerance: float = _parameter(0.75, 1, "Tolerance of the simplified isoline.")
    corner_angle: float = _parameter(108.0, 0, "Sharper corners divide banks.", unit="degrees")
    max_width: float = _parameter(25.0, 1, "Longest chord.")
    min_gyrus: float = _parameter(1.5, 1, "No gyrus is thinner, so shorter chords need no ray.")
    contact_gap: float = _parameter(0.05, 1, "Banks closer than this are in contact.")
    max_jump: float = _parameter(
        1.0, 1, "Widths this far above twice their neighbours' are refused."
    )
    smoothing_sigma: float = _parameter(0.45, 1, "Smoothing of the width map.")


@dataclass(frozen=True)
class SulcusParameters(_Section):
    """Named sulci."""

    min_fit: float = _parameter(0.75, 0, "Folds less like the template's are named by the atlas.")
    border_reach: float = _parameter(6.0, 1, "A border between gyri claims floors this near it.")
    floor_curvature: float = _parameter(0.12, -1, "Cortex this concave is half floor, half wall.")
    usual_depth: float = _parameter(8.0, 1, "Floors shallower than this are harder to follow.")
    min_depth: float = _parameter(1.5, 1, "Where its floor is shallower, a sulcus ends or pauses.")
    min_length: float = _parameter(4.0, 1, "A shorter sulcus is absent.")
    branch_slack: float = _parameter(7.0, 1, "A named floor's head start on a nameless one.")
    bank_softness: float = _parameter(2.2, 1, "Membership fades over this lead on the next floor.")
    ridge_sigma: float = _parameter(
        3.0, 1, "Scale of the sheet's top; the ridge is smoothed twice as far."
    )
    main_fundus_sigma: float = _parameter(
        3.0, 1, "Smoothing of a main fundus before it is measured."
    )


@dataclass(frozen=True)
class ProfileParameters(_Section):
    """Profiles along and across sulci."""

    station_reach: float = _parameter(2.0, 1, "Width and offset are means this far either way.")
    absolute_step: float = _parameter(1.0, 1, "Between stations, with `--absolute-length`.")
    knob_prominence: float = _parameter(1.0, 1, "A hand knob bulges back at least this far.")
    dip_prominence: float = _parameter(0.5, 1, "The floor beneath it rises at least this far.")


@dataclass(frozen=True)
class ThicknessParameters(_Section):
    """Thickness along normals."""

    max_thickness: float = _parameter(6.0, 1, "Longest ray between the two surfaces.")
    curvature_sigma: float = _parameter(0.75, 1, "Smoothing of curvature for the next limit.")
    max_curvature: float = _parameter(0.5, -1, "Normals are not trusted above this curvature.")


@dataclass(frozen=True)
class SpanParameters(_Section):
    """Sulcal and gyral span."""

    junction_clearance: float = _parameter(4.0, 1, "No sulcal span this near a junction of fundi.")
    max_slant: float = _parameter(45.0, 0, "Rays must meet walls this squarely.", unit="degrees")
    max_gyral_span: float = _parameter(15.0, 1, "Thicker white matter is no gyrus.")
    max_wall_curvature: float = _parameter(0.05, -1, "More concave white surface is no gyral wall.")


@dataclass(frozen=True)
class Parameters:
    """All parameters. The defaults suit an adult human brain."""

    cortex: CortexParameters = field(default_factory=CortexParameters)
    depth: DepthParameters = field(default_factory=DepthParameters)
    lines: LineParameters = field(default_factory=LineParameters)
    width: WidthParameters = field(default_factory=WidthParameters)
    sulci: SulcusParameters = field(default_factory=SulcusParameters)
    thickness: ThicknessParameters = field(default_factory=ThicknessParameters)
    spans: SpanParameters = field(default_factory=SpanParameters)
    profiles: ProfileParameters = field(default_factory=ProfileParameters)

    def scaled(self, factor: float) -> "Parameters":
        """The same parameters for a brain `factor` times as long."""
        return Parameters(**{s.name: getattr(self, s.name).scaled(factor) for s in fields(self)})
