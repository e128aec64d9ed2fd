"""Whether an earlier analysis still holds: are its scans and covariates those of this run?"""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...inputs.tables.participants import Reading, digest_key
from ...outputs.sources import Sources
from .member import Member


class CohortState:
    """The state of the scans that are `done`, of what is left out, and of their covariates."""

    def __init__(
        self, done: Sequence[Member], reading: Reading, files: Sequence[Path], sources: Sources
    ) -> None:
        self._cohort = _digest(member.digest for member in done)
        left_out = [str((m.name, sorted(m.left_out))) for m in done if m.excluded or m.left_out]
        self._left_out = _digest(left_out)[:16] if left_out else ""
        self._reading, self._files, self._sources = reading, files, sources

    def stamp(self, columns: Collection[str]) -> dict[str, Any]:
        """Give what the record of an analysis that used these `columns` keeps of that state."""
        stamp: dict[str, Any] = {"Cohort": self._cohort, "Ratings": self._left_out}
        stamp["Covariates"] = {name: self._digests(name) for name in sorted(columns)}
        if self._reading.added.keys() & set(map(digest_key, columns)):
            self._sources.remember(self._files)
            stamp["CovariatesFiles"] = [
                self._sources.describe(path) | {"SHA256": _checksum(path)} for path in self._files
            ]
        return stamp

    def _digests(self, column: str) -> list[str]:
        return [
            digests.get(digest_key(column), "")[:16]
            for digests in (self._reading.digests, self._reading.added)
        ]

    def holds(self, record: dict[str, Any]) -> bool:
        """Tell whether an analysis's `record` is of this state, as far as it says."""
        if (record.get("Cohort"), record.get("Ratings", "")) != (self._cohort, self._left_out):
            return False
        for column, (in_dataset, added) in record.get("Covariates", {}).items():
            now = self._digests(column)
            # This run is not given those tables, which may have changed.
            if added and not now[1] and self._are_unchanged(record):
                now[1] = added
            if [in_dataset, added] != now:
                return False
        return True

    def _are_unchanged(self, record: dict[str, Any]) -> bool:
        files = record.get("CovariatesFiles") or [record["CovariatesFile"]]  # one, before 0.5.0
        return all(_checksum(self._sources.locate(file)) in ("", file["SHA256"]) for file in files)


def _digest(texts: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(texts).encode()).hexdigest()


def _checksum(path: Path | None) -> str:
    """Empty for what is gone, or was a pipe."""
    with suppress(OSError):
        if path and path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""
