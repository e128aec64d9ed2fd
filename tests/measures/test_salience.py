import numpy as np
import pytest

from benchmarks.phantoms import gaussian_sulcus
from bids_sulcal.measures.lines import LineParameters
from bids_sulcal.measures.lines.salience import Going, branch_weights, missed_ends
from bids_sulcal.mesh.surface import Surface

_SHEET = gaussian_sulcus(1)[0]
FLAT = Surface(_SHEET.vertices * [1, 1, 0], _SHEET.topology)
X, Y, _ = FLAT.vertices.T


def run(*corners):
    """The vertices along straight lines between (x, y) `corners`."""
    steps = [
        np.linspace(a, b, np.abs(np.subtract(a, b)).max() + 1)[1:]
        for a, b in zip(corners, corners[1:], strict=False)  # noqa: RUF007
    ]
    x, y = np.concatenate([corners[:1], *steps]).round().astype(int).T
    return 31 * y + x + 15


def weights(*runs):
    going = Going.of(FLAT, np.ones(len(FLAT)), np.zeros(len(FLAT)))
    return branch_weights(going, list(runs), LineParameters())


def test_a_branch_gains_weight_with_its_reach():
    main = run((0, 0), (0, 50)), run((0, 50), (0, 100))
    found = np.array([weights(*main, run((0, 50), (x, 50))) for x in range(3, 16)])
    assert (found[:, :2] == 1).all()
    assert found[0, 2] == 0
    assert 0 <= np.diff(found[:, 2]).min() <= np.diff(found[:, 2]).max() < 0.15
    assert found[-1, 2] > 0.95


def test_the_better_prong_of_a_fork_counts_with_the_main_line():
    found = weights(run((0, 0), (0, 50)), run((0, 50), (10, 50)), run((-11, 50), (0, 50)))
    assert found == pytest.approx([1, 0.5, 1])


def test_a_floor_with_no_line_gets_both_its_ends():
    floor = (X == 0) & (Y >= 20) & (Y <= 60)
    going, none = Going.of(FLAT, 1.0 * floor, 0 * X), np.zeros(len(FLAT), bool)
    ends = missed_ends(going, Y < 100, none, floor, -np.abs(Y - 35), 4)
    assert {20, 60} <= set(Y[ends])
