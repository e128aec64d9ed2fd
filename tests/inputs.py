"""Small inputs in the layouts of the tools that make them."""

from functools import cache

import nibabel as nib
import numpy as np

from benchmarks.datasets import write_annot, write_gifti_surface, write_label
from benchmarks.phantoms import Groove
from bids_sulcal.inputs.tables.ids import SESSION, SUBJECT, Labels
from bids_sulcal.inputs.tables.participants import Reading, read_participants

GROOVE = Groove(3, branch=15, spacing=1.5)
GYRI = ["unknown", "precentral", "postcentral", "insula", "cuneus"]


@cache
def mesh():
    """White, pial and faces of a grooved block."""
    white, pial = GROOVE.surfaces
    return white.vertices, pial.vertices, pial.faces


def cortex():
    """All but the underside."""
    return mesh()[1][:, 2] > -24


def gyri():
    """A gyrus on each bank, a flat strip of "insula", and no cuneus."""
    x = mesh()[1][:, 0]
    return np.where(cortex(), np.select([x < -18, x < 0], [3, 1], 2), -1)


def thickness():
    return np.float32(1.9 + mesh()[1][:, 2] / 30).clip(1)


def freesurfer(folder, *, sides=("lh", "rh"), pial="pial", annot="aparc", extras=True):
    """A subject folder; without `extras`, white and pial alone."""
    white, outer, faces = mesh()
    for name in ("surf", "label", "scripts"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for side in sides:
        nib.freesurfer.write_geometry(
            folder / f"surf/{side}.white", white, faces, "made for a test"
        )
        nib.freesurfer.write_geometry(
            folder / f"surf/{side}.{pial}", outer, faces, "made for a test"
        )
        if extras:
            nib.freesurfer.write_morph_data(folder / f"surf/{side}.thickness", thickness())
            write_annot(folder / f"label/{side}.{annot}.annot", gyri(), GYRI)
            write_label(folder / f"label/{side}.cortex.label", np.flatnonzero(cortex()))
    return folder


def giftis(folder, pattern, *, white="white", hemis="LR", shift=0):
    """Surfaces named by `pattern`, which has {hemi} and {kind}."""
    inner, outer, faces = mesh()
    for hemi in hemis:
        for kind, vertices in ((white, inner), ("pial", outer)):
            write_gifti_surface(
                folder / pattern.format(hemi=hemi, kind=kind), vertices + shift, faces
            )
    return folder


def fmriprep(root, prefix, **options):
    folders = [part for part in prefix.split("_") if part[:4] in ("sub-", "ses-")]
    pattern = prefix + "_hemi-{hemi}_{kind}.surf.gii"
    return giftis(root.joinpath(*folders, "anat"), pattern, **options)


def unfetch(path):
    """Leave what DataLad leaves of a file that has not been fetched."""
    path.unlink(missing_ok=True)
    path.symlink_to("../../.git/annex/objects/Xx/Yy/MD5E-s1--0/MD5E-s1--0")


def cut(path, share=0.5):
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])


def read_people(path, known, sessions=(), reading=None, **options):
    """A table's rows by their labels, as in 01_ses-a."""
    labels = Labels(SUBJECT, known), Labels(SESSION, sessions)
    table = read_participants(path, *labels, reading or Reading(), **options)
    return {str(name).removeprefix("sub-"): row for name, row in table.items()}
