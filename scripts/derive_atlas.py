"""``python -m scripts.derive_atlas MAPS FSAVERAGE``: write our atlas of sulci, atlas.npz.

MAPS has folders L and R, with a volume in MNI152 for each of BrainVISA's labels: how many people
have that fold in each voxel. NOTICE says where they come from. FSAVERAGE is FreeSurfer's template
folder, whose Destrieux labels divide the labels that hold several of our sulci.
"""

import argparse
from pathlib import Path

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.special import expit, softmax

from bids_sulcal.inputs.surfaces.formats import read_map, read_parcellation, read_surface
from bids_sulcal.inputs.surfaces.spheres import ATLAS_FILE
from bids_sulcal.measures.sulci.atlas.atlas import SulcalAtlas
from bids_sulcal.measures.sulci.atlas.claims import from_destrieux
from bids_sulcal.measures.sulci.atlas.frame import REFERENCE_FRAME
from bids_sulcal.measures.sulci.atlas.nomenclature import (
    OURS,
    divisions,
    label_names,
    nomenclature,
    sources,
    sulcus_numbers,
)
from bids_sulcal.measures.sulci.atlas.priors import Density, Prior
from bids_sulcal.mesh.arrays import Floats, Ints, Mask
from bids_sulcal.mesh.polylines import principal_curve
from bids_sulcal.outputs.atlas_file import encode_atlas

#: FreeSurfer's matrix from fsaverage's space, MNI305, to MNI152.
_TO_MNI152 = np.array(
    [
        [0.9975, -0.0073, 0.0176, -0.0429],
        [0.0146, 1.0009, -0.0024, 1.5496],
        [-0.0130, -0.0093, 0.9971, 1.1840],
        [0, 0, 0, 1],
    ]
)
#: The people in the maps, and the mm² of bank that a voxel of one's fold stands for.
_PEOPLE, _BANK_AREA = 43, 3.1
#: In mm: the smoothing of the maps, and the scale down to which scans are warped.
_SIGMA, _ALIGNMENT = 1.3, 15.0
#: A sulcus's share of a label falls by e with each so many mm from its floor.
_SOFTNESS = 1.5
#: The share of its label that a sulcus has `beyond` its limits.
_INSIDE = 0.9
#: The medial wall has no label, and so neither has the hippocampal sulcus at its rim. It counts
#: as so many mm², from this many mm off the callosal sulcus.
_WALL_AREA, _CALLOSAL = 4000.0, 10.0
#: Densities under this many mm² a voxel are dropped.
_LEAST = 2e-4


def read_label(maps: Path, name: str, to_maps: Floats) -> Density:
    """The mean of the left and the mirrored right, so that both sides are named alike."""
    points, areas = [], []
    for path in sorted(maps.glob(f"[LR]/{name}_*.nii.gz")):
        image = nib.load(path)
        counts = image.get_fdata().squeeze()
        places = apply_affine(image.affine, np.argwhere(counts))
        places[:, 0] *= 1 if path.parent.name == "L" else -1
        points.append(apply_affine(np.linalg.inv(to_maps), places))
        areas.append(counts[counts != 0] * _BANK_AREA / _PEOPLE / 2)
    return Density.of(np.vstack(points), np.concatenate(areas), _SIGMA)


def read_destrieux(fsaverage: Path) -> tuple[Floats, Ints, Floats, Mask]:
    """Both sides as left ones: pial vertices (n, 3), their sulci, curvature, and medial wall."""
    sides = []
    for side, mirror in (("lh", 1), ("rh", -1)):
        pial = read_surface(fsaverage / f"surf/{side}.pial")[0] * [mirror, 1, 1]
        atlas = read_parcellation(fsaverage / f"label/{side}.aparc.a2009s.annot", len(pial))
        curvature = read_map(fsaverage / f"surf/{side}.curv", len(pial))
        sides.append((pial, from_destrieux(atlas), curvature, ~atlas.cortical().labelled))
    return tuple(map(np.concatenate, zip(*sides, strict=True)))


