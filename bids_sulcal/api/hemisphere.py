"""A hemisphere whose measures are made on first use."""

import io
from collections.abc import Sequence
from copy import deepcopy
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..errors import InputError
from ..hemisphere import LazyHemisphere
from ..inputs.finding.layouts.sources import surface_source
from ..inputs.scans import Scan
from ..inputs.surfaces.spheres import read_template
from ..measures.choices import LINE_METHODS, Choices
from ..measures.cortex import CortexParameters
from ..measures.cortex.pairing import pair_surfaces
from ..measures.declaration import REGION_COLUMNS, Layer
from ..measures.depth.travel import Depth
from ..measures.examples.transfer import AtlasSulci, all_sulci
from ..measures.known import Anatomy
from ..measures.lgi.patches import Lgi
from ..measures.lines.curves import Lines
from ..measures.profiles import PROFILE_KINDS, profile_columns
from ..measures.profiles.sampled import Profiles
from ..measures.registration import RegistrationParameters
from ..measures.registration.registered import Registered, find_cortex
from ..measures.spans.walls import Spans
from ..measures.sulci import LANDMARK_COLUMNS, LANDMARKS
from ..measures.sulci.named import Sulci
from ..measures.thickness.normals import Thickness
from ..measures.width.width import OFFSETS, Width
from ..mesh.arrays import Floats, Ints, Mask
from ..outputs.catalogue import encode_regions, measure_columns
from ..outputs.encoding import encode_blocks
from ..outputs.names import HEMISPHERES
from ..outputs.tsv import encode_lines
from ..report.content import SLICE_KEYS, SURFACES, VIEWS
from .arguments import PathLike, image_size, one_of, parameters_for, per_vertex, warn_caller

if TYPE_CHECKING:
    from pandas import DataFrame
    from PIL.Image import Image

    from ..report.scene import Scene


