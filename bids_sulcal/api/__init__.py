"""The public API for one hemisphere, for notebooks and scripts."""

from .hemisphere import Hemisphere
from .loading import load_hemisphere
from .width import sulcal_width

__all__ = ["Hemisphere", "load_hemisphere", "sulcal_width"]
