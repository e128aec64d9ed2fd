"""A figure for a paper, of any values by sulcus, region or vertex."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .errors import InputError, some
from .group.report.charts import SKETCHED, fsaverage_chart, inflated, template_chart
from .inputs.finding.templates import find_template
from .inputs.surfaces.formats import read_surface
from .measures.parcellation import Parcellation, without_side
from .mesh.arrays import Floats
from .mesh.surface import Surface
from .outputs.names import HEMISPHERES
from .report.brain_figure import Painted, brain_figure
from .report.views import VIEW_NAMES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The sizes of fsaverage5, 6 and 7. Each begins with the vertices of the one before.
_FSAVERAGE = (10_242, 40_962, 163_842)


def plot_brain(
    values: pd.DataFrame | Mapping[str, ArrayLike],
    threshold: float | None = None,
    *,
    views: Sequence[str] = ("lateral", "medial"),
    cmap: Any = None,
    limits: tuple[float, float] | None = None,
    label: str = "",
    width: float = 85.0,
    template_dir: str | PathLike[str] | None = None,
    surfaces: Mapping[str, str | PathLike[str]] | None = None,
) -> "Figure":
    """Paint values on the inflated template, with a colour bar.

    Parameters
    ----------
    values : pandas.DataFrame or dict of str to array_like
        A table of ``hemi``, ``name`` and ``value``, for sulci, BrainVISA's labels, lobes, or the
        regions of the Desikan, Destrieux or DKT atlas. A ``hemi`` that is missing or ``mean``
        stands for both.
        Rows that are true in a column ``outlined`` get a black line.
        Or a dict from ``"L"`` and ``"R"`` to a value for each vertex of fsaverage, 5 or 6.
    threshold : float, optional
        Values of a smaller size than this are left grey, as NaN is.
    views : sequence of str
        Of lateral, medial, dorsal, ventral, dorsolateral, anterior and posterior; a row each.
    cmap : str or matplotlib.colors.Colormap, optional
        The colour map.
    limits : (float, float), optional
        The values at its ends. By default they are symmetric about 0 if any value is negative.
    label : str
        The colour bar's title, with its unit.
    width : float
        Of the figure, in mm. The default is a journal's column.
    template_dir : path, optional
        FreeSurfer's fsaverage folder, for an atlas's regions (default: in ``FREESURFER_HOME``).
    surfaces : dict of str to path, optional
        A surface file for each hemisphere, to paint vertices on as it is: for fs_LR, or for
        fsaverage in full, which is otherwise drawn by the vertices of fsaverage5.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with ``savefig``, as PNG or TIFF at 300 dpi, or as SVG or PDF.

    Raises
    ------
    InputError
        If a name, a hemisphere, a view or the number of vertices is not known.

    Examples
    --------
    >>> import pandas as pd
    >>> t = pd.DataFrame({"hemi": "L", "name": ["central", "cingulate"], "value": [3.1, -2.4]})
    >>> bids_sulcal.plot_brain(t, threshold=2, label="Sulcal width (t)").savefig("width.svg")
    """
    views = [views] if isinstance(views, str) else list(views)
    if not views or set(views) - set(VIEW_NAMES):
        raise InputError("views", f"must be some of {', '.join(VIEW_NAMES)}, not {views}.")
    if isinstance(values, pd.DataFrame):
        sides = _by_region(values, [Path(template_dir)] if template_dir else [])
    else:
        sides = _by_vertex(values, surfaces or {})
    if not any(np.isfinite(painted.values).any() for painted in sides.values()):
        raise InputError("values", "has no number to paint.")
    return brain_figure(sides, views, threshold, cmap, limits, label, width)


def _side(hemi: object) -> str:
    side = {"l": "L", "lh": "L", "left": "L", "r": "R", "rh": "R", "right": "R"}
    if (name := str(hemi).lower()) not in side:
        raise InputError("values", f"{hemi!r} is no hemisphere. Write L or R.")
    return side[name]


def _by_region(rows: pd.DataFrame, templates: list[Path]) -> dict[str, Painted]:
    if lacking := [column for column in ("hemi", "name", "value") if column not in rows]:
        raise InputError("values", f"needs a column called {' and one called '.join(lacking)}.")
    given: dict[tuple[str, str], tuple[float, bool]] = {}
    for row in rows.to_dict("records"):
        both = pd.isna(row["hemi"]) or row["hemi"] in ("mean", "n/a")
        for hemi in HEMISPHERES if both else [_side(row["hemi"])]:
            if (key := (hemi, without_side(str(row["name"])))) in given:
                problem = f"has several rows for {' '.join(key)}. Keep one measure and term."
                raise InputError("values", problem)
            outlined = pd.notna(row.get("outlined")) and bool(row["outlined"])
            given[key] = (np.nan if pd.isna(row["value"]) else float(row["value"]), outlined)
    sides = {}
    for hemi, (surface, atlas) in _chart_of({name for _, name in given}, templates).items():
        values, marked = np.full(len(surface), np.nan), []
        for number, name in atlas.names.items():
            inside = atlas.labels == number
            values[inside], outlined = given.get((hemi, without_side(name)), (np.nan, False))
            marked += [inside] if outlined else []
        if any(side == hemi for side, _ in given):
            sides[hemi] = Painted(surface, values, marked, atlas.labels)
    return sides


def _chart_of(names: set[str], templates: list[Path]) -> dict[str, tuple[Surface, Parcellation]]:
    """The first set of regions that has all the `names`."""
    folder, unknown = find_template(None, templates), names
    for seg in (*SKETCHED, "desikan", "destrieux", "dkt"):
        if (
            chart := template_chart(seg)
            if seg in SKETCHED
            else folder and fsaverage_chart(seg, folder)
        ):
            known = {without_side(n) for _, atlas in chart.values() for n in atlas.names.values()}
            if names <= known:
                return chart
            unknown = min(unknown, names - known, key=len)
    hint = "" if folder else " For an atlas's regions, give fsaverage as template_dir."
    raise InputError("values", f"no one set of regions also has {some(sorted(unknown))}.{hint}")


def _by_vertex(
    maps: Mapping[str, ArrayLike], files: Mapping[str, str | PathLike[str]]
) -> dict[str, Painted]:
    sides, paths = {}, {_side(hemi): Path(path) for hemi, path in files.items()}
    for given, map_values in maps.items():
        values: Floats = np.asarray(map_values, np.float64).squeeze()
        if (hemi := _side(given)) in paths:
            surface = Surface(*read_surface(paths[hemi]))
            sizes: tuple[int, ...] = (len(surface),)
        else:
            surface, sizes = inflated(hemi), _FSAVERAGE
        if values.ndim != 1 or len(values) not in sizes:
            problem = (
                f"{given} has shape {values.shape}, not {' or '.join(map(str, sizes))} values."
            )
            raise InputError("values", f"{problem} For another mesh, give its surfaces.")
        sides[hemi] = Painted(surface, values[: len(surface)])
    return dict(sorted(sides.items()))
