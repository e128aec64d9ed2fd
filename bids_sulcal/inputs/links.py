"""Links, and what is left of them after a copy or before a download."""

import os
import shlex
from pathlib import Path, PurePosixPath

from ..folders import entries, is_file, size_and_times
from ..zipped import in_zip, on_disk

_LARGEST_STUB = 2048


def _exists(path: Path) -> bool:
    """Unlike `is_there`, this follows links."""
    return path.exists() or is_file(path)


def stub_target(path: Path) -> str | None:
    """What a link points to, even one that a copy turned into a small file.

    An empty file gives an empty string, and anything else None.
    """
    try:
        if not _exists(path):
            return str(path.readlink())
        if size_and_times(path)[0] > _LARGEST_STUB:
            return None
        content = on_disk(path).read_bytes()
    except OSError:
        return None
    if content.startswith(b"XSym\n"):  # Samba and macOS: magic, length, checksum, target
        content = b"".join(content.split(b"\n")[3:4])
    content = content.removeprefix(b"!<symlink>").removeprefix(b"IntxLNK\x01")
    content = content.removeprefix(b"\xff\xfe")
    text = content.replace(b"\0", b"").decode(errors="replace").strip()
    is_path = text.isprintable() and "\ufffd" not in text and not text.startswith(("<", "#"))
    return text if is_path and (text or not content.strip()) else None


def is_unfetched(path: Path) -> bool:
    """Tell whether a file is one of a DataLad dataset whose content is elsewhere."""
    return "annex/objects" in (stub_target(path) or "")


def unreadable(path: Path) -> str | None:
    """Why `path` holds no data, with the cure; None if it seems to."""
    target = stub_target(path)
    if target is None:
        if not _exists(path):
            return "is missing. Copy it from the reconstruction, or finish that."
        if not is_file(path):
            return "is not a file. Copy it from the reconstruction."
        if not in_zip(path) and not os.access(path, os.R_OK):
            return "may not be read. Check its permissions."
        return None
    if "annex/objects" in target:
        absolute = path.absolute()
        dataset = next((p for p in absolute.parents if os.path.lexists(p / ".git")), "DATASET")
        command = shlex.join(["datalad", "get", "-d", str(dataset), str(absolute)])
        return (
            f"is in a DataLad dataset and has not been fetched. Run `{command}`, "
            "and in a container mount the whole dataset."
        )
    if not _exists(path):
        return f"is a link to {target}, which does not exist. Copy the folder with `cp -rL`."
    if not target:
        return "is empty. Copy it again from the reconstruction."
    return f"holds only the text {target[:60]!r}, as a broken link does. Copy it again."


def follow(path: Path, warnings: list[str]) -> Path:
    """`path`, or the file beside it that its stub or dangling link names."""
    target = stub_target(path)
    if not target or "annex/objects" in target:
        return path
    name = PurePosixPath(target.replace("\\", "/")).name
    if name == path.name or name not in entries(path.parent):
        return path
    warnings.append(f"{path} is a broken link; using {name}, which it names.")
    return path.with_name(name)
