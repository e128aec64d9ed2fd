"""How a measure declares itself. Nothing here imports numpy."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .literature import Reference
from .parameters import Section

#: Added to the right hemisphere's region and basin numbers, to keep `index` unique.
RIGHT_OFFSET = 10_000


@dataclass(frozen=True)
class Entry:
    """What a map or a column holds; or a table, with its `columns`.

    `style` formats a fraction. A column holds numbers, unless it has `levels` or is free `text`.
    """

    description: str
    units: str | None = None
    levels: dict[Any, str] = field(default_factory=dict)
    columns: dict[str, "Entry"] = field(default_factory=dict)
    style: str = ".4f"
    text: bool = False

    @property
    def is_number(self) -> bool:
        return not self.levels and not self.text

    def as_json(self) -> dict[str, Any]:
        items = {"Description": self.description, "Units": self.units, "Levels": self.levels}
        return {key: value for key, value in items.items() if value}


@dataclass(frozen=True)
class Layer:
    """A way to colour the surface: by a Plotly `palette` from `low` to `high`, or by `keys`.

    It is left `blank` where these label maps of the measure have these values.
    """

    title: str
    caption: str
    keys: tuple[tuple[str, str], ...] = ()
    palette: str = ""
    low: float = 0
    high: float = 0
    blank: tuple[tuple[str, int], ...] = ()

    @property
    def ticks(self) -> list[str]:
        return [f"{self.low + k * (self.high - self.low) / 4:g}" for k in range(5)]


#: In a layer, the colour of what has no value.
UNMEASURED = "#e4e4e4"


@dataclass(frozen=True)
class Measure:
    """All that the options, sidecars, docs, group level and reports need to know of a measure.

    Attributes
    ----------
    result : its subclass of `Result`, as ``".module:Class"`` from the declaring module, or
        ``":Class"`` within it. The command line can then do without importing the code.
    needs : the measures that must be asked for with it.
    files : each hemisphere's maps and curves, by the endings of their names.
    scan_files : tables that hold the rows of both hemispheres.
    main_map : the file that is carried to templates, tested there, and shown in `layer`.
    columns, own_columns : of every table of regions, and further ones of some tables.
    segmentations : the tables whose regions it makes.
    headlines : titles of the columns that a report opens with.
    methods : its sentence for a paper, or a function of the parameters that gives one. It may
        hold ``{section_parameter}``, and the ``{key}`` of any of the `references`.
    """

    result: str
    needs: tuple[str, ...] = ()
    parameters: type[Section] | None = None
    files: dict[str, Entry] = field(default_factory=dict)
    scan_files: dict[str, Entry] = field(default_factory=dict)
    main_map: str = ""
    columns: dict[str, Entry] = field(default_factory=dict)
    own_columns: dict[str, dict[str, Entry]] = field(default_factory=dict)
    segmentations: dict[str, str] = field(default_factory=dict)
    layer: Layer | None = None
    headlines: dict[str, str] = field(default_factory=dict)
    methods: str | Callable[[dict[str, Any]], str] = ""
    references: tuple[Reference, ...] = ()


#: The first columns of every table of regions.
REGION_COLUMNS = {
    "index": Entry(f"The region's label, plus {RIGHT_OFFSET} in the right hemisphere."),
    "name": Entry("The region's name."),
    "hemi": Entry("Hemisphere.", levels={"L": "left", "R": "right"}),
}
