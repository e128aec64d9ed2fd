"""Checksums of a scan's inputs."""

import hashlib
from contextlib import suppress
from pathlib import Path

from ...folders import is_file, size_and_times
from ...mesh.limits import MAX_VERTICES
from ...outputs.folder import Record
from ...outputs.sources import Sources
from ...zipped import on_disk
from ..links import is_unfetched
from ..scans import Scan
from .headers import vertex_count


def fingerprint(scan: Scan, previous: Record, sources: Sources) -> dict[str, Record]:
    """Each input's path, size, time and checksum. One that seems untouched is not read."""
    known, inputs, dataset = previous.get("Inputs", {}), {}, sources.dataset_of(scan.origin)
    for hemi, files in scan.hemispheres.items():
        for role, path in files.by_role().items():
            entry = sources.describe(path, dataset)
            with suppress(OSError):  # the reader will say what is wrong with it
                entry["Size"], entry["Times"] = size_and_times(path)
                before = known.get(f"{hemi}.{role}", {})
                if entry.items() <= before.items() and "SHA256" in before:
                    entry = before
                elif digest := checksum(role, path):
                    entry["SHA256"] = digest
            inputs[f"{hemi}.{role}"] = entry
    return inputs


def checksum(role: str, path: Path) -> str:
    """Give a file's SHA-256; empty if it is not at hand, or its reader is going to refuse it."""
    with suppress(OSError):
        is_there = is_file(path) and not is_unfetched(path)
        if is_there and not _is_oversized(role, path, size_and_times(path)[0]):
            with on_disk(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def _is_oversized(role: str, path: Path, size: int) -> bool:
    """Whether the reader will refuse a file from its header, long before it could be hashed."""
    is_volume = role == "t1" or role.startswith("map-")
    return size > 1 << 28 and not is_volume and not 0 < (vertex_count(path) or 0) <= MAX_VERTICES
