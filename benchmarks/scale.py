"""``python -m benchmarks.scale [vertices|norms|tables]``: large simulated cohorts.

It exits with 1 if a target is missed, and needs about 30 GB of temporary disk.
"""

import argparse
import json
import os
import time

import numpy as np
from nilearn.mass_univariate import permuted_ols
from threadpoolctl import threadpool_limits

from bids_sulcal.inputs.surfaces.formats import read_surface
from bids_sulcal.measures.registry import MAIN_MAPS
from bids_sulcal.measures.width import WIDTH, WIDTH_SOURCE
from bids_sulcal.mesh.surface import Surface
from bids_sulcal.outputs.catalogue import table_file
from bids_sulcal.outputs.folder import OutputFolder
from bids_sulcal.outputs.frames import read_frame
from bids_sulcal.outputs.gifti import decode_map, encode_shape
from bids_sulcal.outputs.names import ScanName
from bids_sulcal.stats.nulls import resampler

from .cohorts import commit, smooth_noise, template, template_files, write_people
from .costs import cost, in_scratch
from .datasets import DATA, run
from .figures import Figure, report
from .on_inference import model_of

SCANS, PERMUTATIONS, COHORT, NORMED = 620, 10_000, 40_000, 5000
FSAVERAGE = DATA / "freesurfer/fsaverage"


def vertices(scratch):
    """Width is taken as measured on the whole template, which is the largest case."""
    root, output, random = scratch / "in", OutputFolder(scratch / "out"), np.random.default_rng(0)
    surfaces = {
        hemi: Surface(*read_surface(FSAVERAGE / f"surf/{hemi.lower()}h.white")) for hemi in "LR"
    }
    output.claim()
    ones = np.ones(len(surfaces["L"]), int)
    shared = {table_file("hemisphere"): b"index\tname\themi\n1\tcortex\tL\n"}
    for hemi in surfaces:
        shared |= template_files(hemi, "fsaverage", {WIDTH_SOURCE: ones})
    for label in write_people(root, SCANS, 0):
        files = dict(shared)
        for hemi, surface in surfaces.items():
            width = 2 + 0.3 * smooth_noise(surface, random, 1.0)
            files |= template_files(hemi, "fsaverage", {WIDTH: width})
        commit(output, ScanName(label), files)
    options = "--output-spaces", "fsaverage", "--template-dir", FSAVERAGE, "--test-maps", "width"
    whole = cost(
        root,
        output.root,
        "group",
        "--model",
        "age + sex + C(scanner)",
        *options,
        "--permutations",
        PERMUTATIONS,
    )
    record = json.loads((output.root / "group/model.json").read_text())
    assert any("stat-ppeak" in file for file in record["Files"])
    yield Figure(
        f"{SCANS} scans on fsaverage, {PERMUTATIONS:,} resamples: peak memory (GB)",
        [whole.gigabytes],
        "<= 4",
        2,
    )
    yield Figure("The same: whole command, with clusters (minutes)", [whole.wall / 60], "", 1)

    columns = dict(zip("abcd", random.normal(size=(4, SCANS)), strict=True))
    model = model_of("a + b + c + d", columns, robust=False)
    design = model.design.matrix
    data, count = random.standard_normal((SCANS, 2 * len(ones)), np.float32), 200
    with threadpool_limits(2):
        start = time.perf_counter()
        null = resampler(model, model.contrasts[0], data, model.fit(data, model.contrasts)[0])
        peaks = [peak for peak, _, _ in null.resampled(count, 0, 0.001)]
        middle = time.perf_counter()
        permuted_ols(design[:, 1:2], data, design[:, 2:], n_perm=len(peaks), random_state=0)
        ours, theirs = middle - start, time.perf_counter() - middle
    yield Figure(
        f"Classical peak test with {count} permutations: ours, nilearn's `permuted_ols` (s)",
        [ours, theirs],
        "",
        1,
    )
    yield Figure("Ours over theirs", [ours / theirs], "<= 1", 2)


