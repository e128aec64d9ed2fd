"""The ``--config`` file and its presets."""

import difflib
import math
import os
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..measures.parameters import ADULT_LENGTH, USUAL_SIZES, Parameters
from ..measures.registry import default_parameters
from .text import read_typed_toml

#: Each preset's brain length as a share of an adult's; None measures it on each hemisphere.
PRESETS = {"adult": 1.0, "infant": 0.7, "monkey": 0.45, "auto": None}
_SMALLER = ("infant", "monkey")
#: Some parameters that every release has scaled with the brain.
_LENGTHS = (
    "cortex.wall_thickness",
    "depth.hull_tolerance",
    "depth.max_chord",
    "width.contact_gap",
    "width.max_jump",
)
_SCALES = (0.1, 3.0)


@dataclass(frozen=True)
class Config:
    """A `scale` for the default parameters, and values that override them unscaled.

    If it is `by_size`, a brain that is far from an adult's size gets the nearest preset instead.
    """

    scale: float | None = 1.0
    overrides: dict[str, dict[str, Any]] = field(default_factory=dict)
    by_size: bool = False

    def as_json(self) -> dict[str, Any]:
        return {"Scale": self.scale, "Overrides": self.overrides, "BySize": self.by_size}

    @classmethod
    def of_record(cls, record: dict[str, Any]) -> "Config":
        """Give the one that a scan's results were made with."""
        if stored := record.get("Config"):
            return cls(stored["Scale"], stored["Overrides"], stored["BySize"])
        # Releases before 0.5.0 stored only the values. Their defaults were today's.
        values, usual = record["Parameters"], cls().describe()
        ratios = [values[key] / usual[key] for key in _LENGTHS if key in values] or [1.0]
        scale = None if values.get("preset") == "auto" else round(statistics.median(ratios), 4)
        overrides: dict[str, dict[str, Any]] = {}
        for key, value in cls(scale or 1).describe().items():
            if values.get(key, value) != value or key in values.get("unscaled", ()):
                overrides.setdefault(key.split(".")[0], {})[key.split(".")[1]] = values[key]
        return cls(scale, overrides, by_size=scale == 1)

    def preset_for(self, size: float) -> str | None:
        """Give the preset that it leaves to a brain of this `size`, as a share of an adult's."""
        if not self.by_size or size >= USUAL_SIZES[0]:
            return None
        return min(_SMALLER, key=lambda name: abs(math.log(size / (PRESETS[name] or 1))))

    def with_preset(self, preset: str | None) -> "Config":
        """Give the same at the scale of a `preset` that a brain's size has chosen."""
        return replace(self, scale=PRESETS[preset]) if preset and self.by_size else self

    def scale_for(self, length: float) -> float:
        """The scale for a hemisphere `length` mm long."""
        return self.scale or min(max(round(length / ADULT_LENGTH, 2), _SCALES[0]), _SCALES[1])

    def for_length(self, length: float) -> Parameters:
        """The parameters for a hemisphere `length` mm long."""
        return self._at(self.scale_for(length))

    def _at(self, scale: float) -> Parameters:
        scaled = default_parameters().scaled(scale).sections
        return Parameters({k: replace(v, **self.overrides.get(k, {})) for k, v in scaled.items()})

    def describe(self) -> dict[str, Any]:
        """Every value, by its dotted name. Equal descriptions give equal results."""
        values = {
            f"{section}.{name}": value
            for section, items in self._at(self.scale or 1).as_dict().items()
            for name, value in items.items()
        }
        if self.scale:
            return values
        fixed = sorted(f"{section}.{k}" for section, items in self.overrides.items() for k in items)
        return values | {"preset": "auto", "unscaled": fixed}


def read_config(*sources: str | os.PathLike[str] | None) -> Config:
    """From TOML files and the name of a preset, which must not contradict each other."""
    config = Config(by_size=True)
    for source in filter(None, sources):
        read, overrides = _read_one(source), dict(config.overrides)
        if not (read.by_size or config.by_size or read.scale == config.scale):
            raise InputError(source, "sets another preset or scale than an earlier --config.")
        for section, values in read.overrides.items():
            earlier = overrides.get(section, {})
            if twice := [
                name for name in values if earlier.get(name, values[name]) != values[name]
            ]:
                raise InputError(source, f"sets {twice[0]} otherwise than an earlier --config.")
            overrides[section] = earlier | values
        config = replace(config if read.by_size else read, overrides=overrides)
    return config


def _read_one(source: str | os.PathLike[str]) -> Config:
    path = Path(source)
    if not path.is_file() and not path.is_symlink():
        if str(source) in PRESETS:
            return Config(PRESETS[str(source)])
        if not path.exists():
            raise InputError(path, f"is neither a file nor a preset ({', '.join(PRESETS)}).")
    content = read_typed_toml(path)
    defaults = default_parameters().as_dict()
    _check_names(path, content, ["preset", "scale", *defaults], defaults)
    if "preset" in content and "scale" in content:
        raise InputError(path, "sets both preset and scale. Keep one.")
    by_size = not content.keys() & {"preset", "scale"}
    preset = str(content.pop("preset", "adult")).strip().lower()
    if preset not in PRESETS:
        raise InputError(path, f"preset {preset!r} is none of {', '.join(PRESETS)}.")
    scale = content.pop("scale", PRESETS[preset])
    if scale is not None and (
        type(scale) not in (int, float) or not _SCALES[0] <= scale <= _SCALES[1]
    ):
        raise InputError(path, f"scale must be from {_SCALES[0]} to {_SCALES[1]}, not {scale!r}.")
    for section, values in content.items():
        if not isinstance(values, dict):
            raise InputError(path, f"{section} must be a section. Write it as [{section}].")
        _check_names(path, values, defaults[section], defaults)
    config = Config(scale, content, by_size)
    try:
        config.describe()
    except ValueError as error:
        raise InputError(path, f"{error}.") from None
    return config


def _check_names(
    path: Path, given: Iterable[str], known: Iterable[str], sections: dict[str, dict[str, Any]]
) -> None:
    for name in given:
        if name not in known:
            homes = [f"It belongs under [{s}]." for s, items in sections.items() if name in items]
            near = [f"Did you mean {n}?" for n in difflib.get_close_matches(name.lower(), known)]
            hint = [*homes, *near, f"Known here: {', '.join(known)}."][0]
            raise InputError(path, f"unknown key {name!r}. {hint}")
