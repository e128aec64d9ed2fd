"""The public API for one hemisphere, for notebooks and scripts."""

import io
import os
import sys
import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .hemisphere import LazyHemisphere, result_class
from .inputs.config import Config, read_config
from .inputs.discovery import find_scans
from .inputs.drawn import with_drawn_sulci
from .inputs.examples import AtlasSource, find_atlases
from .inputs.fslr import FsLR, find_fslr
from .inputs.judgements import with_corrections
from .inputs.layouts.sources import surface_source
from .inputs.reconstruction import read_anatomy
from .inputs.scans import Scan
from .inputs.spheres import read_template
from .inputs.templates import check_templates, parse_atlases, with_atlases
from .inputs.user_maps import parse_maps, with_maps
from .measures.choices import LINE_METHODS, Choices
from .measures.cortex import CortexParameters
from .measures.cortex.pairing import brain_length, pair_surfaces
from .measures.declaration import REGION_COLUMNS, Layer
from .measures.depth.travel import Depth
from .measures.examples.atlas import SulcalAtlas
from .measures.examples.transfer import AtlasSulci, all_sulci
from .measures.known import Anatomy
from .measures.lines.curves import Lines
from .measures.profiles import PROFILE_KINDS, profile_columns
from .measures.profiles.sampled import Profiles
from .measures.registration import RegistrationParameters
from .measures.registration.registered import Registered, find_cortex
from .measures.registry import MEASURES
from .measures.sulci import LANDMARK_COLUMNS, LANDMARKS
from .measures.sulci.named import Sulci
from .measures.width import WidthParameters
from .measures.width.isoline_width import Width, measure_width
from .mesh.arrays import Floats, Ints, Mask
from .mesh.checks import MeshError, checked_surface
from .mesh.curvature import mean_curvature
from .outputs.catalogue import encode_regions, measure_columns
from .outputs.encoding import encode_blocks
from .outputs.names import HEMISPHERES, Selection
from .outputs.tsv import encode_lines
from .participant.teaching import make_atlas
from .report.content import LAYERS, SLICE_KEYS, SURFACES, VIEWS, layer_of, layers_with

if TYPE_CHECKING:
    from pandas import DataFrame
    from PIL.Image import Image

    from .report.scene import Scene

PathLike = str | os.PathLike[str]
_atlases: dict[tuple[str, str], SulcalAtlas] = {}


