"""Maps as GIFTI files that Connectome Workbench and FreeSurfer open."""

from typing import Any

import numpy as np
from nibabel.gifti import gifti

from ..mesh.arrays import Floats, Ints
from .colours import label_colour

_STRUCTURES = {"L": "CortexLeft", "R": "CortexRight"}


def _array(data: np.ndarray, intent: str = "none", meta: Any = None) -> gifti.GiftiDataArray:
    """Measured values hardly repeat, so compressing them would take long and gain a tenth."""
    is_dense = data.dtype.kind == "f" and np.count_nonzero(data) > data.size / 2
    return gifti.GiftiDataArray(data, intent, encoding="B64BIN" if is_dense else "B64GZ", meta=meta)


def encode_shape(values: Floats, hemi: str, name: str) -> bytes:
    """A ``.shape.gii`` file of `values` (n,)."""
    return _encode(values.astype(np.float32), "shape", hemi, name, gifti.GiftiLabelTable())


def encode_labels(labels: Ints, hemi: str, name: str, names: dict[int, str]) -> bytes:
    """A ``.label.gii`` file of `labels` (n,); label 0 is transparent."""
    table = gifti.GiftiLabelTable()
    for key, text in names.items():
        label = gifti.GiftiLabel(key, *label_colour(key), float(key > 0))
        label.label = text  # type: ignore[attr-defined]
        table.labels.append(label)
    return _encode(labels.astype(np.int32), "label", hemi, name, table)


def encode_arrays(maps: dict[str, np.ndarray], hemi: str) -> bytes:
    """A ``.func.gii`` file of several named `maps` (n,)."""
    arrays = [
        _array(values.astype(np.float32), meta=gifti.GiftiMetaData(Name=name))
        for name, values in maps.items()
    ]
    meta = gifti.GiftiMetaData(AnatomicalStructurePrimary=_STRUCTURES[hemi])
    return bytes(gifti.GiftiImage(meta=meta, darrays=arrays).to_bytes())


def encode_surface(points: Floats, faces: Ints, hemi: str, shape: str) -> bytes:
    """A ``.surf.gii`` file. `shape` is a GeometricType, such as Spherical."""
    meta = gifti.GiftiMetaData(AnatomicalStructurePrimary=_STRUCTURES[hemi], GeometricType=shape)
    arrays = [
        _array(points.astype(np.float32), "pointset", meta=meta),
        _array(faces.astype(np.int32), "triangle"),
    ]
    return bytes(gifti.GiftiImage(darrays=arrays).to_bytes())


def decode_map(content: bytes) -> np.ndarray:
    """The values (n,) of either kind of file."""
    return np.asarray(gifti.GiftiImage.from_bytes(content).darrays[0].data)


def decode_labels(content: bytes) -> tuple[Ints, dict[int, str]]:
    """The labels (n,) of a ``.label.gii`` file, and their names."""
    image = gifti.GiftiImage.from_bytes(content)
    return np.asarray(image.darrays[0].data, np.int64), image.labeltable.get_labels_as_dict()


def _encode(
    data: np.ndarray, intent: str, hemi: str, name: str, table: gifti.GiftiLabelTable
) -> bytes:
    array = _array(data, intent, meta=gifti.GiftiMetaData(Name=name))
    # Workbench looks for the structure in the file's metadata, not the array's.
    meta = gifti.GiftiMetaData(AnatomicalStructurePrimary=_STRUCTURES[hemi])
    return bytes(gifti.GiftiImage(meta=meta, labeltable=table, darrays=[array]).to_bytes())
