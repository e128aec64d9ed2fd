"""The labelled hemispheres, or the labels on fsaverage, of each ``--sulci-atlas``."""

import hashlib
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...errors import InputError
from ...folders import entries
from ...measures.sulci import LABELS_OF
from ...outputs.catalogue import HEMISPHERE_FILES, TAKEN_NAMES
from ...outputs.names import Selection
from ...version import __version__
from ..config import Config
from ..definitions import Stated, read_stated
from ..scans import HemisphereFiles, Scan
from .discovery import find_scans
from .drawn import STOCK, sulcus_name
from .fingerprints import checksum

_LABEL = re.compile(r"([lr])h\.(.+)\.label")
#: A scan's own result for an atlas, which may serve as a further example.
_RESULT = re.compile(r"[^.].*hemi-([LR])_desc-[a-zA-Z0-9]+_dseg\.label\.gii")


@dataclass(frozen=True)
class ExampleFiles:
    """The hemisphere `hemi` of a `scan`, whose `files` include its drawn sulci."""

    scan: str
    hemi: str
    files: HemisphereFiles

    def __str__(self) -> str:
        return f"{self.scan}_hemi-{self.hemi}"


@dataclass(frozen=True)
class AtlasSource:
    """What an atlas is made from.

    Attributes
    ----------
    name, folder : as the option gives them.
    examples : its labelled hemispheres.
    maps : or else the hemisphere, sulcus and file of each label on fsaverage.
    checksum : of those files' content, the parameters and the program's version.
    stated : what its sulci.toml says.
    warnings : what was passed over.
    """

    name: str
    folder: Path
    examples: tuple[ExampleFiles, ...]
    maps: tuple[tuple[str, str, Path], ...]
    checksum: str
    stated: Stated
    warnings: tuple[str, ...]


def find_atlases(
    specifications: Sequence[str], config: Config, taken: Collection[str] = ()
) -> tuple[AtlasSource, ...]:
    """Find the files of each ``NAME=DIR``. Other atlases have the names that are `taken`."""
    sources, names = [], {name.lower() for name in (*taken, *TAKEN_NAMES)}
    for text in specifications:
        name, equals, folder = text.partition("=")
        if not (equals and folder and re.fullmatch(r"[a-zA-Z0-9]+", name)):
            problem = "is not NAME=DIR, with only letters and digits in the name."
            raise InputError(f"--sulci-atlas {text}", problem)
        if name.lower() in names or LABELS_OF.format(name.lower()) in HEMISPHERE_FILES:
            raise InputError(f"--sulci-atlas {text}", f"the name {name} is taken. Choose another.")
        names.add(name.lower())
        sources.append(_find_atlas(name, Path(folder).expanduser().absolute(), config))
    return tuple(sources)


def _find_atlas(name: str, folder: Path, config: Config) -> AtlasSource:
    examples, warnings, scans = list[ExampleFiles](), list[str](), find_scans(folder, Selection())
    for scan in scans:
        of_scan = list(_examples(scan))
        if scan.problem and (of_scan or not scan.hemispheres):
            raise InputError(scan.origin, f"cannot be an example. {scan.problem}")
        examples += of_scan
        if not of_scan:
            warnings.append(f"{scan.origin} has no label/?h.<sulcus>.label, and is no example.")
    maps = [] if scans else [*_labels([folder]), *_labels([folder / "label"])]
    if not examples and not maps:
        raise InputError(
            folder,
            "holds no examples. It needs subjects with surfaces and label/?h.<sulcus>.label, "
            "or such labels alone, on fsaverage.",
        )
    stated = read_stated(folder)
    maps, respelt = _merge_spellings(maps)
    digest = hashlib.sha256(
        repr(
            (
                __version__,
                sorted(config.describe().items()),
                config.by_size,
                stated.sulci,
                stated.divisions,
            )
        ).encode()
    )
    files = {
        f"{example_files} {role}": path
        for example_files in examples
        for role, path in example_files.files.by_role().items()
    } | {f"{hemi} {path.name}": path for hemi, _, path in maps}
    for role, path in sorted(files.items()):
        digest.update(f"{role} {checksum(role, path)}\n".encode())
    said = (*warnings, *respelt)
    return AtlasSource(
        name, folder, tuple(examples), tuple(maps), digest.hexdigest()[:16], stated, said
    )


def _labels(folders: Sequence[Path]) -> Iterator[tuple[str, str, Path]]:
    for folder in folders:
        for file in sorted(entries(folder)):
            if (match := _LABEL.fullmatch(file)) and not STOCK.fullmatch(file):
                yield match[1].upper(), sulcus_name(match[2]), folder / file


def _examples(scan: Scan) -> Iterator[ExampleFiles]:
    for hemi, files in scan.hemispheres.items():
        above = [scan.origin.parent] if scan.origin.name == "anat" else []
        near = [*files.recon_folders, scan.origin, *above]
        folders, drawn = list(dict.fromkeys(path / "label" for path in near)), dict[str, Path]()
        for name, path in ((name, path) for side, name, path in _labels(folders) if side == hemi):
            if drawn.setdefault(name, path) != path:
                raise InputError(path, f"gives the same sulcus as {drawn[name]}. Keep one.")
        results = (folder / file for folder in folders for file in sorted(entries(folder)))
        for path in (
            path for path in results if (m := _RESULT.fullmatch(path.name)) and m[1] == hemi
        ):
            drawn[path.name] = path
        if drawn:
            labelled = replace(
                files, drawn_sulci=drawn, sphere=None, lgi=None, inflated=None, t1=None
            )
            yield ExampleFiles(str(scan.name), hemi, labelled)


def _merge_spellings(
    maps: list[tuple[str, str, Path]],
) -> tuple[list[tuple[str, str, Path]], list[str]]:
    """Two maps of one sulcus would otherwise be rivals, and both be doubted."""
    merged = [(hemi, re.sub("_+", "_", name), path) for hemi, name, path in maps]
    seen, warnings = dict[tuple[str, str], Path](), []
    for hemi, name, path in merged:
        if (other := seen.setdefault((hemi, name), path)) != path:
            warnings.append(f"{path} and {other.name} are taken for one sulcus, and averaged.")
    return merged, warnings
