"""`plot_brain`: each value has the colour of the bar, on the right side."""

import numpy as np
import pandas as pd
import pytest

from bids_sulcal import InputError, plot_brain


def rows(*cells):
    return pd.DataFrame(cells, columns=["hemi", "name", "value"])


def tints(figure):
    """The shares of red and of blue pixels in each panel."""
    images = [axes.images[0].get_array().astype(int) for axes in figure.axes[:-1]]
    return [
        [(sign * (own[..., 0] - own[..., 2]) > 40).mean() > 0.005 for sign in (1, -1)]
        for own in images
    ]


def test_sulci_by_side_sign_and_threshold():
    values = rows(("L", "central", 3), ("rh", "central", -3), ("mean", "calcarine", -2))
    assert tints(plot_brain(values, width=40)) == [[1, 0], [0, 1], [0, 1], [0, 1]]
    figure = plot_brain(values, 2.5, label="t", width=40)
    assert tints(figure)[2:] == [[0, 0], [0, 0]]
    assert (figure.axes[-1].get_xlim(), figure.axes[-1].get_xlabel()) == ((-3, 3), "t")


def test_vertices():
    values = {"R": np.full(163_842, -1.0), "L": np.full(10_242, np.nan)}
    assert tints(plot_brain(values, views="dorsal", width=40)) == [[0, 0], [0, 1]]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (rows(("L", "central", 1), ("L", "centrl", 1)), "also has centrl"),
        (rows(("L", "central", 1), ("L", "central", 2)), "several rows for L central"),
        (rows(("X", "central", 1)), "no hemisphere"),
        (rows(("L", "central", np.nan)), "no number"),
        ({"L": np.zeros(32_492)}, "give its surfaces"),
    ],
)
def test_what_cannot_be_painted_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        plot_brain(values)
