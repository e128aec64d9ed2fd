"""Maps of both hemispheres as CIFTI files."""

from collections.abc import Mapping
from functools import lru_cache
from io import BytesIO
from typing import Any

import numpy as np
from nibabel.cifti2 import cifti2
from nibabel.cifti2 import cifti2_axes as axes
from nibabel.nifti2 import Nifti2Header

from ..mesh.arrays import Ints, Mask
from .colours import label_colour
from .names import HEMISPHERES

_STRUCTURES = "CIFTI_STRUCTURE_CORTEX_LEFT", "CIFTI_STRUCTURE_CORTEX_RIGHT"


def encode_dense(
    sides: Mapping[str, np.ndarray], cortex: Mapping[str, Mask], title: str, names: dict[int, str]
) -> bytes:
    """A dscalar of each hemisphere's map (t,) within its `cortex` (t,); with `names`, a dlabel.

    A hemisphere that has no map gets NaN, or label 0.
    """
    absent = np.full(len(cortex["L"]), 0 if names else np.nan)
    values = np.concatenate([sides.get(hemi, absent)[cortex[hemi]] for hemi in HEMISPHERES])
    table = {key: (name, (*label_colour(key), float(key > 0))) for key, name in names.items()}
    rows: Any = axes.LabelAxis([title], table) if names else axes.ScalarAxis([title])
    places = _grayordinates(*(cortex[hemi].tobytes() for hemi in HEMISPHERES))
    image = cifti2.Cifti2Image(values.astype(np.float32)[None], (rows, places))
    kind = "ConnDenseLabel" if names else "ConnDenseScalar"
    image.nifti_header.set_intent(kind, name=kind)
    return bytes(image.to_bytes())


def decode_dense(content: bytes) -> dict[str, np.ndarray]:
    """Each hemisphere's map (t,), with NaN on the medial wall."""
    header = Nifti2Header(content[: Nifti2Header.sizeof_hdr])
    places = _places(content[: header.get_data_offset()])
    values, sides = header.data_from_fileobj(BytesIO(content))[0, 0, 0, 0, 0], {}
    for hemi, (size, vertices, part) in zip(HEMISPHERES, places, strict=True):
        sides[hemi] = np.full(size, np.nan, np.float32)
        sides[hemi][vertices] = values[part]
    return sides


@lru_cache(maxsize=2)
def _grayordinates(*masks: bytes) -> axes.BrainModelAxis:
    left, right = (
        axes.BrainModelAxis.from_mask(np.frombuffer(mask, np.bool_), structure)
        for mask, structure in zip(masks, _STRUCTURES, strict=True)
    )
    both: axes.BrainModelAxis = left + right
    return both


@lru_cache(maxsize=16)
def _places(headers: bytes) -> list[tuple[int, Ints, slice]]:
    """For each hemisphere: its size, the vertices that have values, and where those are.

    A study's files share their headers, which take far longer to parse than their values.
    """
    mapping = cifti2.Cifti2Image.from_bytes(headers).header.get_index_map(1)
    return [
        (
            model.surface_number_of_vertices,
            np.array(model.vertex_indices),
            slice(model.index_offset, model.index_offset + model.index_count),
        )
        for model in mapping.brain_models
    ]
