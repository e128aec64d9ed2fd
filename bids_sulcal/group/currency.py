"""Whether an earlier analysis still holds: are its scans and covariates those of this run?"""

import hashlib
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..inputs.participants import Reading
from .cohort import Member


class Currency:
    """The state of the scans that are `done`, of their tables, and of any `--covariates` file.

    `ratings` is a digest of those that this run is given; empty if it has none.
    """

    def __init__(
        self, done: Sequence[Member], reading: Reading, covariates: Path | None, ratings: str
    ) -> None:
        self._cohort = hashlib.sha256(" ".join(m.digest for m in done).encode()).hexdigest()
        self._reading, self._file, self._ratings = reading, covariates, ratings

    def stamp(self, columns: Collection[str]) -> dict[str, Any]:
        """Give what the record of an analysis that used these `columns` keeps of that state."""
        stamp: dict[str, Any] = {"Cohort": self._cohort, "Ratings": self._ratings}
        stamp["Covariates"] = {name: self._digests(name) for name in sorted(columns)}
        if self._file and self._reading.added.keys() & columns:
            path = self._file.absolute()
            stamp["CovariatesFile"] = {"Path": str(path), "SHA256": _checksum(path)}
        return stamp

    def _digests(self, column: str) -> list[str]:
        return [own.get(column, "")[:16] for own in (self._reading.digests, self._reading.added)]

    def holds(self, record: dict[str, Any]) -> bool:
        """Tell whether an analysis's `record` is of this state, as far as it says."""
        if record.get("Cohort") != self._cohort or self._ratings not in ("", record.get("Ratings")):
            return False
        for column, (own, added) in record.get("Covariates", {}).items():
            now = self._digests(column)
            if added and not now[1]:  # this run is not given that table, which may have changed
                file = record["CovariatesFile"]
                now[1] = added * (_checksum(Path(file["Path"])) in ("", file["SHA256"]))
            if [own, added] != now:
                return False
        return True


def _checksum(path: Path) -> str:
    """Empty for what is gone, or was a pipe."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""
