"""``python -m benchmarks.departures``: what each departure from the papers changes, on S1."""

import tempfile
from pathlib import Path

import numpy as np

from bids_sulcal import Hemisphere

from .compare import courses, curve_distance, total_length
from .on_brains import brain, pial_of

#: The setting that undoes each departure.
UNDONE = [
    "lines.contraction_spacing = 0.01",
    "lines.crown_reach = 1000",
    "lines.centring_weight = 1e-9",
    "lines.end_depth = 1e-9",
    "lines.min_branch_reach = 1e-9",
    "lines.curve_sigma = 0.01",
    "width.min_gyrus = 0.5",
    "width.max_jump = 1000",
]


def _mean_width(hemisphere):
    valid = hemisphere.width.valid
    return np.average(hemisphere.width.values[valid], weights=pial_of("sub-S1", "L").areas[valid])


def _effects(default, other, setting):
    if setting.startswith("width"):
        yield f"mean width {100 * (_mean_width(other) / _mean_width(default) - 1):+.1f}%"
        return
    for kind in ("fundus", "crown"):
        before, after = courses(default, kind), courses(other, kind)
        change = 100 * (total_length(after) / total_length(before) - 1)
        yield f"{kind} length {change:+.1f}%, moved {curve_distance(before, after):.2f} mm"


def main(scratch):
    default = brain("sub-S1", "L")
    for setting in UNDONE:
        scratch.write_text(setting)
        mesh = default.white, default.pial, default.faces
        other = Hemisphere(*mesh, cortex=default.cortex, config=scratch)
        print(f"| `{setting}` | {'; '.join(_effects(default, other, setting))} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "config.toml"))
