"""Where each sulcus is sought."""

from dataclasses import replace
from functools import cache

import numpy as np

from ...mesh.arrays import Ints, ramp
from ...mesh.inflation import unfold
from ...mesh.pointtree import build_tree
from ...mesh.polylines import resample
from ...mesh.resampling import locate
from ...mesh.surface import Surface
from ..known import Known
from ..registration.registered import Registered
from ..registration.warping import RADIUS
from . import SulcusParameters
from .claims import atlas_claims
from .floor import Floor, find_floor
from .frame import FEWEST_SULCI, Frame, find_frame
from .ground import Ground
from .nomenclature import PRIMARY, Definition, nomenclature, sulcus_numbers
from .strips import Strip, label_strips, outside_of, template_strips


def place_floors(known: Known, ground: Ground) -> tuple[dict[int, Floor], Frame] | None:
    """By their courses on the template; by the atlas only where the template does not fit."""
    anatomy, registered, parameters = (
        known.anatomy,
        known[Registered],
        known.parameters[SulcusParameters],
    )
    naming, source = anatomy.naming, "their courses on the template"
    if not naming:
        if registered.doubt:
            cost = "so its sulci are not named. The basins table has them."
            cost = "so only its drawn sulci are named." if anatomy.drawn else cost
            known.warn(f"{anatomy.name} comes with no atlas and {registered.doubt}, {cost}")
            return None
        floors, frame = _by_template(ground, registered, parameters)
    else:
        claims = atlas_claims(known.pial, naming.atlas, nomenclature(), parameters.border_reach)
        whole, warning = len(np.unique(claims)) > FEWEST_SULCI, ""
        if whole and not (warning := registered.unlike):
            floors, frame = _by_template(ground, registered, parameters)
            warning = _disagreement(floors, claims)
        if warning or not whole:
            source, frame = (
                naming.source,
                find_frame(known.white, claims, nomenclature(), anatomy.hemi),
            )
            laid = strips_of_labels(known.white, ground, claims, nomenclature(), frame, parameters)
            floors = find_floors(ground, *laid, parameters)
        if warning:
            known.warn(f"{anatomy.name} {warning}, so its sulci are placed by {source}.")
        if registered.swapped:
            known.warn(f"{anatomy.name} {registered.swapped}. Check its side.")
    known.details |= {"SulcusNames": source, "Directions": frame.source}
    return floors, frame


def _by_template(
    ground: Ground, registered: Registered, parameters: SulcusParameters
) -> tuple[dict[int, Floor], Frame]:
    chart = Surface(RADIUS * registered.on_left.sphere, ground.pial.topology)
    frame = Frame(registered.on_left.axes * [[-1], [1], [1]], "the template's axes")
    return find_floors(ground, chart, _template_strips(), parameters), frame


def find_floors(
    ground: Ground, chart: Surface, strips: dict[int, Strip], parameters: SulcusParameters
) -> dict[int, Floor]:
    """Of each sulcus that has one in its strip. The `strips` lie on the `chart` of the cortex."""
    tree, floors = build_tree(chart.vertices), dict[int, Floor]()
    for number, strip in strips.items():
        under = locate(chart, tree, strip.points.reshape(-1, 3))
        own = parameters
        if name := nomenclature()[number].beside:
            if not (host := floors.get(sulcus_numbers()[name])):
                continue
            depth = (under @ ground.depth).reshape(strip.belief.shape) / parameters.min_depth
            strip = outside_of(strip, resample(host.way, 0.25), depth)
            own = replace(parameters, min_length=parameters.min_paracingulate)
        if floor := find_floor(ground, strip, under, own):
            floors[number] = floor
    return floors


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


def strips_of_labels(
    white: Surface,
    ground: Ground,
    labels: Ints,
    sulci: dict[int, Definition],
    frame: Frame,
    parameters: SulcusParameters,
) -> tuple[Surface, dict[int, Strip]]:
    """A chart, and on it a strip through each of the `sulci` that has `labels` (n,)."""
    chart, deep = unfold(white), ramp(ground.depth / parameters.min_depth, 1, 2)
    weights = ground.pial.areas * ground.floor * deep * ground.cortex
    # Smoothing shrinks the surface, and the strips with it.
    size = np.sqrt(chart.areas.sum() / white.areas.sum())
    size *= parameters.usual_depth / SulcusParameters.usual_depth
    return chart, label_strips(chart, labels, weights, sulci, frame, size)
