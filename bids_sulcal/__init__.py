"""Measure the folds of the cerebral cortex.

The names in `__all__` are the public API (docs/api.md); every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError
from .version import __version__

if TYPE_CHECKING:
    from .api import Hemisphere, load_hemisphere, sulcal_width
    from .outputs.reader import PYBIDS_CONFIG, read_results
    from .plotting import plot_brain

__all__ = [
    "PYBIDS_CONFIG",
    "Hemisphere",
    "InputError",
    "__version__",
    "load_hemisphere",
    "plot_brain",
    "read_results",
    "sulcal_width",
]


def __getattr__(name: str) -> Any:
    # The numerical libraries take a second to import, which the command line can do without.
    if name in __all__:
        home = ".outputs.reader" if name in ("PYBIDS_CONFIG", "read_results") else ".api"
        home = ".plotting" if name == "plot_brain" else home
        return getattr(import_module(home, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
