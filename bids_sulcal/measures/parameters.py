"""Parameters that are checked, and that scale with the brain."""

import math
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Self, TypeVar

#: Length in mm of a typical adult hemisphere, which the defaults suit.
ADULT_LENGTH = 165.0
#: Parameters suit a brain that is between these multiples of the size that they are for.
USUAL_SIZES = (0.75, 1.3)
_UNITS = {0: "", 1: "mm", 2: "mm²", -1: "1/mm", -2: "1/mm²"}


def parameter(default: float, power: int, meaning: str, least: float = 0, unit: str = "") -> Any:
    """A field whose unit is mm to the given `power`, and whose value must exceed `least`."""
    notes = {"power": power, "meaning": meaning, "least": least, "unit": unit or _UNITS[power]}
    return field(default=default, metadata=notes)


@dataclass(frozen=True)
class Section:
    """One measure's parameters. The defaults suit an adult human brain."""

    def __post_init__(self) -> None:
        for item in fields(self):
            value, least = getattr(self, item.name), item.metadata["least"]
            whole = item.type is int
            if isinstance(value, bool) or not isinstance(value, int if whole else int | float):
                kind = "a whole number" if whole else "a number"
                raise ValueError(f"{item.name} must be {kind}, not {value!r}")
            if not least < value < math.inf:
                raise ValueError(f"{item.name} must be finite and above {least}, not {value}")
            # One type for each field, so that 10 and 10.0 are the same parameters.
            object.__setattr__(self, item.name, value if whole else float(value))

    def scaled(self, factor: float) -> Self:
        """The same parameters for a brain `factor` times as long."""
        powers = {item.name: item.metadata["power"] for item in fields(self)}
        changes = {
            name: float(f"{getattr(self, name) * factor**power:.6g}")
            for name, power in powers.items()
            if power
        }
        return replace(self, **changes)


_Kind = TypeVar("_Kind", bound=Section)


@dataclass(frozen=True)
class Parameters:
    """The `sections` of all measures, by their names."""

    sections: dict[str, Section]

    def __getitem__(self, kind: type[_Kind]) -> _Kind:
        return next(section for section in self.sections.values() if isinstance(section, kind))

    def scaled(self, factor: float) -> "Parameters":
        """The same parameters for a brain `factor` times as long."""
        return Parameters({name: section.scaled(factor) for name, section in self.sections.items()})

    def as_dict(self) -> dict[str, dict[str, Any]]:
        return {name: asdict(section) for name, section in self.sections.items()}
