"""Width on any surface, by the caller's own depth."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..inputs.config import read_config
from ..measures.cortex.pairing import brain_length
from ..measures.width import WidthParameters
from ..measures.width.isoline_width import Width, measure_width
from ..mesh.checks import MeshError, checked_surface
from ..mesh.curvature import mean_curvature
from .given import PathLike, per_vertex


def sulcal_width(
    vertices: ArrayLike, faces: ArrayLike, depth: ArrayLike, *, config: PathLike | None = None
) -> Width:
    """Measure width on any surface, open or closed, along isolines of your own depth.

    Parameters
    ----------
    vertices : array_like, shape (n, 3)
        In mm.
    faces : array_like, shape (f, 3)
        Triangles, wound either way.
    depth : array_like, shape (n,)
        In mm, 0 at the top and positive in the sulci.
    config : path or str, optional
        A TOML file or the name of a preset, as for ``--config``.

    Returns
    -------
    Width
        With ``values``, ``valid`` and ``source`` (n,), as `Hemisphere.width` has.

    Raises
    ------
    InputError
        If the mesh is not sound, or `depth` lacks a number for some vertex.

    Examples
    --------
    >>> h = bids_sulcal.load_hemisphere("freesurfer/sub-01", "L")
    >>> width = bids_sulcal.sulcal_width(h.pial, h.faces, h.depth.geodesic)
    >>> print(width.values[width.valid].mean() < 10)  # mm
    True
    """
    try:
        surface = checked_surface(vertices, faces)
    except MeshError as error:
        raise InputError("surface", f"{error}.") from None
    values = per_vertex("depth", depth, len(surface))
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
