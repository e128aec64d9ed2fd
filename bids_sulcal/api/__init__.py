"""The public API for one hemisphere, for notebooks and scripts."""

from .loading import load_hemisphere
from .measured import Hemisphere
from .own_depth import sulcal_width

__all__ = ["Hemisphere", "load_hemisphere", "sulcal_width"]
