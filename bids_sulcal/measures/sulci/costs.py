"""The constants of naming and tracing sulci, in one place. Sidecars list them as `SulcusCosts`.

They are not options: the published figures hold for these values alone. A cost without a unit is
of each mm of path, where a mm of progress along a clear floor earns 1.
"""

from dataclasses import dataclass

from ..parameters import Section, parameter


@dataclass(frozen=True)
class Costs(Section):
    """Lengths are in mm of an adult brain; `scaled` gives those of another size."""

    # Features
    white_share: float = parameter(0.9, 0, "White curvature's share in how a floor is told.")
    depth_sigma: float = parameter(1.0, 1, "Smoothing of depth before passes are found,")
    pit_sigma: float = parameter(
        1.6, 1, "and before pits are, whose place on a floor is less sure."
    )
    adult_radius: float = parameter(49.0, 0, "An adult white surface's RMS radius, in mm.")
    adult_depth: float = parameter(11.0, 0, "The mean depth of an adult's floors, in mm.")

    # Sheets
    voxel: float = parameter(2.5, 1, "The edge of the voxels in which names are found.")
    sheet_reach: float = parameter(16.0, 1, "Evidence spreads this far along a flat, deep bank.")
    bend: float = parameter(26.0, 0, "A link's log strength falls by this times sin² of its bend.")
    link_depth: float = parameter(6.0, 1, "Shallower links are weaker.")
    lip_depth: float = parameter(3.0, 1, "Shallower banks count less.")
    faint_link: float = parameter(0.001, 0, "A weaker link is dropped.")
    full_depth: float = parameter(16.0, 1, "Evidence counts more with depth, down to this.")
    narrow_gyrus: float = parameter(7.0, 1, "Parallel folds lie at least this far apart,")
    wide_gyrus: float = parameter(18.0, 1, "and at most this far.")

    # Identifying
    close_alignment: float = parameter(6.0, 1, "The scale of the closest warp to an atlas.")
    depth_leeway: float = parameter(2.2, 0, "A fold may be this many times deeper or shallower,")
    depth_odds: float = parameter(5.0, 0, "and loses such log odds for each further factor of e.")
    agreement: float = parameter(1.0, 0, "Log odds that a name gains if the whole fold has it.")
    least_prior: float = parameter(0.01, 0, "Any name has this probability anywhere.")
    tempering: float = parameter(0.35, 0, "A prior is divided by this power of its label's area,")
    usual_area: float = parameter(1000.0, 2, "in units of this.")
    sharpness: float = parameter(2.0, 0, "A fold's log odds are this many times its cells' mean.")
    shift_sd: float = parameter(12.0, 1, "A shift this long costs the log likelihood a half.")
    shift_area: float = parameter(50.0, 2, "A prior that has won less than this hardly shifts.")
    crosswise: float = parameter(7.0, 0, "Log odds that a `lengthwise` sulcus loses across it.")
    rivalry: float = parameter(6.0, 0, "Log odds that a `single` one loses beside a likelier fold.")

    least_agreement: float = parameter(0.3, 0, "Labels that agree less overrule the template.")
    least_relief: float = parameter(
        0.25, 0, "A fold of this share of its sulcus's depth is nameless."
    )

    # A prior from the user's examples
    example_sigma: float = parameter(2.5, 1, "Smoothing of their labels.")
    unlabelled_share: float = parameter(0.5, 0, "An unlabelled fold counts this much for no name.")
    map_wall: float = parameter(0.1, 0, "The weight of a wall in the course of a probability map.")
    stray_distance: float = parameter(18.0, 1, "A label this far from all others is not used.")

    # Banks
    label_reach: float = parameter(18.0, 1, "A label that is this much further counts 1/e.")
    off_floor: float = parameter(7.0, 1, "Cost of a named bank that starts on a wall.")
    buried_wall: float = parameter(3.0, 1, "Further cost of that, for a buried sulcus.")
    nameless_floor: float = parameter(0.57, 0, "The share of `branch_slack` on a clear floor.")
    lead_odds: float = parameter(1.47, 0, "Log odds of a name that leads by `bank_softness`.")
    bank_reach: float = parameter(12.0, 1, "What costs more than this to reach is no bank.")
    climb: float = parameter(0.3, 0, "Cost of climbing a bank.")
    branch: float = parameter(0.05, 0, "Further cost of following a side branch.")
    foreign_branch: float = parameter(1.2, 0, "Further cost of a floor where the prior is 0.")
    descent: float = parameter(1.0, 0, "Cost of each mm down, over a pass towards another pit.")
    turning: float = parameter(0.8, 0, "Cost where a bank turns over deep down, as at the insula.")
    buried: float = parameter(0.5, 0, "Further cost of a buried sulcus's bank, which has no lip.")
    doubtful: float = parameter(0.4, 0, "A vertex has no weight at this probability of a name,")
    certain: float = parameter(0.85, 0, "and full weight at this one.")

    # Tracing
    trace_base: float = parameter(0.1, 0, "Cost of any path within a sulcus.")
    trace_wall: float = parameter(0.33, 0, "Further cost off its floor.")
    trace_high: float = parameter(0.1, 0, "Further cost at the hull, fading with depth.")
    trace_gap: float = parameter(0.25, 0, "The share of those costs that is paid between pieces.")
    sideways: float = parameter(0.5, 0, "How much a path's cost counts in ordering its points.")
    bend_sigma: float = parameter(10.0, 1, "The principal curve bends at this scale.")
    end_softness: float = parameter(1.4, 1, "An end that is this much worse counts 1/e.")
    line_softness: float = parameter(1.0, 1, "The same for the way between the ends.")
    crease_power: float = parameter(2.0, 0, "How sharply the line is drawn to the pial's crease.")
    row_sigma: float = parameter(1.0, 1, "Paths are averaged over this distance along them.")
    gap_sigma: float = parameter(4.0, 1, "The line is smoothed by this much between pieces.")
    least_presence: float = parameter(0.07, 0, "A floor that nowhere counts this much is none.")
    faint_floor: float = parameter(
        0.15, 0, "A sulcus has ended where its floor fades to this share,"
    )
    clear_floor: float = parameter(0.87, 0, "and begins to end at this one.")
    full_weight: float = parameter(0.6, 0, "A floor of this weight counts in full in the length.")
    depth_tilt: float = parameter(0.12, 1, "A vertex this much deeper counts e times in the depth.")
    min_piece: float = parameter(
        40.0, 2, "A piece, or a part beyond a buried gyrus, is this large."
    )
    min_branch: float = parameter(5.0, 1, "A side branch that is counted is this long.")
    min_fold: float = parameter(7.0, 1, "A shorter stretch of fundus joins the next fold.")

    # Divisions
    border_spread: float = parameter(0.07, 0, "A part ends within this share of the usual place,")
    border_depth: float = parameter(2.0, 1, "the likelier by e for each so many mm less depth.")
    fissure: float = parameter(0.2, 0, "Cost of each mm of a whole fissure's walls,")
    foreign: float = parameter(2.0, 0, "and further cost within a sulcus that it does not hold.")

    # Confidence: the odds are rounded from a logistic regression on anatomists' labels
    odds_base: float = parameter(-0.5, 0, "The log odds that a name is right start from this.", -9)
    odds_posterior: float = parameter(0.8, 0, "They rise with the log odds of its mean posterior,")
    odds_label: float = parameter(-0.1, 0, "and change by this for a label.", -9)
    sound_misfit: float = parameter(8.0, 1, "A registration is at most this far from affine;")
    wrong_misfit: float = parameter(11.0, 1, "at this distance it is wrong.")
    small_scrap: float = parameter(0.2, 0, "Under this share of its usual area, a name is doubted;")
    large_scrap: float = parameter(0.5, 0, "or under this, for one of three times `usual_area`.")
    even_cover: float = parameter(0.2, 0, "This share of its usual area says nothing of presence.")
    most_present: float = parameter(0.9, 0, "No sulcus is surer than this to be there.")
    doubt_of_ends: float = parameter(5.0, 0, "How much doubt about the ends lowers `confidence`.")
