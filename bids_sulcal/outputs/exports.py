"""Maps and curves in the native formats of Freeview, 3D Slicer, ParaView and Blender."""

import struct
from collections.abc import Iterable

import numpy as np
from nibabel.affines import apply_affine
from nibabel.freesurfer.mghformat import MGHImage

from ..measures.sulci.measuring.medial import MedialSheet
from ..mesh.arrays import Floats, Ints, Mask
from .catalogue import SHEETS
from .colours import label_colour


def encode_overlay(values: Floats) -> bytes:
    """An ``.mgh`` file of `values` (n,)."""
    return bytes(MGHImage(np.float32(values).reshape(-1, 1, 1), np.eye(4)).to_bytes())


def encode_annot(labels: Ints, names: dict[int, str]) -> bytes:
    """An ``.annot`` file of `labels` (n,). nibabel writes these to named files only."""

    def text(content: str) -> bytes:
        encoded = content.encode() + b"\0"
        return struct.pack(">i", len(encoded)) + encoded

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
    lines = _vtk_points("Fundi and crowns", np.vstack([np.empty((0, 3)), *curves]))
    lines += [f"LINES {len(curves)} {len(curves) + starts[-1]}"]
    lines += [
        " ".join(map(str, [n, *range(k, k + n)])) for k, n in zip(starts, sizes, strict=False)
    ]
    lines += [f"CELL_DATA {len(curves)}", f"FIELD labels {len(labels)}"]
    for name, values in labels.items():
        lines += [f"{name} 1 {len(values)} int", *map(str, values)]
    return "\n".join([*lines, ""]).encode()


def encode_sheets(
    sheets: Iterable[MedialSheet], to_scanner: Floats, offset: int
) -> dict[str, bytes]:
    """A ``.glb`` with an object for each sheet, and a ``.vtk`` of all, in scanner RAS."""
    import trimesh

    scene, parts = trimesh.Scene(), list[tuple[Floats, Ints]]()
    for sheet in sheets:
        points = apply_affine(to_scanner, sheet.points)
        # glTF has y upwards, and Blender turns that back.
        mesh = trimesh.Trimesh(points[:, [0, 2, 1]] * [1, 1, -1], sheet.faces, process=False)
        mesh.visual.vertex_colors = np.uint8(255 * np.array(label_colour(sheet.number)))
        mesh.vertex_attributes |= {
            "_DEPTH": np.float32(sheet.depth),
            "_WIDTH": np.float32(sheet.width),
        }
        scene.add_geometry(mesh, sheet.name, sheet.name)
        first = sum(len(earlier) for earlier, _ in parts)
        values = sheet.depth, sheet.width, np.full(len(points), sheet.number + offset)
        parts.append((np.column_stack([points, *values]), sheet.faces + first))
    rows, faces = map(np.concatenate, zip(*parts, strict=True))
    lines = _vtk_points("Medial sheets", rows[:, :3])
    lines += [
        f"POLYGONS {len(faces)} {4 * len(faces)}",
        *(f"3 {a} {b} {c}" for a, b, c in faces.tolist()),
    ]
    lines += [f"POINT_DATA {len(rows)}", "FIELD maps 3"]
    for name, cells in zip(("depth", "width", "index"), rows[:, 3:].T.tolist(), strict=True):
        lines += [f"{name} 1 {len(cells)} float", *(f"{value:.6g}" for value in cells)]
    (ending,) = SHEETS
    vtk = "\n".join([*lines, ""]).encode()
    return {ending: scene.export(file_type="glb"), ending.replace(".glb", ".vtk"): vtk}


def _vtk_points(title: str, points: Floats) -> list[str]:
    # Without SPACE=RAS in the title, Slicer takes coordinates for LPS.
    lines = ["# vtk DataFile Version 3.0", f"{title}. SPACE=RAS", "ASCII", "DATASET POLYDATA"]
    lines += [f"POINTS {len(points)} float"]
    return lines + [f"{x:.4f} {y:.4f} {z:.4f}" for x, y, z in points.tolist()]
