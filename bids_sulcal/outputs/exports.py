"""Maps and curves in the native formats of Freeview, 3D Slicer and ParaView."""

import struct

import numpy as np
from nibabel.freesurfer.mghformat import MGHImage

from ..mesh.arrays import Floats, Ints, Mask
from .gifti import label_colour


def encode_overlay(values: Floats) -> bytes:
    """An ``.mgh`` file of `values` (n,)."""
    return bytes(MGHImage(np.float32(values).reshape(-1, 1, 1), np.eye(4)).to_bytes())


def encode_annot(labels: Ints, names: dict[int, str]) -> bytes:
    """An ``.annot`` file of `labels` (n,). nibabel writes these to named files only."""

    def text(content: str) -> bytes:
        return struct.pack(">i", len(content) + 1) + content.encode() + b"\0"

    codes = np.zeros(max(names) + 1, np.int64)
    table = b""
    for place, (key, name) in enumerate(names.items()):
        red, green, blue = (round(255 * part) for part in label_colour(key))
        codes[key] = red + (green << 8) + (blue << 16)
        table += struct.pack(">i", place) + text(name) + struct.pack(">4i", red, green, blue, 0)
    pairs = np.column_stack([np.arange(len(labels)), codes[labels.astype(np.int64)]])
    # A colour table follows (1), in the second version of its format (-2).
    header = struct.pack(">3i", 1, -2, len(names)) + text("none") + struct.pack(">i", len(names))
    return struct.pack(">i", len(labels)) + pairs.astype(">i4").tobytes() + header + table


def encode_label(mask: Mask, points: Floats, in_scanner: bool) -> bytes:
    """A ``.label`` file of the vertices in `mask` (n,), which lie at `points` (n, 3)."""
    members = np.flatnonzero(mask).tolist()
    rows = ["{} {:.3f} {:.3f} {:.3f} 0.0".format(v, *points[v]) for v in members]
    header = f"#!ascii label , vox2ras={'scanner' if in_scanner else 'TkReg'}"
    return "\n".join([header, str(len(rows)), *rows, ""]).encode()


def encode_polylines(curves: list[Floats], labels: dict[str, list[int]]) -> bytes:
    """A legacy ``.vtk`` file of `curves`, each (p, 3) in RAS, with `labels` for each."""
    sizes = [len(curve) for curve in curves]
    starts = np.cumsum([0, *sizes]).tolist()
    # Without SPACE=RAS in the title, Slicer takes coordinates for LPS.
    lines = ["# vtk DataFile Version 3.0", "Fundi and crowns. SPACE=RAS", "ASCII"]
    lines += ["DATASET POLYDATA", f"POINTS {starts[-1]} float"]
    lines += [f"{x:.4f} {y:.4f} {z:.4f}" for curve in curves for x, y, z in curve.tolist()]
    lines += [f"LINES {len(curves)} {len(curves) + starts[-1]}"]
    lines += [
        " ".join(map(str, [n, *range(k, k + n)])) for k, n in zip(starts, sizes, strict=False)
    ]
    lines += [f"CELL_DATA {len(curves)}", f"FIELD labels {len(labels)}"]
    for name, values in labels.items():
        lines += [f"{name} 1 {len(values)} int", *map(str, values)]
    return "\n".join([*lines, ""]).encode()
