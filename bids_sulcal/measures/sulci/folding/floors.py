"""What every set of names starts from, found once for a hemisphere."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from ...depth.travel import Depth
from ...known import Known, Result
from .climbing import BankCosts
from .features import Features, find_features


@dataclass(frozen=True)
class Floors(Result):
    """A hemisphere's `features` for finding sulci."""

    features: Features

    @classmethod
    def of(cls, known: Known) -> Self:
        given = known.white, known.pial, known.cortex
        return cls(find_features(*given, known[Depth].travel, known.parameters))

    @cached_property
    def banks(self) -> BankCosts:
        """The costs of climbing from its floors."""
        return BankCosts.of(self.features)
