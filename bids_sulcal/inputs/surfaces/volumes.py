"""Volumes, placed in the coordinates of a hemisphere's surfaces."""

import math
import struct
from pathlib import Path

import nibabel as nib
import numpy as np
from nibabel.affines import from_matvec
from nibabel.freesurfer.mghformat import MGHImage
from nibabel.spatialimages import SpatialImage

from ...errors import InputError
from ...measures.known import Anatomy
from ...measures.sampling import Volume, points_at
from ...mesh.arrays import Floats
from ...zipped import on_disk
from ..finding.user_maps import UserMap
from ..scans import HemisphereFiles
from .decoders import decode_geometry
from .formats import is_gifti, read_gifti, read_map, read_whole, reading

#: FreeSurfer's surface coordinates take a volume's axes to point left, down and forwards.
_SURFACE_AXES = np.array([[-1, 0, 0], [0, 0, 1], [0, -1, 0]])
#: How the footer begins after `mris_convert --to-scanner`: useRealRAS is 1. nibabel skips that.
_IN_SCANNER = struct.pack(">3i", 2, 1, 20) + b"valid"
_UNKNOWN, _SCANNER = 0, 1  # NIfTI's codes for spaces
_MOST_VOXELS = 10**9
_ALIGN = "Register it to the T1-weighted image that the surfaces were made from."


def is_in_scanner(files: HemisphereFiles) -> bool:
    """Whether the surfaces have the scanner's coordinates, and not FreeSurfer's own."""
    if is_gifti(files.white):
        return _gifti_to_scanner(files.white) is None
    with reading(files.white, "a FreeSurfer surface"):
        return bool(files.to_template) or _IN_SCANNER in read_whole(files.white)


def _gifti_to_scanner(path: Path) -> Floats | None:
    """The way (4, 4) that the header gives; None if the surface has gone it already."""
    with reading(path, "a GIFTI surface"):
        image = read_gifti(path)
        points = image.get_arrays_from_intent("pointset")[0]
        system, keys = points.coordsys, [f"VolGeomC_{axis}" for axis in "RAS"]
        centre = [float(points.meta[key]) for key in keys if key in points.meta]
        # fMRIPrep zeroes the centre when it moves a surface; Workbench signs the file instead.
        if system.dataspace != _UNKNOWN or "Provenance" in image.meta or centre == [0, 0, 0]:
            return None
        if system.xformspace == _SCANNER and not np.allclose(system.xform, np.eye(4)):
            return np.array(system.xform, np.float64).reshape(4, 4)
        if len(centre) < 3:
            return None
        axes = _SURFACE_AXES
        if "VolGeomX_R" in points.meta:
            axes = np.array([[float(points.meta[f"VolGeom{k}_{a}"]) for k in "XYZ"] for a in "RAS"])
        return np.asarray(from_matvec(axes @ _SURFACE_AXES.T, centre), np.float64)


def to_scanner(files: HemisphereFiles) -> Floats:
    """The affine (4, 4) from the surfaces' coordinates to scanner RAS."""
    if is_gifti(files.white):
        return np.eye(4) if (affine := _gifti_to_scanner(files.white)) is None else affine
    if is_in_scanner(files):
        return np.eye(4)
    if files.white.suffix in (".dfs", ".asc"):
        problem = "is in a format that does not say where it lies in the scanner."
        raise InputError(files.white, f"{problem} Convert it to a GIFTI in scanner coordinates.")
    with reading(files.white, "a FreeSurfer surface"):
        geometry = decode_geometry(read_whole(files.white))
    if len(geometry) == 4:
        axes = np.column_stack([geometry[f"{axis}ras"] for axis in "xyz"])
        return np.asarray(from_matvec(axes @ _SURFACE_AXES.T, geometry["cras"]))
    if not files.t1:
        problem = "does not say where it lies in the scanner, and there is no mri/T1.mgz to tell."
        raise InputError(files.white, f"{problem} Copy that from the reconstruction.")
    with reading(files.t1, "a volume"):
        header = MGHImage.from_bytes(read_whole(files.t1)).header
        return np.asarray(header.get_vox2ras() @ np.linalg.inv(header.get_vox2ras_tkr()), float)


def _open_volume(path: Path) -> SpatialImage:
    """Its voxels are not read yet."""
    image = nib.loadsave.load(on_disk(path))
    assert isinstance(image, SpatialImage)
    if math.prod(map(int, image.shape[:3])) > _MOST_VOXELS:
        raise InputError(path, f"has {image.shape}, over the limit of {_MOST_VOXELS:,} voxels.")
    if len(image.shape) < 3 or min(image.shape[:3]) < 2 or np.prod(image.shape[3:]) != 1:
        raise InputError(path, f"has shape {image.shape}. Give one 3D volume.")
    codes = [image.header[f"{f}form_code"] for f in "qs" if f"{f}form_code" in image.header]  # type: ignore[index,operator]
    if codes and not any(codes):
        raise InputError(path, "has no orientation (its qform and sform codes are 0). Set one.")
    return image


def read_grid(path: Path) -> tuple[Floats, tuple[int, ...]]:
    """Give a volume's affine (4, 4) from voxels to scanner RAS, and its shape."""
    with reading(path, "a volume"):
        image = _open_volume(path)
        return np.asarray(image.affine, np.float64), tuple(map(int, image.shape[:3]))


def read_volume(path: Path, files: HemisphereFiles, cortex: Floats) -> Volume:
    """A NIfTI or MGH volume, which must cover the `cortex` points (n, 3)."""
    with reading(path, "a volume"):
        image = _open_volume(path)
        # FreeSurfer's bytes are left as they are, in a quarter of the memory.
        in_bytes = isinstance(image, MGHImage) and image.get_data_dtype() == np.uint8
        values = np.asarray(image.dataobj) if in_bytes else image.get_fdata(dtype=np.float32)
        values = values.reshape(image.shape[:3])
        from_scanner = np.linalg.inv(image.affine)
    volume = Volume(values, from_scanner @ to_scanner(files))
    if outside := np.count_nonzero(~volume.covers(cortex)):
        problem = f"{outside:,} of {len(cortex):,} cortical vertices lie outside it."
        raise InputError(path, f"does not cover {files.white}: {problem} {_ALIGN}")
    return volume


def read_user_map(wanted: UserMap, files: HemisphereFiles, anatomy: Anatomy) -> Floats:
    """The user's map at each vertex (n,); NaN where it has no value, and on the medial wall."""
    path, cortex = files.user_maps[wanted.name], anatomy.cortex
    values = np.full(len(cortex), np.nan)
    if wanted.is_volume:
        points = points_at(anatomy.white, anatomy.pial, wanted.share, wanted.offset)[cortex]
        values[cortex] = read_volume(path, files, points).sample(points)
    else:
        values[cortex] = read_map(path, len(cortex), finite=False)[cortex]
    return values
