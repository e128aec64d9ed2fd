"""What must hold on any real brain, on a few. `make accuracy` has the figures of them all."""

import numpy as np
import pytest

from benchmarks import on_brains
from benchmarks.compare import invariance
from benchmarks.datasets import DATA, peer_results
from benchmarks.on_brains import brain, pial_of
from bids_sulcal.mesh.geodesics import march

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="no real brains: set BIDS_SULCAL_DATA")
CASES = [("sub-S1", "L"), *on_brains.WITH_CURVATURE[1::2]]


@pytest.mark.parametrize("case", CASES)
def test_lines_are_thin_apart_and_off_the_medial_wall(case):
    lines, cortex = brain(*case).lines, brain(*case).cortex
    assert 0.02 < (~cortex).mean() < 0.1
    assert not (lines.fundus & lines.crown).any()
    assert not (lines.fundus | lines.crown | (lines.basins > 0))[~cortex].any()
    # Three crown vertices share a face only where three crowns meet.
    topology = pial_of(*case).topology
    neighbours = np.bincount(topology.edges[topology.edges_within(lines.crown)].ravel())
    assert (neighbours[topology.faces[topology.faces_within(lines.crown)]] >= 3).all()


@pytest.mark.parametrize("case", CASES[1:])
def test_one_fundus_runs_the_length_of_the_central_sulcus(case):
    assert on_brains.central_fundus_cover(*case) > 0.9


@pytest.mark.parametrize("case", CASES)
def test_width_has_no_speckle(case):
    width, pial = brain(*case).width, pial_of(*case)
    start, node, _ = pial.topology.adjacency
    highest = np.maximum.reduceat(width.values[node], start[:-1])
    assert np.mean(width.values > highest + 2) < 1e-4
    assert (width.values[~brain(*case).cortex] == 0).all()


@pytest.mark.parametrize("case", CASES)
def test_no_deep_basin_is_left_without_a_fundus(case):
    own, areas = brain(*case), pial_of(*case).areas
    deep = np.bincount(own.lines.basins, areas * (own.depth.geodesic >= 2))[1:]
    assert np.bincount(own.lines.basins, own.lines.fundus)[1:][deep > 150].min() > 0


def test_numbering_and_pose_do_not_matter():
    fundi, crowns, width = invariance(brain("sub-ecog", "R"), "renumbered and rotated")
    assert max(fundi, crowns) <= 0.3
    assert width <= 0.03


def test_no_deep_floor_is_left_without_a_fundus():
    """TRACE also follows creases up a wall, so what counts is the way to ours beyond the drop."""
    own, theirs = brain("sub-S1", "L"), peer_results("sub-S1")["trace_fundi"]
    deep = theirs[(own.depth.travel[theirs] > 20) & own.cortex[theirs]]
    height = own.depth.geodesic.max() - own.depth.geodesic
    start, no_bridges = np.where(own.lines.fundus, height, np.inf), np.empty((0, 2), np.int64)
    way = march(pial_of("sub-S1", "L"), start, no_bridges, np.zeros(len(height)))
    assert (way - height)[deep].max() < 5
