"""The volumes of ``--export nifti``, for one hemisphere."""

from collections.abc import Mapping

import numpy as np
from nibabel.affines import apply_affine

from ..inputs.scans import HemisphereFiles
from ..inputs.surfaces.reconstruction import read_optional
from ..inputs.surfaces.volumes import read_grid, to_scanner
from ..measures.declaration import RIGHT_OFFSET
from ..measures.depth import TRAVEL_DEPTH, DepthParameters
from ..measures.lines.curves import KINDS
from ..measures.parcellation import Parcellation
from ..measures.sulci.atlas.nomenclature import OURS
from ..measures.voxels import Labelled, Voxeliser
from ..measures.width import WidthParameters
from ..measures.width.fluid import banks_below
from ..mesh.arrays import Ints
from ..mesh.hull import closing
from ..mesh.voxels import along_curves
from ..outputs.catalogue import FLUID_VOLUME, LINES_VOLUME
from ..outputs.nifti import Grid, Volumes, VoxelLabels
from ..report.findings import Findings

#: The fluid before a vertex is a sulcus's from this membership on.
_MEMBER = 0.5


def find_volumes(
    found: Findings,
    files: HemisphereFiles,
    atlases: Mapping[str, Parcellation],
    warnings: list[str],
) -> Volumes:
    """Lay what was `found`, and the user's among the `atlases`, on the grid of the scan's T1."""
    cost = "the volumes are in the surfaces' own coordinates"
    affine = read_optional(lambda _: to_scanner(files), files.white, cost, warnings)
    if affine is None:
        grid, affine = Grid(np.eye(4), None, is_in_scanner=False), np.eye(4)
    else:
        of_t1 = read_optional(read_grid, files.t1, "the volumes are on a grid of 1 mm", warnings)
        grid = Grid(*of_t1) if of_t1 else Grid(np.eye(4), None)
    to_voxels = np.linalg.inv(grid.affine) @ affine
    voxeliser, offset = (
        Voxeliser(found.white, found.pial, to_voxels),
        RIGHT_OFFSET if found.hemi == "R" else 0,
    )

    def numbered(labelled: Labelled, regions: Parcellation) -> VoxelLabels:
        # In a volume 0 is the background, though an atlas may number a region so.
        indices = [key + offset or max(regions.names) + 1 for key in regions.names]
        names = zip(indices, regions.names.values(), strict=True)
        rows = [{"index": index, "name": name, "hemi": found.hemi} for index, name in names]
        return VoxelLabels(labelled[0], np.array([0, *indices])[labelled[1]], rows)

    named = found.named()
    regions = {seg: sulci_set.sulci for seg, sulci_set in named.items()}
    regions |= {seg: atlases[seg] for seg in files.user_atlases if seg in atlases}
    volumes = {
        seg: numbered(voxeliser.cortex(np.where(found.cortex, _places(region), 0)), region)
        for seg, region in regions.items()
    }
    if (sulci := named.get(OURS)) and found.has("width"):
        depth = np.asarray(found.maps("depth")[TRAVEL_DEPTH], np.float64)
        banks = banks_below(found.pial, depth, found.parameters[WidthParameters].min_depth)
        labels = np.where(sulci.membership >= _MEMBER, _places(sulci.sulci), 0)[banks]
        hull = closing(found.pial, found.parameters[DepthParameters].hull_radius)
        volumes[FLUID_VOLUME] = numbered(voxeliser.fluid(labels, hull), sulci.sulci)
    curves = [(kind, apply_affine(to_voxels, points)) for kind, _, points in found.curves()]
    passed = [
        along_curves([points for curve_kind, points in curves if curve_kind == kind])
        for kind in KINDS
    ]
    volumes[LINES_VOLUME] = VoxelLabels(
        np.concatenate(passed),
        np.repeat([1, 2], [len(voxels) for voxels in passed]),
        [{"index": number, "name": kind} for number, kind in enumerate(KINDS, 1)],
    )
    return Volumes(grid, volumes)


def _places(regions: Parcellation) -> Ints:
    """The place (n,) of each vertex's region among the names, from 1; 0 for none."""
    places = {key: place for place, key in enumerate(regions.names, 1)}
    keys, inverse = np.unique(regions.labels, return_inverse=True)
    return np.array([places.get(key, 0) for key in keys.tolist()], np.int64)[inverse]
