"""BrainSuite's surfaces, which are named after their image."""

import re
from collections import defaultdict
from pathlib import Path

from ....outputs.names import ScanName, Selection
from ...scans import HemisphereFiles, Scan
from .sources import BRAINSUITE, as_scan, name_by_image

_SURFACE = re.compile(r"(?!atlas\.)(.+)\.(left|right)\.(?:inner|pial)\.cortex(\.svreg)?\.dfs")


def brainsuite_scans(
    folder: Path, inside: list[str], name: ScanName, is_own: bool, selection: Selection
) -> list[Scan] | None:
    """Give the selected scans among the files `inside` a `folder`; None if none is BrainSuite's.

    `name` and `is_own` are as `name_by_image` takes them.
    """
    images = defaultdict[str, dict[str, str]](dict)
    for match in filter(None, (_SURFACE.fullmatch(e) for e in inside if e.endswith(".dfs"))):
        # Registration labels a copy of the same surface, and the plain one sorts first.
        images[match[1]].setdefault(match[2], match[3] or "")
    scans = []
    for image, sides in images.items():
        scan_name = name_by_image(image, name, is_own and len(images) == 1)
        files = {
            side[0].upper(): HemisphereFiles(
                folder / f"{image}.{side}.inner.cortex{step}.dfs",
                folder / f"{image}.{side}.pial.cortex{step}.dfs",
                is_open=True,
            )
            for side, step in sides.items()
            if selection.has_subject(scan_name.subject)
        }
        scans += [as_scan(scan_name, folder, BRAINSUITE, files, [])] if files else []
    return scans if images else None
