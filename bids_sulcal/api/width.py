"""Width on any surface, by the caller's own depth."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..measures.cortex.pairing import brain_length
from ..measures.width import WidthParameters
from ..measures.width.width import Width, measure_width
from ..mesh.arrays import Floats
from ..mesh.checks import MeshError, checked_surface
from ..mesh.curvature import mean_curvature
from .arguments import PathLike, parameters_for, per_vertex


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
        If the mesh is not sound, if `depth` lacks a number for some vertex, or if either is
        plainly in another unit.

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
    parameters = parameters_for(surface, config)[WidthParameters]
    _check_depth(values, brain_length(surface), parameters.min_depth)
    if surface.topology.is_closed:
        outwards = surface.volume
    else:  # an open sheet has no inside, but its deep parts are the concave ones
        relief = values - np.average(values, weights=surface.areas)
        outwards = float((surface.areas * relief) @ mean_curvature(surface, 0.0))
    cortex = np.ones(len(surface), np.bool_)
    return measure_width(
        surface if outwards >= 0 else surface.flipped(), cortex, values, parameters
    )


def _check_depth(depth: Floats, length: float, least: float) -> None:
    """Refuse a `depth` (n,) that is not in mm, by the `length` of its surface, or is too low."""
    if depth.max() > length:
        problem = f"reaches {depth.max():.3g}, on a surface {length:.3g} mm long. Give it in mm."
        raise InputError("depth", problem)
    if depth.max() < least:
        cure = "Turn its sign" if -depth.min() > least else "Give it in mm"
        problem = (
            f"runs from {depth.min():.3g} to {depth.max():.3g}, but width starts at {least:g}."
        )
        raise InputError("depth", f"{problem} {cure}: it must be positive in the sulci.")
