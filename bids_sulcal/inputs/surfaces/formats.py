"""Reading surfaces, maps and labels, whatever state they are in."""

import gzip
import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.parsers import expat

import numpy as np
from nibabel.cifti2.cifti2 import Cifti2Image
from nibabel.freesurfer.mghformat import MGHImage
from nibabel.gifti.gifti import GiftiImage
from nibabel.gifti.parse_gifti_fast import GiftiImageParser

from ...errors import InputError
from ...folders import size_and_times
from ...measures.parcellation import Parcellation
from ...mesh.arrays import Floats, Mask
from ...mesh.checks import MeshError, check_counts
from ...mesh.limits import MAX_VERTICES
from ...mesh.surface import Surface, edge_lengths
from ...zipped import on_disk
from ..links import unreadable
from ..text import check_size
from .annots import decode_annot
from .decoders import decode_ascii_surface, decode_dfs, decode_mni_object

_TRIANGLE_MAGIC, _MAP_MAGIC = b"\xff\xff\xfe", b"\xff\xff\xff"
_FSAVERAGE = 163_842
_COPY_AGAIN = "Copy it again from the reconstruction."
#: The limit of a surface, a map or a label, unpacked; the largest mesh has about 400 as text.
MEGABYTES = 1000
_DECODERS = {
    ".obj": (decode_mni_object, "a CIVET surface"),
    ".dfs": (decode_dfs, "a BrainSuite surface"),
    ".asc": (decode_ascii_surface, "a FreeSurfer surface in text"),
}


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a reader raises on a damaged file into one clear error."""
    if problem := unreadable(path):
        raise InputError(path, problem)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except MeshError as error:
        raise InputError(path, f"{error}. Use a coarser mesh, if the file is whole.") from None
    except (EOFError, expat.ExpatError, zlib.error, struct.error) as error:
        raise InputError(path, f"is truncated or not {kind} ({error}). {_COPY_AGAIN}") from None
    except Exception as error:  # nibabel raises many types on damaged input
        cause = str(error) or type(error).__name__
        raise InputError(path, f"cannot be read as {kind} ({cause}). {_COPY_AGAIN}") from None


def read_whole(path: Path) -> bytes:
    """Give a file's content within the limit, unpacked if it is gzipped."""
    check_size(path, size_and_times(path)[0], MEGABYTES)
    with on_disk(path).open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        stream, chunks = gzip.GzipFile(fileobj=file) if packed else file, list[bytes]()
        while chunk := stream.read(10**7):
            check_size(path, 10**7 * len(chunks) + len(chunk), MEGABYTES)
            chunks.append(chunk)
    return b"".join(chunks)


def is_gifti(path: Path) -> bool:
    return path.name.endswith((".gii", ".gii.gz"))


def read_gifti(path: Path) -> GiftiImage:
    def check_array(tag: str, attributes: dict[str, str]) -> None:
        if tag == "DataArray":
            rows = int(attributes.get("Dim0", 0))
            check_counts(*((0, rows) if "TRIANGLE" in attributes.get("Intent", "") else (rows, 0)))

    with on_disk(path).open("rb") as raw:
        packed = raw.read(2) == b"\x1f\x8b"
        raw.seek(0)
        file = gzip.GzipFile(fileobj=raw) if packed else raw
        # A first pass reads the declared sizes alone, so that no array is allocated for them.
        sizes = expat.ParserCreate()
        sizes.StartElementHandler = check_array
        while chunk := file.read(1 << 20):
            sizes.Parse(chunk, False)
            check_size(path, max(file.tell(), size_and_times(path)[0]), MEGABYTES)
        sizes.Parse(b"", True)
        file.seek(0)
        parser = GiftiImageParser()
        parser.parse(fptr=file)
    if not isinstance(parser.img, GiftiImage) or not parser.img.darrays:
        raise InputError(path, f"holds no GIFTI data. {_COPY_AGAIN}")
    return parser.img


def _check_whole(path: Path, needed: int) -> None:
    if (size := size_and_times(path)[0]) < needed:
        problem = f"is truncated: it has {size:,} bytes of the {needed:,} that its header implies."
        raise InputError(path, f"{problem} {_COPY_AGAIN}")


def _check_length(path: Path, found: int, n_vertices: int, *others: int) -> None:
    if found != n_vertices and found not in others:
        problem = f"is for {found:,} vertices, but the surface has {n_vertices:,}."
        raise InputError(path, f"{problem} Take both from the same reconstruction.")


