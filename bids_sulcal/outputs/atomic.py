"""Writing files so that none is ever seen half written."""

import fcntl
import hashlib
import json
import os
import platform
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

_TEMPORARY = re.compile(r"\..+\.[0-9a-f]{16}\.partial")


def encode_json(content: Any) -> bytes:
    return (json.dumps(content, indent=2) + "\n").encode()


class Staging:
    """Files written under hidden names, to be moved into place together."""

    def __init__(self) -> None:
        self._temporaries: dict[Path, Path] = {}

    def add(self, path: Path, content: bytes | Iterator[bytes], folder: Path | None = None) -> None:
        """Stage a file beside its place, or in another `folder` that the caller has locked."""
        with self.open(path, folder) as file:
            file.writelines([content] if isinstance(content, bytes) else content)

    @contextmanager
    def open(self, path: Path, folder: Path | None = None) -> Iterator[BinaryIO]:
        """Stage a file that is written bit by bit."""
        hidden = f".{path.name}.{_machine()}{secrets.token_hex(5)}.partial"
        temporary = (folder or path.parent) / hidden
        self._temporaries[path] = temporary
        try:
            with temporary.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            if error.filename in (None, str(temporary)):
                error.filename = str(path)
            raise

    def publish(self) -> None:
        """Move the files into place, in the order they were added."""
        for path, temporary in self._temporaries.items():
            temporary.replace(path)

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, *_: object) -> None:
        for temporary in self._temporaries.values():
            temporary.unlink(missing_ok=True)


def write(path: Path, content: bytes) -> None:
    """Replace one file."""
    with Staging() as staging:
        staging.add(path, content)
        staging.publish()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make `folder`, wait for other writers to leave it, and clear what killed ones left.

    Some cluster file systems have no locks. Each file is still replaced whole there.
    """
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            for entry in os.scandir(folder):
                if _TEMPORARY.fullmatch(entry.name) and _is_abandoned(entry):
                    Path(entry).unlink()
        yield
    finally:
        os.close(descriptor)


def _is_abandoned(entry: os.DirEntry[str]) -> bool:
    # A lock may hold on this machine alone, so another's files are left for an hour.
    return f".{_machine()}" in entry.name or time.time() - entry.stat().st_mtime > 3600


@cache
def _machine() -> str:
    """Six hex digits that all containers on one kernel share."""
    boot = Path("/proc/sys/kernel/random/boot_id")
    identity = boot.read_text() if boot.exists() else platform.node()
    return hashlib.sha256(identity.encode()).hexdigest()[:6]