class Hemisphere:
    """A hemisphere whose measures, tables and profiles are each made on first use.

    Its arrays are your own copies: editing one changes no table, picture or other measure. It can
    be pickled with what has been measured, and so passed through joblib or multiprocessing.

    Parameters
    ----------
    white, pial : array_like, shape (n, 3)
        Corresponding vertices of two closed surfaces, in mm.
    faces : array_like, shape (f, 3)
        Their triangles, wound either way.
    cortex : array_like of bool, shape (n,), optional
        True outside the medial wall. By default the wall is where the template has it, or where
        the two surfaces meet.
    config : path or str, optional
        A TOML file or the name of a preset, as for ``--config``. By default, a brain that is far
        smaller than an adult's gets the nearest preset.
    hemi : {"L", "R"}
        Which side it is.
    line_method : {"able", "watershed"}
        How fundi and crowns are found.

    Raises
    ------
    InputError
        If the surfaces are not closed, do not correspond, or are not in mm.

    See Also
    --------
    load_hemisphere : The same from a folder, with its atlases.

    Examples
    --------
    The examples of the attributes and methods go on from this `h`.

    >>> import nibabel as nib
    >>> white, faces = nib.freesurfer.read_geometry("freesurfer/sub-01/surf/lh.white")
    >>> pial, _ = nib.freesurfer.read_geometry("freesurfer/sub-01/surf/lh.pial")
    >>> h = bids_sulcal.Hemisphere(white, pial, faces, hemi="L")
    >>> h.width.values.shape == (len(pial),)
    True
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
        one_of("hemi", hemi, HEMISPHERES)
        inner, outer = pair_surfaces((white, faces), (pial, faces))
        parameters, source = parameters_for(outer, config), "the given mask"
        if cortex is None:
            registered = Registered(
                inner, outer, hemi, read_template, parameters[RegistrationParameters]
            )
            cortex, source = find_cortex(registered, outer, parameters[CortexParameters])
        mask = per_vertex("cortex", cortex, len(outer)) != 0
        anatomy = Anatomy("The hemisphere", hemi, inner, outer, mask, source, parameters)
        self._start(anatomy, line_method, None)

    def _start(self, anatomy: Anatomy, line_method: str, scan: Scan | None) -> None:
        choices = Choices(one_of("line_method", line_method, LINE_METHODS))
        self._known, self._scan = LazyHemisphere(anatomy, warn_caller, choices=choices), scan

    @cached_property
    def white(self) -> Floats:
        """The vertices of the white surface.

        Returns
        -------
        ndarray, shape (n, 3)
            In mm.

        Examples
        --------
        >>> h.white.shape[1]
        3
        """
        return self._known.white.vertices.copy()

    @cached_property
    def pial(self) -> Floats:
        """The vertices of the pial surface.

        Returns
        -------
        ndarray, shape (n, 3)
            In mm. Vertex k lies above vertex k of `white`.

        Examples
        --------
        >>> h.pial.shape == h.white.shape
        True
        """
        return self._known.pial.vertices.copy()

    @cached_property
    def faces(self) -> Ints:
        """The triangles of both surfaces.

        Returns
        -------
        ndarray of int, shape (f, 3)
            Counter-clockwise seen from outside.

        Examples
        --------
        >>> h.pial[h.faces].shape[1:]  # three corners of three coordinates
        (3, 3)
        """
        return self._known.pial.faces.copy()

    @cached_property
    def cortex(self) -> Mask:
        """The vertices outside the medial wall.

        Returns
        -------
        ndarray of bool, shape (n,)
            True where there is cortex.

        Examples
        --------
        >>> print(h.cortex.mean() > 0.8)
        True
        """
        return self._known.cortex.copy()

    @cached_property
    def depth(self) -> Depth:
        """How far each vertex lies below the hull, which wraps the gyri.

        Returns
        -------
        Depth
            ``travel`` (n,) is the shortest way out that never enters the brain, and ``geodesic``
            (n,) the way over the pial surface. Both are in mm.

        Examples
        --------
        >>> print(h.depth.travel.max() < h.depth.geodesic.max())
        True
        """
        return deepcopy(self._known[Depth])

    @cached_property
    def lines(self) -> Lines:
        """The fundi along the floors of the sulci, and the crowns along the gyri.

        Returns
        -------
        Lines
            ``fundus`` and ``crown`` (n,) are true on each line. ``basins`` (n,) numbers the areas
            that crowns enclose. ``curves`` has the same lines as smoothed points, in order.

        Examples
        --------
        >>> fundi = [curve for curve in h.lines.curves if curve.kind == "fundus"]
        >>> sum(curve.length for curve in fundi) > 1000  # mm
        True
        """
        return deepcopy(self._known[Lines])

    @cached_property
    def width(self) -> Width:
        """The distance from bank to bank of the sulcus at each vertex.

        Returns
        -------
        Width
            ``values`` (n,) are in mm. ``valid`` (n,) is false where they are only interpolated, and
            ``source`` (n,) is 0 on the medial wall, 1 measured, 2 interpolated, 3 in contact.

        Examples
        --------
        >>> print(0 < h.width.values[h.width.valid].mean() < 10)
        True
        """
        return deepcopy(self._true_width())

    def _true_width(self) -> Width:
        if self._known.anatomy.are_offsets:
            raise InputError(self._known.anatomy.name, OFFSETS)
        return self._known[Width]

    @cached_property
    def registration(self) -> Registered:
        """Where each vertex lies on fsaverage.

        Returns
        -------
        Registered
            ``sphere`` (n, 3) holds points on the unit sphere. ``fit`` is the correlation of the
            folds with the template's, and is over 0.8 in a sound human hemisphere.

        Examples
        --------
        >>> h.registration.fit > 0.8
        True
        """
        return deepcopy(self._known[Registered])

    @cached_property
    def sulci(self) -> Sulci:
        """The named sulci. Their measures are in ``table("sulci")``.

        Returns
        -------
        Sulci
            ``labels`` (n,) has each vertex's number in the dict ``names``, or 0. ``membership``
            (n,) says how far it belongs, from 0 to 1. ``folds.labels`` (n,) has the nameless folds.
            ``brainvisa.labels`` (n,) has each fold's number in the dict ``brainvisa.names``.

        Examples
        --------
        >>> h.sulci.names[1]
        'central'
        >>> central_widths = h.width.values[(h.sulci.labels == 1) & h.width.valid]
        """
        return deepcopy(self._known[Sulci])

    @cached_property
    def atlas_sulci(self) -> dict[str, Sulci]:
        """The sulci that are named from your own examples.

        Returns
        -------
        dict of str to Sulci
            For each of the `sulci_atlases` of `load_hemisphere` that fits, a result like `sulci`.

        Examples
        --------
        >>> h.atlas_sulci  # none was given
        {}
        """
        return deepcopy(self._known[AtlasSulci].found)

    @cached_property
    def thickness(self) -> Thickness:
        """Cortical thickness, as this program measures it.

        Returns
        -------
        Thickness
            ``values`` (n,) are in mm. ``along_normals`` (n,) is false where the closest point of
            the other surface had to stand in for a ray.

        Examples
        --------
        >>> print(1 < h.thickness.values[h.cortex].mean() < 4)
        True
        """
        return deepcopy(self._known[Thickness])

    @cached_property
    def spans(self) -> Spans:
        """The distances straight across each sulcus, and across the white matter of each gyrus.

        Returns
        -------
        Spans
            ``sulcal`` and ``gyral`` each have ``values`` (n,) in mm, and where (n,) those were
            ``measured`` and not interpolated.

        Examples
        --------
        >>> gyral = h.spans.gyral
        >>> print(gyral.values[gyral.measured].min() > 0)
        True
        """
        return deepcopy(self._known[Spans])

    @cached_property
    def lgi(self) -> Lgi:
        """The local gyrification index: pial area over the area of the outer surface above it.

        Returns
        -------
        Lgi
            ``values`` (n,) are about 1 on flat cortex, and highest over the insula.

        Examples
        --------
        >>> print(h.lgi.values.mean() > 1)
        True
        """
        return deepcopy(self._known[Lgi])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_scene"}

    def table(self, name: str = "hemisphere") -> "DataFrame":
        """Give the measures of each region, as in ``seg-<name>_morph.tsv``.

        Parameters
        ----------
        name : str
            ``"hemisphere"``, ``"sulci"``, ``"divisions"``, ``"brainvisa"``, ``"folds"``,
            ``"lobes"``, ``"basins"``, or an atlas's name, such as ``"desikan"``.

        Returns
        -------
        pandas.DataFrame
            A row for each region. What cannot be measured is NaN.

        Examples
        --------
        >>> sulci = h.table("sulci").set_index("name")
        >>> print(50 < sulci.loc["central", "length"] < 130)  # mm
        True
        """
        from ..outputs.frames import read_frame

        rows = self._known.rows[one_of("table", name, self._known.rows)]
        kind = self._scan.kind if self._scan else ""
        source = surface_source(kind, self._known.pial.topology.is_icosahedral)
        columns = REGION_COLUMNS | measure_columns(
            name, name in self._known[AtlasSulci].found, self._known.anatomy.user_maps
        )
        return read_frame(io.BytesIO(encode_regions(columns, rows, source)))

    def profiles(self, kind: str = "along") -> "DataFrame":
        """Give the profiles of each sulcus, as in ``desc-<kind>_profiles.tsv``.

        Parameters
        ----------
        kind : {"along", "across"}
            From one end of a sulcus to the other, or from its crowns down to its fundus.

        Returns
        -------
        pandas.DataFrame
            A row for each position in each profile.

        Examples
        --------
        >>> len(h.profiles("along").query("name == 'central'")["depth"])
        100
        """
        from ..outputs.frames import read_frame

        ending = PROFILE_KINDS[one_of("profiles", kind, PROFILE_KINDS)]
        columns = profile_columns(ending, self._known.anatomy.user_maps)
        lines = encode_blocks(columns, self._known[Profiles].tables(self._known)[ending])
        return read_frame(io.BytesIO(encode_lines([list(columns)]) + lines))

    def landmarks(self) -> "DataFrame":
        """Give the pits, buried gyri and interruptions, as in ``desc-sulci_landmarks.tsv``.

        Returns
        -------
        pandas.DataFrame
            A row for each, with its sulcus, its vertex and its place in mm.

        Examples
        --------
        >>> pits = h.landmarks().query("kind == 'pit'")
        >>> "central" in set(pits["name"])
        True
        """
        from ..outputs.frames import read_frame

        sets = all_sulci(self._known) or [self._known[Sulci]]  # which says why there are none
        blocks = (block for sulci in sets for block in sulci.tables(self._known)[LANDMARKS])
        lines = encode_blocks(LANDMARK_COLUMNS, blocks)
        return read_frame(io.BytesIO(encode_lines([list(LANDMARK_COLUMNS)]) + lines))

    def render(
        self,
        layer: str | ArrayLike = "lines",
        focus: str | None = None,
        *,
        surface: str = "inflated",
        views: str | Sequence[str] = VIEWS,
        pixels: int = 800,
    ) -> "Image":
        """Draw a layer or your own values, with a key.

        Parameters
        ----------
        layer : str or array_like, shape (n,)
            ``"lines"``, ``"width"``, ``"depth"``, ``"thickness"``, ``"lgi"``, ``"sulci"``,
            ``"brainvisa"``, ``"folds"``, one of `atlas_sulci`, or a value for each vertex.
        focus : str, optional
            A sulcus, a division or one of BrainVISA's labels. It then fills one picture, from the
            side that shows it, and whatever would hide it is cut away.
        surface : {"inflated", "pial"}
            What it is drawn on.
        views : str or sequence of str
            With no `focus`, any of ``"lateral"``, ``"medial"``, ``"dorsal"`` and ``"ventral"``.
        pixels : int
            The width of each view, from 100 to 4000.

        Returns
        -------
        PIL.Image.Image
            A notebook shows it, and its ``save`` writes it.

        Examples
        --------
        >>> h.render("width", views="lateral").save("width.png")
        >>> h.render(h.depth.geodesic, focus="central", surface="pial").save("central.png")
        """
        from ..report.closeup import draw_closeup
        from ..report.figure import compose
        from ..report.views import draw_views, side_view
        from .painting import choose_paint, find_focus

        one_of("surface", surface, SURFACES)
        listed = [views] if isinstance(views, str) else views or [""]
        names, size = tuple(one_of("views", view, VIEWS) for view in listed), image_size(pixels)
        if isinstance(layer, str) and layer == "width":
            self._true_width()
        scene, hemi = self._scene, self._known.anatomy.hemi
        paint, key = choose_paint(self._known, scene, layer, surface)
        fine = 2 if size <= 1500 else 1  # smooths the edges, where memory allows
        if focus is None:
            view_of = partial(side_view, scene.surface(surface), hemi, pixels=fine * size)
            panels = [*draw_views({"": paint}, names, view_of).values()]
        else:
            panels = [
                draw_closeup(scene, paint, surface, find_focus(self._known, focus), fine * size)
            ]
        return compose([panel.reduce(fine) for panel in panels], key, 2, size)

    def render_slices(self, *, pixels: int = 1100) -> "Image":
        """Draw the report's five slices, with the chords along which width was measured.

        Parameters
        ----------
        pixels : int
            How many span the hemisphere's length, from 100 to 4000.

        Returns
        -------
        PIL.Image.Image
            Over the T1 image, if the hemisphere was loaded with one.

        Examples
        --------
        >>> h.render_slices(pixels=600).save("slices.png")
        """
        from ..report.figure import compose
        from ..report.slices import draw_slices

        panels = draw_slices(self._scene, image_size(pixels))
        return compose(
            list(panels.values()), Layer("", "", SLICE_KEYS), len(panels), image_size(pixels)
        )

    @cached_property
    def _scene(self) -> "Scene":
        from ..report.findings import Fresh
        from ..report.scene import Scene, read_scene

        if not self._scan:
            return Scene(Fresh(self._known))
        notes: list[str] = []
        scene = read_scene(
            Fresh(self._known), self._scan.hemispheres[self._known.anatomy.hemi], notes
        )
        for note in notes:
            warn_caller(note)
        return scene

    def __repr__(self) -> str:
        source = f" of {self._scan.name}" if self._scan else ""
        return (
            f"<Hemisphere {self._known.anatomy.hemi}{source}, {len(self._known.pial):,} vertices>"
        )

    def _repr_png_(self) -> bytes:
        """What a notebook shows: the fundi and crowns."""
        content = io.BytesIO()
        self.render(views=("lateral", "medial"), pixels=450).save(content, "PNG")
        return content.getvalue()
