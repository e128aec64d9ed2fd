"""``python -m benchmarks.pictures FOLDER``: the docs' brains, and sections against SWiM."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image, ImageOps

from bids_sulcal.mesh.isolines import trace_isolines
from bids_sulcal.mesh.polylines import smooth
from bids_sulcal.report.content import VIEWS
from bids_sulcal.report.views import side_view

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


def portrait(own, sulcus, pixels=320):
    """One sulcus on the inflated surface, from the side that shows most of it."""
    scene, labels = own._scene, np.zeros(len(own.pial), np.int64)
    labels[sulcus.vertices] = 1
    views = [side_view(scene.inflated, scene.found.hemi, name, 2 * pixels) for name in VIEWS]
    view = max(views, key=lambda view: view.regions(labels)[0].sum())
    colours = np.repeat(0.97 - 0.34 * np.tanh(own.depth.travel / 8)[:, None], 3, axis=1)
    colours[~own.cortex] = 0.45
    colours[sulcus.vertices] += sulcus.weights[:, None] * (
        [1, 0.55, 0.1] - colours[sulcus.vertices]
    )
    lifted = scene.inflated.vertices + 0.4 * scene.inflated.normals
    trunk = [smooth(lifted[run], 1.0) for run in sulcus.course.trunk if len(run) > 1]
    return view.paint(colours, {"#000000": trunk}).reduce(2)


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
    (folder / "sulci").mkdir(exist_ok=True)
    # The left's replace the right's, but for any that it lacks.
    for own in (brain("sub-S1", "R"), left):
        for sulcus in (*own.sulci.found.values(), *own.sulci.divisions.values()):
            picture = portrait(own, sulcus)
            picture = picture if own is left else ImageOps.mirror(picture)
            picture.save(folder / f"sulci/{sulcus.definition.name}.jpg", quality=85)
    for scan in WITH_PEERS:
        disagreements(scan).savefig(folder / f"{scan}_against_swim.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
