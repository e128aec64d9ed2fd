"""Which results each release defined anew, so that they are never compared across it."""

import re
from dataclasses import dataclass

#: The stems of the tables whose rows are named sulci.
OF_SULCI = ("seg-sulci", "seg-divisions", "desc-along", "desc-across")


@dataclass(frozen=True)
class Redefinition:
    """From `version` on, the `subject` means something else: that is all of these `tables`."""

    version: str
    subject: str
    tables: tuple[str, ...]

    def is_after(self, version: str) -> bool:
        """Whether results of that `version` have the earlier definition."""
        return series(version) < series(self.version)


REDEFINITIONS = (
    Redefinition("0.3.0", "Named sulci and the lengths of lines", OF_SULCI),
    Redefinition("0.4.0", "Named sulci and their profiles", OF_SULCI),
    Redefinition("0.5.0", "Named sulci and their profiles", OF_SULCI),
)


def series(version: str) -> tuple[int, ...]:
    """Give a version's first two numbers. Releases that share them measure alike."""
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


def redefined(one: str, other: str) -> set[str]:
    """Give the stems of the tables whose definition differs between two versions."""
    changes = (
        redefinition
        for redefinition in REDEFINITIONS
        if redefinition.is_after(one) != redefinition.is_after(other)
    )
    return {stem for change in changes for stem in change.tables}
