"""The files of one analysis, and the record that lets a later run show or replace them."""

import io
import logging
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..measures.declaration import Entry
from ..outputs.atomic import Staging, encode_json, locked
from ..outputs.catalogue import dictionary
from ..outputs.folder import read_json
from ..outputs.frames import encode_frame
from ..outputs.group_catalogue import KEY_COLUMNS
from ..outputs.sources import without_folders
from ..report.content import Finding
from ..version import NAME, __version__
from .cohort.state import CohortState
from .tables.stacks import Layout

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)
#: The folder below ``group/`` that holds one for each named model.
NAMED_MODELS = "models"


def key_columns(layout: Layout) -> dict[str, Entry]:
    return {column: KEY_COLUMNS[column] for column in (*layout.key_columns, "measure")}


class Results:
    """What an analysis has made, by path below ``group/``; nothing is written until `publish`."""

    def __init__(self, name: str) -> None:
        self.name = name
        #: Large contents come bit by bit, and are made as they are written.
        self.files: dict[str, bytes | Iterator[bytes]] = {}
        self.findings: list[Finding] = []
        self.methods: list[str] = []
        self.warnings: list[str] = []
        #: The columns that it depends on.
        self.covariates: set[str] = set()
        #: For every sidecar and the record; and for the record alone.
        self.details: dict[str, Any] = {}
        self.notes: dict[str, Any] = {}

    def warn(self, text: str) -> None:
        log.warning("%s", text)
        self.warnings.append(without_folders(text))

    def add(self, path: str, content: bytes | Iterator[bytes], sidecar: dict[str, Any]) -> None:
        """A file and its sidecar."""
        self.files[path] = content
        made = {"GeneratedBy": [{"Name": NAME, "Version": __version__}]}
        self.files[path.split(".")[0] + ".json"] = encode_json(sidecar | self.details | made)

    def add_table(
        self,
        path: str,
        description: str,
        columns: dict[str, Entry],
        rows: pd.DataFrame | Iterable[dict[str, Any]],
    ) -> None:
        content = encode_frame(pd.DataFrame(rows).reindex(columns=list(columns)))
        self.add(path, content, {"Description": description, **dictionary(columns)})

    def add_figure(self, stem: str, figure: "Figure") -> str:
        """Add it as PNG and SVG, and give the PNG's path."""
        stem = re.sub(r"[^\w-]+", "-", stem)
        for kind in ("png", "svg"):
            figure.savefig(content := io.BytesIO(), format=kind, metadata={"Date": None})
            self.files[f"figures/{stem}.{kind}"] = content.getvalue()
        return f"figures/{stem}.png"

    def publish(self, folder: Path, state: CohortState, threads: int = 1) -> None:
        """Replace the files of this analysis's last run. The caller has locked `folder`."""
        path = folder / f"{self.name}.json"
        old = set(read_json(path).get("Files", [])) - self.files.keys()
        record = (
            self.details
            | self.notes
            | {
                "Version": __version__,
                **state.stamp(self.covariates),
                "Methods": " ".join(self.methods),
                "Warnings": self.warnings,
                "Findings": [asdict(finding) for finding in self.findings],
                "Files": list(self.files),
            }
        )
        with ExitStack() as locks, Staging() as staging:
            for place in sorted({(folder / file).parent for file in self.files} - {folder}):
                locks.enter_context(locked(place))
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(staging.add, map(folder.joinpath, self.files), self.files.values()))
            staging.add(path, encode_json(record))
            for file in old:
                if (folder / file).resolve().is_relative_to(folder.resolve()):
                    (folder / file).unlink(missing_ok=True)
            staging.publish()
