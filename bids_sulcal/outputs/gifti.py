"""Maps as GIFTI files that Connectome Workbench and FreeSurfer open."""

import base64
import zlib
from typing import Any

import numpy as np
from nibabel.gifti import gifti

from ..mesh.arrays import Floats, Ints
from .colours import label_colour

_STRUCTURES = {"L": "CortexLeft", "R": "CortexRight"}


class _Array(gifti.GiftiDataArray):
    """Compressed at the fastest level: nibabel's takes three times as long, for little gain."""

    def __init__(self, data: np.ndarray, intent: str = "none", meta: Any = None) -> None:
        gifti.GiftiDataArray.__init__(self, data, intent, meta=meta)

    def _to_xml_element(self) -> Any:
        self.data = (data := np.asarray(self.data))[:0]
        element = gifti.GiftiDataArray._to_xml_element(self)
        # Measured values hardly repeat, so looking further back than a run gains nothing.
        packer = zlib.compressobj(1, strategy=zlib.Z_RLE if data.dtype.kind == "f" else 0)
        packed = packer.compress(np.ascontiguousarray(data).tobytes()) + packer.flush()
        element.find("Data").text, self.data = base64.b64encode(packed).decode(), data
        return element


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
        _Array(own.astype(np.float32), meta=gifti.GiftiMetaData(Name=name))
        for name, own in maps.items()
    ]
    meta = gifti.GiftiMetaData(AnatomicalStructurePrimary=_STRUCTURES[hemi])
    return bytes(gifti.GiftiImage(meta=meta, darrays=arrays).to_bytes())


def encode_surface(points: Floats, faces: Ints, hemi: str, shape: str) -> bytes:
    """A ``.surf.gii`` file. `shape` is a GeometricType, such as Spherical."""
    meta = gifti.GiftiMetaData(AnatomicalStructurePrimary=_STRUCTURES[hemi], GeometricType=shape)
    arrays = [
        _Array(points.astype(np.float32), "pointset", meta=meta),
        _Array(faces.astype(np.int32), "triangle"),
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
    array = _Array(data, intent, meta=gifti.GiftiMetaData(Name=name))
    # Workbench looks for the structure in the file's metadata, not the array's.
    meta = gifti.GiftiMetaData(AnatomicalStructurePrimary=_STRUCTURES[hemi])
    return bytes(gifti.GiftiImage(meta=meta, labeltable=table, darrays=[array]).to_bytes())
