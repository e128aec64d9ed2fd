"""Measure the folds of the cerebral cortex.

The names in `__all__` are the public API (docs/api.md); every submodule is private.
"""

from typing import TYPE_CHECKING, Any

from .errors import InputError
from .version import __version__

if TYPE_CHECKING:
    from .api import Hemisphere, load_hemisphere, sulcal_width

__all__ = ["Hemisphere", "InputError", "__version__", "load_hemisphere", "sulcal_width"]


def __getattr__(name: str) -> Any:
    # The numerical libraries take a second to import, which the command line can do without.
    if name in __all__:
        from . import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
