"""Each ``--sulci-atlas``, prepared once for an output folder, whichever job comes first."""

import logging
import zlib
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING
from zipfile import BadZipFile

from ..errors import InputError
from ..inputs.config import Config
from ..inputs.finding.examples import AtlasSource
from ..outputs.atomic import Staging, encode_json, locked
from ..outputs.catalogue import dictionary
from ..pool import Failure, run_all

if TYPE_CHECKING:
    from ..measures.sulci.atlas.atlas import SulcalAtlas

log = logging.getLogger(__name__)


def prepare_atlas(path: Path, source: AtlasSource, config: Config) -> None:
    """Make the atlas's file unless it is there, and log what the user should know of it."""
    if not path.is_file():
        count = len(source.examples) or len(source.maps)
        kind = "hemispheres" if source.examples else "labels on fsaverage"
        log.info("Preparing the atlas %s, once. Number of %s: %d.", source.name, kind, count)
    with closing(run_all(_prepare, [(source.name, (path, source, config))], 1)) as outcomes:
        ((_, outcome),) = outcomes
    if isinstance(outcome, Failure):
        log.debug("%s", outcome.trace)
        raise InputError(f"--sulci-atlas {source.name}", outcome.reason)
    for level, text in outcome:
        log.log(level, "Atlas %s: %s", source.name, text)


def _prepare(task: tuple[Path, AtlasSource, Config]) -> list[tuple[int, str]]:
    """In a worker, since the main process imports no numpy. Other jobs wait at the lock."""
    from ..outputs.atlas_file import AGREEMENT_COLUMNS, encode_agreement, encode_atlas
    from .atlases import FEWEST_TO_TEST, make_atlas

    path, source, config = task
    table = path.with_name(f"{source.name}_agreement.tsv")
    with locked(path.parent), Staging() as staging:
        try:
            atlas = read_atlas(source.name, path)
        except InputError:
            staging.add(path, encode_atlas(atlas := make_atlas(source, config)))
        if atlas.agreement:
            about = {"Checksum": atlas.checksum, **dictionary(AGREEMENT_COLUMNS)}
            staging.add(table, encode_agreement(atlas))
            staging.add(table.with_suffix(".json"), encode_json(about))
        else:
            for file in (table, table.with_suffix(".json")):
                file.unlink(missing_ok=True)
        staging.publish()
    tested = (
        f"How well the examples name each other is in {table}."
        if atlas.agreement
        else f"With {FEWEST_TO_TEST} labelled hemispheres or more, each would test the others."
    )
    said = f"{len(atlas.definitions)} sulci. {tested}"
    return [(logging.INFO, said), *((logging.WARNING, text) for text in atlas.warnings)]


def read_atlas(name: str, path: Path) -> "SulcalAtlas":
    """Read a prepared atlas. A worker keeps it, with what registration has derived from it."""
    try:
        return _decoded(name, path.read_bytes())
    except (OSError, BadZipFile, ValueError, KeyError, EOFError, zlib.error):
        raise InputError(path, "is missing or damaged. Run again with its --sulci-atlas.") from None


@cache
def _decoded(name: str, content: bytes) -> "SulcalAtlas":
    from ..outputs.atlas_file import decode_atlas

    return decode_atlas(name, content)
