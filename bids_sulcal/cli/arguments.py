"""The command line."""

import argparse
import re
from pathlib import Path
from typing import Any

from ..dataset.config import PRESETS
from ..participant.jobs import MEASURES
from ..version import NAME, __version__


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not K/N with K from 1 to N")
    return int(match[1]), int(match[2])


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=NAME,
        description="Measure sulcal depth, fundi, crowns and width from cortical surfaces.",
        epilog="Options take underscores as well as hyphens. Exit status: 0 all done; "
        "1 some scans failed, the others are complete; 2 wrong usage or nothing to do.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "bids_dir",
        type=Path,
        help="a raw dataset with derivatives/, an fMRIPrep folder, a FreeSurfer subjects "
        "folder, or one subject's folder",
    )
    parser.add_argument("output_dir", type=Path, help="where the results go")
    parser.add_argument(
        "analysis_level",
        choices=["participant", "group"],
        help="measure each scan, or gather the tables of those measured",
    )

    def option(*names: str, also: tuple[str, ...] = (), **settings: Any) -> None:
        """Add an option, and unlisted spellings of it."""
        action = parser.add_argument(*names, **settings)
        spellings = {s for n in (*names, *also) for s in (n, n[:2] + n[2:].replace("-", "_"))}
        if unlisted := sorted(spellings - set(names)):
            settings.update(dest=action.dest, help=argparse.SUPPRESS, default=argparse.SUPPRESS)
            parser.add_argument(*unlisted, **settings)

    labels: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "LABEL"}
    flag: dict[str, Any] = {"action": "store_true"}
    option("--participant-label", **labels, help="only these participants, with or without sub-")
    option("--session-label", **labels, help="only these sessions, with or without ses-")
    option(
        "--fs-subjects-dir",
        type=Path,
        metavar="DIR",
        help="the FreeSurfer subjects folder, in place of any that would be found",
    )
    option(
        "--derivatives",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="DIR",
        help="look for surfaces here, not in bids_dir",
    )
    option(
        "--measures",
        nargs="+",
        choices=list(MEASURES),
        default=list(MEASURES),
        help="what to measure; prerequisites follow (default: all)",
    )
    option(
        "--atlas",
        nargs="+",
        action="extend",
        default=[],
        metavar="[NAME=]FILE",
        help="a further atlas, native or on fsaverage: an annot or label GIFTI of either "
        "hemisphere, or the STEM of label/lh.STEM.annot",
    )
    option(
        "--template-dir",
        type=Path,
        metavar="DIR",
        help="the fsaverage folder, if there is none beside the subjects",
    )
    option(
        "--nprocs",
        "--n-cpus",
        also=("--nthreads",),
        type=_count,
        metavar="N",
        help="CPUs to use, all threads included (default: those granted to this process)",
    )
    option(
        "--config",
        metavar="FILE.toml",
        help=f"method parameters, or a preset for brain size: {', '.join(PRESETS)}",
    )
    option("--shard", type=_shard, metavar="K/N", help="take every Nth scan, from the Kth")
    option("--overwrite", **flag, help="measure again even where results are up to date")
    option("--dry-run", **flag, help="list each scan and the files chosen, and write nothing")
    option(
        "--allow-mixed-parameters",
        **flag,
        help="let the group level gather results made with different parameters",
    )
    option("--no-report", **flag, help="accepted; this version writes no HTML report")
    option(
        "--skip-bids-validation",
        also=("--skip-bids-validator",),
        **flag,
        help="accepted for generic launchers; the input is never validated",
    )
    parser.add_argument("-v", "--verbose", action="count", default=0, help="show more detail")
    parser.add_argument("--version", action="version", version=f"{NAME} {__version__}")
    return parser
