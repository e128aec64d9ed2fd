"""What a report shows. Nothing here imports numpy."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ..measures.declaration import Layer
from ..measures.registry import DECLARED
from ..measures.sulci.atlas.nomenclature import BRAINVISA, OURS
from ..outputs.tsv import as_cell

VIEWS = ("lateral", "medial", "dorsal", "ventral")
SURFACES = ("inflated", "pial")
WALL_COLOUR = "#6b6f76"
PIAL, WHITE, CHORD = "#ff3b30", "#1f7bff", "#ffd60a"
SLICE_KEYS = (("pial", PIAL), ("white", WHITE), ("width chord", CHORD))


#: The scales are the same for every scan, so that two reports can be compared.
LAYERS = {
    name: layer
    for name in dict.fromkeys(["lines", "width", *DECLARED])
    if (layer := DECLARED[name].layer)
}


def layer_of(seg: str) -> str:
    """Give the layer that shows our sulci, or an atlas's."""
    return seg if seg == OURS else f"seg-{seg}"


def shows_sulci(layer: str) -> bool:
    return layer == OURS or layer.startswith("seg-")


def layers_with(atlases: Iterable[str]) -> dict[str, Layer]:
    """Give `LAYERS`, one for BrainVISA's labels, and one for each of the user's `atlases`."""
    caption = "The fundus and banks of each sulcus that is named from your examples."
    labels = Layer("BrainVISA's labels", "Every fold, under a label that agrees with its sulcus.")
    return (
        LAYERS
        | {layer_of(BRAINVISA): labels}
        | {layer_of(seg): Layer(f"Sulci of {seg}", caption) for seg in atlases}
    )


def palette(layer: Layer) -> list[str]:
    """Its even stops, in hexadecimal or as ``rgb(...)``."""
    from plotly.colors import diverging, sequential

    return list(getattr(sequential, layer.palette, None) or getattr(diverging, layer.palette))


@dataclass(frozen=True)
class Pictures:
    """One hemisphere's part of a report.

    Attributes
    ----------
    views : WebP images by layer, surface and view.
    slices : WebP images by caption.
    mesh : the arrays of the 3D view, packed, and in `mesh_index` what they are.
    sheet : its views for the review page.
    """

    views: dict[tuple[str, str, str], bytes]
    slices: dict[str, bytes]
    has_t1: bool
    mesh: bytes
    mesh_index: dict[str, Any]
    sheet: dict[str, Any]


@dataclass(frozen=True)
class Finding:
    """A result of the group level: a `note`, perhaps a table of text, and a `figure`'s path."""

    title: str
    note: str
    columns: list[str]
    rows: list[list[str]]
    figure: str

    @classmethod
    def of(
        cls,
        title: str,
        note: str,
        columns: Iterable[str] = (),
        rows: Iterable[Mapping[Any, Any]] = (),
        figure: str = "",
    ) -> "Finding":
        def shown(value: Any) -> str:
            return as_cell(
                value, ".0f" if isinstance(value, float) and abs(value) >= 100 else ".3g"
            )

        return cls(
            title, note, list(columns), [[shown(row[c]) for c in columns] for row in rows], figure
        )


def rounded(values: Iterable[float], digits: int = 5) -> list[float | None]:
    """For a plot: so many significant digits, and None for NaN."""
    return [float(f"{x:.{digits}g}") if math.isfinite(x) else None for x in values]
