"""What says where the sulci are to be expected: the template, or else the scan's own atlas."""

from dataclasses import dataclass

import numpy as np

from ....mesh.arrays import Ints, Mask
from ...known import Known, Unmeasured
from ...registration.registered import Registered
from ..atlas.claims import atlas_claims
from ..atlas.expectation import Prior
from ..atlas.frame import FEWEST_SULCI, Frame, find_frame
from ..atlas.nomenclature import PRIMARY, nomenclature
from ..atlas.priors import course_priors, label_priors, on_scan, with_atlas
from ..folding.features import Features
from ..tracing.trace import floor_mass

BY_TEMPLATE = "their courses on the template"


@dataclass(frozen=True)
class Placement:
    """Where the sulci of a hemisphere are sought.

    Attributes
    ----------
    priors : of each, by its number.
    frame : the hemisphere's anatomical directions.
    intact : (n,) false on the medial wall, and where cortex is missing.
    source : what the priors come from, for the sidecars.
    """

    priors: dict[int, Prior]
    frame: Frame
    intact: Mask
    source: str


def place_sulci(known: Known, features: Features) -> Placement | Unmeasured:
    """Place the sulci by the template, with the help of any atlas.

    An atlas places them alone where the template does not fit, or where it contradicts the
    template. With neither, the result says why they cannot be placed.
    """
    anatomy, registered = known.anatomy, known[Registered]
    if not (naming := anatomy.naming):
        if not registered.doubt:
            return _by_template(known, registered)
        if anatomy.sulci_atlases and registered.unlike:
            reason = "our own sulci are not named, as the brain is unlike an adult human's"
            return Unmeasured(reason, expected=True)
        cost = "so its sulci are not named. The basins table has them."
        cost = "so only your own names are used." if anatomy.drawn or anatomy.corrections else cost
        return Unmeasured(f"{anatomy.name} comes with no atlas and {registered.doubt}, {cost}")

    claims = atlas_claims(
        known.pial, naming.atlas, nomenclature(), features.parameters.border_reach
    )
    if len(np.unique(claims)) > FEWEST_SULCI:
        if not (warning := registered.unlike):
            own = _by_template(known, registered)
            if not (warning := _disagreement(features, own.priors, claims)):
                source = f"{own.source}, and {naming.source}"
                return Placement(with_atlas(own.priors, claims), own.frame, own.intact, source)
        known.warn(f"{anatomy.name} {warning}, so its sulci are placed by {naming.source}.")
    frame = find_frame(known.white, claims, nomenclature(), anatomy.hemi)
    return Placement(label_priors(features, claims), frame, known.cortex, naming.source)


def _by_template(known: Known, registered: Registered) -> Placement:
    template, found = known.template("L"), registered.on_left
    priors = on_scan(course_priors(template), template, found.sphere)
    frame = Frame(found.axes * [[-1], [1], [1]], "the template's axes")
    return Placement(priors, frame, known.cortex & ~registered.missing, BY_TEMPLATE)


def _disagreement(features: Features, priors: dict[int, Prior], claims: Ints) -> str:
    """What an atlas's `claims` (n,) say against the template's `priors`, if anything."""
    agreement = []
    for number, prior in priors.items():
        if nomenclature()[number].name in PRIMARY and (claims == number).any():
            floor = floor_mass(features, prior.vertices, prior.probability) ** 2 + 1e-12
            agreement.append(np.average(claims[prior.vertices] == number, weights=floor))
    if agreement and np.median(agreement) < features.costs.least_agreement:
        return "has an atlas that puts the primary sulci elsewhere than the template does"
    return ""
