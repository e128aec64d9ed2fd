"""``python -m scripts.derive_courses FSAVERAGE``: rewrite sulci.toml's courses, and extents.toml.

FSAVERAGE is FreeSurfer's template folder. A course follows the floor of its left hemisphere
from one end of the sulcus's Destrieux labels to the other. An extent is an even scatter of points
over those labels, on the left and on the mirrored right.
"""

import argparse
import re
import textwrap
from pathlib import Path

import numpy as np
from sklearn.cluster import KMeans

import bids_sulcal.measures.sulci
from bids_sulcal.inputs.formats import read_map, read_parcellation, read_surface
from bids_sulcal.inputs.spheres import read_template
from bids_sulcal.measures.registration.template import RADIUS, fold_features
from bids_sulcal.measures.registration.warping import register
from bids_sulcal.measures.sulci.atlas.claims import from_destrieux, from_gyri
from bids_sulcal.measures.sulci.atlas.frame import Frame
from bids_sulcal.measures.sulci.atlas.nomenclature import EXTENT_AREA, nomenclature
from bids_sulcal.mesh.arrays import Floats, Ints, Mask, ramp, unit
from bids_sulcal.mesh.graph import components
from bids_sulcal.mesh.polylines import resample, smooth
from bids_sulcal.mesh.surface import Surface, edge_lengths
from bids_sulcal.mesh.voronoi import cheapest_paths

NOMENCLATURE = Path(bids_sulcal.measures.sulci.__file__).with_name("sulci.toml")
_SPHERE_RADIUS, _SPACING, _ASIDE = 100, 10.0, 22.0
_FSAVERAGE = 163_842
_HEADER = """\
# Where each sulcus's Destrieux labels lie, as points on the sphere of fsaverage's left hemisphere.
# Half are of that side, and half of the mirrored right. scripts/derive_courses.py writes this file.
"""
#: Their Destrieux labels also hold another sulcus: the lingual, and the transverse parietal.
_BETWEEN_GYRI = ("collateral", "intraparietal")


def follow_floor(ball: Surface, curvature: Floats, label: Mask) -> Ints:
    """The vertices (p,) along the floor between the two furthest ends of a `label` (n,)."""
    piece = components(ball.edges, label) + 1
    sizes = np.bincount(piece[label])
    label = label & (np.bincount(piece)[piece] >= sizes.max() / 5)
    floor = label & (curvature >= np.median(curvature[label]))
    graph = ball.topology.adjacency
    lengths = edge_lengths(ball.vertices, ball.edges)[graph.edge]
    effort = 0.15 + ramp(curvature, curvature[label].max(), -0.05) ** 2 + ~label
    steps = lengths * (effort[graph.origin] + effort[graph.node]) / 2

    def furthest(start: int) -> int:
        reach = cheapest_paths(graph, lengths * (2 - label[graph.node]), only(start))[1]
        return int(np.where(floor, reach, -1).argmax())

    def only(vertex: int) -> Floats:
        return np.where(np.arange(len(ball)) == vertex, 0, np.inf)

    def on_floor(tip: int) -> int:
        near = label & (np.linalg.norm(ball.vertices - ball.vertices[tip], axis=1) < 4)
        return int(np.where(near, curvature, -np.inf).argmax())

    first = furthest(int(floor.argmax()))
    toward = cheapest_paths(graph, steps, only(on_floor(first)))[2]
    path = [on_floor(furthest(first))]
    while toward[path[-1]] != path[-1]:
        path.append(toward[path[-1]])
    return np.array(path)


