"""``python -m benchmarks.speed [PART]``: exits with 1 if a target is missed.

Run it in a git clone, on an idle machine with at least two cores. Times are compared with those
of release 0.4.0, which is taken from the history and run in turn with this code.
"""

import argparse
import compileall
import shutil
import statistics

import numpy as np

from bids_sulcal.mesh.surface import Surface

from . import features, on_volumes
from .costs import HERE, cost, in_scratch, released
from .datasets import DATA, real_hemisphere, write_gifti_hemisphere
from .figures import Figure, report

PAIRS = 5
_THREE = ("--no-report", "--output-spaces", "none", "--measures", "depth", "lines", "width")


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
    first = [
        cost(
            one,
            scratch / f"first{k}",
            "participant",
            code=code,
            NUMBA_CACHE_DIR=str(scratch / f"kernels{k}"),
        ).wall
        for k, code in enumerate(codes)
    ]
    yield Figure("The first run after installing: release 0.4.0, this code (s)", first, "", 0)
    yield Figure("Their ratio", [first[1] / first[0]], "<= 0.67", 2)
    for title, measures, target in (
        ("Depth, lines and width", _THREE, 1),
        ("Everything", (), 0.9),
    ):
        runs = [
            [[measure(root, 1, measures, code) for code in codes] for _ in range(PAIRS)]
            for root in brains.values()
        ]
        for k, whose in enumerate(("release 0.4.0", "this code")):
            seconds = [median(pair[k].cpu for pair in own) for own in runs]
            yield Figure(f"{title}: {whose} (CPU s)", seconds, "", 1)
        ratios = [[new.cpu / old.cpu for old, new in own] for own in runs]
        yield Figure("Their ratio, median", list(map(median, ratios)), f"<= {target}", 2)
        yield Figure("The least and greatest of all pairs", [np.min(ratios), np.max(ratios)], "", 2)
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
    gain = measure(cohort, 1).wall / measure(cohort, 2).wall
    yield Figure("Speed-up of two processes, on three scans", [gain], ">= 1.7", 2)
    yield Figure("`--help` (s)", [median(cost("--help").wall for _ in range(5))], "<= 0.3", 2)
    small, big = measure(one), measure(large)
    for title, key in (("time", "cpu"), ("memory", "gigabytes")):
        growth = getattr(big, key) / getattr(small, key)
        yield Figure(f"Growth in {title} at ten times the vertices", [growth], "<= 12", 1)

    def choose_one(others):
        for label in range(others):
            (one / f"sub-{label}" / "anat").mkdir(parents=True)
        arguments = one, output, "participant", "--participant-label", "S1", "--dry-run"
        return median(cost(*arguments).wall for _ in range(3))

    alone = choose_one(0)
    yield Figure("Extra time to choose one of 40,000 (s)", [choose_one(39_999) - alone], "< 1", 2)


PARTS = {
    "release": ("Against the last release (left of ecog, S1)", figures),
    "hemisphere": ("CPU seconds at 32,000 and 610,000 vertices", features.of_a_hemisphere),
    "volumes": ("`--export nifti` for ecog", on_volumes.costs),
    "cohort": ("CPU seconds at 40, 1,000 and 10,000 scans", features.of_a_cohort),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=list(PARTS))
    chosen = parser.parse_args().part
    if not DATA.is_dir():
        parser.error(f"{DATA} is absent. Set BIDS_SULCAL_DATA.")
    wanted = (part for name, part in PARTS.items() if chosen in (None, name))
    raise SystemExit(report((title, in_scratch(part)) for title, part in wanted))
