"""Finding the files of the fsLR 32k template."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

from ..errors import InputError
from ..folders import entries
from ..outputs.catalogue import FSLR
from ..outputs.names import HEMISPHERES
from .links import unreadable
from .scans import Scan

#: Each file's name in HCP's pipelines and in TemplateFlow, with {H} for the hemisphere.
_NAMES = {
    "cortex": (
        "{H}.atlasroi.32k_fs_LR.shape.gii",
        "tpl-fsLR_hemi-{H}_den-32k_desc-nomedialwall_dparc.label.gii",
    ),
    "sphere": ("{H}.sphere.32k_fs_LR.surf.gii", "tpl-fsLR_hemi-{H}_den-32k_sphere.surf.gii"),
    "on_fsaverage": (
        "fs_LR-deformed_to-fsaverage.{H}.sphere.32k_fs_LR.surf.gii",
        "tpl-fsLR_space-fsaverage_hemi-{H}_den-32k_sphere.surf.gii",
    ),
}
FSLR_SIZE = 32_492
_BELOW = ("", "fsLR", "tpl-fsLR", "resample_fsaverage")
_IN_DATASET = ("", "templateflow", "derivatives/templateflow", "sourcedata/templateflow")
_ON_THE_MESH = re.compile(r"32k_fs_LR|fsLR.*32k|32k.*fsLR")


@dataclass(frozen=True)
class FsLR:
    """The `files` that were found, by role and hemisphere."""

    files: dict[tuple[str, str], Path]

    @classmethod
    def within(cls, folders: Iterable[Path]) -> "FsLR":
        files: dict[tuple[str, str], Path] = {}
        for folder in (parent / below for parent in folders for below in _BELOW):
            for name, role, hemi in product(entries(folder), _NAMES, HEMISPHERES):
                hcp, templateflow = (own.format(H=hemi) for own in _NAMES[role])
                # A subject's copy starts with its id. TemplateFlow leaves unfetched files empty.
                own = name.endswith(f".{hcp}") and "deformed" not in name
                if (own or name in (hcp, templateflow)) and not unreadable(folder / name):
                    files.setdefault((role, hemi), folder.absolute() / name)
        return cls(files)

    def need(self, role: str, hemi: str) -> Path:
        if path := self.files.get((role, hemi)):
            return path
        lacking = [
            r for r in _NAMES if r == role or (r != "sphere" and (r, hemi) not in self.files)
        ]
        hcp, templateflow = (
            " and ".join(_NAMES[r][k].format(H="?") for r in lacking) for k in (0, 1)
        )
        raise InputError(
            f"--output-spaces {FSLR}",
            f"needs {hcp}, for L and R. Copy them from global/templates/standard_mesh_atlases of "
            "https://github.com/Washington-University/HCPpipelines, and give that folder as "
            f"--template-dir. Or fetch TemplateFlow's {templateflow}: `templateflow get fsLR`.",
        )


def find_fslr(given: Sequence[Path], root: Path, scan: Scan | None) -> FsLR:
    """In the `given` folders, TemplateFlow's, the dataset's `root`, or an HCP subject's own."""
    home = os.environ.get("TEMPLATEFLOW_HOME") or f"{os.environ.get('HOME')}/.cache/templateflow"
    near = [scan.origin, *scan.origin.parents[:2]] if scan else []
    own = (folder / "MNINonLinear/fsaverage_LR32k" for folder in near)
    # Listing a dataset of 40,000 would take a while, so only its tpl-fsLR is looked at.
    kept = (root / place / "tpl-fsLR" for place in _IN_DATASET)
    return FsLR.within([*given, Path(home), *kept, *own])


def with_fslr(scan: Scan, template: FsLR | None) -> Scan:
    """`scan` with the spheres that take it to the `template`, if that is wanted."""
    hemispheres = {}
    for hemi, files in scan.hemispheres.items():
        hemispheres[hemi] = replace(files, fslr_sphere=None)
        if template:
            own = files.fslr_sphere
            if not own and _ON_THE_MESH.search(files.pial.name):
                own = template.files.get(("sphere", hemi)) or template.need("on_fsaverage", hemi)
                target = own
            else:
                target = template.need("sphere" if own else "on_fsaverage", hemi)
            hemispheres[hemi] = replace(files, fslr_sphere=own, fslr_target=target)
    return replace(scan, hemispheres=hemispheres)
