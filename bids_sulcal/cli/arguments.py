"""The command line."""

import argparse
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..group.plan import CORE, TESTABLE, VERTEX_MAPS, Plan
from ..inputs.config import PRESETS
from ..measures.choices import LINE_METHODS
from ..measures.registry import MEASURES
from ..measures.sulci.atlas.nomenclature import sulcus_names
from ..outputs.catalogue import COARSE, SPACES
from ..participant.jobs import EXPORTS, NIFTI
from ..stats.formula import parse_formula
from ..version import NAME, __version__

Option = Callable[..., None]
_FLAG: dict[str, Any] = {"action": "store_true"}
_LIST: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
#: A list that is None unless it is given.
_STATED: dict[str, Any] = {"nargs": "+", "action": "extend"}
_FILES: dict[str, Any] = {"type": Path, "action": "append", "metavar": "FILE"}
#: Given for a list, it stands for an empty one.
NONE = "none"


class _Once(argparse.Action):
    """Stores a path. A second one could only be passed over, and is refused."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        if getattr(namespace, self.dest, None) not in (None, values):
            raise argparse.ArgumentError(self, "takes only one; run once for each")
        setattr(namespace, self.dest, values)


@dataclass(frozen=True)
class Number:
    """Reads a number from `least` to `most`."""

    least: float
    most: float = math.inf
    whole: bool = True

    def __call__(self, text: str) -> float:
        with suppress(ValueError):
            if self.least <= (value := int(text) if self.whole else float(text)) <= self.most:
                return value
        kind = "a whole number" if self.whole else "a number"
        span = f"to {self.most:g}" if self.most < math.inf else "upwards"
        raise argparse.ArgumentTypeError(f"{text!r} is not {kind} from {self.least:g} {span}")


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not K/N with K from 1 to N")
    return int(match[1]), int(match[2])


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=NAME,
        usage="%(prog)s bids_dir output_dir {participant,group} [options]",
        description="Measure sulcal depth, fundi, crowns and width from cortical surfaces.",
        epilog="Options take underscores as well as hyphens. Exit status: 0 all done; "
        "1 some scans failed, the others are complete; 2 wrong usage or nothing to do. "
        "The atlas of sulci is based on NeuroSpin's labelled folds (CEA, CeCILL-B); see NOTICE.",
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
        help="measure each scan, or gather and analyse those measured",
    )
    parser.add_argument("-v", "--verbose", action="count", default=0, help="show more detail")
    parser.add_argument("--version", action="version", version=f"{NAME} {__version__}")
    sections = {
        "input": _input,
        "participant level": _participant,
        "group level": _group,
        "running": _running,
    }
    for title, add_options in sections.items():
        add_options(partial(_option, parser.add_argument_group(title)))
    return parser


def _option(group: Any, *names: str, also: tuple[str, ...] = (), **settings: Any) -> None:
    """Add an option, and unlisted spellings of it."""
    action = group.add_argument(*names, **settings)
    spellings = {s for n in (*names, *also) for s in (n, n[:2] + n[2:].replace("-", "_"))}
    if unlisted := sorted(spellings - set(names)):
        settings.update(dest=action.dest, help=argparse.SUPPRESS, default=argparse.SUPPRESS)
        group.add_argument(*unlisted, **settings)


def _input(option: Option) -> None:
    labels = _LIST | {"metavar": "LABEL"}
    folder = {"type": Path, "metavar": "DIR"}
    option("--participant-label", **labels, help="only these participants, with or without sub-")
    option(
        "--session-label",
        **labels,
        help="only these sessions, with or without ses-; earliest first",
    )
    option(
        "--bids-filter-file",
        **_FILES,
        help='only the scans whose entities fit the "t1w" query in this JSON file, as in fMRIPrep',
    )
    option(
        "--fs-subjects-dir",
        **folder,
        action=_Once,
        help="the FreeSurfer subjects folder, in place of any that would be found",
    )
    option("--derivatives", **folder, **_LIST, help="look for surfaces here, not in bids_dir")
    option(
        "--template-dir",
        **folder,
        action="append",
        default=[],
        help="the fsaverage folder, if there is none beside the subjects; or fsLR's. "
        "Give it once for each",
    )
    option(
        "--skip-bids-validation",
        also=("--skip-bids-validator",),
        **_FLAG,
        help="accepted for generic launchers; the input is never validated",
    )


def _sulci() -> dict[str, Any]:
    return _LIST | {"choices": list(sulcus_names().values()), "metavar": "SULCUS"}


def _participant(option: Option) -> None:
    option(
        "--measures",
        **_STATED,
        choices=list(MEASURES),
        help="what to measure; prerequisites follow (default: all)",
    )
    option(
        "--atlas",
        **_LIST,
        metavar="[NAME=]FILE",
        help="a further atlas, native or on fsaverage or fs_LR: an annot or label GIFTI of either "
        "hemisphere, a dlabel, or the STEM of label/lh.STEM.annot",
    )
    option(
        "--map",
        **_LIST,
        metavar="NAME=PATTERN",
        help="a surface map or a volume to sample from crown to fundus, such as "
        "FA=dwi/{scan}_fa.nii.gz; end a volume with @-1mm or @50%% to leave the white surface",
    )
    option(
        "--sulci-labels",
        **_LIST,
        metavar="PATTERN",
        help="your own drawn sulci: .label files, as in label/lh.{name}.label, or an annot or a "
        "label GIFTI. One that has a name of ours replaces it",
    )
    option(
        "--sulci-atlas",
        **_LIST,
        metavar="NAME=DIR",
        help="also name the sulci of your own examples: subjects in DIR with "
        "label/?h.<sulcus>.label, or such labels alone on fsaverage",
    )
    option(
        "--sulci-corrections",
        **_FILES,
        help="names for single folds, as group/review.html saves them; they stay until other "
        "files, or none, are given",
    )
    option(
        "--line-method",
        choices=LINE_METHODS,
        help=f"how fundi and crowns are found (default: {LINE_METHODS[0]})",
    )
    option(
        "--absolute-length",
        **_sulci(),
        help="keep the stations of these sulci 1 mm apart, instead of stretching them",
    )
    option(
        "--output-spaces",
        **_STATED,
        choices=[*SPACES, NONE],
        help=f"templates to resample maps to; the group level tests them (default: {COARSE})",
    )
    option(
        "--export",
        **_LIST,
        choices=[NIFTI, *EXPORTS, "plink"],
        help="also write volumes in the T1's space, overlays and labels for Freeview, "
        "curves for Slicer and ParaView, "
        "sheets for Slicer and Blender, or at the group level phenotypes for PLINK",
    )
    option(
        "--config",
        action="append",
        metavar="FILE.toml",
        help=f"method parameters, or a preset: {', '.join(PRESETS)} (default: by the brain's size)",
    )


def _assignment(text: str) -> str:
    if not all(part.strip() for part in text.partition("=")):
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE, as in group=control")
    return text


def _folder_name(text: str) -> str:
    if not re.fullmatch(r"[^\W_][\w+.-]{0,99}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is no plain name, such as age-by-sex")
    return text


def _group(option: Option) -> None:
    def number(name: str, kind: Number, meaning: str) -> None:
        default = getattr(Plan, name[2:].replace("-", "_"))
        option(
            name, type=kind, default=default, metavar="N", help=f"{meaning} (default: {default:g})"
        )

    option(
        "--model", metavar="FORMULA", help='fit this to every measure, as in "age + sex + scanner"'
    )
    option(
        "--exclude",
        **_STATED,
        metavar="SCAN",
        help="leave these scans or participants, or those in this file, out of the analyses, "
        "until others or none are given",
    )
    option(
        "--ratings",
        **_FILES,
        help="leave out what is rated fail in this table, as group/review.html saves it, until "
        "other files or none are given",
    )
    option(
        "--min-confidence",
        type=Number(0, 1, whole=False),
        metavar="X",
        help="leave out sulci under this name_confidence, unless they are rated pass",
    )
    option(
        "--test",
        **_LIST,
        metavar="TERM",
        help="the terms to test, or intercept for the mean (default: the first)",
    )
    option(
        "--errors",
        choices=["robust", "classical"],
        default=Plan.errors,
        help="robust holds with unequal spread, repeated scans and families; classical assumes "
        "equal spread, and a random intercept for repeats (default: robust)",
    )
    option(
        "--related-by",
        metavar="COLUMN",
        help="people who share this value, such as a family, are not independent; or none",
    )
    option(
        "--reference",
        **_LIST,
        type=_assignment,
        metavar="COLUMN=VALUE",
        help="the group that the others are compared with (default: the first in sorted order)",
    )
    option(
        "--model-name",
        type=_folder_name,
        metavar="NAME",
        help="keep this model in group/models/NAME, beside others",
    )
    option(
        "--covariates",
        **_FILES,
        help="a table of further covariates, with a column that names the people or scans",
    )
    option("--id-column", metavar="NAME", help="that column, if it cannot be told by its values")
    option(
        "--missing-values",
        **_LIST,
        metavar="CODE",
        help="further spellings of n/a in the covariates, such as -1; COLUMN=CODE for one column",
    )
    option(
        "--test-measures",
        **_LIST,
        metavar="COLUMN",
        help=f"analyse only these columns of the tables and profiles; core is {', '.join(CORE)}",
    )
    option("--test-regions", **_LIST, metavar="NAME", help="analyse only these sulci or regions")
    option(
        "--hemispheres",
        choices=["each", "mean"],
        default=Plan.hemispheres,
        help="analyse left and right apart, or their mean (default: each)",
    )
    option(
        "--harmonize",
        "--harmonise",
        metavar="COLUMN",
        help="remove the differences between these sites from group/analysis, by ComBat",
    )
    option(
        "--change-by",
        metavar="COLUMN",
        help="write each person's rate of change with this column, such as age, in group/analysis",
    )
    option(
        "--test-maps",
        **_STATED,
        choices=[*TESTABLE, "joint", NONE],
        help="the maps to test at each vertex; joint is width, depth and area together "
        f"(default: {' '.join(VERTEX_MAPS)}; none with --test-regions, core or mean hemispheres)",
    )
    number("--fwhm", Number(0, 50, whole=False), "smoothing of those maps, in mm")
    number("--permutations", Number(0), "resamples for corrected p-values in maps and profiles")
    number(
        "--cluster-threshold", Number(1e-9, 0.1, whole=False), "the two-sided p that forms clusters"
    )
    number("--seed", Number(0), "of the resamples")
    option("--thickness-covariate", **_FLAG, help="adjust each vertex for its own thickness")
    option(
        "--table-format",
        choices=["tsv", "parquet"],
        help="of the tables that hold every scan's rows (default: as they are, or else tsv)",
    )
    option(
        "--norms",
        metavar="FORMULA",
        help='fit centiles, and give everyone z scores, as in "age + sex + C(site)"',
    )
    option(
        "--norms-from",
        **_LIST,
        type=_assignment,
        metavar="COLUMN=VALUE",
        help="the reference people (default: all); with --norms-file, the controls of a new site",
    )
    option(
        "--norms-file", type=Path, action=_Once, metavar="FILE", help="score with these saved norms"
    )
    option("--reliability", **_FLAG, help="compare the first two scans of each person")
    option(
        "--shape",
        **_sulci(),
        help="analyse these sulci: factors of depth, PCA and Isomap of shape, and displacement",
    )
    option(
        "--allow-mixed-parameters",
        **_FLAG,
        help="analyse scans of unlike parameters, versions, tools or meshes together",
    )


def check_model(arguments: argparse.Namespace) -> None:
    """Refuse what is wrong with a model's options, whatever the cohort."""
    if arguments.model is not None:
        parse_formula(arguments.model)
    for name in ("test", "thickness_covariate", "related_by", "reference", "model_name"):
        if arguments.model is None and getattr(arguments, name):
            raise InputError(f"--{name.replace('_', '-')}", "needs a --model.")
    if arguments.norms is not None:
        parse_formula(arguments.norms, "--norms")
        if arguments.norms_file:
            raise InputError(
                "--norms", "fits new norms, and --norms-file applies saved ones. Give one."
            )
    elif arguments.norms_from and not arguments.norms_file:
        raise InputError("--norms-from", "needs --norms or --norms-file.")
    if arguments.harmonize and arguments.model is None:
        raise InputError(
            "--harmonize",
            'needs a --model, such as "age + dx": it would remove every difference between sites, '
            "those of age and diagnosis too. To keep none, give --model 1.",
        )
    if arguments.related_by not in (None, NONE) and arguments.errors == "classical":
        raise InputError(
            "--related-by", "needs --errors robust: classical models know no families."
        )


def _running(option: Option) -> None:
    option(
        "--nprocs",
        "--n-cpus",
        also=("--nthreads",),
        type=Number(1),
        metavar="N",
        help="CPUs to use, all threads included (default: those granted to this process)",
    )
    option("--shard", type=_shard, metavar="K/N", help="take every Nth scan, from the Kth")
    option(
        "--overwrite",
        **_FLAG,
        help="measure afresh: drop what this run does not ask for, but for corrections",
    )
    option("--dry-run", **_FLAG, help="list each scan and the files chosen, and write nothing")
    option("--archive", **_FLAG, help="write one zip file for each scan, in place of its folder")
    option("--no-report", **_FLAG, help="write no HTML report")
    option(
        "--slurm",
        type=Number(1),
        metavar="N",
        help="print a script that submits this run to Slurm as N shards, then the group level",
    )
    option(
        "--slurm-command",
        metavar="COMMAND",
        help=f'how that script starts {NAME}, as in "apptainer run image.sif"',
    )