def fit_to_maps(maps: Path, points: Floats, sulci: Ints) -> Floats:
    """The affine map (4, 4) that lays fsaverage's `points` (n, 3) on the maps of their `sulci`.

    An average surface is smaller than any brain, by up to 8% from side to side.
    """
    densities = {
        k: Density.total([read_label(maps, name, np.eye(4)) for name in sources()[k].brainvisa])
        for k in np.unique(sulci[sulci > 0]).tolist()
    }
    # In these units, a step of any parameter moves the cortex by about a mm.
    units = np.array([[1, 0, 0, 30], [0, 1, 0, 20], [0, 0, 1, -15], [0, 0, 0, 40]]) / 40

    def matrix(parameters: Floats) -> Floats:
        return _TO_MNI152 + np.vstack([parameters.reshape(3, 4) @ units, np.zeros(4)])

    def cost(parameters: Floats) -> float:
        moved = apply_affine(matrix(parameters), points)
        found = [density(moved[sulci == k]) for k, density in densities.items()]
        return -np.log(np.concatenate(found) + 0.02).mean()

    return matrix(minimize(cost, np.zeros(12), method="L-BFGS-B", options={"eps": 0.05}).x)


def divide(label: int, density: Density, floors: dict[int, KDTree]) -> list[Prior]:
    """Share a label among the sulci that it holds, and no sulcus where none reaches."""
    held = {k: own for k, own in sources().items() if label_names()[label] in own.brainvisa}
    points = density.points
    if len(held) > 1 or any(own.reach for own in held.values()):
        leads = {k: -floors[k].query(points)[0] for k in held}
        if all(own.reach for own in held.values()):
            nearest = np.argmax([*leads.values()], axis=0)
            leads[0] = -np.array([own.reach for own in held.values()])[nearest]
        shares = dict(zip(leads, softmax(np.array([*leads.values()]) / _SOFTNESS, 0), strict=True))
    else:
        shares = {next(iter(held), 0): np.ones(len(points))}
    for number, own in held.items():
        if own.beyond:
            inside = expit((points[:, 1:] - own.beyond) / _SOFTNESS).prod(axis=1)
            shares[number], shares[0] = inside * _INSIDE, 1 - inside * _INSIDE
    return [Prior(k, label, _trimmed(density, share)) for k, share in shares.items()]


def _trimmed(density: Density, shares: Floats) -> Density:
    values = density.values * shares.reshape(density.values.shape)
    # Steps of 4% make the file a third of the size.
    rounded = np.exp2(np.round(16 * np.log2(values.clip(_LEAST))) / 16)
    values = np.pad(np.where(values < _LEAST, 0, rounded), 1).astype(np.float32)
    low, high = np.quantile(np.argwhere(values), [0, 1], axis=0).astype(np.int64)
    return Density(density.corner + low - 2, values[tuple(map(slice, low - 1, high + 2))])


def usual_course(density: Density, heading: Floats) -> Floats:
    """The principal curve (c, 3) of a sulcus's densest voxels, in the direction that it runs."""
    values = density.values.ravel().astype(np.float64)
    dense = values > values.max() / 5
    course = principal_curve(density.points[dense], values[dense] ** 2, heading, 8.0)
    return course[:: 1 if (course[-1] - course[0]) @ heading > 0 else -1].round(2)


def derive_atlas(maps: Path, fsaverage: Path) -> SulcalAtlas:
    labels, (pial, sulci, curvature, unlabelled) = label_names(), read_destrieux(fsaverage)
    to_maps = fit_to_maps(maps, pial[::16], sulci[::16])
    floors = {
        k: KDTree(pial[(sulci == k) & (curvature > np.median(curvature[sulci == k]))])
        for k in np.unique(sulci[sulci > 0]).tolist()
    }
    priors = [
        prior
        for label, name in labels.items()
        for prior in divide(label, read_label(maps, name, to_maps), floors)
    ]
    wall = pial[unlabelled & (floors[sulcus_numbers()["callosal"]].query(pial)[0] > _CALLOSAL)]
    rim = Density.of(wall, np.full(len(wall), _WALL_AREA / len(wall)), 2 * _SIGMA)
    priors.append(Prior(0, 0, _trimmed(rim, np.ones(rim.values.size))))
    courses = {
        number: usual_course(
            Density.total([prior.density for prior in priors if prior.sulcus == number]),
            REFERENCE_FRAME.direction(sulcus.runs),
        )
        for number, sulcus in nomenclature().items()
    }
    return SulcalAtlas(OURS, nomenclature(), priors, courses, _ALIGNMENT, divisions(), labels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", type=Path)
    parser.add_argument("fsaverage", type=Path)
    ATLAS_FILE.write_bytes(encode_atlas(derive_atlas(**vars(parser.parse_args()))))


if __name__ == "__main__":
    main()
