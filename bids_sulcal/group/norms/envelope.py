"""What can be checked of a file of saved norms before any array is read. It imports no numpy."""

import json
import math
import re
import zipfile
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...inputs.links import unreadable
from ...inputs.text import JSON_MEGABYTES, check_nesting, check_size
from ...zipped import ZIP_ERRORS

HEADER = "header.json"
#: Of all arrays, unpacked. Norms of four maps on fsaverage, with 40 coefficients, have 900.
_MEGABYTES = 2000
_ARRAY = re.compile(rb"'descr': *'.[a-zA-Z](\d+)'.*'shape': *\(([\d, ]{0,200})\)")


def read_header(path: Path) -> dict[str, Any]:
    """Give the header of the norms at `path`, if they are within the limits."""
    if problem := unreadable(path):
        raise InputError(path, problem.split(". ")[0] + ". Check --norms-file.")
    try:
        check_size(path, path.stat().st_size, _MEGABYTES)
        with zipfile.ZipFile(path) as archive:
            check_size(path, archive.getinfo(HEADER).file_size, JSON_MEGABYTES)
            check_nesting(path, text := archive.read(HEADER).decode())
            arrays = (name for name in archive.namelist() if name.endswith(".npy"))
            check_size(path, sum(_declared_size(archive, name) for name in arrays), _MEGABYTES)
        return dict(json.loads(text))
    except InputError:
        raise
    except (*ZIP_ERRORS, KeyError, TypeError) as error:
        raise not_whole(path, error) from None


def _declared_size(archive: zipfile.ZipFile, name: str) -> int:
    with archive.open(name) as file:
        if not (match := _ARRAY.search(file.read(1024))):
            raise ValueError(f"{name} is no array of numbers")
    return int(match[1]) * math.prod(map(int, re.findall(rb"\d+", match[2])))


def not_whole(path: Path, error: Exception) -> InputError:
    """Give the error for a file that is damaged, or is something else."""
    return InputError(
        path, f"is no whole norms file ({error}). Give the norms.npz that --norms wrote."
    )