def dorsal_to(course: Ints, white: Surface, ball: Surface) -> Ints:
    """`_ASIDE` dorsal to the part of a `course` between the anterior commissure and the genu."""
    line = resample(smooth(resample(course.astype(np.float64), 1.0), 12.0), _SPACING)
    _, y, z = white.vertices[(ball.vertices @ line.T).argmax(axis=0)].T
    side = unit(np.cross(unit(line), np.gradient(line, axis=0)))
    moved = line + _ASIDE * np.sign(side[len(side) // 2, 2]) * side
    return np.rint(_SPHERE_RADIUS * unit(moved[(y > -4) & (z > 3)])).astype(np.int64)


def derive_courses(fsaverage: Path) -> dict[str, Ints]:
    """Each sulcus's control points (c, 3) on the sphere, in the direction in which it runs."""
    white = Surface(*read_surface(fsaverage / "surf/lh.white"))
    ball = Surface(read_surface(fsaverage / "surf/lh.sphere.reg")[0], white.topology)
    curvature = read_map(fsaverage / "surf/lh.curv", len(white))
    destrieux, desikan = (
        read_parcellation(fsaverage / f"label/lh.{name}.annot", len(white))
        for name in ("aparc.a2009s", "aparc")
    )
    labels = from_destrieux(destrieux, nomenclature())
    borders = from_gyri(ball, desikan, nomenclature(), 8.0)
    frame, courses = Frame(np.diag([-1.0, 1, 1]), "the template"), {}
    for number, sulcus in nomenclature().items():
        if sulcus.beside:
            courses[sulcus.name] = dorsal_to(courses[sulcus.beside], white, ball)
            continue
        label = (labels == number) & ((borders == number) | (sulcus.name not in _BETWEEN_GYRI))
        path = follow_floor(ball, curvature, label)
        if (white.vertices[path[-1]] - white.vertices[path[0]]) @ frame.direction(sulcus.runs) < 0:
            path = path[::-1]
        points = resample(smooth(ball.vertices[path], 6.0), _SPACING)
        courses[sulcus.name] = np.rint(_SPHERE_RADIUS * unit(points)).astype(np.int64)
    return courses


def derive_extents(fsaverage: Path) -> dict[str, Ints]:
    """Points (k, 3) on the left sphere, each of which stands for `EXTENT_AREA` of a label."""
    left, right = read_template("L"), read_template("R")
    spheres = left.sphere, register(right.white, left, right.pial).sphere
    extents: dict[str, list[Floats]] = {}
    for side, sphere in zip("lr", spheres, strict=True):
        atlas = read_parcellation(fsaverage / f"label/{side}h.aparc.a2009s.annot", _FSAVERAGE)
        labels = from_destrieux(atlas, nomenclature())[: len(sphere)]
        # The cingulate's labels hold its gyrus too, which would crowd out the suborbital sulcus.
        both = [key for key, name in atlas.names.items() if name.startswith("G_and_S_cingul")]
        raised = fold_features((left if side == "l" else right).white)[:, 0] < 0
        labels[np.isin(atlas.labels[: len(sphere)], both) & raised] = 0
        areas = Surface(
            RADIUS * sphere, left.white.topology if side == "l" else right.white.topology
        ).areas
        for number in np.unique(labels[labels > 0]):
            points, weights = sphere[labels == number], areas[labels == number]
            count = max(round(weights.sum() / EXTENT_AREA), 1)
            centres = KMeans(count, n_init=1, random_state=0).fit(points, sample_weight=weights)
            extents.setdefault(nomenclature()[number].name, []).append(centres.cluster_centers_)
    return {
        name: np.unique(
            np.rint(_SPHERE_RADIUS * unit(np.concatenate(own))).astype(np.int64), axis=0
        )
        for name, own in extents.items()
    }


def _as_rows(points: Ints) -> str:
    cells = " ".join(f"{point},".replace(" ", "_") for point in points.tolist())
    return textwrap.indent(textwrap.fill(cells, 96), "    ").replace("_", " ")


def with_courses(text: str, courses: dict[str, Ints]) -> str:
    """The nomenclature's `text`, with the `courses` last in their sulci's tables."""
    text = re.sub(r"(?m)^course = \[\n(    .*\n)*\]\n", "", text)
    for name, points in courses.items():
        rows = _as_rows(points)
        text = re.sub(rf"(?m)^\[{name}\]\n(.+\n)*", rf"\g<0>course = [\n{rows}\n]\n", text)
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fsaverage", type=Path)
    fsaverage = parser.parse_args().fsaverage
    extents = (
        f"{name} = [\n{_as_rows(own)}\n]\n" for name, own in derive_extents(fsaverage).items()
    )
    NOMENCLATURE.with_name("extents.toml").write_text("\n".join([_HEADER, *extents]), "utf-8")
    courses = derive_courses(fsaverage)
    NOMENCLATURE.write_text(with_courses(NOMENCLATURE.read_text("utf-8"), courses), "utf-8")


if __name__ == "__main__":
    main()
