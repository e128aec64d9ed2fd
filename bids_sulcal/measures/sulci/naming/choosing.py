"""What our sulci are named by: our atlas, or else the scan's own FreeSurfer labels."""

import numpy as np

from ....mesh.arrays import Ints
from ....mesh.voronoi import cheapest_paths
from ...known import Known, Unmeasured
from ...registration.registered import Registered
from .. import BY_ATLAS
from ..atlas.atlas import SulcalAtlas
from ..atlas.claims import atlas_claims
from ..atlas.frame import FEWEST_SULCI, find_frame
from ..atlas.nomenclature import OURS, PRIMARY, divisions, nomenclature
from ..atlas.priors import Density, Prior
from ..costs import Costs
from ..folding.climbing import BankCosts, Floors
from ..folding.features import Features
from .placing import Placement, place


def choose_atlas(known: Known) -> tuple[SulcalAtlas, Placement, str] | Unmeasured:
    """Give an atlas of our sulci, where the hemisphere lies in it, and what sidecars call it.

    A scan's own labels are used only if the template does not fit, or if they contradict it.
    With neither, the result says why the sulci cannot be placed.
    """
    anatomy, registered, floors = known.anatomy, known[Registered], known[Floors]

    def by_ours() -> tuple[SulcalAtlas, Placement, str]:
        atlas, given = known.our_atlas(), (registered.on_left, known.template("L"))
        return atlas, place(floors.features, *given, registered.missing, atlas.alignment), BY_ATLAS

    if not (naming := anatomy.naming):
        if not registered.misfit:
            return by_ours()
        if anatomy.sulci_atlases and not registered.is_human:
            reason = "our own sulci are not named, as the brain is unlike an adult human's"
            return Unmeasured(reason, expected=True)
        cost = "so its sulci are not named. The basins table has them."
        cost = "so only your own names are used." if anatomy.drawn or anatomy.corrections else cost
        return Unmeasured(f"{anatomy.name} comes with no atlas and {registered.doubt}, {cost}")

    claims = atlas_claims(known.pial, naming.atlas, floors.features.parameters.border_reach)
    if len(np.unique(claims)) > FEWEST_SULCI:
        fault = registered.doubt
        if registered.is_human:
            if not _contradicts(floors.features, claims, *(ours := by_ours())[:2]):
                return ours
            fault = "has an atlas that puts the primary sulci elsewhere than the template does"
        known.warn(f"{anatomy.name} {fault}, so its sulci are placed by {naming.source}.")
    return *claimed_atlas(floors.banks, claims, anatomy.hemi), naming.source


def claimed_atlas(banks: BankCosts, claims: Ints, hemi: str) -> tuple[SulcalAtlas, Placement]:
    """Make a hemisphere its own only example, with the sulci that its labels claim (n,).

    The atlas has no courses, and none of BrainVISA's labels.
    """
    costs, features = Costs(), banks.features
    places, graph = features.pial.vertices / features.size, features.pial.topology.adjacency
    # Labels claim the main floors, and the side branches go with those.
    start = np.where((claims > 0) & (features.floor > 0.5) & (features.below_lips == 1), 0, np.inf)
    source = cheapest_paths(
        graph, banks.branching, start, np.full(len(start), features.costs.bank_reach)
    )[0]
    claims = np.where((claims == 0) & (source >= 0), claims[source], claims)
    areas = features.pial.areas * features.below_lips * features.cortex / features.size**2
    areas = np.where(claims > 0, areas, costs.unlabelled_share * areas)
    priors = [
        Prior(number, 0, Density.of(places[held], areas[held], costs.example_sigma))
        for number in np.unique(claims[areas > 0]).tolist()
        if (held := (claims == number) & (areas > 0)).any()
    ]
    atlas = SulcalAtlas(OURS, nomenclature(), priors, {}, 0, divisions())
    return atlas, Placement(
        places, places, find_frame(features.white, claims, hemi), features.cortex
    )


def _contradicts(features: Features, claims: Ints, atlas: SulcalAtlas, placed: Placement) -> bool:
    """Tell whether a scan's labels claim (n,) the primary sulci where the `atlas` has others."""
    agreement = []
    for number in (k for k, sulcus in atlas.definitions.items() if sulcus.name in PRIMARY):
        floor = np.flatnonzero((claims == number) & (features.floor > 0.5))
        if len(floor):
            likeliest = atlas.densities(placed.close_places[floor]).argmax(axis=1)
            agreement.append(np.mean(atlas.sulcus_of[likeliest] == number))
    return bool(agreement and np.median(agreement) < Costs().least_agreement)
