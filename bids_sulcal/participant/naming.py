"""Naming a hemisphere's sulci."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..dataset.hemisphere import Anatomy
from ..dataset.nomenclature import PRIMARY, nomenclature
from ..dataset.spheres import naming_template
from ..measures.morphometry import Morphometry
from ..measures.parameters import SulcusParameters
from ..measures.registration import RADIUS, register
from ..measures.sulci import Sulci, find_floors, find_sulci
from ..measures.sulci.claims import atlas_claims
from ..measures.sulci.floor import Floor
from ..measures.sulci.frame import FEWEST_SULCI, Frame, find_frame
from ..measures.sulci.ground import Ground, survey
from ..measures.sulci.strips import Strip, label_strips, template_strips
from ..mesh.arrays import Ints, ramp
from ..mesh.inflation import unfold
from ..mesh.surface import Surface


@dataclass(frozen=True)
class Named:
    """The `sulci`, the `frame` of their directions, what placed them, and any `warning`."""

    sulci: Sulci
    frame: Frame
    source: str
    warning: str = ""


def name_sulci(anatomy: Anatomy, found: Morphometry, hemi: str) -> Named:
    """By their courses on the template; by the atlas only where the template does not fit."""
    assert anatomy.naming and found.lines
    white, parameters, warning = anatomy.white, anatomy.parameters.sulci, ""
    ground = survey(white, anatomy.pial, anatomy.cortex, found.depth.travel, anatomy.parameters)
    claims = atlas_claims(
        anatomy.pial, anatomy.naming.atlas, nomenclature(), parameters.border_reach
    )
    whole = len(np.unique(claims)) > FEWEST_SULCI
    if whole:
        registration = register(white, naming_template())
        if registration.fit >= parameters.min_fit:
            chart = Surface(RADIUS * registration.sphere, white.topology)
            floors = find_floors(ground, chart, _template_strips(), parameters)
            frame = Frame(registration.axes * [[-1], [1], [1]], "the template's axes")
            source, warning = "their courses on the template", _disagreement(floors, claims)
        else:
            warning = f"has folds unlike the template's (r = {registration.fit:.2f})"
    if warning or not whole:
        source, frame = anatomy.naming.source, find_frame(white, claims, nomenclature(), hemi)
        floors = _by_labels(anatomy, ground, claims, frame)
        warning = warning and f"{warning}, so its sulci are placed by {source}."
    sulci = find_sulci(ground, found.lines.fundus, floors, nomenclature(), parameters)
    return Named(sulci, frame, source, warning)


@cache
def _template_strips() -> dict[int, Strip]:
    return template_strips(nomenclature())


def _disagreement(floors: dict[int, Floor], claims: Ints) -> str:
    """What an atlas's `claims` say against the `floors`, if anything."""
    agreement = [
        np.average(claims == number, weights=floors[number].weights) if number in floors else 0
        for number, sulcus in nomenclature().items()
        if sulcus.name in PRIMARY and (claims == number).any()
    ]
    if agreement and np.median(agreement) < 0.4:
        return "has an atlas that puts the primary sulci elsewhere than the template does"
    return ""


def _by_labels(anatomy: Anatomy, ground: Ground, labels: Ints, frame: Frame) -> dict[int, Floor]:
    parameters, chart = anatomy.parameters.sulci, unfold(anatomy.white)
    deep = ramp(ground.depth / parameters.min_depth, 1, 2)
    weights = ground.pial.areas * ground.floor * deep * ground.cortex
    # Smoothing shrinks the surface, and the strips with it.
    size = np.sqrt(chart.areas.sum() / anatomy.white.areas.sum())
    size *= parameters.usual_depth / SulcusParameters.usual_depth
    strips = label_strips(chart, labels, weights, nomenclature(), frame, size)
    return find_floors(ground, chart, strips, parameters)
