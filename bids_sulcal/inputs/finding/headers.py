"""The size of a mesh, from the first bytes of its files. Light to import."""

import gzip
import re
import struct
import zlib
from pathlib import Path

from ...zipped import on_disk

_HEAD = 1 << 20
_FIRST_ARRAY = re.compile(rb'<DataArray(?![^>]*TRIANGLE)[^>]*Dim0="(\d+)"')


def vertex_count(path: Path) -> int | None:
    """Of a GIFTI, or a FreeSurfer surface, map or annot; None if it cannot be told."""
    try:
        with on_disk(path).open("rb") as file:
            head = file.read(_HEAD if ".gii" in path.suffixes else 1 << 12)
        if head.startswith(b"\x1f\x8b"):
            with on_disk(path).open("rb") as file, gzip.open(file) as packed:
                head = packed.read(_HEAD)
        if ".gii" in path.suffixes:
            return int(match[1]) if (match := _FIRST_ARRAY.search(head)) else None
        if head.startswith(b"\xff\xff\xfe"):
            head = head.split(b"\n", 2)[-1]
        elif head.startswith(b"\xff\xff\xff"):
            head = head[3:]
        elif path.suffix != ".annot":
            return None
        return int(struct.unpack(">I", head[:4])[0])
    except (OSError, EOFError, struct.error, zlib.error):
        return None