def norms(scratch):
    """Region tables of real size, and four maps on fsaverage5."""
    root, source, output = scratch / "in", scratch / "one", OutputFolder(scratch / "out")
    run(DATA / "freesurfer/sub-ecog", source, "participant", "--no-report")
    own, random = source / "sub-ecog/anat", np.random.default_rng(0)
    tables = {p.name[9:]: read_frame(p) for p in own.glob("*_morph.tsv") if "basins" not in p.name}
    maps = {p.name[9:]: p.read_bytes() for p in own.glob("*space-fsaverage5*.gii")}
    noise = [smooth_noise(template("L"), random) for _ in range(500)]
    values = {
        name: decode_map(own)
        for name, own in maps.items()
        if name.endswith(tuple(MAIN_MAPS.values()))
    }
    output.claim()
    for label in write_people(root, NORMED, 0):
        files = dict(maps)
        for name, frame in tables.items():
            numbers = frame.select_dtypes(float)
            varied = (numbers * np.exp(random.normal(0, 0.1, numbers.shape))).round(4)
            files[name] = (
                frame.assign(**varied).to_csv(sep="\t", index=False, na_rep="n/a").encode()
            )
        for name, usual in values.items():
            change = sum(noise[k] for k in random.integers(500, size=3))
            files[name] = encode_shape(usual * np.exp(0.05 * change), name[5], "map")
        commit(output, ScanName(label), files)
    whole = cost(root, output.root, "group", "--norms", "age + sex + C(scanner)")
    assert len(list(output.root.glob("group/norms/maps/*.gii"))) == 2 * NORMED
    yield Figure(
        f"Norms of {NORMED:,} scans, with their pages (minutes)", [whole.wall / 60], "< 10", 1
    )
    yield Figure("Peak memory (GB)", [whole.gigabytes], "< 4", 2)


def scrambled(table, random):
    """With other digits in the last three of four decimals, so that it compresses as a new one."""
    text = np.frombuffer(table, np.uint8).copy()
    points = np.flatnonzero(text[:-5] == ord("."))
    points = points[np.isin(text[points + 5], list(b"\t\n")) & (text[points + 4] != ord("0"))]
    places = points[:, None] + np.arange(2, 5)
    places = places[(text[places] - ord("0") < 10).all(axis=1)]
    text[places] = random.integers(ord("0"), ord("9") + 1, places.shape)
    return text.tobytes()


def link_copies(source, output, count):
    """`count` scans of hard links: to sub-ecog in `source`, and to variants of its tables."""
    random, files = np.random.default_rng(0), {}
    for path in list((source / "sub-ecog/anat").iterdir()):
        ending = path.name.removeprefix("sub-ecog")
        files[ending] = [path]
        if path.suffix == ".tsv" and "hemi-" not in ending:
            # More than a Parquet row group holds of each, or repeats would cost no room.
            content = path.read_bytes()
            size = min(count, 2000, 100_000_000 // len(content))
            files[ending] = [source / f"{k}{ending}" for k in range(size)]
            for variant in files[ending]:
                variant.write_bytes(scrambled(content, random))
    for number in range(count):
        anat = output / f"sub-sim{number:05}/anat"
        anat.mkdir(parents=True)
        for ending, own in files.items():
            os.link(own[number % len(own)], f"{anat}/sub-sim{number:05}{ending}")


def tables(scratch):
    root, source, output = scratch / "in", scratch / "one", OutputFolder(scratch / "out")
    run(DATA / "freesurfer/sub-ecog", source, "participant")
    files = list(source.glob("sub-ecog/anat/*"))
    loose = sum(path.stat().st_size for path in files)
    root.mkdir()
    output.claim()
    link_copies(source, output.root, COHORT)
    run(DATA / "freesurfer/sub-ecog", source, "participant", "--archive")
    sizes = loose, *((source / f"sub-ecog.{kind}").stat().st_size for kind in ("zip", "html"))
    yield Figure("Files of one scan", [len(files)], "", 0)
    yield Figure(
        "Their size, that of its archive, and its report (MB)", np.divide(sizes, 1e6), "", 1
    )

    whole = cost(root, output.root, "group", "--table-format", "parquet")
    size = sum(path.stat().st_size for path in output.root.glob("group/**/*"))
    title = f"Gathering {COHORT:,} scans with their profiles, as Parquet (minutes)"
    yield Figure(title, [whole.wall / 60], "< 15", 1)
    yield Figure("Written (GB)", [size / 1e9], "<= 10", 1)
    yield Figure("Peak memory of a process (GB)", [whole.gigabytes], "< 2", 2)


if __name__ == "__main__":
    parts = {"vertices": vertices, "norms": norms, "tables": tables}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=list(parts))
    chosen = parser.parse_args().part
    if not DATA.is_dir():
        parser.error(f"{DATA} is absent. Set BIDS_SULCAL_DATA.")
    raise SystemExit(
        report((f"Scale: {n}", in_scratch(p)) for n, p in parts.items() if chosen in (None, n))
    )