class Hemisphere:
    """A hemisphere whose measures, tables and profiles are each made on first use.

    Parameters
    ----------
    white, pial : (n, 3) corresponding vertices of two closed surfaces, in mm.
    faces : (f, 3) their triangles, wound either way.
    cortex : (n,) true outside the medial wall. By default the wall is where the template has
        it, or the two surfaces meet.
    config : a TOML file or the name of a preset, as for ``--config``.
    hemi : ``"L"`` or ``"R"``.
    line_method : ``"able"`` or ``"watershed"``.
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
        line_method: str = "able",
    ) -> None:
        _one_of("hemi", hemi, HEMISPHERES)
        inner, outer = pair_surfaces((white, faces), (pial, faces))
        parameters, source = read_config(config).for_length(brain_length(outer)), "the given mask"
        if cortex is None:
            registered = Registered(
                inner, outer, hemi, read_template, parameters[RegistrationParameters]
            )
            cortex, source = find_cortex(registered, outer, parameters[CortexParameters])
        mask = _per_vertex("cortex", cortex, len(outer)) != 0
        anatomy = Anatomy("The hemisphere", hemi, inner, outer, mask, source, parameters)
        self._start(anatomy, line_method, None)

    def _start(self, anatomy: Anatomy, line_method: str, scan: Scan | None) -> None:
        choices = Choices(_one_of("line_method", line_method, LINE_METHODS))
        self._known, self._scan = LazyHemisphere(anatomy, _warn, choices=choices), scan

    @property
    def white(self) -> Floats:
        """Vertices (n, 3) of the white surface, in mm."""
        return self._known.white.vertices

    @property
    def pial(self) -> Floats:
        """Vertices (n, 3) of the pial surface, in mm."""
        return self._known.pial.vertices

    @property
    def faces(self) -> Ints:
        """Triangles (f, 3), counter-clockwise seen from outside."""
        return self._known.pial.faces

    @property
    def cortex(self) -> Mask:
        """The vertices (n,) outside the medial wall."""
        return self._known.cortex

    @cached_property
    def depth(self) -> Depth:
        """``depth.geodesic`` and ``depth.travel``, each (n,) in mm."""
        return self._known[Depth]

    @cached_property
    def lines(self) -> Lines:
        """``lines.fundus``, ``lines.crown`` and ``lines.basins`` (n,), and ``lines.curves``."""
        return self._known[Lines]

    @cached_property
    def width(self) -> Width:
        """``width.values`` in mm, ``width.source`` and ``width.valid``, each (n,)."""
        return self._known[Width]

    @property
    def atlas_sulci(self) -> dict[str, Sulci]:
        """The sulci of each of `sulci_atlases` that fits, by its name, each like `sulci`."""
        return self._known[AtlasSulci].found

    def __getattr__(self, name: str) -> Any:
        """Every other measure, such as ``thickness``, ``spans`` or ``sulci``."""
        if name not in MEASURES:
            raise AttributeError(f"a Hemisphere has no {name!r}")
        return self._known[result_class(name)]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *MEASURES})

    def table(self, name: str = "hemisphere") -> "DataFrame":
        """This hemisphere's rows of ``seg-<name>_morph.tsv``."""
        from .outputs.frames import read_frame

        rows = self._known.rows[_one_of("table", name, self._known.rows)]
        source = surface_source(self._scan.kind if self._scan else "")
        columns = REGION_COLUMNS | measure_columns(name, name in self.atlas_sulci)
        return read_frame(io.BytesIO(encode_regions(columns, rows, source)))

    def profiles(self, kind: str = "along") -> "DataFrame":
        """This hemisphere's rows of ``desc-<kind>_profiles.tsv``: ``"along"`` or ``"across"``."""
        from .outputs.frames import read_frame

        ending = PROFILE_KINDS[_one_of("profiles", kind, PROFILE_KINDS)]
        columns = profile_columns(ending, self._known.anatomy.user_maps)
        lines = encode_blocks(columns, self._known[Profiles].tables(self._known)[ending])
        return read_frame(io.BytesIO(encode_lines([list(columns)]) + lines))

    def landmarks(self) -> "DataFrame":
        """Give this hemisphere's pits, buried gyri and interruptions, as in the landmarks table."""
        from .outputs.frames import read_frame

        sets = all_sulci(self._known) or [self._known[Sulci]]  # which says why there are none
        blocks = (block for own in sets for block in own.tables(self._known)[LANDMARKS])
        lines = encode_blocks(LANDMARK_COLUMNS, blocks)
        return read_frame(io.BytesIO(encode_lines([list(LANDMARK_COLUMNS)]) + lines))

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
        layer : ``"lines"``, ``"width"``, ``"depth"``, ``"sulci"``, ``"lgi"`` or an atlas's name.
        surface : ``"inflated"`` or ``"pial"``.
        views : any of ``"lateral"``, ``"medial"``, ``"dorsal"`` and ``"ventral"``.
        pixels : the width of each view.
        """
        from .report.figure import compose
        from .report.views import draw_views

        if layer not in LAYERS:
            layer = layer_of(_one_of("layer", layer, [*LAYERS, *self.atlas_sulci]))
        if layer == "sulci":
            self._known[Sulci]  # says why, if there are none
        key = layers_with(own.name for own in self._known.anatomy.sulci_atlases)[layer]
        _one_of("surface", surface, SURFACES)
        listed = [views] if isinstance(views, str) else views or [""]
        names, size = tuple(_one_of("views", view, VIEWS) for view in listed), _size(pixels)
        fine = 2 if size <= 1500 else 1  # smooths the edges, where memory allows
        panels = draw_views(self._scene, [layer], surface, names, fine * size)
        return compose([panel.reduce(fine) for panel in panels.values()], key, 2, size)

    def render_slices(self, *, pixels: int = 1100) -> "Image":
        """The report's slices, with width chords, at `pixels` for the hemisphere's length."""
        from .report.figure import compose
        from .report.slices import draw_slices

        panels = draw_slices(self._scene, _size(pixels))
        return compose(list(panels.values()), Layer("", "", SLICE_KEYS), len(panels), _size(pixels))

    @cached_property
    def _scene(self) -> "Scene":
        from .report.findings import Fresh
        from .report.scene import Scene, read_scene

        if not self._scan:
            return Scene(Fresh(self._known))
        notes: list[str] = []
        scene = read_scene(
            Fresh(self._known), self._scan.hemispheres[self._known.anatomy.hemi], notes
        )
        for note in notes:
            _warn(note)
        return scene

    def __repr__(self) -> str:
        source = f" of {self._scan.name}" if self._scan else ""
        return f"<Hemisphere {self._known.anatomy.hemi}{source}, {len(self.pial):,} vertices>"

    def _repr_png_(self) -> bytes:
        """What a notebook shows: the fundi and crowns."""
        content = io.BytesIO()
        self.render(views=("lateral", "medial"), pixels=450).save(content, "PNG")
        return content.getvalue()


def load_hemisphere(
    folder: PathLike,
    hemi: str,
    *,
    participant: str | None = None,
    session: str | None = None,
    config: PathLike | None = None,
    line_method: str = "able",
    atlases: Sequence[str] = (),
    maps: Sequence[str] = (),
    template_dir: PathLike | None = None,
    sulci_labels: Sequence[str] = (),
    sulci_corrections: PathLike | None = None,
    sulci_atlases: Sequence[str] = (),
) -> Hemisphere:
    """Load hemisphere ``"L"`` or ``"R"`` from any `folder` that the command line takes.

    `participant` and `session` choose the scan where there are several. The other arguments are
    as the options of those names. What the command line would log as a warning is raised as one,
    and bad input as an `InputError`.
    """
    selection = Selection.of([participant] if participant else [], [session] if session else [])
    scans = find_scans(Path(folder), selection)
    if len(scans) != 1:
        names = "".join(f" {scan.name}" for scan in scans[:10])
        problem = f"has {len(scans)} such scans, not one{':' if scans else ''}{names}."
        raise InputError(folder, f"{problem} Choose with `participant` and `session`.")
    template, wanted = [Path(template_dir)] if template_dir else [], parse_maps(_listed(maps))
    fslr = find_fslr(template, Path(folder), scans[0]) if atlases else FsLR({})
    scan = with_atlases(scans[0], parse_atlases(_listed(atlases)), template, fslr)
    (scan,) = with_maps([scan], wanted)
    check_templates(template)
    (scan,) = with_drawn_sulci([scan], _listed(sulci_labels))
    settings, taken = read_config(config), [own.name for own in parse_atlases(_listed(atlases))]
    sources = find_atlases(_listed(sulci_atlases), settings, taken)
    corrections = Path(sulci_corrections) if sulci_corrections else None
    (scan,) = with_corrections([scan], corrections, False, [own.name for own in sources])
    if scan.problem:
        raise InputError(scan.name, scan.problem)
    if hemi not in scan.hemispheres:
        raise InputError(scan.origin, f"has hemispheres {list(scan.hemispheres)}, not {hemi!r}.")
    anatomy = read_anatomy(scan.hemispheres[hemi], hemi, settings, wanted)
    anatomy = replace(anatomy, sulci_atlases=tuple(_atlas(own, settings) for own in sources))
    said = [text for own in anatomy.sulci_atlases for text in own.warnings]
    for warning in (*scan.warnings, *anatomy.warnings, *said):
        _warn(warning)
    hemisphere = Hemisphere.__new__(Hemisphere)
    hemisphere._start(anatomy, line_method, scan)
    return hemisphere


def _atlas(source: AtlasSource, config: Config) -> SulcalAtlas:
    """Prepared once in a process, while its files stay the same."""
    if (key := (source.name, source.checksum)) not in _atlases:
        _atlases[key] = make_atlas(source, config)
    return _atlases[key]


def _listed(texts: Sequence[str]) -> list[str]:
    return [str(texts)] if isinstance(texts, str | Path) else list(map(str, texts))


def _warn(text: str) -> None:
    """As from the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("bids_sulcal", "functools")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, stacklevel=level)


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
    parameters = read_config(config).for_length(brain_length(surface))[WidthParameters]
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
