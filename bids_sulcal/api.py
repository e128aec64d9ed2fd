"""The public API, for notebooks and scripts."""

import os
import warnings
from collections.abc import Collection, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .dataset.config import read_config
from .dataset.discovery import find_scans
from .dataset.hemisphere import Anatomy, read_anatomy
from .dataset.scans import HEMISPHERES, HemisphereFiles, Selection
from .dataset.templates import with_atlases
from .errors import InputError
from .measures.cortex import brain_length, estimate_cortex, pair_surfaces
from .measures.depth import Depth, measure_depth
from .measures.lines import Lines, extract_lines
from .measures.morphometry import Morphometry
from .measures.width import Width, measure_width
from .mesh.arrays import Floats, Ints, Mask
from .mesh.checks import MeshError, checked_surface
from .mesh.curvature import mean_curvature
from .participant.naming import name_sulci
from .report.content import LAYERS, SLICE_KEYS, SURFACES, VIEWS, Layer

if TYPE_CHECKING:
    from PIL.Image import Image

    from .report.scene import Scene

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
    hemi : ``"L"`` or ``"R"``, which tells `render` which side is lateral.
    """

    def __init__(
        self,
        white: ArrayLike,
        pial: ArrayLike,
        faces: ArrayLike,
        *,
        cortex: ArrayLike | None = None,
        config: PathLike | None = None,
        hemi: str = "L",
    ) -> None:
        self._hemi = _one_of("hemi", hemi, HEMISPHERES)
        self._source: tuple[HemisphereFiles, Anatomy] | None = None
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

    def render(
        self,
        layer: str = "lines",
        *,
        surface: str = "inflated",
        views: str | Sequence[str] = VIEWS,
        pixels: int = 800,
    ) -> "Image":
        """The report's pictures of one layer, with its key, as a Pillow image.

        Parameters
        ----------
        layer : ``"lines"``, ``"width"``, ``"depth"`` or ``"sulci"``.
        surface : ``"inflated"`` or ``"pial"``.
        views : any of ``"lateral"``, ``"medial"``, ``"dorsal"`` and ``"ventral"``.
        pixels : the width of each view.
        """
        from .report.figure import compose
        from .report.views import draw_views

        _one_of("layer", layer, LAYERS), _one_of("surface", surface, SURFACES)
        listed = [views] if isinstance(views, str) else views or [""]
        names, size = tuple(_one_of("views", view, VIEWS) for view in listed), _size(pixels)
        fine = 2 if size <= 1500 else 1  # smooths the edges, where memory allows
        panels = draw_views(self._scene_with(layer), [layer], surface, names, fine * size)
        return compose([panel.reduce(fine) for panel in panels.values()], LAYERS[layer], 2, size)

    def render_slices(self, *, pixels: int = 1100) -> "Image":
        """The report's slices, with width chords, at `pixels` for the hemisphere's length."""
        from .report.figure import compose
        from .report.slices import draw_slices

        panels = draw_slices(self._scene_with("width"), _size(pixels))
        return compose(list(panels.values()), Layer("", "", SLICE_KEYS), len(panels), _size(pixels))

    @cached_property
    def _scene(self) -> "Scene":
        from .report.scene import Scene, read_scene

        found = Morphometry(self._pial, self._cortex, self.depth, None, self._parameters)
        if not self._source:
            return Scene(self._hemi, self._white, found)
        notes: list[str] = []
        scene = read_scene(self._hemi, *self._source, found, notes)
        for note in notes:
            warnings.warn(note, stacklevel=5)
        return scene

    def _scene_with(self, layer: str) -> "Scene":
        """The scene, once what `layer` shows has been measured."""
        if layer == "sulci" and not (self._source and self._source[1].naming):
            raise InputError("sulci", "are named by an atlas, and this hemisphere came with none.")
        found = self._scene.found
        if layer in ("lines", "sulci"):
            found.lines = self.lines
        if layer in ("width", "sulci"):
            found.width = self.width
        if layer == "sulci" and self._source and not found.sulci:
            named = name_sulci(self._source[1], found, self._hemi)
            found.sulci = named.sulci
            if named.warning:
                warnings.warn(f"{self._source[0].pial} {named.warning}", stacklevel=3)
        return self._scene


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
    scan = with_atlases(scans[0], [], None)
    if scan.problem:
        raise InputError(scan.name, scan.problem)
    if hemi not in scan.hemispheres:
        raise InputError(scan.origin, f"has hemispheres {list(scan.hemispheres)}, not {hemi!r}.")
    anatomy = read_anatomy(scan.hemispheres[hemi], hemi, read_config(config))
    for warning in (*scan.warnings, *anatomy.warnings):
        warnings.warn(warning, stacklevel=2)
    white, pial = anatomy.white, anatomy.pial
    hemisphere = Hemisphere(
        white.vertices, pial.vertices, pial.faces, cortex=anatomy.cortex, config=config, hemi=hemi
    )
    hemisphere._source = scan.hemispheres[hemi], anatomy
    return hemisphere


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


def _one_of(name: str, value: str, choices: Collection[str]) -> str:
    if value not in choices:
        raise InputError(name, f"is {value!r}, not one of {', '.join(choices)}.")
    return value


def _size(pixels: int) -> int:
    if not 100 <= pixels <= 4000:
        raise InputError("pixels", f"is {pixels}, not from 100 to 4000.")
    return int(pixels)


def _per_vertex(name: str, values: ArrayLike, n_vertices: int) -> Floats:
    array = np.array(values, np.float64)
    if array.shape != (n_vertices,):
        raise InputError(name, f"has shape {array.shape}, but there are {n_vertices} vertices.")
    if not np.isfinite(array).all():
        raise InputError(name, "has NaN or infinite values.")
    return array
