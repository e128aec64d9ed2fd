"""Arrays and their description in one gzipped file, as bundle.js reads it."""

import gzip
import json
from typing import Any

import numpy as np


class Bundle:
    """Each array is described by where it starts, its length, and its bytes for a number."""

    def __init__(self) -> None:
        self._content, self._places = bytearray(), dict[bytes, int]()

    def octets(self, values: np.ndarray) -> tuple[int, int, int]:
        return self._add(values.astype(np.uint8).reshape(1, -1))

    def shorts(self, values: np.ndarray) -> tuple[int, int, int]:
        return self._add(values.astype("<u2").reshape(-1, 1).view(np.uint8).T)

    def floats(self, values: np.ndarray, exact: bool = False) -> tuple[int, int, int]:
        """In single precision; unless `exact`, without the last byte, which leaves four digits."""
        bits = np.array(values, "<f4").reshape(-1, 1).view("<u4") + np.uint32(0 if exact else 0x80)
        return self._add(bits.view(np.uint8).T[0 if exact else 1 :])

    def _add(self, planes: np.ndarray) -> tuple[int, int, int]:
        # All first bytes, then all second ones: that compresses far better.
        content = planes.tobytes()
        if (start := self._places.setdefault(content, len(self._content))) == len(self._content):
            self._content += content
        return start, planes.shape[1], len(planes)

    def encode(self, description: dict[str, Any]) -> bytes:
        header = json.dumps(description, separators=(",", ":"), allow_nan=False).encode()
        return gzip.compress(len(header).to_bytes(4, "little") + header + self._content, 6, mtime=0)
