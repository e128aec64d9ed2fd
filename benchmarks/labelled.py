"""Every real hemisphere, written out as FreeSurfer would, changed or not."""

import nibabel as nib
import numpy as np
from scipy.spatial.transform import Rotation

from bids_sulcal.inputs.surfaces.formats import read_parcellation, read_surface
from bids_sulcal.measures.parcellation import Parcellation
from bids_sulcal.mesh.surface import Surface

from .datasets import DATA, write_annot
from .perturbations import resampled, shaken, subdivided

_HCP = "more/hcp32k/100610/MNINonLinear/fsaverage_LR32k/100610.{H}."
_SMRIPREP = "more/smriprep_labels/derivatives/"
_BOTH = ("aparc.a2009s", "aparc")


def _freesurfer(folder, pial="pial", atlases=_BOTH):
    labels = {
        name.removesuffix(".mapped"): f"{folder}/label/{{h}}h.{name}.annot" for name in atlases
    }
    return f"{folder}/surf/{{h}}h.white", f"{folder}/surf/{{h}}h.{pial}", labels


#: White, pial and atlases of each scan; {H} stands for L or R, and {h} for l or r.
PEOPLE = {
    "ecog": _freesurfer("freesurfer/sub-ecog"),
    **{
        name: _freesurfer(f"freesurfer/sub-oasis_ses-{name}", "pial.T1", ["aparc.DKTatlas.mapped"])
        for name in ("recon1", "recon2")
    },
    "hcp": (
        *(f"{_HCP}{kind}.32k_fs_LR.surf.gii" for kind in ("white", "pial")),
        {name: f"{_HCP}{name}.32k_fs_LR.label.gii" for name in _BOTH},
    ),
    "lgi": _freesurfer("more/lgi/sub-lgi"),
    "smriprep": (
        *(
            f"{_SMRIPREP}smriprep/sub-031624/anat/sub-031624_hemi-{{H}}_{kind}.surf.gii"
            for kind in ("smoothwm", "pial")
        ),
        _freesurfer(f"{_SMRIPREP}freesurfer/sub-031624")[2],
    ),
}


def _giftis(folder, subject, white="white"):
    stem = f"{folder}/sub-{subject}/anat/sub-{subject}_hemi-{{H}}_"
    return f"{stem}{white}.surf.gii", f"{stem}pial.surf.gii", {}


#: The same of those that have no atlas.
BARE = {
    "S1": _giftis("fmriprep", "S1"),
    "aomic": _giftis("more/aomic", "0001", "smoothwm"),
    **{f"adult{k}": _giftis("more/adults", f"0{k}") for k in (1, 2, 3)},
    "mdtb": _giftis("more/adults", "mdtb02"),
    "neonate": _giftis("more/neonate", "week40"),
}


def hemispheres(person):
    return [hemi for hemi in "LR" if _path((PEOPLE | BARE)[person][0], hemi).exists()]


def _path(pattern, hemi):
    return DATA / pattern.format(H=hemi, h=hemi.lower())


def sphere_of(person, hemi):
    """FreeSurfer's registration, which only some have."""
    return _path(PEOPLE[person][0], hemi).with_name(f"{hemi.lower()}h.sphere.reg")


def read_labelled(person, hemi):
    """White and pial, and the atlases by the names that FreeSurfer gives their files."""
    *surfaces, patterns = (PEOPLE | BARE)[person]
    white, pial = (Surface(*read_surface(_path(pattern, hemi))) for pattern in surfaces)
    atlases = {}
    for name, pattern in patterns.items():
        atlas = read_parcellation(_path(pattern, hemi), len(pial))
        names = {key: text.removeprefix(f"{hemi}_") for key, text in atlas.names.items()}
        atlases[name] = Parcellation(atlas.labels, names).cortical()
    return white, pial, atlases


def write_changed(folder, person, hemi, change):
    """With a `change`: plain, shaken<seed>, subdivided, resampled, enlarged, turned, or gyri alone.

    Led by ``bare``, it has no atlas either.
    """
    white, pial, atlases = read_labelled(person, hemi)
    old = np.arange(len(pial))
    if change.startswith("bare"):
        atlases, change = {}, change.removeprefix("bare")
    if change == "turned":
        turn = Rotation.random(random_state=len(pial)).as_matrix()
        white, pial = (Surface(own.vertices @ turn + 20, own.topology) for own in (white, pial))
    elif change.startswith("shaken"):
        random = np.random.default_rng(int(change.removeprefix("shaken")))
        white, pial = (Surface(shaken(own, random), own.topology) for own in (white, pial))
    elif change in ("subdivided", "resampled"):
        white, pial, old = (subdivided if change == "subdivided" else resampled)(white, pial)
    elif change == "enlarged":
        white, pial = (Surface(1.1 * own.vertices, own.topology) for own in (white, pial))
    elif change == "gyri":
        atlases.pop("aparc.a2009s", None)
    side = f"{hemi.lower()}h"
    (folder / "surf").mkdir(parents=True, exist_ok=True)
    for name, own in (("white", white), ("pial", pial)):
        nib.freesurfer.write_geometry(folder / f"surf/{side}.{name}", own.vertices, own.faces)
    for name, atlas in atlases.items():
        labels = np.select(
            [atlas.labels == key for key in atlas.names], range(1, 1 + len(atlas.names))
        )
        names = ["unknown", *atlas.names.values()]
        write_annot(folder / f"label/{side}.{name}.annot", labels[old], names)
