"""``python -m benchmarks.speed``: exits with 1 if a target is missed.

Run it on an idle machine with at least two cores.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

os.environ["IGL_NUM_THREADS"] = "1"  # the yardstick is one core's work

import igl
import numpy as np

from bids_sulcal.mesh.surface import Surface

from .datasets import COMMAND, DATA, real_hemisphere, write_gifti_hemisphere
from .figures import Figure, report

REPEATS = 3
_BARE = ("--no-report", "--output-spaces", "none")
# A small process starts the command, because a child's peak memory begins at its parent's.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    gigabytes: float


def cost(*arguments):
    """Of one whole command: start-up, workers and files included."""
    command = [sys.executable, "-c", _LAUNCHER, *COMMAND, *map(str, arguments)]
    start = time.perf_counter()
    cpu, peak = subprocess.run(command, check=True, capture_output=True).stdout.split()
    return Cost(time.perf_counter() - start, float(cpu), int(peak) / 1e9)


def yardstick(hemisphere):
    """CPU seconds of two steps of the published recipes: exact geodesics, and isolines."""
    depth, mesh = hemisphere.depth, (hemisphere.pial, hemisphere.faces)
    start = time.process_time()
    igl.exact_geodesic(*mesh, VS=np.flatnonzero(depth.geodesic == 0), VT=np.arange(len(mesh[0])))
    igl.isolines(*mesh, depth.travel, np.arange(1.5, depth.travel.max(), 0.2))
    return time.process_time() - start


def tenfold(hemisphere):
    """White, pial and faces with ten times the vertices: faces cut in nine, some again."""
    both = np.hstack([hemisphere.white, hemisphere.pial])
    mesh = Surface(hemisphere.pial, hemisphere.faces)
    faces, size = mesh.faces, len(mesh)
    low, high = both[mesh.edges[:, 0]], both[mesh.edges[:, 1]]
    thirds = np.stack([2 * low + high, low + 2 * high], axis=1).reshape(-1, 6) / 3
    both = np.vstack([both, thirds, both[faces].mean(axis=1)])
    descending = faces > np.roll(faces, -1, axis=1)
    near, far = (size + 2 * mesh.topology.face_edges + d for d in (descending, ~descending))
    centre = np.repeat(size + len(thirds) + np.arange(len(faces))[:, None], 3, axis=1)
    last = np.roll(far, 1, axis=1)
    pieces = [(faces, near, last), (near, centre, last), (near, far, centre)]
    faces = np.concatenate([np.stack(piece, axis=-1).reshape(-1, 3) for piece in pieces])

    split = np.zeros(len(faces), bool)
    split[np.random.default_rng(0).choice(len(faces), 10 * size - len(both), replace=False)] = True
    added = np.repeat(len(both) + np.arange(split.sum())[:, None], 3, axis=1)
    fans = np.stack([faces[split], np.roll(faces[split], -1, axis=1), added], axis=-1)
    both = np.vstack([both, both[faces[split]].mean(axis=1)])
    return both[:, :3], both[:, 3:], np.concatenate([faces[~split], fans.reshape(-1, 3)])


def _stages(output, label):
    record = output / f"sub-{label}/anat/sub-{label}_provenance.json"
    return json.loads(record.read_text())["CPUSeconds"]["L"]


def _left_of_ecog(folder):
    ignored = shutil.ignore_patterns("rh.*")
    source = DATA / "freesurfer/sub-ecog"
    return shutil.copytree(source, folder, ignore=ignored, copy_function=shutil.copyfile)


def figures(scratch):
    hemisphere, median = real_hemisphere("sub-S1", "L"), statistics.median
    one, large, output = scratch / "one", scratch / "large", scratch / "out"
    as_it_is = hemisphere.white, hemisphere.pial, hemisphere.faces
    for folder, mesh in ((one, as_it_is), (large, tenfold(hemisphere))):
        write_gifti_hemisphere(folder, "S1", "L", *mesh, encoding="B64GZ")

    def measure(root, nprocs=1, measures=(*_BARE, "--measures", "depth", "lines", "width")):
        return cost(root, output, "participant", "--overwrite", "--nprocs", nprocs, *measures)

    measure(one, measures=())  # warms the caches
    brains = {
        "ecog": (_left_of_ecog(scratch / "sub-ecog"), real_hemisphere("sub-ecog", "L")),
        "S1": (one, hemisphere),
    }
    sticks, three, whole, stages = [], [], [], []
    for label, (root, own) in brains.items():
        runs = [(yardstick(own), measure(root), measure(root, 1, ())) for _ in range(REPEATS)]
        sticks.append(median(run[0] for run in runs))
        for costs, place in ((three, 1), (whole, 2)):
            costs.append(sorted((run[place] for run in runs), key=lambda c: c.cpu)[REPEATS // 2])
        stages.append(_stages(output, label))
        stages[-1]["start-up, page and writing"] = runs[-1][2].cpu - sum(stages[-1].values())
    yield Figure("Yardstick (CPU s)", sticks, "", 1)
    for title, costs, target in (("Depth, lines and width", three, 0.35), ("Everything", whole, 1)):
        yield Figure(f"{title}, whole command (CPU s)", [own.cpu for own in costs], "", 1)
        ecog, s1 = (own.cpu / stick for own, stick in zip(costs, sticks, strict=True))
        yield Figure("In yardsticks: ecog", [ecog], f"<= {target}", 2)
        yield Figure("S1, which needs the registration", [s1], f"<= {target + 0.25:g}", 2)
    for stage in stages[0]:
        shares = [own[stage] / stick for own, stick in zip(stages, sticks, strict=True)]
        yield Figure(f"Stage: {stage} (yardsticks)", shares, "", 2)
    yield Figure("Peak memory of a process (GB)", [own.gigabytes for own in whole], "<= 1", 2)
    pairs = [[measure(root, nprocs, ()) for nprocs in (1, 2)] for root, _ in brains.values()]
    gains = [alone.wall / helped.wall for alone, helped in pairs]
    yield Figure("One hemisphere on two CPUs: speed-up", gains, "", 2)
    yield Figure("Its peak memory (GB)", [helped.gigabytes for _, helped in pairs], "<= 1", 2)
    scans = [measure(DATA / path, 2, ()) for path in ("freesurfer/sub-ecog", "fmriprep")]
    yield Figure("Both hemispheres with everything (CPU s)", [own.cpu for own in scans], "", 0)
    sizes = [(output / f"sub-{label}.html").stat().st_size / 1e6 for label in brains]
    yield Figure("The report (MB)", sizes, "< 5", 1)
    cpu, memory = three[1].cpu, three[1].gigabytes

    cohort = DATA / "freesurfer"
    gain = median(measure(cohort, 1).wall / measure(cohort, 2).wall for _ in range(REPEATS))
    yield Figure("Speed-up of two processes, on three scans", [gain], ">= 1.7", 2)
    yield Figure("`--help` (s)", [median(cost("--help").wall for _ in range(5))], "<= 0.3", 2)
    big = measure(large)
    yield Figure("Growth in time at ten times the vertices", [big.cpu / cpu], "<= 15", 1)
    yield Figure("Growth in memory at ten times the vertices", [big.gigabytes / memory], "<= 15", 1)

    def choose_one(others):
        for label in range(others):
            (one / f"sub-{label}" / "anat").mkdir(parents=True)
        arguments = one, output, "participant", "--participant-label", "S1", "--dry-run"
        return median(cost(*arguments).wall for _ in range(REPEATS))

    alone = choose_one(0)
    yield Figure("Extra time to choose one of 40,000 (s)", [choose_one(39_999) - alone], "< 1", 2)


if __name__ == "__main__":
    if not DATA.is_dir():
        raise SystemExit(f"{DATA} is absent. Set BIDS_SULCAL_DATA.")
    with tempfile.TemporaryDirectory() as folder:
        raise SystemExit(report([("Speed (left of ecog, S1)", figures(Path(folder)))]))
