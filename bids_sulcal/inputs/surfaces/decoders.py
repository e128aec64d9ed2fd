"""The mesh formats that nibabel lacks, or reads from named files only: from bytes to arrays."""

import re
import struct

import numpy as np

from ...mesh.arrays import Floats
from ...mesh.checks import check_counts

Mesh = tuple[np.ndarray, np.ndarray]
_DFS_ORDERS = {b"DFS_LE": "<", b"DFS_BE": ">"}


def decode_dfs(content: bytes) -> Mesh:
    """Give the vertices (n, 3) and faces (f, 3) of BrainSuite's ``.dfs``."""
    if not (order := _DFS_ORDERS.get(content[:6])):
        raise ValueError("it does not begin with DFS_LE or DFS_BE")
    start, _, _, n_faces, n_vertices = struct.unpack(f"{order}5I", content[12:32])
    check_counts(n_vertices, n_faces)
    faces = np.frombuffer(content, f"{order}i4", 3 * n_faces, start)
    points = np.frombuffer(content, f"{order}f4", 3 * n_vertices, start + faces.nbytes)
    return points.reshape(-1, 3).astype(np.float64), faces.reshape(-1, 3).astype(np.int64)


def decode_mni_object(content: bytes) -> Mesh:
    """Give the same of CIVET's ``.obj``, which is not Wavefront's."""
    *head, rest = content.split(maxsplit=7)
    if head[:1] != [b"P"] or len(head) < 7:
        raise ValueError("it does not begin with P, as the text form does")
    check_counts(n_vertices := int(head[6]))
    numbers = np.array(rest.split(), np.float64)
    n_faces, colouring = numbers[6 * n_vertices : 6 * n_vertices + 2].astype(np.int64)
    colours = (1, n_faces, n_vertices)[colouring]
    ends, corners = np.split(numbers[6 * n_vertices + 2 + 4 * colours :], [n_faces])
    if len(corners) != 3 * n_faces or not np.array_equal(ends, 3 * np.arange(1, n_faces + 1)):
        raise ValueError("it is cut short, or has faces other than triangles")
    return numbers[: 3 * n_vertices].reshape(-1, 3), corners.reshape(-1, 3).astype(np.int64)


def decode_ascii_surface(content: bytes) -> Mesh:
    """Give the same of FreeSurfer's ``.asc``, which older versions of SUMA write."""
    _, counts, rest = content.split(b"\n", 2)
    n_vertices, n_faces = map(int, counts.split())
    check_counts(n_vertices, n_faces)
    rows = np.array(rest.split(), np.float64).reshape(n_vertices + n_faces, 4)[:, :3]
    return rows[:n_vertices], rows[n_vertices:].astype(np.int64)


def decode_mni_transform(text: str) -> Floats:
    """Give the affine (4, 4) of an ``.xfm``: its linear transforms, one after the other."""
    affine = np.eye(4)
    parts = re.sub("%.*", "", text).split("Transform_Type")[1:]
    for part in parts:
        if not (match := re.search(r"Linear_Transform\s*=([^;]*);", part)):
            raise ValueError("it has a transform that is not linear")
        numbers = np.vstack([np.array(match[1].split(), np.float64).reshape(3, 4), [0, 0, 0, 1]])
        affine = (
            np.linalg.inv(numbers) if re.search(r"Invert_Flag\s*=\s*True", part) else numbers
        ) @ affine
    if not parts or not 1e-3 < np.linalg.det(affine) < 1e3:
        raise ValueError("it has no linear transform that a brain could have")
    return affine


def decode_geometry(content: bytes) -> dict[str, Floats]:
    """Give ``xras``, ``yras``, ``zras`` and ``cras`` (3,) of a FreeSurfer surface, if valid."""
    start = content.rfind(struct.pack(">i", 20) + b"valid = 1")
    lines = re.findall(rb"\n([xyzc]ras) *= *(.*)", content[start:]) if start >= 0 else []
    return {key.decode(): np.array(text.split(), np.float64) for key, text in lines[:4]}
