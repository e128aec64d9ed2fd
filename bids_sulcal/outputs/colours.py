"""The colour of each label, in files and in reports."""

import colorsys

_FIRST_COLOURS = {1: (0.05, 0.3, 0.95), 2: (0.9, 0.15, 0.1), 3: (1.0, 0.8, 0.1)}


def label_colour(key: int) -> tuple[float, float, float]:
    """Red, green and blue from 0 to 1."""
    # FreeSurfer tells labels apart by colour; irrational steps keep those distinct.
    spread = colorsys.hsv_to_rgb(key * 0.618034 % 1, 0.75, 0.6 + 0.4 * (key * 0.414214 % 1))
    return _FIRST_COLOURS.get(key, spread) if key else (0, 0, 0)
