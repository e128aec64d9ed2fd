"""Pits, buried gyri, interruptions and side branches of one sulcus.

Pits are the maxima of depth (Im et al. 2010; Auzias et al. 2015), and a pass is the saddle between
two. A pass that comes up to the surface interrupts the sulcus. A deeper one is a buried gyrus, or
pli de passage.
"""

from dataclasses import dataclass

import numpy as np
from nibabel.affines import apply_affine

from ....mesh.arrays import Floats, Ints, ramp, row_norm, sum_by
from ....mesh.graph import components
from ....mesh.mergetree import merge_tree
from ....mesh.pointtree import build_tree, nearest
from ....mesh.resampling import locate
from ....mesh.subgraph import Patch
from ...known import Known
from ...registration.registered import sphere_on_fsaverage
from ...registration.template import RADIUS
from ..folding.features import Features
from ..folding.folds import Network
from .course import STATIONS, Course

PIT, BURIED_GYRUS, INTERRUPTION = "pit", "buried_gyrus", "interruption"


@dataclass(frozen=True)
class Landmark:
    """A place in a sulcus.

    Attributes
    ----------
    kind : `PIT`, `BURIED_GYRUS` or `INTERRUPTION`.
    vertex : where it is.
    depth : its travel depth, lightly smoothed, in mm.
    prominence : how far a pit lies below its pass, or a pass above the shallower of its pits.
    position : the station beside it, 1 to 100; None if it is in no sulcus.
    """

    kind: str
    vertex: int
    depth: float
    prominence: float
    position: int | None = None


def landmark_places(known: Known, vertices: Ints) -> dict[str, Floats]:
    """Give the coordinates (m,) of some `vertices` (m,) in each space that is known, by column."""
    anatomy, places = known.anatomy, {"": known.pial.vertices[vertices]}
    if anatomy.to_scanner is not None:
        places["scanner_"] = apply_affine(anatomy.to_scanner, places[""])
    if len(vertices) and (sphere := sphere_on_fsaverage(known)) is not None:
        template = known.template(anatomy.hemi)
        under = locate(template.ball, template.tree, RADIUS * sphere[vertices])
        places["template_"] = under @ template.white.vertices
    return {
        space + axis: place[:, k] for space, place in places.items() for k, axis in enumerate("xyz")
    }


def list_pits(features: Features) -> list[Landmark]:
    """List the pits of a whole hemisphere, deepest first."""
    pits, depth = features.pits, features.smooth_depth
    return [
        Landmark(PIT, int(vertex), float(depth[vertex]), float(prominence))
        for vertex, prominence in zip(pits.peaks, pits.prominence, strict=True)
        if prominence >= features.parameters.pit_prominence
    ]


def find_landmarks(
    features: Features, course: Course, vertices: Ints, weights: Floats
) -> list[Landmark]:
    """List, along its course, the landmarks of the sulcus of `vertices` and `weights` (m,)."""
    depth, least = features.smooth_depth, features.parameters.gap_depth
    core = vertices[weights >= weights.max() / 2]
    is_pit = np.isin(features.pits.peaks, core)
    is_pit &= features.pits.prominence >= features.parameters.pit_prominence
    pits = zip(features.pits.peaks[is_pit], features.pits.prominence[is_pit], strict=True)
    found = [(PIT, vertex, prominence) for vertex, prominence in pits]

    patch = Patch.of(features.pial, core)
    tree = merge_tree(
        patch.graph, depth[core], np.ones(len(core), np.bool_), features.parameters.pass_prominence
    )
    areas = sum_by(tree.regions, features.pial.areas[core], 0)
    for saddle, prominence, area in zip(tree.saddles, tree.prominence, areas, strict=True):
        if saddle >= 0 and depth[core[saddle]] >= least and area >= features.costs.min_piece:
            found.append((BURIED_GYRUS, core[saddle], prominence))

    stations = build_tree(course.fundus)

    def position(vertex: int) -> int:
        return int(nearest(stations, features.pial.vertices[[vertex]])[0]) + 1

    floor = depth[np.concatenate([np.empty(0, np.int64), *course.trunk])]
    places = nearest(stations, features.pial.vertices[np.concatenate([core[:0], *course.trunk])])
    crests = [int(run[depth[run].argmin()]) for run in course.crossings]
    bounds = [0, *map(position, crests), STATIONS]
    for k, crest in enumerate(crests):
        sides = ((places >= bounds[side]) & (places < bounds[side + 1]) for side in (k, k + 1))
        lower = min(floor[side].max(initial=0) for side in sides)
        found.append((INTERRUPTION, crest, max(lower - depth[crest], 0)))
    marks = (
        Landmark(kind, int(vertex), float(depth[vertex]), float(prominence), position(vertex))
        for kind, vertex, prominence in found
    )
    return sorted(marks, key=lambda mark: (mark.position, mark.kind, -mark.depth))


def branch_lengths(
    features: Features, network: Network, course: Course, vertices: Ints, weights: Floats
) -> Floats:
    """Give the length (b,) in mm of each stretch of a sulcus's fundi that is off its main one."""
    _, nodes, on_fundi = np.intersect1d(network.vertices, vertices, True, return_indices=True)
    main = features.pial.vertices[np.concatenate([*course.trunk, *course.crossings, vertices[:0]])]
    if not len(nodes) or not len(main):
        return np.empty(0)
    points, shares = features.pial.vertices[vertices[on_fundi]], np.zeros(len(network.vertices))
    away = row_norm(points - main[nearest(build_tree(main), points)])
    shares[nodes] = weights[on_fundi] * ramp(away / features.parameters.ridge_sigma, 1 / 3, 2 / 3)
    return sum_by(components(network.edges, shares > 0) + 1, shares * network.lengths, 1)[1:]
