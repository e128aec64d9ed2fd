"""Input files as the results name them: relative to their dataset, since results are shared."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from ..folders import is_file
from .atomic import locked

_LOG = "logs/folders.txt"
_START = re.compile(r"""(?<![^\s('"=])(?:\.\./)*/(?=[^\s/])""")
_FOLDERS = re.compile(r"(?:[^\s/]+/)*")


def absolute(path: Path) -> Path:
    """Give a path from the root, with its links left as they are."""
    return Path(os.path.normpath(path.absolute()))


def digest_of(folder: Path) -> str:
    """Give what stands for a folder where its path may not."""
    return hashlib.sha256(os.fsencode(folder)).hexdigest()[:12]


def without_folders(text: str, roots: Iterable[Path] = ()) -> str:
    """Give a message with each path relative to one of the `roots`, or else as its file's name."""
    for root in (root for root in roots if root.name):
        text = text.replace(f"{root}/", "")
    while start := _START.search(text):
        # A folder's name may have spaces, so the disk says how far the path goes.
        rest = text[start.end() - 1 :]
        ends = (slash.end() for slash in re.finditer("/", rest))
        end = max(end for end in ends if os.path.isdir(rest[:end]))  # noqa: PTH112 (never raises)
        text = text[: start.start()] + _FOLDERS.sub("", rest[end:], count=1)
    return text


class Sources:
    """The dataset's `roots`, and the other folders that the results in `output` were made from.

    Those others are listed in ``logs/``, which is all that holds full paths.
    """

    def __init__(self, output: Path, roots: Iterable[Path] = ()) -> None:
        self._log, self.roots = output / _LOG, [absolute(root) for root in roots]

    @cached_property
    def _folders(self) -> dict[str, Path]:
        lines = self._log.read_bytes().splitlines() if self._log.is_file() else []
        return {digest_of(folder): folder for folder in (Path(os.fsdecode(x)) for x in lines)}

    def dataset_of(self, origin: Path) -> Path:
        """Give the root that holds a scan's folder. One that is given alone keeps its name."""
        holding = (root for root in self.roots if origin.parent.is_relative_to(root))
        return next(holding, origin.parent)

    def around(self, origin: Path) -> list[Path]:
        """Give the folders that the paths of a scan in `origin` are relative to."""
        return [self.dataset_of(origin), *self.roots]

    def describe(self, path: Path, dataset: Path | None = None) -> dict[str, Any]:
        """Give a file's ``Path``; with a ``Folder`` that stands for the rest, if it lies apart."""
        text = str(path if path.is_absolute() else absolute(path))
        for root in filter(None, (dataset, *self.roots)):
            if text.startswith(prefix := f"{root}/") and "/../" not in text:
                return {"Path": text.removeprefix(prefix)}
        return {"Path": path.name, "Folder": digest_of(absolute(path).parent)}

    def remember(self, paths: Iterable[Path], dataset: Path | None = None) -> None:
        """List the folders of those files that lie apart, so that `locate` can find them."""
        apart = (
            absolute(path).parent for path in paths if "Folder" in self.describe(path, dataset)
        )
        if new := {digest_of(path): path for path in apart if digest_of(path) not in self._folders}:
            with locked(self._log.parent), self._log.open("ab") as file:
                file.write(b"".join(os.fsencode(folder) + b"\n" for folder in new.values()))
            self._folders.update(new)

    def locate(self, entry: Mapping[str, Any], dataset: Path | None = None) -> Path | None:
        """Give the file that was so described, if it is there. Before 0.5.0, paths were full."""
        folders = (
            [self._folders.get(entry["Folder"])] if "Folder" in entry else [dataset, *self.roots]
        )
        paths = (folder / entry["Path"] for folder in folders if folder)
        return next(filter(is_file, paths), None)
