"""Named sulci, spans and thickness."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

import nibabel as nib
import numpy as np

from bids_sulcal.measures.sulci.atlas.nomenclature import PRIMARY
from bids_sulcal.mesh.polylines import length

from .compare import percent_change
from .datasets import DATA, InMemory, Results, run
from .figures import Figure
from .on_brains import RECONS, brain, same_rays
from .on_profiles import write_mirrored
from .phantoms import FUNDUS_END, THICKNESS, Groove, write_groove

#: Mean width of those in the thesis's table 4.1, left then right, in mm.
THESIS = ((1.18, 0.95, 0.94, 0.95, 0.80), (1.18, 0.93, 0.94, 0.94, 0.89))
GROOVES = {
    "straight": Groove(3, noise=0.03),
    "curved": Groove(5, "curved", seed=1),
    "interrupted": Groove(3, depth=8, length=36, twin=(0, 20), noise=0.03, seed=2),
    "paired": Groove(4, twin=(6, 0), noise=0.03, seed=3),
}


def groove_errors(groove, results, name="central"):
    """Errors in % of the central sulcus's row; gyral span only where there is a gyrus."""
    (floor,) = groove.floors(FUNDUS_END)
    fundus, ridge = length(floor), length(floor * [1, 1, 0])
    if groove.twin[1]:
        gap = 2 * (groove.twin[1] - floor[-1, 1])
        fundus, ridge = 2 * fundus + gap, 2 * ridge + gap
    truth = {
        "length": (fundus + ridge) / 2,
        "sulcal_depth_mean": -floor[:, 2].mean() - groove.hull_sag,
        "sulcal_span_mean": groove.width,
        "thickness_mean": THICKNESS,
    }
    row = results.table("L", "sulci")[name]
    errors = {key: 100 * abs(float(row[key]) / value - 1) for key, value in truth.items()}
    if groove.twin[0]:
        span = float(results.table("L", "desikan")["precentral"]["gyral_span_mean"])
        true_span = 2 * groove.twin[0] - groove.width - 2 * THICKNESS
        errors["gyral_span_mean"] = 100 * abs(span / true_span - 1)
    return errors


def phantoms():
    with tempfile.TemporaryDirectory() as scratch:
        root, output = Path(scratch, "in"), Path(scratch, "out")
        for name, groove in GROOVES.items():
            write_groove(root / name, groove)
        write_groove(root / "longer", GROOVES["straight"], lambda points: points * [1, 1.1, 1])
        run(root, output, "participant", "--no-report")
        errors = [groove_errors(g, Results(output, f"sub-{name}")) for name, g in GROOVES.items()]
        pieces = Results(output, "sub-interrupted").table("L", "sulci")["central"]["n_pieces"]
        plain, longer = (
            float(Results(output, f"sub-{name}").table("L", "sulci")["central"]["length"])
            for name in ("straight", "longer")
        )
    for column in errors[-1]:
        yield Figure(
            f"Error in `{column}` (%)", [e[column] for e in errors if column in e], "<= 5", 1
        )
    yield Figure("Pieces of the interrupted groove, less 2", [abs(int(pieces) - 2)], "<= 0", 0)
    growth = [100 * (longer / plain - 1)]
    yield Figure("A groove lengthened by 10% reads longer by (%)", growth, ">= 8, <= 12", 1)


@contextmanager
def measured_brains():
    """Results for ecog (with its atlases, with none, and mirrored) and for oasis."""
    source = DATA / "freesurfer"
    with tempfile.TemporaryDirectory() as scratch:
        root, output = Path(scratch, "in"), Path(scratch, "out")
        (root / "sub-sphere").mkdir(parents=True)
        (root / "sub-sphere/surf").symlink_to(source.resolve() / "sub-ecog/surf")
        for scan in ("sub-ecog", "fsaverage"):
            (root / scan).symlink_to(source.resolve() / scan)
        write_mirrored(root / "sub-mirrored")
        maps = "--map", "inside=mri/brain.mgz@-1mm", "outside=mri/brain.mgz@1mm"
        spaces = "--output-spaces", "fsaverage5", "fsaverage"
        run(
            root,
            output,
            "participant",
            "--no-report",
            "--participant-label",
            "ecog",
            *maps,
            *spaces,
        )
        rest = "--no-report", "--output-spaces", "none", "--participant-label"
        run(root, output, "participant", *rest, "mirrored", "--measures", "profiles")
        run(root, output, "participant", *rest, "sphere", "--measures", "sulci")
        written = {s: Results(output, s) for s in ("sub-ecog", "sub-sphere", "sub-mirrored")}
        yield written | {s: InMemory({hemi: brain(s, hemi) for hemi in "LR"}) for s in RECONS}


def _span_changes(results, hemi):
    """In %, of each primary sulcus's span, and of its gap along the very same rays."""
    first = brain(RECONS[0], hemi)
    numbers = {name: number for number, name in first.sulci.names.items()}
    for name in PRIMARY:
        rows = [results[scan].table(hemi, "sulci")[name] for scan in RECONS]
        spans = percent_change(*(float(row["sulcal_span_mean"]) for row in rows))
        own = first.sulci.labels == numbers[name]
        yield spans, same_rays(hemi, own & first.spans.sulcal.measured)


def figures_of(results):
    def found(*scans):
        tables = [results[scan].table(hemi, "sulci") for scan in scans for hemi in "LR"]
        return [sum(row["length"] != "n/a" for row in table.values()) for table in tables]

    def primary(scan, hemi, column):
        return np.array(
            [float(results[scan].table(hemi, "sulci")[name][column]) for name in PRIMARY]
        )

    counts = found("sub-ecog", "sub-sphere", *RECONS)
    title = "Sulci named (L, R of ecog; of ecog with a sphere and no atlas; of oasis, twice)"
    yield Figure(title, counts, ">= 28", 0)

    spans, rays = np.median([list(_span_changes(results, hemi)) for hemi in "LR"], axis=1).T
    yield Figure("Two reconstructions: median change in primary span (%; L, R)", spans, "", 1)
    yield Figure("In the gap along the very same rays (%)", rays, "", 1)
    yield Figure("The first less the second", spans - rays, "<= 2.5", 1)

    r, coverage = [], []
    for scan in RECONS:
        for hemi in "LR":
            theirs = nib.freesurfer.read_morph_data(
                DATA / f"freesurfer/{scan}/surf/{hemi.lower()}h.thickness"
            )
            own = brain(scan, hemi)
            r.append(np.corrcoef(own.thickness.values[own.cortex], theirs[own.cortex])[0, 1])
            coverage.append(results[scan].table(hemi, "hemisphere")["cortex"])
    yield Figure("Thickness against FreeSurfer's, r (oasis)", r, ">= 0.8")
    for column in ("thickness_coverage", "sulcal_span_coverage", "gyral_span_coverage"):
        yield Figure(f"`{column}` (oasis)", [float(row[column]) for row in coverage], "", 2)

    for hemi, published in zip("LR", THESIS, strict=True):
        yield Figure(f"Width of the primary sulci, {hemi}: thesis (mm)", published, "", 2)
        for scan in ("sub-ecog", RECONS[0]):
            yield Figure(f"The same, {scan[4:]}", primary(scan, hemi, "width_mean"), "", 2)
