"""Keep what a release offers and writes, for tests/test_promises.py.

Run it in a checkout of the release: ``python freeze_release.py /data tests/released/0.3.0.tar.xz``.
The first folder must be new, and its path stays in the sidecars.
"""

import inspect
import json
import re
import shutil
import sys
import tarfile
from pathlib import Path

import nibabel as nib
import numpy as np

import bids_sulcal
from benchmarks.cohorts import simulate_results, simulate_surfaces
from benchmarks.datasets import read_rows, run, write_annot, write_label
from benchmarks.phantoms import Groove
from bids_sulcal.cli.arguments import build_parser

#: Phantoms of three widths stand for people.
WIDTHS = {"1_ses-a": 2, "1_ses-b": 3, "2_ses-a": 3, "2_ses-b": 4, "3_ses-a": 4, "3_ses-b": 2}
WIDTHS |= {"4_ses-a": 3, "5_ses-a": 4}
RUNS = [
    ["participant", "--export", "freesurfer", "vtk"],
    ["group", "--reliability", "--shape", "central"],
    ["group", "--session-label", "a", "--model", "age", "--permutations", "20"],
]


def write_dataset(root):
    for name, width in WIDTHS.items():
        white, pial = Groove(width, spacing=2.5).surfaces
        x, z, folder = pial.vertices[:, 0], pial.vertices[:, 2], root / f"sub-{name}"
        ball = pial.vertices - pial.vertices.mean(axis=0)
        ball *= 100 / np.linalg.norm(ball, axis=1, keepdims=True)
        surfaces = {"white": white.vertices, "pial": pial.vertices, "sphere.reg": ball}
        (folder / "surf").mkdir(parents=True)
        for side in ("lh", "rh"):
            labels, names = np.where(z > -24, 1 + (x > 0), -1), "unknown precentral postcentral"
            write_annot(folder / f"label/{side}.aparc.annot", labels, names.split())
            for kind, points in surfaces.items():
                path = folder / f"surf/{side}.{kind}"
                nib.freesurfer.write_geometry(path, points, pial.faces, "a phantom")
    rows = "".join(f"sub-{k}\t{20 + 9 * k + k * k}\n" for k in range(1, 6))
    (root / "participants.tsv").write_text(f"participant_id\tage\n{rows}")


def write_norms(folder):
    """An archive, and norms of a simulated cohort's tables with the scores that they give."""
    run(
        folder / "in",
        folder / "zipped",
        *RUNS[0],
        "--archive",
        "--participant-label",
        "4",
        "--no-report",
    )
    root, output = simulate_results(folder / "cohort", 24, spatial=False)
    for path in output.glob("sub-*/anat/*_provenance.json"):
        path.write_text(path.read_text().replace("simulated", bids_sulcal.__version__, 1))
    run(root, output, "group", "--norms", "age + sex", "--no-report")
    shutil.copy(output / "group/norms/norms.npz", folder)
    run(root, output, "group", "--norms-file", folder / "norms.npz", "--no-report")


def write_review(folder):
    """Results with an atlas, a correction, ratings and an exclusion, but not their surfaces."""
    root = simulate_surfaces(folder / "in", 4, labelled=False, hemis="L")
    example = shutil.copytree(root / "sub-sim000", folder / "examples/sub-one")
    sulci = bids_sulcal.load_hemisphere(example, "L").sulci
    (example / "label").mkdir()
    write_label(example / "label/lh.rolandic.label", np.flatnonzero(sulci.labels == 1))
    participant = [root, folder / "out", "participant", "--measures", "sulci", "--no-report"]
    participant += ["--output-spaces", "none", "--sulci-atlas", f"mine={example.parent}"]
    run(*participant)
    folds = read_rows(folder / "out/sub-sim000/anat/sub-sim000_seg-folds_morph.tsv")
    vertex = next(row["vertex"] for row in folds if row["name_1"] == "olfactory")
    corrections, ratings = folder / "corrections.tsv", folder / "ratings.tsv"
    corrections.write_text(f"scan\themi\tvertex\tname\nsub-sim000\tL\t{vertex}\tnone\n")
    ratings.write_text(
        "scan\themi\tname\trating\tnote\n"
        "sub-sim001\t\t\tfail\tmotion; ringing\nsub-sim002\tL\tcentral\tfail\t\n"
    )
    run(*participant, "--sulci-corrections", corrections)
    run(root, folder / "out", "group", "--ratings", ratings, "--exclude", "sim003", "--no-report")
    shutil.rmtree(root)
    shutil.rmtree(example / "surf")
    for path in (folder / "out/atlases").glob("*.npz"):
        path.unlink()  # it holds the example's surface, and is made again for each release


def offer():
    """Every flag with its choices, and every public callable with its parameters."""
    flags = {
        flag: list(action.choices or [])
        for action in build_parser()._actions
        for flag in action.option_strings
    }
    names = {name: getattr(bids_sulcal, name) for name in bids_sulcal.__all__}
    members = vars(bids_sulcal.Hemisphere).items()
    names |= {f"Hemisphere.{name}": own for name, own in members if name[0] != "_"}
    signatures = {
        name: [
            [p.name, p.kind.name, repr(p.default)]
            for p in inspect.signature(own).parameters.values()
        ]
        if callable(own)
        else None
        for name, own in names.items()
    }
    return {"Flags": flags, "Names": signatures, "Runs": RUNS}


def shown_in(manual, offered):
    """The part of what is `offered` that the text of a release's `manual` shows."""

    def shows(word):
        return re.search(rf"(?<![\w-]){re.escape(str(word))}(?![\w-])", manual)

    flags = {
        flag: list(filter(shows, choices))
        for flag, choices in offered["Flags"].items()
        if shows(flag)
    }
    names = {
        name: [own[:2] for own in arguments or () if shows(own[0])]
        for name, arguments in offered["Names"].items()
        if shows(name.rpartition(".")[2])
    }
    needed = {
        name: sum("empty" in own[2] and own[0] != "self" for own in offered["Names"][name] or ())
        for name in names
    }
    return {"Flags": flags, "Names": names, "Needed": needed}


def plain(member):
    return member.replace(mtime=0, uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    write_dataset(folder / "in")
    for words in RUNS:
        run(folder / "in", folder / "out", *words, "--no-report")
    write_norms(folder)
    write_review(folder / "review")
    (folder / "offer.json").write_text(json.dumps(offer()))
    with tarfile.open(sys.argv[2], "w:xz", preset=9) as archive:
        for path in sorted(folder.rglob("*")):
            if path.is_file() and path.suffix != ".log":
                archive.add(path, path.relative_to(folder), filter=plain)
    manual = "".join(page.read_text() for page in (Path("README.md"), *Path("docs").rglob("*.md")))
    Path(sys.argv[2].replace(".tar.xz", ".json")).write_text(json.dumps(shown_in(manual, offer())))
