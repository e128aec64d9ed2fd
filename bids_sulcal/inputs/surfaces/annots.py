"""FreeSurfer's annot format. nibabel loses the names' places where a colour table has gaps."""

import struct
from io import BytesIO

import numpy as np

from ...measures.parcellation import Parcellation, side_of


def decode_annot(content: bytes, hemi: str = "L") -> Parcellation:
    """Regions numbered as the colour table has them; -1 for a colour that it lacks.

    Where a table gives both sides' regions one colour, that is the region of this `hemi`.
    """
    file = BytesIO(content)

    def number() -> int:
        return int(struct.unpack(">i", file.read(4))[0])

    def text() -> str:
        raw = file.read(max(number(), 0)).split(b"\0")[0]
        try:
            return raw.decode()
        except UnicodeDecodeError:
            return raw.decode("latin-1")

    count = number()
    vertices, listed = np.frombuffer(file.read(8 * count), ">i4").reshape(count, 2).T
    if count and not 0 <= vertices.min() <= vertices.max() < count:
        raise ValueError("it lists a vertex that it does not have")
    colours = np.zeros(count, np.int64)
    colours[vertices] = listed
    if number() != 1:
        raise ValueError("it has no colour table")
    # The first version begins with the number of entries; the second with -2, and numbers them.
    entries = number()
    numbered = entries < 0
    if numbered and entries != -2:
        raise ValueError(f"its colour table is of version {-entries}")
    if numbered:
        number(), text()
        entries = number()
    else:
        text()
    names, keys = {}, dict[int, int]()
    for place in range(entries):
        key = number() if numbered else place
        names[key] = text()
        red, green, blue, _ = struct.unpack(">4i", file.read(16))
        first = keys.setdefault(colour := red + (green << 8) + (blue << 16), key)
        if side_of(names[key]) == hemi != side_of(names[first]):
            keys[colour] = key
    distinct, inverse = np.unique(colours, return_inverse=True)
    # Black stands for no label.
    labels = np.array([keys.get(code, -1) if code else -1 for code in distinct.tolist()])
    return Parcellation(labels[inverse], names)
