"""Finding the files of the fsLR template."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

from ...errors import InputError
from ...folders import entries
from ...outputs.catalogue import FSLR
from ...outputs.names import HEMISPHERES
from ..links import unreadable
from ..scans import HemisphereFiles, Scan
from .headers import vertex_count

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
#: Atlases come on finer meshes too. The finest has as many vertices as fsaverage.
DENSITIES = {FSLR_SIZE: "32k", 59_292: "59k", 163_842: "164k"}
_FINER = {
    f"{role}-{density}": tuple(name.replace("32k", density) for name in _NAMES[role])
    for role in ("sphere", "on_fsaverage")
    for density in ("59k", "164k")
}
_FSLR = re.compile(r"fs_?LR|LR\d+k|(?<![a-z\d])(32|59)k|den-91k", re.IGNORECASE)
_FSLR_FOLDER = re.compile(r"(tpl-|\d+k_)?fs(average)?_?LR(_?\d+k)?", re.IGNORECASE)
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
            for name, role, hemi in product(entries(folder), _NAMES | _FINER, HEMISPHERES):
                hcp, templateflow = (pattern.format(H=hemi) for pattern in (_NAMES | _FINER)[role])
                # A subject's copy starts with its id. TemplateFlow leaves unfetched files empty.
                is_hcps = name.endswith(f".{hcp}") and "deformed" not in name
                if (is_hcps or name in (hcp, templateflow)) and not unreadable(folder / name):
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
    near = [scan.origin, *scan.origin.parents[:2]] if scan else []
    beside = (folder / "MNINonLinear/fsaverage_LR32k" for folder in near)
    # Listing a dataset of 40,000 would take a while, so only its tpl-fsLR is looked at.
    kept = (root / place / "tpl-fsLR" for place in _IN_DATASET)
    return FsLR.within([*given, *_templateflow_homes(), *kept, *beside])


def _templateflow_homes() -> list[Path]:
    """The one that the user has set, or else where its versions keep it on Linux and macOS."""
    if given := os.environ.get("TEMPLATEFLOW_HOME"):
        return [Path(given)]
    home = os.environ.get("HOME")
    caches = os.environ.get("XDG_CACHE_HOME"), f"{home}/.cache", f"{home}/Library/Caches"
    return [Path(cache, "templateflow") for cache in caches if cache]


def is_named_fslr(path: Path) -> bool:
    """Tell whether a file's name, or its folder's, says that it is on fs_LR's vertices."""
    return bool(_FSLR.search(path.name) or _FSLR_FOLDER.fullmatch(path.parent.name))


def atlas_spheres(
    files: HemisphereFiles, hemi: str, atlases: Iterable[Path], template: FsLR
) -> dict[str, Path]:
    """Give the spheres that could carry those of the `atlases` that may be on fs_LR.

    The scan's own fsLR sphere is used if the template's goes with it; otherwise the way leads
    through fsaverage. An atlas that is named as on fs_LR and cannot be carried is an error.
    """
    spheres: dict[str, Path] = {}
    for path in atlases:
        size, named = vertex_count(path), is_named_fslr(path)
        if not (named or size in (FSLR_SIZE, 59_292) or path.name.endswith(".dlabel.nii")):
            continue
        wanted = [DENSITIES[size]] if size in DENSITIES else list(DENSITIES.values())
        for density in wanted:
            ending = f"-{density}".removesuffix("-32k")
            if files.fslr_sphere and (plain := template.files.get((f"sphere{ending}", hemi))):
                spheres |= {density: plain, f"own-{density}": files.fslr_sphere}
            elif deformed := template.files.get((f"on_fsaverage{ending}", hemi)):
                spheres[density] = deformed
        is_native = vertex_count(files.pial) in ([size] if size else DENSITIES) and (
            size != 163_842 or is_named_fslr(files.pial)
        )
        if named and not is_native and not spheres.keys() & wanted and size in (None, *DENSITIES):
            raise InputError(path, lacks_sphere(wanted[0]))
    return spheres


def lacks_sphere(density: str) -> str:
    """Say what an atlas on the mesh of that `density` needs."""
    hcp, flow = (
        pattern.format(H="?").replace("32k", density) for pattern in _NAMES["on_fsaverage"]
    )
    return (
        f"is on fs_LR, not on fsaverage. Carrying it over needs the HCP's {hcp} or TemplateFlow's "
        f"{flow}: give their folder as --template-dir, or use the atlas's fsaverage version."
    )


def with_fslr(scan: Scan, template: FsLR | None) -> Scan:
    """`scan` with the spheres that take it to the `template`, if that is wanted."""
    hemispheres = {}
    for hemi, files in scan.hemispheres.items():
        hemispheres[hemi] = replace(files, fslr_sphere=None)
        if template:
            path = files.fslr_sphere
            if not path and _ON_THE_MESH.search(files.pial.name):
                path = template.files.get(("sphere", hemi)) or template.need("on_fsaverage", hemi)
                target = path
            else:
                target = template.need("sphere" if path else "on_fsaverage", hemi)
            hemispheres[hemi] = replace(files, fslr_sphere=path, fslr_target=target)
    return replace(scan, hemispheres=hemispheres)
