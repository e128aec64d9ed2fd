"""``python -m benchmarks.pictures FOLDER``: pictures to check the results by eye."""

import sys
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bids_sulcal.mesh.isolines import trace_isolines
from bids_sulcal.mesh.surface import Surface

from .datasets import SCANS, peer_results
from .on_brains import WITH_PEERS, brain, comparable_with_swim, pial_of
from .on_sulci import measured_brains
from .render import CROWN, FUNDUS, inflate, line_colours, map_colours, render

WIDEST = 5  # mm, the top of the colour bar


def overview(scan, hemi, views):
    """Lines above width, on the pial and the inflated surface from each of `views`."""
    hemisphere, pial = brain(scan, hemi), pial_of(scan, hemi)
    inflated = inflate(Surface(hemisphere.white, pial.topology))
    colourings = [
        line_colours(hemisphere.lines, hemisphere.depth.travel, hemisphere.cortex),
        map_colours(hemisphere.width.values, WIDEST, hemisphere.cortex),
    ]
    columns = [render(surface, colourings, view) for view in views for surface in (pial, inflated)]
    figure = Figure(figsize=(5 * len(columns) + 1, 6.6), layout="constrained")
    axes = figure.subplots(2, len(columns))
    for column, images in zip(axes.T, columns, strict=True):
        for panel, image in zip(column, images, strict=True):
            panel.imshow(image)
            panel.set_axis_off()
    scale = ScalarMappable(Normalize(0, WIDEST), "viridis")
    figure.colorbar(scale, ax=axes[1], shrink=0.7, extend="max", label="Sulcal width (mm)")
    keys = [Line2D([], [], color=colour) for colour in (FUNDUS, CROWN)]
    figure.legend(keys, ["fundus", "crown"], loc="upper right", frameon=False)
    return figure


def named_sulci(results, scan):
    """The banks and fundi of every named sulcus, on both inflated hemispheres."""
    figure = Figure(figsize=(21, 9), layout="constrained")
    for hemi, row in zip("LR", figure.subplots(2, 3), strict=True):
        hemisphere, labels = brain(scan, hemi), results.map(hemi, "desc-sulci_dseg.label")
        inflated = inflate(Surface(hemisphere.white, hemisphere.faces))
        colours = colormaps["tab20"](labels % 20)[:, :3]
        colours[labels == 0], colours[~hemisphere.cortex] = 0.95, 0.35
        colours[hemisphere.lines.fundus] = 0
        side, other = ("left", "right") if hemi == "L" else ("right", "left")
        for panel, view in zip(row, (side, other, "below"), strict=True):
            image, seen = render(inflated, [colours, np.repeat(labels[:, None], 3, 1)], view, lit=1)
            panel.imshow(image)
            panel.set_axis_off()
            for name, entry in results.table(hemi, "sulci").items():
                spots = np.argwhere(np.abs(seen[..., 0] - int(entry["index"])) < 1e-6)
                if len(spots) > 700:
                    y, x = spots[np.linalg.norm(spots - spots.mean(axis=0), axis=1).argmin()]
                    panel.text(x, y, name, ha="center", size=8, backgroundcolor=(1, 1, 1, 0.6))
    return figure


def disagreements(scan, count=6):
    """Sections through the vertices where SWiM is furthest above, and below, our width."""
    pial, ours = pial_of(scan, "L"), brain(scan, "L").width.values
    swim = peer_results(scan)["swim_raw"]
    figure = Figure(figsize=(3 * count, 6.6), layout="constrained")
    for sign, row in zip((1, -1), figure.subplots(2, count), strict=True):
        excess = np.where(comparable_with_swim(scan), sign * (swim - ours), -np.inf)
        for panel in row:
            vertex = excess.argmax()
            offsets = pial.vertices - pial.vertices[vertex]
            excess[np.linalg.norm(offsets, axis=1) < 10] = -np.inf
            # The section holds the normal and the direction in which the wall goes down.
            near, normal = np.linalg.norm(offsets, axis=1) < 3, pial.normals[vertex]
            depth = brain(scan, "L").depth.travel[near]
            along = np.cross(normal, (depth - depth.mean()) @ offsets[near])
            along /= np.linalg.norm(along)
            cut = trace_isolines(pial, offsets @ along, np.zeros(1))
            flat = (cut.points - pial.vertices[vertex]) @ np.array(
                [normal, np.cross(normal, along)]
            ).T
            panel.add_collection(LineCollection(np.split(flat, cut.start[1:-1]), color="k", lw=1))
            panel.plot(0, 0, "ro")
            title = f"ours {ours[vertex]:.1f}, SWiM {swim[vertex]:.1f} mm"
            panel.set(xlim=(-8, 16), ylim=(-12, 12), aspect=1, title=title)
    return figure


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    overview("sub-S1", "L", ["left"]).savefig(folder / "example.jpg", dpi=130)
    for scan in SCANS:
        for hemi, side, other in (("L", "left", "right"), ("R", "right", "left")):
            overview(scan, hemi, [f"upper {side}", other]).savefig(folder / f"{scan}_{hemi}.png")
    with measured_brains() as results:
        for scan in ("sub-ecog", WITH_PEERS[1]):
            named_sulci(results[scan], scan).savefig(folder / f"{scan}_sulci.png")
    for scan in WITH_PEERS:
        disagreements(scan).savefig(folder / f"{scan}_against_swim.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
