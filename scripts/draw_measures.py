"""Sketch each measure for docs/measures.md: ``python scripts/draw_measures.py``."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter

BLUE, RED, GOLD, GREY, SOFT = "#1450e6", "#e63222", "#e09a00", "#c4c7cc", "#5b6470"
STEP, THICKNESS = 0.04, 2.3
X, Y = np.meshgrid(np.arange(-13, 13, STEP), np.arange(-17, 3, STEP))


def middle(y):
    """Where the sulcus, which leans, lies at a height."""
    return -0.022 * np.minimum(y, 0) ** 2 + 1.5


def section():
    """Distance from the pial surface, positive in the brain."""
    slot = (np.abs(X - middle(Y)) < 1.5 + 0.03 * Y) & (Y > -13)
    fluid = slot | (-0.012 * (np.abs(X - 1.5) - 6) ** 2 < Y) | (np.abs(X - 12.3) < 0.7) & (Y > -12)
    inside = distance_transform_edt(~fluid) - distance_transform_edt(fluid)
    return gaussian_filter(inside * STEP, 0.55 / STEP, mode="nearest") - 0.05


FIELD = section()


def ray(start, direction, level=0.0):
    """The first place from `start` where the field passes `level`."""
    points = np.add(start, np.outer(np.arange(0, 12, STEP / 2), direction / np.hypot(*direction)))
    column, row = ((points - [X.min(), Y.min()]) / STEP).astype(int).T
    beyond = FIELD[row.clip(0, len(Y) - 1), column.clip(0, X.shape[1] - 1)] > level
    return points[np.argmax(beyond != beyond[0])]


def across(start, direction, level=0.0):
    return [ray(start, sign * np.array(direction), level) for sign in (-1, 1)]


def bank(side, heights):
    return np.array([ray((middle(y), y), np.array([side, 0])) for y in heights])


def arrow(panel, ends, colour=BLUE):
    style = {"arrowstyle": "|-|,widthA=0.2,widthB=0.2", "shrinkA": 0, "shrinkB": 0}
    panel.annotate("", *ends, arrowprops=style | {"color": colour, "lw": 1.8})


def sections(panels):
    for panel in panels.values():
        panel.contourf(X, Y, FIELD, [0, THICKNESS, 99], colors=[GREY, "#f1f1ee"])
        panel.contour(X, Y, FIELD, [0, THICKNESS], colors=SOFT, linewidths=0.7)
    floor = ray((middle(-12), -12), np.array([0.3, 1]) * -1)
    tops = [ray((x, 2.5), np.array([0, -1])) for x in (-4.5, 7.2)]
    left, right = (bank(side, np.linspace(-12.6, -0.9, 60)) for side in (-1, 1))
    way = np.vstack([floor, left, ray((-1.5, 2.5), np.array([0, -1])), tops[0]])
    for title in ("Travel depth", "Geodesic depth", "Local gyrification"):
        panels[title].plot([-13, -4.5, 7.2, 13], [-0.9, 0.05, 0.05, -0.4], "--", c=SOFT, lw=1)
    panels["Travel depth"].plot(*np.array([floor, (middle(-6), -6), (1.3, 0)]).T, c=BLUE, lw=2.2)
    panels["Travel depth"].text(0, 0.7, "hull", color=SOFT)
    panels["Geodesic depth"].plot(*way.T, c=BLUE, lw=2.2)
    panels["Fundus and crowns"].plot(*floor, "o", c=BLUE, ms=8)
    panels["Fundus and crowns"].plot(*np.transpose(tops), "o", c=RED, ms=8)
    for y in np.arange(-12, -1, 1.5):
        arrow(panels["Width"], across((middle(y), y), (1, 0)))
    for y in (-10, -8, -6, -4):
        arrow(panels["Sulcal span"], across((middle(y), y), (1, 0.044 * y)))
        arrow(panels["Gyral span"], across((6.6 + 0.12 * y, y - 1), (1, 0.02 * y), THICKNESS))
    heights = np.linspace(-13, -0.5, 40)
    panels["Fold opening"].fill(*np.vstack([floor, left, right[::-1]]).T, c=BLUE, alpha=0.35, lw=0)
    for title in ("Sulcal span", "Fold opening"):
        panels[title].plot(middle(heights), heights, c=GOLD, lw=1.6)
    panels["Fold opening"].text(-3, 0.7, "medial sheet", color=GOLD)
    for start, direction in (
        *((np.add(top, (0, 0.3)), (0, -1)) for top in tops),
        ((middle(-6), -6), (-1, 0.26)),
        ((middle(-8), -8), (1, -0.35)),
        ((middle(-12), -12), (-0.3, -1)),
    ):
        arrow(panels["Thickness"], [ray(start, np.array(direction), k) for k in (0, THICKNESS)])
    under = np.vstack([way[::-1], right, ray((4.3, 2.5), np.array([0, -1])), tops[1]])
    panels["Local gyrification"].plot(*under.T, c=BLUE, lw=2.2)
    panels["Local gyrification"].plot([-4.5, 7.2], [0.7, 0.7], c=RED, lw=2.2)
    panels["Profile from crown to fundus"].plot(*way.T, c=BLUE, lw=1)
    run = np.r_[0, np.hypot(*np.diff(way, axis=0).T).cumsum()]
    steps = (np.interp(np.linspace(0, run[-1], 21), run, own) for own in way.T)
    panels["Profile from crown to fundus"].plot(*steps, "o", c=BLUE, ms=3.5)


def sheets(whole, along):
    x = np.linspace(-12, 12, 100)
    ridge = -0.012 * x**2
    fundus = ridge - 1.5 - 11 * np.cos(x / 7.7).clip(0) ** 0.6 + 2.5 * np.exp(-((x - 2) ** 2) / 6)
    for panel in (whole, along):
        panel.fill_between(x, ridge, fundus, color=GOLD, alpha=0.3, lw=0)
        panel.plot(x, ridge, c=RED, lw=2.2)
        panel.plot(x, fundus, c=BLUE, lw=2.2)
    whole.text(0, 0.7, "top ridge", color=RED, ha="center")
    whole.text(0, -15, "main fundus", color=BLUE, ha="center")
    whole.text(-0.5, -6, "medial area")
    whole.text(-9.6, -4.5, "depth")
    arrow(whole, [(x[30], ridge[30]), (x[30], fundus[30])], "black")
    along.vlines(x[2::5], ridge[2::5], fundus[2::5], SOFT, lw=0.8)
    along.text(-12, -15, "station 1")
    along.text(12, -15, "100", ha="right")


def main():
    titles = [
        *("Travel depth", "Geodesic depth", "Fundus and crowns", "Thickness"),
        *("Width", "Sulcal span", "Fold opening", "Gyral span"),
        *("Local gyrification", "Profile from crown to fundus"),
        *("A named sulcus, from the side", "Profile along it"),
    ]
    figure, grid = plt.subplots(3, 4, figsize=(12, 7.8), layout="constrained")
    sections(dict(zip(titles[:-2], grid.flat, strict=False)))
    sheets(*grid[-1, -2:])
    for title, panel in zip(titles, grid.flat, strict=True):
        panel.set(title=title, xlim=(-13, 12.6), ylim=(-17, 2), aspect=1)
        panel.axis("off")
    figure.savefig(Path(__file__).parents[1] / "docs/pictures/measures.png", dpi=100)


if __name__ == "__main__":
    main()