def read_surface(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Vertices (n, 3) and faces (f, 3), as the file has them."""
    if is_gifti(path):
        with reading(path, "a GIFTI surface"):
            image = read_gifti(path)
            arrays = [image.get_arrays_from_intent(intent) for intent in ("pointset", "triangle")]
            if not all(arrays):
                raise InputError(path, f"is GIFTI, but not a surface. {_COPY_AGAIN}")
            return arrays[0][0].data, arrays[1][0].data
    if known := _DECODERS.get(Path(path.name.removesuffix(".gz")).suffix):
        with reading(path, known[1]):
            return known[0](read_whole(path))
    with reading(path, "a FreeSurfer surface"), on_disk(path).open("rb") as file:
        if file.read(3) != _TRIANGLE_MAGIC:
            raise InputError(path, f"is not a FreeSurfer triangle surface. {_COPY_AGAIN}")
        file.readline(1 << 16), file.readline(1 << 16)  # who made it, and a blank line
        n_vertices, n_faces = struct.unpack(">II", file.read(8))
        check_counts(n_vertices, n_faces)
        _check_whole(path, file.tell() + 12 * (n_vertices + n_faces))
        vertices = np.frombuffer(file.read(12 * n_vertices), ">f4").reshape(-1, 3)
        faces = np.frombuffer(file.read(12 * n_faces), ">i4").reshape(-1, 3)
        return vertices.astype(np.float64), faces.astype(np.int32)


def read_points(path: Path, n_vertices: int) -> Floats:
    """The vertices (n, 3) of another surface of the same mesh."""
    points = np.array(read_surface(path)[0], np.float64, order="C")
    _check_length(path, len(points), n_vertices)
    if (
        points.shape != (n_vertices, 3)
        or not np.isfinite(points).all()
        or not np.ptp(points, axis=0).all()
    ):
        raise InputError(path, f"has no usable coordinates. {_COPY_AGAIN}")
    return points


def read_map(path: Path, n_vertices: int, finite: bool = True) -> Floats:
    """One value (n,) for each vertex. Unless all must be `finite`, the others become NaN."""
    with reading(path, "a surface map"):
        if is_gifti(path):
            values = np.asarray(read_gifti(path).darrays[0].data).ravel()
        elif path.suffix in (".mgh", ".mgz"):
            image = MGHImage.from_bytes(read_whole(path))
            _check_length(path, int(np.prod(image.shape)), n_vertices)
            values = image.get_fdata().ravel()
        else:
            with on_disk(path).open("rb") as file:
                magic, count = struct.unpack(">3sI", file.read(7))
            if magic != _MAP_MAGIC:
                raise InputError(path, f"is not a FreeSurfer surface map. {_COPY_AGAIN}")
            _check_length(path, count, n_vertices)
            _check_whole(path, 15 + 4 * count)
            values = np.frombuffer(read_whole(path), ">f4", count, 15)
    _check_length(path, len(values), n_vertices)
    if finite and not np.isfinite(values).all():
        raise InputError(path, f"has NaN or infinite values. {_COPY_AGAIN}")
    return np.where(np.isfinite(values), values, np.nan).astype(np.float64)


def _label_rows(path: Path, columns: int) -> Floats:
    """The first `columns` of a FreeSurfer label: vertex, x, y, z and value."""
    with reading(path, "a FreeSurfer label"):
        file = io.StringIO(read_whole(path).decode(errors="replace"), None)
        file.readline()
        declared = int(file.readline())
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # it may be empty
            rows = np.loadtxt(file, ndmin=2, usecols=range(columns)).reshape(-1, columns)
    if len(rows) != declared:
        problem = f"is truncated: it lists {len(rows):,} of its {declared:,} vertices."
        raise InputError(path, f"{problem} {_COPY_AGAIN}")
    return rows


def read_probabilities(path: Path, n_vertices: int) -> Floats:
    """A label on fsaverage of any density, at the first `n_vertices`, which all densities share.

    Its fifth column is taken for probabilities, unless some are not above 0.
    """
    rows, values = _label_rows(path, 5), np.zeros(n_vertices)
    if not ((rows[:, 0] >= 0) & (rows[:, 0] < _FSAVERAGE)).all():
        raise InputError(path, f"lists vertices that fsaverage, with its {_FSAVERAGE:,}, lacks.")
    rows = rows[rows[:, 0] < n_vertices]
    usable = (np.isfinite(rows[:, 4]) & (rows[:, 4] > 0)).all()
    values[rows[:, 0].astype(np.int64)] = rows[:, 4] if usable else 1
    return values


def read_mask(path: Path, white: Surface) -> Mask:
    """The vertices (n,) of a mesh that are in a FreeSurfer label, or above 0 in a GIFTI."""
    n_vertices, same = len(white), "Take both from the same reconstruction."
    if is_gifti(path):
        return read_map(path, n_vertices) > 0
    rows = _label_rows(path, 4)
    members = rows[:, 0].astype(np.int64)
    if len(members) and not 0 <= members.min() <= members.max() < n_vertices:
        problem = f"lists vertices {members.min()} to {members.max()}, but the surface has"
        raise InputError(path, f"{problem} {n_vertices:,}. {same}")
    if len(members) > 2 and not np.ptp(members):
        problem = f"gives all its {len(members):,} points the vertex number {members[0]}."
        raise InputError(path, f"{problem} Save it again with each point's own number.")
    mask, points = np.bincount(members, minlength=n_vertices) > 0, np.zeros((n_vertices, 3))
    points[members] = rows[:, 1:]
    # On any surface of the same mesh, in any space, neighbours lie about as close together.
    edges = white.edges[white.topology.edges_within(mask)]
    if len(edges) and np.median(edge_lengths(points, edges)) > 3 * np.median(
        edge_lengths(white.vertices, edges)
    ):
        raise InputError(path, f"has the coordinates of another mesh's vertices. {same}")
    return mask


def _clean(name: str) -> str:
    """Without the b'...' of a Python script, or the stray spaces of a lookup table."""
    name = re.sub(r"^b(['\"])(.*)\1$", r"\2", name.strip())
    return " ".join(re.sub(r"[\x00-\x1f\ufeff]|\\[rn]$", " ", name).split()).replace("&", "_and_")


def _dense_labels(path: Path, hemi: str) -> tuple[np.ndarray, dict[int, str]]:
    """One hemisphere of a CIFTI dlabel file, whose missing vertices get -1."""
    image = Cifti2Image.from_bytes(read_whole(path))
    table, places = (image.header.get_axis(k) for k in (0, 1))
    on_side = places.name == (
        structure := f"CIFTI_STRUCTURE_CORTEX_{'LEFT' if hemi == 'L' else 'RIGHT'}"
    )
    if not on_side.any():
        raise InputError(path, f"has no cortex of hemisphere {hemi}.")
    check_counts(places.nvertices[structure])
    labels = np.full(places.nvertices[structure], -1)
    labels[places.vertex[on_side]] = image.get_fdata()[0, on_side]
    # One table serves both hemispheres.
    return labels, {key: name for key, (name, _) in table.label[0].items() if key in labels}


def read_parcellation(
    path: Path, n_vertices: int, *other_sizes: int, hemi: str = "L"
) -> Parcellation:
    """The regions of an annot, a label GIFTI or a dlabel, named alike in every version."""
    with reading(path, "a parcellation"):
        if is_gifti(path):
            image = read_gifti(path)
            labels, names = image.darrays[0].data, image.labeltable.get_labels_as_dict()
        elif path.name.endswith(".dlabel.nii"):
            labels, names = _dense_labels(path, hemi)
        else:
            with on_disk(path).open("rb") as file:
                (count,) = struct.unpack(">I", file.read(4))
            if count > MAX_VERTICES:
                raise InputError(path, f"is not a FreeSurfer annot. {_COPY_AGAIN}")
            _check_length(path, count, n_vertices, *other_sizes)
            _check_whole(path, 8 * count + 12)
            atlas = decode_annot(read_whole(path), hemi)
            labels, names = atlas.labels, atlas.names
    labels = np.asarray(labels, np.int64).ravel()
    _check_length(path, len(labels), n_vertices, *other_sizes)
    atlas = Parcellation(labels, {key: _clean(name or "") for key, name in names.items()})
    names = atlas.without_other_side(hemi).names
    if path.suffix != ".annot":  # Workbench puts the side before FreeSurfer's names
        names = {key: name.removeprefix("L_").removeprefix("R_") for key, name in names.items()}
    return Parcellation(labels, names)
