"""What a caller gives, checked; and warnings that point at the caller."""

import os
import sys
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..inputs.config import read_config
from ..measures.cortex.pairing import SMALLEST_BRAIN, brain_length, brain_size, size_warning
from ..measures.parameters import Parameters
from ..mesh.arrays import Floats
from ..mesh.surface import Surface

PathLike = str | os.PathLike[str]


def as_list(texts: Sequence[str]) -> list[str]:
    """Take one text or path for a list of one."""
    return [str(texts)] if isinstance(texts, str | Path) else list(map(str, texts))


def warn_caller(text: str) -> None:
    """Warn, as from the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("bids_sulcal", "functools")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, stacklevel=level)


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    """Give the `value` of the argument `name`, if it is among the `choices`."""
    if value not in choices:
        raise InputError(name, f"is {value!r}, not one of {', '.join(choices)}.")
    return value


def image_size(pixels: int) -> int:
    """Give `pixels`, if a picture can have that width."""
    if not 100 <= pixels <= 4000:
        raise InputError("pixels", f"is {pixels}, not from 100 to 4000.")
    return int(pixels)


def per_vertex(name: str, values: ArrayLike, n_vertices: int, finite: bool = True) -> Floats:
    """Give a copy (n,) of the argument `name`, if it has a number for each vertex."""
    array = np.array(values, np.float64)
    if array.shape != (n_vertices,):
        raise InputError(name, f"has shape {array.shape}, but there are {n_vertices} vertices.")
    if finite and not np.isfinite(array).all():
        raise InputError(name, "has NaN or infinite values.")
    return array


def parameters_for(surface: Surface, config: PathLike | None) -> Parameters:
    """Give the parameters of a `config` for a `surface`, unless that is plainly not in mm."""
    settings, length = read_config(config), brain_length(surface)
    # An open surface may be a small patch of cortex.
    least = SMALLEST_BRAIN if surface.topology.is_closed else 1
    if length >= least:
        settings = settings.with_preset(settings.preset_for(brain_size(surface)))
    elif size_warning(length, settings.scale_for(length)):
        unit, factor = ("metres", 1000) if length < 1 else ("cm", 10)
        problem = f"is {length:.3g} long, so it seems to be in {unit}, not mm."
        cure = f"Multiply the vertices by {factor}."
        cure += ' If it really is so small, give config="auto".' if unit == "cm" else ""
        raise InputError("surface", f"{problem} {cure}")
    return settings.for_length(length)
