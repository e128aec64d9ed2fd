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
    adult_floor: float = parameter(0.62, 0, "How clearly an adult's floors look like floors.")

    # The prior
    prior_reach: float = parameter(9.0, 1, "A floor this far off a course may well be nameless.")
    prior_beyond: float = parameter(2.4, 0, "Distance past a course's end counts this much more.")
    prior_softness: float = parameter(2.2, 1, "A name's odds fall by e over this distance.")
    search_reach: float = parameter(26.0, 1, "A sulcus and its banks lie this near its course.")
    extent_weight: float = parameter(
        0.65, 0, "The share of the prior that is by extent, not course."
    )
    extent_sigma: float = parameter(4.5, 1, "Smoothing of the extents.")
    nameless_share: float = parameter(
        0.12, 0, "The odds of a floor outside all extents, not in one."
    )
    atlas_weight: float = parameter(0.3, 0, "How far the scan's own atlas moves the prior.")
    least_agreement: float = parameter(0.3, 0, "An atlas that agrees less overrules the template.")
    beside_near: float = parameter(9.0, 1, "A paracingulate lies this far outside the cingulate,")
    beside_far: float = parameter(35.0, 1, "and no further than this.")

    # A prior from the user's examples
    unlabelled_share: float = parameter(0.5, 0, "An unlabelled fold counts this much for no name.")
    unlabelled_floor: float = parameter(20.0, 1, "Cost of a side floor that no example labels so.")
    often_in_pieces: float = parameter(0.5, 0, "Gaps are cheap if this share has them.")
    map_wall: float = parameter(0.1, 0, "The weight of a wall in the course of a probability map.")
    map_depth: float = parameter(5.0, 1, "The least depth that is expected of such a sulcus.")

    # Identifying
    base: float = parameter(0.12, 0, "Cost of any path, so that one gains nothing by detours.")
    gap: float = parameter(0.65, 0, "Cost of crossing a gyrus. Lower it to join more pieces.")
    usual_gap: float = parameter(0.06, 0, "The same for a sulcus that is often in pieces.")
    foreign: float = parameter(2.0, 0, "Cost where the prior is 0.")
    aside: float = parameter(0.12, 0, "Cost 10 mm to one side of the usual course.")
    taken: float = parameter(0.7, 0, "Cost of a floor that another name has won.")
    no_floor: float = parameter(-0.3, 0, "A path's reward rises from this likeness to a floor", -1)
    full_floor: float = parameter(0.75, 0, "to this one.")
    shallow_share: float = parameter(0.3, 0, "At this share of the usual depth, it is 1 - 1/e.")
    least_gain: float = parameter(1.5, 1, "A sulcus whose best path gains less is absent.")
    parallel_gain: float = parameter(6.0, 1, "The same for a paracingulate.")
    parallel_gap: float = parameter(10.0, 1, "A fold further from its best path is not part of it.")
    clear_gain: float = parameter(12.0, 1, "With less gain than this, alternatives count less.")

    # Banks
    detour: float = parameter(0.5, 0, "Cost of each mm by which a path is worse than the best.")
    detour_limit: float = parameter(6.0, 1, "At this many mm, that cost has doubled.")
    off_floor: float = parameter(3.0, 1, "Cost of a named bank that starts on a wall.")
    buried_wall: float = parameter(7.0, 1, "Further cost of that, for a buried sulcus.")
    nameless_floor: float = parameter(0.57, 0, "The share of `branch_slack` on a clear floor.")
    lead_odds: float = parameter(1.47, 0, "Log odds of a name that leads by `bank_softness`.")
    bank_reach: float = parameter(12.0, 1, "What costs more than this to reach is no bank.")
    climb: float = parameter(0.3, 0, "Cost of climbing a bank.")
    branch: float = parameter(0.05, 0, "Further cost of following a side branch.")
    foreign_branch: float = parameter(1.2, 0, "Further cost of a floor where the prior is 0.")
    descent: float = parameter(1.0, 0, "Cost of each mm down, over a pass towards another pit.")
    turning: float = parameter(0.8, 0, "Cost where a bank turns over deep down, as at the insula.")
    buried: float = parameter(0.5, 0, "Further cost of a buried sulcus's bank, which has no lip.")
    doubtful: float = parameter(0.33, 0, "A vertex has no weight at this probability of a name,")
    certain: float = parameter(0.8, 0, "and full weight at this one.")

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
    fissure: float = parameter(0.2, 0, "Cost of each mm of the Sylvian fissure's walls.")

    # Confidence: rounded from logistic regressions on Destrieux's labels and on changed brains
    odds_base: float = parameter(0.5, 0, "The log odds that a name is right start from this.")
    odds_gain: float = parameter(0.5, 0, "They rise with the log of its best path's gain,")
    odds_cover: float = parameter(1.6, 0, "with the log of that over its usual length,")
    odds_prior: float = parameter(3.0, 0, "with the mean prior along its fundus,")
    odds_depth: float = parameter(1.5, 0, "and with the log of its depth over the usual one.")
    chance_support: float = parameter(0.2, 0, "All names' gain over their length, by chance;")
    sound_support: float = parameter(0.36, 0, "and at least, when the template lies rightly.")
    doubt_of_ends: float = parameter(5.0, 0, "How much doubt about the ends lowers `confidence`.")
