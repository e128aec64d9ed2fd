"""Every measure. Nothing here imports numpy."""

from collections.abc import Iterable
from importlib import import_module

from .declaration import Measure
from .parameters import Parameters

#: The modules that declare a ``MEASURE``, each after those that it needs.
_NAMES = [
    "cortex",
    "depth",
    "lines",
    "width",
    "registration",
    "sulci",
    "thickness",
    "spans",
    "lgi",
    "profiles",
]
DECLARED: dict[str, Measure] = {
    name: import_module(f".{name}", __package__).MEASURE for name in (*_NAMES, "examples", "maps")
}
#: Those that can be asked for. The cortex, any `--sulci-atlas` and any `--map` always are.
MEASURES = tuple(_NAMES[1:])
#: The maps that go to templates and are tested there, by their measure.
MAIN_MAPS = {name: measure.main_map for name, measure in DECLARED.items() if measure.main_map}


def with_prerequisites(measures: Iterable[str]) -> tuple[str, ...]:
    """In their order. The tables and the report need depth, whatever else is asked for."""
    wanted = {"depth", *measures}
    for name in reversed(MEASURES):
        wanted.update(DECLARED[name].needs if name in wanted else ())
    return tuple(name for name in MEASURES if name in wanted)


def default_parameters() -> Parameters:
    return Parameters(
        {name: measure.parameters() for name, measure in DECLARED.items() if measure.parameters}
    )
