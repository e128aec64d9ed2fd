"""Whether the files that a scan was measured from have changed since."""

from contextlib import suppress
from pathlib import Path

from ...folders import size_and_times
from ...inputs.finding.fingerprints import checksum
from ...inputs.links import is_unfetched
from ...inputs.scans import Scan
from ...outputs.atomic import encode_json, locked, write
from ...outputs.folder import Record, read_json
from ...outputs.sources import Sources

#: The files of these roles are only drawn, or are the same for every scan.
_UNCHECKED = ("t1", "inflated", "template_", "fslr")
_OF_THE_USER = ("atlas-", "map-", "sulcus-")


class InputCheck:
    """Compares files with the records in an `output` folder. What is not at hand has not changed.

    After a dataset has been copied, every file must be read. What that showed is kept in logs/.
    """

    def __init__(self, output: Path, sources: Sources) -> None:
        self._path, self._sources = output / "logs/unchanged.json", sources
        self._known = read_json(self._path)
        self._count = len(self._known)

    def changed(self, scan: Scan, record: Record) -> str:
        """Give the name of a file that has changed; empty if none has."""
        is_same_source = scan.kind == record.get("SourceKind", scan.kind)
        found = {hemi: files.by_role() for hemi, files in scan.hemispheres.items()}
        for key, entry in record.get("Inputs", {}).items():
            hemi, role = key.split(".", 1)
            if "SHA256" not in entry or role.startswith(_UNCHECKED):
                continue
            path = found.get(hemi, {}).get(role)
            if not is_same_source or role.startswith(_OF_THE_USER):
                path = self._sources.locate(entry, self._sources.dataset_of(scan.origin))
            if path and self._differs(role, path, entry):
                return path.name
        return ""

    def _differs(self, role: str, path: Path, entry: Record) -> bool:
        with suppress(OSError):
            size, (written, _) = size_and_times(path)
            if size != entry["Size"]:
                return not is_unfetched(path)
            state = f"{entry['SHA256'][:16]} {written}"
            if written != entry["Times"][0] and state not in self._known:
                if checksum(role, path) not in ("", entry["SHA256"]):
                    return True
                self._known[state] = 1
        return False

    def save(self) -> None:
        if len(self._known) > self._count:
            with locked(self._path.parent):
                write(self._path, encode_json(self._known))
