"""The user's own maps, in every table of regions."""

from collections.abc import Iterable

from ..declaration import Entry, Measure

#: The endings of a map's columns, and where each is taken.
PLACES = {
    "mean": "in the region; for a sulcus, on its banks",
    "fundus": "at fundi",
    "crown": "at crowns",
}


def map_columns(names: Iterable[str]) -> dict[str, Entry]:
    """Give the columns of these maps. Their values may be of any size."""
    return {
        f"{name}_{place}": Entry(f"Area-weighted mean of the map {name} {where}.", style=".8g")
        for name in names
        for place, where in PLACES.items()
    }


def map_names(parameters: Iterable[str]) -> list[str]:
    """Give the maps that a run with these `parameters` had."""
    return sorted(key[4:].removesuffix(".depth") for key in parameters if key.startswith("map-"))


MEASURE = Measure(".means:MapMeans")
