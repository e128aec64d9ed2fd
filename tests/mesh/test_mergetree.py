import numpy as np
import pytest

from bids_sulcal.mesh.graph import adjacency
from bids_sulcal.mesh.mergetree import merge_tree

HEIGHTS = np.array([0, 9, 5, 5.5, 2, 7, 1, -1, 3, 0.5])
LINE = adjacency(np.column_stack([np.arange(9), np.arange(1, 10)]), 10)


def test_peaks_saddles_and_prominences_of_a_profile():
    tree = merge_tree(LINE, HEIGHTS, HEIGHTS >= 0, 0.1)
    assert tree.peaks.tolist() == [1, 5, 3, 8]
    assert tree.saddles.tolist() == [-1, 4, 2, -1]
    assert tree.prominence == pytest.approx([9, 5, 0.5, 2.5])


def test_a_slight_peak_joins_its_neighbour_across_the_saddle():
    tree = merge_tree(LINE, HEIGHTS, HEIGHTS >= 0, 1.0)
    assert tree.peaks.tolist() == [1, 5, 8]
    assert tree.regions.tolist() == [0, 0, 0, 0, 1, 1, 1, -1, 2, 2]
