"""Maps of both hemispheres as CIFTI files."""

from collections.abc import Mapping

import numpy as np
from nibabel.cifti2 import cifti2_axes as axes
from nibabel.cifti2.cifti2 import Cifti2Image

from ..mesh.arrays import Mask
from .gifti import label_colour
from .names import HEMISPHERES

_STRUCTURES = {"L": "CIFTI_STRUCTURE_CORTEX_LEFT", "R": "CIFTI_STRUCTURE_CORTEX_RIGHT"}


def encode_dense(
    sides: Mapping[str, np.ndarray], cortex: Mapping[str, Mask], title: str, names: dict[int, str]
) -> bytes:
    """A dscalar of each hemisphere's map (t,) within its `cortex` (t,); with `names`, a dlabel.

    A hemisphere that has no map gets NaN, or label 0.
    """
    left, right = (axes.BrainModelAxis.from_mask(cortex[h], _STRUCTURES[h]) for h in HEMISPHERES)
    absent = np.full(len(cortex["L"]), 0 if names else np.nan)
    values = np.concatenate([sides.get(hemi, absent)[cortex[hemi]] for hemi in HEMISPHERES])
    table = {key: (name, (*label_colour(key), float(key > 0))) for key, name in names.items()}
    rows = axes.LabelAxis([title], table) if names else axes.ScalarAxis([title])
    image = Cifti2Image(values.astype(np.float32)[None], (rows, left + right))
    kind = "ConnDenseLabel" if names else "ConnDenseScalar"
    image.nifti_header.set_intent(kind, name=kind)
    return bytes(image.to_bytes())


def decode_dense(content: bytes) -> dict[str, np.ndarray]:
    """Each hemisphere's map (t,), with NaN on the medial wall."""
    image = Cifti2Image.from_bytes(content)
    values, sides = np.asarray(image.dataobj)[0], {}
    structures = image.header.get_axis(1).iter_structures()
    for hemi, (name, part, own) in zip(HEMISPHERES, structures, strict=True):
        sides[hemi] = np.full(own.nvertices[name], np.nan, np.float32)
        sides[hemi][own.vertex] = values[part]
    return sides
