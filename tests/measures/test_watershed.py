import numpy as np

from benchmarks.phantoms import Groove
from bids_sulcal.measures.depth import DepthParameters
from bids_sulcal.measures.depth.travel import measure_depth
from bids_sulcal.measures.lines import LineParameters
from bids_sulcal.measures.lines.curves import extract_lines
from bids_sulcal.measures.registry import default_parameters


def test_a_crown_parts_two_grooves_along_the_top_of_their_gyrus():
    white, pial = Groove(4, twin=(6, 0), spacing=1.2).surfaces
    cortex, parameters = pial.vertices[:, 2] > -24, default_parameters()
    depth = measure_depth(pial, parameters[DepthParameters])
    lines = extract_lines(white, pial, cortex, depth, parameters[LineParameters], "watershed")
    x, y, z = pial.vertices.T
    between = lines.crown & (np.abs(y) < 25)
    assert np.ptp(y[between]) > 45
    assert np.abs(x[between]).max() < 4  # the walls; on a flat top, either lip is as convex
    assert z[between].min() > -1
    assert {(lines.basins[v], x[v] > 0) for v in np.flatnonzero(lines.fundus)} in (
        {(1, True), (2, False)},
        {(2, True), (1, False)},
    )
