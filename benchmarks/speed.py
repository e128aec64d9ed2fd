"""``python -m benchmarks.speed``: exits with 1 if a target is missed.

Run it in a git clone, on an idle machine with at least two cores. Times are compared with those
of release 0.3.0, which is taken from the history and run in turn with this code.
"""

import compileall
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bids_sulcal.mesh.surface import Surface

from .datasets import COMMAND, DATA, real_hemisphere, write_gifti_hemisphere
from .figures import Figure, report

REPEATS, PAIRS = 3, 5
RELEASE, HERE = "01e0588", Path(__file__).parents[1]
_THREE = ("--no-report", "--output-spaces", "none", "--measures", "depth", "lines", "width")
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


def cost(*arguments, code=HERE):
    """Of one whole command, by the package in `code`: start-up, workers and files included."""
    command = [sys.executable, "-c", _LAUNCHER, *COMMAND, *map(str, arguments)]
    start = time.perf_counter()
    cpu, peak = subprocess.run(command, check=True, capture_output=True, cwd=code).stdout.split()
    return Cost(time.perf_counter() - start, float(cpu), int(peak) / 1e9)


def released(folder):
    """Put the package of `RELEASE` in a new `folder`."""
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE, "bids_sulcal"], cwd=HERE)
    subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    return folder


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

    def measure(root, nprocs=1, measures=_THREE, code=HERE):
        into = output if code == HERE else scratch / "earlier"
        words = "participant", "--overwrite", "--nprocs", nprocs, *measures
        return cost(root, into, *words, code=code)

    brains = {"ecog": _left_of_ecog(scratch / "sub-ecog"), "S1": one}
    codes = released(scratch / "release"), HERE
    for code in codes:  # compiles
        compileall.compile_dir(code / "bids_sulcal", quiet=1)
        for root in brains.values():
            measure(root, 1, (), code)
    for title, measures, target in (
        ("Depth, lines and width", _THREE, 0.75),
        ("Everything", (), 0.85),
    ):
        runs, stages = [], []
        for label, root in brains.items():
            runs.append(
                [[measure(root, 1, measures, code) for code in codes] for _ in range(PAIRS)]
            )
            stages.append(_stages(output, label))
            stages[-1]["start-up, page and writing"] = runs[-1][-1][1].cpu - sum(
                stages[-1].values()
            )
        for k, whose in enumerate(("release 0.3.0", "this code")):
            seconds = [median(pair[k].cpu for pair in own) for own in runs]
            yield Figure(f"{title}: {whose} (CPU s)", seconds, "", 1)
        ratios = [[new.cpu / old.cpu for old, new in own] for own in runs]
        yield Figure("Their ratio, median", list(map(median, ratios)), f"<= {target}", 2)
        yield Figure("The least and greatest of all pairs", [np.min(ratios), np.max(ratios)], "", 2)
    for stage in stages[0]:
        yield Figure(f"Stage: {stage} (CPU s)", [own[stage] for own in stages], "", 1)
    peaks = [max(new.gigabytes for _, new in own) for own in runs]
    yield Figure("Peak memory of a process (GB)", peaks, "<= 1", 2)
    pairs = [[measure(root, nprocs, ()) for nprocs in (1, 2)] for root in brains.values()]
    gains = [alone.wall / helped.wall for alone, helped in pairs]
    yield Figure("One hemisphere on two CPUs: speed-up", gains, "", 2)
    yield Figure("Its peak memory (GB)", [helped.gigabytes for _, helped in pairs], "<= 1", 2)
    scans = [measure(DATA / path, 2, ()) for path in ("freesurfer/sub-ecog", "fmriprep")]
    yield Figure("Both hemispheres with everything (CPU s)", [own.cpu for own in scans], "", 0)
    sizes = [(output / f"sub-{label}.html").stat().st_size / 1e6 for label in brains]
    yield Figure("The report (MB)", sizes, "< 5", 1)

    cohort = DATA / "freesurfer"
    gain = median(measure(cohort, 1).wall / measure(cohort, 2).wall for _ in range(REPEATS))
    yield Figure("Speed-up of two processes, on three scans", [gain], ">= 1.7", 2)
    yield Figure("`--help` (s)", [median(cost("--help").wall for _ in range(5))], "<= 0.3", 2)
    both = [(measure(one), measure(large)) for _ in range(REPEATS)]
    for title, key in (("time", "cpu"), ("memory", "gigabytes")):
        growth = median(getattr(big, key) / getattr(small, key) for small, big in both)
        yield Figure(f"Growth in {title} at ten times the vertices", [growth], "<= 12", 1)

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
