"""``python -m benchmarks.pictures FOLDER``: the docs' brains, and sections against SWiM."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image

from bids_sulcal.mesh.isolines import trace_isolines

from .datasets import peer_results
from .on_brains import WITH_PEERS, brain, comparable_with_swim, pial_of

_ROWS = {
    "example.jpg": [("lines", "pial"), ("lines", "inflated"), ("width", "inflated")],
    "maps.jpg": [(layer, "inflated") for layer in ("width", "depth", "lgi", "sulci")],
}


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
    left = brain("sub-S1", "L")
    for name, shown in _ROWS.items():
        panels = [left.render(layer, views="lateral", surface=shape) for layer, shape in shown]
        row = Image.new("RGB", (800 * len(panels), max(p.height for p in panels)), "white")
        for place, panel in enumerate(panels):
            row.paste(panel, (place * panel.width, row.height - panel.height))
        row.thumbnail((2400, 2400))
        row.save(folder / name, quality=85)
    for scan in WITH_PEERS:
        disagreements(scan).savefig(folder / f"{scan}_against_swim.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
