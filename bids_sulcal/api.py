"""The public API, for notebooks and scripts."""

import os
import warnings
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .dataset.config import read_config
from .dataset.discovery import find_scans
from .dataset.hemisphere import read_anatomy
from .dataset.scans import Selection
from .errors import InputError
from .measures.cortex import brain_length, estimate_cortex, pair_surfaces
from .measures.depth import Depth, measure_depth
from .measures.lines import Lines, extract_lines
from .measures.width import Width, measure_width
from .mesh.arrays import Floats, Ints, Mask
from .mesh.checks import MeshError, checked_surface
from .mesh.curvature import mean_curvature

PathLike = str | os.PathLike[str]


class Hemisphere:
    """A hemisphere whose `depth`, `lines` and `width` are each measured on first use.

    Parameters
    ----------
    white, pial : (n, 3) corresponding vertices of two closed surfaces, in mm.
    faces : (f, 3) their triangles, wound either way.
    cortex : (n,) true outside the medial wall. By default the wall is where the two
        surfaces meet.
    config : a TOML file or the name of a preset, as for ``--config``.
    """

    def __init__(
        self,
        white: ArrayLike,
        pial: ArrayLike,
        faces: ArrayLike,
        *,
        cortex: ArrayLike | None = None,
        config: PathLike | None = None,
    ) -> None:
        self._white, self._pial = pair_surfaces((white, faces), (pial, faces))
        self._parameters = read_config(config).for_length(brain_length(self._pial))
        if cortex is None:
            cortex = estimate_cortex(self._white, self._pial, self._parameters.cortex)
        self._cortex: Mask = _per_vertex("cortex", cortex, len(self._pial)) != 0

    @property
    def white(self) -> Floats:
        """Vertices (n, 3) of the white surface, in mm."""
        return self._white.vertices

    @property
    def pial(self) -> Floats:
        """Vertices (n, 3) of the pial surface, in mm."""
        return self._pial.vertices

    @property
    def faces(self) -> Ints:
        """Triangles (f, 3), counter-clockwise seen from outside."""
        return self._pial.faces

    @property
    def cortex(self) -> Mask:
        """The vertices (n,) outside the medial wall."""
        return self._cortex

    @cached_property
    def depth(self) -> Depth:
        """``depth.geodesic`` and ``depth.travel``, each (n,) in mm."""
        return measure_depth(self._pial, self._parameters)

    @cached_property
    def lines(self) -> Lines:
        """``lines.fundus``, ``lines.crown`` and ``lines.basins`` (n,), and ``lines.curves``."""
        parameters = self._parameters.lines
        return extract_lines(self._white, self._pial, self._cortex, self.depth, parameters)

    @cached_property
    def width(self) -> Width:
        """``width.values`` in mm, ``width.source`` and ``width.valid``, each (n,)."""
        return measure_width(self._pial, self._cortex, self.depth.travel, self._parameters)


def load_hemisphere(
    folder: PathLike,
    hemi: str,
    *,
    participant: str | None = None,
    session: str | None = None,
    config: PathLike | None = None,
) -> Hemisphere:
    """Load hemisphere ``"L"`` or ``"R"`` from any `folder` that the command line takes.

    `participant` and `session` choose the scan where there are several. What the command
    line would log as a warning is raised as one, and bad input as an `InputError`.
    """
    selection = Selection.of([participant] if participant else [], [session] if session else [])
    scans = find_scans(Path(folder), selection)
    if len(scans) != 1:
        names = "".join(f" {scan.name}" for scan in scans[:10])
        problem = f"has {len(scans)} such scans, not one{':' if scans else ''}{names}."
        raise InputError(folder, f"{problem} Choose with `participant` and `session`.")
    scan = scans[0]
    if scan.problem:
        raise InputError(scan.name, scan.problem)
    if hemi not in scan.hemispheres:
        raise InputError(scan.origin, f"has hemispheres {list(scan.hemispheres)}, not {hemi!r}.")
    anatomy = read_anatomy(scan.hemispheres[hemi], read_config(config))
    for warning in (*scan.warnings, *anatomy.warnings):
        warnings.warn(warning, stacklevel=2)
    white, pial = anatomy.white, anatomy.pial
    return Hemisphere(
        white.vertices, pial.vertices, pial.faces, cortex=anatomy.cortex, config=config
    )


def sulcal_width(
    vertices: ArrayLike, faces: ArrayLike, depth: ArrayLike, *, config: PathLike | None = None
) -> Width:
    """Width on any surface, open or closed, along isolines of your own `depth` (n,).

    `vertices` (n, 3) and `depth` are in mm; `faces` (f, 3) may be wound either way.
    """
    try:
        surface = checked_surface(vertices, faces)
    except MeshError as error:
        raise InputError("surface", f"{error}.") from None
    values = _per_vertex("depth", depth, len(surface))
    if surface.topology.is_closed:
        outwards = surface.volume
    else:  # an open sheet has no inside, but its deep parts are the concave ones
        relief = values - np.average(values, weights=surface.areas)
        outwards = float((surface.areas * relief) @ mean_curvature(surface, 0.0))
    parameters = read_config(config).for_length(brain_length(surface))
    cortex = np.ones(len(surface), np.bool_)
    return measure_width(
        surface if outwards >= 0 else surface.flipped(), cortex, values, parameters
    )


def _per_vertex(name: str, values: ArrayLike, n_vertices: int) -> Floats:
    array = np.array(values, np.float64)
    if array.shape != (n_vertices,):
        raise InputError(name, f"has shape {array.shape}, but there are {n_vertices} vertices.")
    if not np.isfinite(array).all():
        raise InputError(name, "has NaN or infinite values.")
    return array
